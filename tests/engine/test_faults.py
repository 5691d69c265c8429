"""Solvers that fail or lie can weaken a proof, but never falsify one."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from highspy import HighsModelStatus

import gpdesign
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.presolve import presolved
from gpdesign.engine.relaxation import conic, tangent_lp
from gpdesign.engine.relaxation.certificate import certify
from gpdesign.engine.relaxation.interior import path
from gpdesign.engine.verify import faults_in
from tests.plants import random_plant
from tests.support import seeds


class UnreliableHighs:
    """HiGHS, but each answer is spoilt with this probability."""

    def __init__(self, highs, rng, rate):
        self._highs, self._rng, self._rate = highs, rng, rate

    def __getattr__(self, name):
        return getattr(self._highs, name)

    def _strikes(self):
        return self._rng.random() < self._rate

    def run(self):
        if self._strikes():
            raise RuntimeError("injected")
        return self._highs.run()

    def getModelStatus(self):
        lies = HighsModelStatus.kInfeasible, HighsModelStatus.kSolveError, HighsModelStatus.kOptimal
        return lies[self._rng.integers(3)] if self._strikes() else self._highs.getModelStatus()

    def getDualRay(self):
        if self._strikes():
            return None, True, -self._rng.random(self._highs.getNumRow())
        return self._highs.getDualRay()

    def getSolution(self):
        true = self._highs.getSolution()
        return SimpleNamespace(
            col_value=spoilt(true.col_value, self._rng, self._rate),
            row_dual=spoilt(true.row_dual, self._rng, self._rate),
        )


def spoilt(values, rng, rate):
    if rng.random() >= rate:
        return values
    size = rng.choice([1e-7, 1e-4, 1e-1, 10, np.nan])
    return np.asarray(values) * (1 + size * rng.normal(size=len(values)))


def make_unreliable(monkeypatch, seed, rate):
    rng, real = np.random.default_rng(seed), tangent_lp.Highs

    def unreliable_lp(**options):
        highs = real(**options)
        highs._highs = UnreliableHighs(highs._highs, rng, rate)
        return highs

    monkeypatch.setattr(tangent_lp, "Highs", unreliable_lp)
    real_equations = path.normal_equations

    def unreliable_equations(*pattern):
        system = real_equations(*pattern)
        solve = system.solve
        system.solve = lambda *args: [spoilt(each, rng, rate) for each in solve(*args)]
        return system

    monkeypatch.setattr(path, "normal_equations", unreliable_equations)
    for name, solve in list(conic.CONIC_SOLVERS.items()):

        def unreliable(*arguments, solve=solve):
            if rng.random() < rate:
                raise RuntimeError("injected")
            point, duals, infeasible = solve(*arguments)
            lied = infeasible != (rng.random() < rate)
            return spoilt(point, rng, rate), spoilt(duals, rng, rate), lied

        monkeypatch.setitem(conic.CONIC_SOLVERS, name, unreliable)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
@pytest.mark.parametrize("seed", seeds(8))
def test_the_answer_is_right_or_says_that_it_is_unproved(seed, solver, monkeypatch):
    plant = random_plant(seed, 5, 4, visits=2 + seed % 3, load=0.7)
    truth = gpdesign.solve(plant, gap=1e-8).objective
    if seed % 2:
        monkeypatch.setattr("gpdesign.engine.search.run.suits_waves", lambda _: seed % 4 == 1)
        monkeypatch.setattr("gpdesign.engine.search.run._FEW_NODES", 1)
        monkeypatch.setattr("gpdesign.engine.search.run._PLAIN_NODES", 1)
    make_unreliable(monkeypatch, seed, rate=(0.03, 0.1, 0.3)[seed % 3])
    design = gpdesign.solve(plant, solver=solver)
    assert design.status != "infeasible"
    assert design.bound is None or design.bound <= truth * (1 + 1e-9)
    if design.status == "optimal":
        assert design.objective == pytest.approx(truth, rel=1e-5)
    else:
        assert design.stop == "solver_failure"


def test_rare_faults_are_retried_and_the_proof_still_closes(monkeypatch):
    make_unreliable(monkeypatch, 0, rate=0.03)
    assert gpdesign.solve(random_plant(0, 8, 6)).status == "optimal"


def test_solvers_that_always_fail_prove_nothing(monkeypatch):
    make_unreliable(monkeypatch, 0, rate=1)
    design = gpdesign.solve(random_plant(0, 3, 2))
    assert (design.status, design.stop, design.bound) == ("no_solution", "solver_failure", None)


@pytest.mark.parametrize("size", [1, 1e9, 1e16, 1e20])
def test_multipliers_that_cancel_give_no_false_bound(size):
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    rows = [x * y <= 7, x >= 7 / 3, y >= 3]
    program = presolved(compile_problem(cp.Problem(cp.Minimize(x), rows)).program())
    for scale in np.linspace(1, 2, 50):
        certificate = certify(program, program.box, np.full(3, size * scale), np.zeros(0))
        assert certificate.bound <= np.log(7 / 3)


@pytest.mark.parametrize(
    ("count", "size", "objective", "complaint"),
    [
        (2, 3, 5, None),
        (1, 3, 4, "is broken"),
        (2.5, 3, 5.5, "not whole"),
        (2, 3.5, 5.5, "finite set"),
        (9, 3, 12, "outside its bounds"),
        (2, 3, 4.9, "the objective is 5"),
    ],
)
def test_the_check_of_a_users_program_catches_each_fault(count, size, objective, complaint):
    n, x = cp.Variable(pos=True, integer=True, bounds=[1, 8]), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(n + x), [n * x >= 6, cp.FiniteSet(x, [1, 3])])
    values = {n.id: np.array(count), x.id: np.array(size)}
    faults = list(faults_in(problem, values, 0.0, objective, []))
    assert [complaint in fault for fault in faults] == ([True] if complaint else [])
