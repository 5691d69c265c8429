"""The engine reads each atom as CVXPY means it."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from gpdesign import ModelError, solve_gp
from gpdesign.engine.frontend.compile import compile_problem

W = np.array([[1.0, 2.0, 0.5], [3.0, 1.0, 4.0]])
POSYNOMIALS = {
    "sum along an axis": lambda x, X: cp.sum(cp.sum(cp.multiply(W, X), axis=0) / x),
    "matrix times vector": lambda x, X: cp.max(X @ x),
    "constant times matrix": lambda x, X: cp.sum(W.T @ X),
    "matrix times constant": lambda x, X: (X @ W.T)[0, 1],
    "product of sums": lambda x, X: (x[0] + X[1, 2]) * (x[1] + 2),
    "power of a sum": lambda x, X: (x[0] + x[2]) ** 1.7,
    "maximum": lambda x, X: cp.sum(cp.maximum(x, X[0], 1.3)),
    "minimum": lambda x, X: 1 / cp.minimum(x[0], X[0, 1]) + 1 / cp.min(X),
    "max along an axis": lambda x, X: cp.max(X, axis=1) @ np.array([1.0, 2.0]),
    "prod": lambda x, X: cp.prod(X, axis=0) @ x + cp.prod(x),
    "cumprod": lambda x, X: cp.sum(cp.multiply(W, cp.cumprod(X, axis=1))) + cp.cumprod(x)[1],
    "geo_mean": lambda x, X: cp.geo_mean(x, [1, 2, 3]),
    "gmatmul": lambda x, X: cp.sum(cp.gmatmul(W - 1, x)) + cp.gmatmul(W.T - 2, X)[2, 1],
    "norms": lambda x, X: cp.pnorm(x, 3) + cp.norm1(X[0]) + cp.norm_inf(X[1]),
    "quad_over_lin": lambda x, X: cp.quad_over_lin(x, X[0, 0]),
    "quad_form": lambda x, X: cp.quad_form(x, W.T @ W + np.eye(3)),
    "trace": lambda x, X: cp.trace(X[:, :2]),
    "reshape": lambda x, X: cp.reshape(X, (3, 2), order="F")[1, 1] + 2 * X.T[2, 0],
    "stacks": lambda x, X: cp.hstack([x, X[1]])[4] + cp.vstack([X, x])[2, 0],
    "fancy index": lambda x, X: cp.sum(x[np.array([[2, 0], [0, 0]])]),
    "exp": lambda x, X: cp.exp(x[0] + x[1]) + cp.xexp(x[2]),
    "log": lambda x, X: 1 / cp.log(3 * x[0]),
    "one_minus_pos": lambda x, X: 1 / cp.one_minus_pos(x[0] / 9 + x[1] / 7),
    "diff_pos": lambda x, X: 1 / cp.diff_pos(9 * x[0], x[1]),
    "pf_eigenvalue": lambda x, X: cp.pf_eigenvalue(X[:, :2]),
    "eye_minus_inv": lambda x, X: cp.sum(cp.eye_minus_inv(X[:, :2] / 9)),
}
CONVEX = {
    "exp": lambda x, X: cp.sum(cp.multiply(W, cp.exp(1 - X / 2))) - x[0],
    "exp of exp": lambda x, X: cp.exp(cp.exp(x[0] - x[1]) - 2 * x[2]),
    "log": lambda x, X: -cp.sum(cp.log(2 * x + X[0])),
    "sparse": lambda x, X: cp.max(sp.csr_array(W - 1) @ x - 3),
    "minimum": lambda x, X: -cp.minimum(x[0] - 2, X[1, 1]) + 4,
}


@pytest.mark.parametrize("name", [*POSYNOMIALS, *(f"convex {name}" for name in CONVEX)])
def test_an_expression_held_at_a_point_has_its_cvxpy_value(name):
    rng, geometric = np.random.default_rng(1), name in POSYNOMIALS
    x, X = cp.Variable(3, pos=geometric), cp.Variable((2, 3), pos=geometric)
    x.value, X.value = rng.uniform(0.6, 2, 3), rng.uniform(0.6, 2, (2, 3))
    expression = (POSYNOMIALS[name] if geometric else CONVEX[name.removeprefix("convex ")])(x, X)
    solution = solve_gp(cp.Problem(cp.Minimize(expression), [x == x.value, X.value == X]), gap=1e-8)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(float(expression.value), rel=1e-7)


def test_parameters_are_bound_anew_without_compiling():
    x, p = cp.Variable(2, pos=True), cp.Parameter(2, pos=True, value=[2.0, 3.0])
    problem = cp.Problem(cp.Minimize(p @ x), [p[0] / x[0] + 1 / x[1] <= p[1], x >= p / 9])
    compiled = compile_problem(problem)
    values = compiled.parameter_values.copy()
    p.value = values[compiled.slots(p)] = np.array([5.0, 0.7])
    rebound, fresh = compiled.program(values), compile_problem(problem).program()
    point = np.array([0.3, -0.2, 1.1])
    assert rebound.excess(point) == pytest.approx(fresh.excess(point))


def test_a_parameter_used_as_an_exponent_cannot_be_bound_anew():
    x, p = cp.Variable(pos=True), cp.Parameter(pos=True, value=2.0)
    assert compile_problem(cp.Problem(cp.Minimize(x**p), [x >= p])).slots(p) is None


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda x, y: cp.Problem(cp.Minimize(x * y), [x * y + x >= 1]), "not a disciplined"),
        (lambda x, y: cp.Problem(cp.Minimize(x * y), [x <= 3]), "no limit"),
        (lambda x, y: cp.Problem(cp.Minimize(cp.abs(x - y))), "cannot read abs"),
        (lambda x, y: cp.Problem(cp.Minimize(x * cp.Parameter(pos=True))), "has no value"),
        (lambda x, y: x, "expected a cvxpy.Problem"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_reason(problem, message):
    with pytest.raises(ModelError, match=message):
        solve_gp(problem(cp.Variable(pos=True), cp.Variable(pos=True)))


@pytest.mark.parametrize(
    ("reward", "message"),
    [
        (lambda x, y: x * y, "one variable"),
        (lambda x, y: y, "lower and an upper bound"),
        (lambda x, y: cp.maximum(x, y), "plain sum"),
    ],
)
def test_a_reward_that_secants_cannot_bound_is_refused(reward, message):
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(x + y**2), [x >= 1, x <= 2, y >= 1])
    with pytest.raises(ModelError, match=message):
        solve_gp(problem, reward=reward(x, y))
