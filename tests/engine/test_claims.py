"""Small programs at the edge of what CVXPY allows, each with the right answer worked by hand."""

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from gpdesign import ModelError, outer_approximation, solve_gp
from gpdesign.core import tolerance
from gpdesign.engine.verify import faults_in


def positive(*shape, **attributes):
    return cp.Variable(shape, pos=True, **attributes)


def given(value, name=None):
    return cp.Parameter(np.shape(value), pos=True, value=value, name=name)


def least(cost, *rows):
    return cp.Problem(cp.Minimize(cost), rows)


def most(gain, *rows):
    return cp.Problem(cp.Maximize(gain), rows)


x, y, n, r = positive(name="x"), positive(name="y"), positive(integer=True), cp.Variable()
one, v, u, stack = positive(1), positive(3), positive(400), positive(2, 2, 2, symmetric=True)
GAPS, WEIGHTS = np.array([2, np.inf, 3]), np.array([0.123456, 3.14159, 1e-3])
OPTIMA = {
    "a constant base": (least(2**x + 8 / x), 7.926297),
    "a difference of constants": (least(x, x >= 1 - given(0.1)), 0.9),
    "a sum of parameters": (most(x, x <= given(3) + given(2), x <= 100), 5),
    "a maximum of constants": (least(r, cp.maximum(given(1), 2) * r >= 6, r <= 30), 3),
    "a power of zero": (least(x * y**0, x >= 2), 2),
    "tiny coefficients": (most(cp.prod(u / 10), u <= 10), 1),
    "a divisor of length one": (least(one + 1 / one), 2),
    "a weight of zero": (most(cp.geo_mean(v, [1, 0, 3]), v <= 2), 2),
    "weights that CVXPY rounds": (
        most(cp.geo_mean(v, WEIGHTS), v <= [1, 2, 9]),
        np.prod(np.array([1, 2, 9]) ** (WEIGHTS / WEIGHTS.sum())),
    ),
    "a symmetric stack": (least(cp.sum(stack), stack >= 1, stack[:, 0, 1] >= 2), 12),
    "an infinite limit": (least(cp.sum(v), v >= 1, v <= GAPS), 3),
    "an infinite limit on a sum": (least(cp.sum(v), v >= 1, v + 1 / v <= GAPS + 1), 3),
    "an infinite parameter": (least(cp.sum(v), v >= 1, v <= given(GAPS)), 3),
    "an infinite limit, convex": (least(r, r >= 2, r <= np.inf, r >= -np.inf), 2),
    "a set that is whole to rounding": (
        least(n, cp.FiniteSet(n, np.arange(1, 5) * 0.1 * 10), n >= 2.5),
        3,
    ),
    "two sets that agree to rounding": (
        least(x, cp.FiniteSet(x, [0.3, 1]), cp.FiniteSet(x, [0.1 * 3, 1])),
        0.3,
    ),
    "too few first tangents": (least(cp.exp(x) / x**3), np.e**3 / 27),
    "too few first tangents, convex": (least(cp.exp(r) - 50 * r), 50 - 50 * np.log(50)),
}


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum(name, solver):
    problem, optimum = OPTIMA[name]
    solution = solve_gp(problem, solver=solver)
    assert (solution.status, solution.notes) == ("optimal", ())
    assert solution.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (least(x, cp.FiniteSet(x, [1, 2.5]), x >= 1.2), 2.5),
        (least(cp.square(r - 1), cp.FiniteSet(2 * r + 1, [0, 4.5, 9])), 0.5625),
        (least(x * y, cp.FiniteSet(x, [1, 2.5]), x >= 1.2, y >= 2), 5),
        (least(r, r >= 2, r <= np.inf), 2),
    ],
)
def test_outer_approximation_honours_sets_and_infinite_limits(problem, optimum):
    solution = outer_approximation(problem, [])
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (least(x, x >= np.inf), "not finite"),
        (least(x, v <= cp.diag(v)[0], v <= x), "a zero"),
        (least(cp.trace(cp.Variable((2, 2), PSD=True))), "PSD"),
        (least(x / y, x <= 1), "no limit"),
        (most(n), "no limit"),
        (least(r + cp.exp(r)), "no limit"),
        (most(cp.log(x) ** 2, x * y >= 3), "not a disciplined|not attained"),
        (least(1 + x**-0.01), "not attained"),
        (most(cp.log(r)), "not attained"),
    ],
)
def test_the_refusal(problem, words):
    with pytest.raises(ModelError, match=words):
        solve_gp(problem)


