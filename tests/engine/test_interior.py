"""The interior-point method, beside the tangent LP, Clarabel and known optima."""

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.presolve import presolved
from gpdesign.engine.relaxation.interior.solver import InteriorSolver
from gpdesign.engine.relaxation.nodes import NoPoint
from gpdesign.engine.relaxation.tangent_lp import TangentLP
from gpdesign.engine.search import evaluate
from gpdesign.solvers import normal
from tests.engine import awkward_programs, programs
from tests.engine.trees import random_program
from tests.plants import random_plant
from tests.support import seeds


def inside(problem):
    with np.errstate(all="ignore"):
        program = presolved(compile_problem(problem).program())
    return program, InteriorSolver(program, Monitor(Options())).solve(program.box, np.inf)


@pytest.mark.parametrize("seed", seeds(25))
def test_it_finds_and_proves_the_optimum_of_a_random_tree(seed):
    problem = random_program(seed)[0]
    program, relaxed = inside(problem)
    optimum = pytest.approx(gpdesign.solve_gp(problem, gap=1e-8).objective, rel=1e-6)
    assert relaxed.excess.max(initial=0) <= 1e-9
    assert program.measure.outer(program.value(relaxed.x)) == optimum
    assert program.measure.outer(relaxed.certificate.bound) == optimum


@pytest.mark.parametrize(
    ("name", "size"),
    [("power_control", 12), ("floor_plan", 8), ("random_posynomials", 30), ("crashing", 80)],
)
def test_a_mid_sized_program_needs_no_lp_and_agrees_with_clarabel(name, size, monkeypatch):
    problem = getattr(programs, name)(size)
    optimum = gpdesign.solve_gp(problem, solver="clarabel").objective
    monkeypatch.delattr(TangentLP, "__init__")
    solution = gpdesign.solve_gp(problem)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


AWKWARD = [
    *("dense_posynomials", "matrix_balancing", "compressor_train", "worst_delay", "lot_sizes"),
    *("fair_rates", "exponential_loss", "congested_transport", "open_box"),
]


def awkward(name, seed=0):
    return getattr(awkward_programs, name)(120 if name == "exponential_loss" else 8, seed)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("is_dense", [True, False])
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_program_needs_no_lp_and_agrees_with_cvxpy(name, is_dense, seed, monkeypatch):
    problem = awkward(name, seed)
    monkeypatch.delattr(TangentLP, "__init__")
    monkeypatch.setattr(normal, "_FEW_PRODUCTS", np.inf if is_dense else -np.inf)
    solution = gpdesign.solve_gp(problem)
    optimum = pytest.approx(problem.solve(gp=problem.is_dgp(), solver="CLARABEL"), rel=1e-6)
    assert (solution.status, solution.objective) == ("optimal", optimum)


@pytest.mark.parametrize("name", ["dense_posynomials", "lot_sizes", "congested_transport"])
def test_a_path_that_runs_away_is_no_optimum(name, monkeypatch):
    problem = awkward(name)
    cost, free = problem.objective.expr, cp.Variable(pos=problem.is_dgp())
    endless = cp.Minimize(cost * free**0.1 if problem.is_dgp() else cost + free)
    monkeypatch.delattr(TangentLP, "__init__")
    with pytest.raises(gpdesign.ModelError, match="no limit"):
        gpdesign.solve_gp(cp.Problem(endless, problem.constraints))


def test_a_convex_program_with_no_bounds_or_vast_ones_is_settled(monkeypatch):
    problem = awkward("exponential_loss")
    optimum, (weights,) = gpdesign.solve_gp(problem).objective, problem.variables()
    monkeypatch.delattr(TangentLP, "__init__")
    vast = gpdesign.solve_gp(cp.Problem(problem.objective, [weights >= -2e5, weights <= 1e6]))
    assert (vast.status, vast.objective) == ("optimal", pytest.approx(optimum))
    too_low = cp.Problem(problem.objective, [problem.objective.expr <= 0.99 * optimum])
    assert gpdesign.solve_gp(too_low).status == "infeasible"


def test_a_long_beam_has_its_known_optimum():
    solution = gpdesign.solve_gp(programs.cantilever(1000))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(11.6875316, rel=1e-7))


def test_it_proves_infeasibility_that_presolve_misses():
    x = cp.Variable(40, pos=True)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.sum(x) <= 40, cp.sum(x**-1) <= 39])
    assert inside(problem)[1] is NoPoint.INFEASIBLE


def test_a_slow_lp_hands_over(monkeypatch):
    rounds, solve = [], TangentLP.solve
    monkeypatch.setattr(TangentLP, "solve", lambda *args: rounds.append(1) or solve(*args))
    monkeypatch.setattr(evaluate.Evaluator, "_suits_interior", lambda _: False)
    monkeypatch.setattr(evaluate, "_SLOW_ROUNDS", 3)
    assert gpdesign.solve_gp(programs.random_posynomials(30)).status == "optimal"
    assert len(rounds) == 3


def test_if_it_fails_the_lp_takes_over(monkeypatch):
    optimum = gpdesign.solve_gp(programs.power_control(12)).objective
    monkeypatch.setattr(InteriorSolver, "solve", lambda *_: NoPoint.FAILED)
    solution = gpdesign.solve_gp(programs.power_control(12))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


def test_a_tree_may_start_from_it(monkeypatch):
    plant = random_plant(3, 12, 8, max_units=4)
    optimum = gpdesign.solve(plant).objective
    monkeypatch.setattr(evaluate, "_VERY_LARGE", 0)
    solve, solves = evaluate.InteriorSolver.solve, []
    monkeypatch.setattr(evaluate.InteriorSolver, "solve", lambda *a: solves.append(1) or solve(*a))
    design = gpdesign.formulate(plant).solve()
    assert (design.status, design.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    # The other nodes go to the warm LP, on which each costs far less.
    assert 0 < len(solves) <= 5 < design.nodes
