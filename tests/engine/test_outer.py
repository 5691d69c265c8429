import cvxpy as cp
import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from highspy import HighsModelStatus

from gpdesign import InputError, ModelError, outer_approximation, solve_gp
from gpdesign.engine.outer import primal
from gpdesign.engine.outer.cones import TangentCones
from gpdesign.engine.outer.reading import ConicReader
from gpdesign.solvers.conic import EXPONENTIAL
from tests.support import seeds


def only(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


def appendix(seed, count, size=5, integer=False):
    """The paper's first analytic example or, with a size of 10, one like its second."""
    draw, d = np.random.default_rng(seed), cp.Variable(size)
    cost = cp.square(d[2]) + d[3] - d[4] + (cp.sum_squares(d[5:] - 1) if size > 5 else 0)
    periods = []
    for a, b, c in draw.uniform([2, -25, 10], [6, -10, 27], (count, 3)):
        x, more = cp.Variable(), cp.sum_squares(d[5:]) if size > 5 else 0
        first = cp.sum_squares(d[[0, 1, 2, 4]]) - d[3] + more <= c * x
        second = 2 * d[0] ** 2 - d[1] + 3 * d[2] ** 2 + d[3] ** 2 - d[4] + more <= a * x
        periods.append(only(a * x**2 + b * d[0] + c * d[1], first, second))
    whole = [d[:2] == 2 * cp.Variable(2, integer=True, bounds=[-1, 1])] if integer else []
    return only(cost, *whole), periods


def undecomposed(design, periods):
    return sum(periods, design).solve(cp.CLARABEL, tol_feas=1e-7, tol_gap_rel=1e-7)


def assert_solved(solution, optimum):
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(optimum, rel=2e-5, abs=1e-6)
    assert solution.bound <= optimum + 1e-6 * max(abs(optimum), 1)


@pytest.mark.parametrize("size", [5, 10])
@pytest.mark.parametrize("seed", seeds(1))
def test_the_appendix_examples_agree_with_cvxpy(seed, size):
    design, periods = appendix(seed, 4, size)
    solution = outer_approximation(design, periods)
    assert all(variable.value is None for variable in design.variables())
    assert_solved(solution, undecomposed(design, periods))
    total = sum(solution[each.objective.expr] for each in (design, *periods))
    assert total == pytest.approx(solution.objective)


def test_bounds_close_in_from_both_sides_and_idle_cuts_go():
    steps = outer_approximation(*appendix(1, 3)).iterations
    bounds = [step.bound for step in steps if step.bound is not None]
    objectives = [step.objective for step in steps if step.objective is not None]
    assert bounds == sorted(bounds) and objectives == sorted(objectives, reverse=True)
    assert {step.step for step in steps} == {"lp", "primal"}
    assert steps[-1].dropped_cuts > 0


def test_a_tight_inner_tolerance_trades_primals_for_lps():
    def primals(tolerance):
        solution = outer_approximation(*appendix(1, 2), inner_tolerance=tolerance)
        assert solution.status == "optimal"
        return sum(step.step == "primal" for step in solution.iterations)

    assert primals(1e-6) < primals(1.0)


@pytest.mark.parametrize("seed", seeds(1))
def test_integers_agree_with_enumeration(seed):
    solution = outer_approximation(*appendix(seed, 2, integer=True))
    design, periods = appendix(seed, 2)
    chosen, whole = cp.Parameter(2), sum(periods, design)
    held = cp.Problem(whole.objective, [*whole.constraints, design.variables()[0][:2] == chosen])
    values = []
    for pair in np.ndindex(3, 3):
        chosen.value = 2 * (np.array(pair) - 1)
        values.append(held.solve(cp.SCS, eps=1e-8, max_iters=2000))
    assert_solved(solution, min(values))


def test_each_choice_that_is_solved_gets_an_integer_cut():
    pick, x = cp.Variable(3, boolean=True), cp.Variable()
    period = only(cp.square(x - 4.4), x == pick @ [1, 2, 4])
    solution = outer_approximation(only(0.01 * cp.sum(pick)), [period])
    assert_solved(solution, 0.17)
    steps = [step.step for step in solution.iterations]
    assert solution.iterations[-1].integer_cuts == steps.count("milp") - 1 > 0


def test_booleans_and_unbounded_integers():
    buy, count, x = cp.Variable(boolean=True), cp.Variable(integer=True), cp.Variable(2)
    design = only(3 * buy + cp.square(count - 200.4))
    periods = [only(cp.square(x[0] - 2), x[0] <= 5 * buy, x[1] == count)]
    solution = outer_approximation(design, periods)
    assert_solved(solution, 3.16)
    assert (solution[buy], solution[count]) == (1, 200)


ATOMS = {
    "exp": lambda x: cp.sum(cp.exp(x)),
    "log": lambda x: -cp.sum(cp.log(x)),
    "entropy": lambda x: -cp.sum(cp.entr(x)),
    "inverse": lambda x: cp.sum(cp.inv_pos(x)),
    "norm": lambda x: cp.norm(x - [1, 2, 3]),
    "absolute": lambda x: cp.norm1(x - [1, 2, 3]),
    "power": lambda x: cp.sum(cp.power(x, 2.5, approx=False)),
    "root": lambda x: -cp.sum(cp.sqrt(x)),
    "quadratic": lambda x: cp.quad_form(x, np.eye(3) + 0.5),
    "ratio": lambda x: cp.quad_over_lin(x[:2], x[2]),
}


@pytest.mark.parametrize("atom", ATOMS)
def test_atoms_of_every_cone(atom):
    size, periods = cp.Variable(), []
    for need in (1.0, 2.5):
        x = cp.Variable(3, nonneg=True)
        periods.append(only(ATOMS[atom](x), cp.sum(x) <= size, x[0] + 2 * x[1] == need))
    design = only(0.3 * cp.square(size) + 1)
    assert_solved(outer_approximation(design, periods), undecomposed(design, periods))


def test_maximising_with_a_matrix_of_design_variables():
    table, x = cp.Variable((2, 3), bounds=[0, 9]), cp.Variable()
    target = np.arange(6).reshape(2, 3)
    design = cp.Problem(cp.Maximize(5 - cp.sum_squares(table - target)))
    periods = [cp.Problem(cp.Maximize(x), [x <= table[0, 1]]), only(0, table[1, 0] >= 1)]
    solution = outer_approximation(design, periods)
    assert solution.objective == pytest.approx(6.25, rel=1e-5)
    assert solution.bound >= 6.25 - 1e-7
    assert solution[table] == pytest.approx(target + 0.5 * (target == 1), abs=0.02)


def test_a_geometric_model_with_integers():
    volume, units = cp.Variable(pos=True), cp.Variable(pos=True, integer=True)
    design = only(250 * units * volume**0.6, volume <= 3000, volume >= 100, units <= 6)
    batches = [cp.Variable(pos=True) for _ in range(3)]
    periods = [
        only(need * 900 / batch, 2 * batch <= volume, need / (batch * units) <= 1)
        for need, batch in zip((2000, 3700, 1500), batches, strict=True)
    ]
    assert_solved(outer_approximation(design, periods), solve_gp(sum(periods, design)).objective)


def test_large_numbers_lie_beyond_the_first_radius():
    d, x = cp.Variable(), cp.Variable()
    solution = outer_approximation(only(-d), [only(0, 0.01 * d <= x, cp.square(0.01 * x) <= 4)])
    assert_solved(solution, -20000)


def test_each_period_is_a_subproblem_of_its_own():
    design, periods = appendix(0, 4)
    reader = ConicReader()
    for problem in (design, *periods):
        reader.read(problem)
    form = reader.form(design.variables(), False)
    own = {int(reader.columns[period.variables()[0].id]) for period in periods}
    held = [len(own.intersection(block.columns)) for block in primal.periods_of(form)]
    assert [count for count in held if count] == [1, 1, 1, 1]


def test_infeasible_and_unbounded():
    d, x, whole = cp.Variable(), cp.Variable(), cp.Variable(integer=True)
    apart = outer_approximation(only(d, d <= 1), [only(x, cp.square(x) + 2 <= d)])
    between = outer_approximation(only(whole), [only(x, cp.square(x) <= 0.04, x + 0.5 == whole)])
    assert apart.status == between.status == "infeasible"
    with pytest.raises(ModelError, match="no limit"):
        outer_approximation(only(-d), [only(0, cp.square(x) <= d)])


def test_refusals():
    d, matrix = cp.Variable(), cp.Variable((2, 2))
    for periods, words in (
        ([only(-cp.square(d))], r"periods\[0\] is not convex"),
        ([cp.Problem(cp.Maximize(d))], "all be minimised"),
        ([d >= 0], "must be a cvxpy.Problem"),
        ([only(cp.lambda_max(matrix + matrix.T))], "semidefinite"),
        ([only(cp.trace(cp.Variable((2, 2), symmetric=True)))], "symmetric"),
        ([only(cp.Parameter() * d)], "unspecified parameters"),
    ):
        with pytest.raises(ModelError, match=words):
            outer_approximation(only(cp.square(d)), periods)
    with pytest.raises(InputError, match="inner_tolerance"):
        outer_approximation(only(cp.square(d)), [], inner_tolerance=-1)


def test_limits_stop_it_without_a_claim():
    assert outer_approximation(*appendix(0, 2), time_limit=0).status == "no_solution"
    stopped = outer_approximation(*appendix(0, 2), node_limit=3)
    assert stopped.stop == "node_limit" and stopped.status != "optimal"


@pytest.mark.parametrize("seed", seeds(2))
def test_failing_solvers_never_give_a_wrong_answer(seed, monkeypatch):
    optimum = outer_approximation(*appendix(0, 2, integer=True)).objective
    draw, run, solve = (
        np.random.default_rng(seed),
        highspy.Highs.getModelStatus,
        primal.PeriodBlock.solve,
    )

    def failing(highs):
        if draw.random() < 0.1:
            raise RuntimeError("injected")
        return HighsModelStatus.kSolveError if draw.random() < 0.1 else run(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", failing)
    monkeypatch.setattr(primal.PeriodBlock, "solve", lambda *of: solve(*of) - draw.choice([0, 0.1]))
    solution = outer_approximation(*appendix(0, 2, integer=True))
    assert solution.status != "infeasible"
    assert solution.bound is None or solution.bound <= optimum + 1e-5
    assert solution.objective is None or solution.objective >= optimum - 1e-3
    if solution.status == "optimal":
        assert_solved(solution, optimum)


@pytest.mark.parametrize("power", [EXPONENTIAL, 0.3, 0.5])
def test_no_tangent_cuts_into_its_cone(power):
    draw = np.random.default_rng(0)
    cones = TangentCones(sp.eye_array(600, format="csr"), np.zeros(600), np.full(200, power))
    planes, _ = cones.tangents(draw.normal(size=600) * 10 ** draw.uniform(-3, 3, 600))
    p, q = 10 ** draw.uniform(-1, 1, (2, 300))
    edge = (p, q, p**power * q ** (1 - power)) if power else (np.log(p) * q, q, p * q)
    assert (np.vstack([planes, cones.first_planes()[1]]) @ np.array(edge)).max() < 1e-9