def test_a_ray_without_a_feasible_point_is_infeasible():
    rows = [v[0] + v[1] <= 1, v[0] * v[1] >= 0.26]
    assert solve_gp(least(x * v[0], *rows)).status == "infeasible"


UNATTAINED = [
    (least(given(3) + x), 3),
    (least(1 + 1 / x, x**50 <= y), 1),
    (least(x, 1 / x + 1 / y <= 1), 1),
    (least(x, 1 / x + 1 / y <= 1, x >= 1), 1),
    (least(2 + 1 / n), 2),
    (least(1 + cp.exp(-r)), 1),
]


@pytest.mark.parametrize(("problem", "infimum"), UNATTAINED)
def test_an_optimum_that_is_not_attained_says_so(problem, infimum):
    solution = solve_gp(problem)
    assert solution.objective == pytest.approx(infimum, rel=1e-4, abs=1e-4)
    assert all(np.isfinite(solution[each]) for each in problem.variables())
    uniqueness, sensitivity = gpdesign.uniqueness(problem, best=0), gpdesign.sensitivity(problem)
    assert not uniqueness.unique
    assert all("not attained" in each.notes[0] for each in (solution, uniqueness, sensitivity))


def test_a_term_that_may_vanish_but_need_not_is_no_matter():
    problem = least(x, x >= 2, 1 / x + 1 / y <= 1)
    assert solve_gp(problem).notes == ()
    assert gpdesign.uniqueness(problem).ranges["y"] == (pytest.approx(2), None)


def test_a_sweep_marks_the_points_whose_optimum_is_not_attained():
    problem = least(x, 1 / x + 1 / y <= 1, x >= given(1, "floor"))
    rows = gpdesign.sweep(problem, {"floor": [0.5, 2]}, workers=1).rows
    assert ["not attained" in (row["message"] or "") for row in rows] == [True, False]


@pytest.mark.parametrize(
    ("problem", "elasticities"),
    [
        (most(x, x <= given(3, "a") + given(2, "b"), x <= 100), {"a": 0.6, "b": 0.4}),
        (least(x, (x >= given(3, "need")).set_label("need")), {"need": 1, "need#2": -1}),
        (
            least(positive(bounds=[2, 5], name="b") + y, y >= 1),
            {"b.lower_bound": 2 / 3, "b.upper_bound": 0},
        ),
        (most(cp.prod(positive(2, bounds=[1, 5], name="b"))), {"b[1].upper_bound": 1}),
        (most(x, x <= given([2, np.inf], "cap")), {"cap[0]": 1}),
    ],
)
def test_the_elasticities(problem, elasticities):
    found = gpdesign.sensitivity(problem).elasticities
    assert {name: found[name] for name in elasticities} == pytest.approx(elasticities, abs=1e-5)


@pytest.mark.parametrize(
    ("value", "objective"), [(np.inf, 1), (np.nan, 1), (0, np.inf), (1, 2.1), (1, 1.9), (1, np.nan)]
)
def test_the_check_of_a_program_passes_no_infinity_and_no_other_objective(value, objective):
    assert list(faults_in(least(1 + 1 / x), {x.id: np.array(float(value))}, 0.0, objective, []))


def test_a_vast_variable_does_not_loosen_the_check_of_another():
    far = cp.Variable()
    values = {r.id: np.array(0.9), far.id: np.array(1e9)}
    assert list(faults_in(least(r, r >= 1, far >= 1e9), values, 0.0, 0.9, []))


@pytest.mark.parametrize("bad", [np.inf, -np.inf, np.nan])
def test_the_checks_of_plants_pass_no_infinity(bad):
    assert list(tolerance.at_most("", bad, np.inf, ""))
    assert list(tolerance.at_least("", bad, 0, ""))
    assert list(tolerance.equal("", 1.0, bad))
    assert list(tolerance.equal("", 1.0, 2.0, scale=abs(bad)))
