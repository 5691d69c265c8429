"""Seeded geometric programs, grown as random trees from all of CVXPY's log-log atoms."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine import wraps

AFFINE, CONVEX, CONCAVE, CONSTANT = 0, 1, -1, None
SHAPES = [(), (1,), (2,), (3,), (2, 2), (2, 3), (2, 2, 2)]


class Grower:
    """Each rule gives an expression of the shape and curvature asked for, or None."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.variables = {}

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def numbers(self, shape):
        return self.rng.uniform(0.5, 2, shape).round(3)

    def grow(self, shape, curve, depth):
        if curve is not CONSTANT and self.rng.random() < 0.15:
            curve = CONSTANT
        for _ in range(20 * (depth > 0)):
            # Any positive expression without a variable is a constant, whatever its atoms.
            bend = self.pick([CONVEX, CONCAVE]) if curve is CONSTANT else curve

            def part(shape=shape, sign=1, bend=bend):
                return self.grow(shape, CONSTANT if curve is CONSTANT else sign * bend, depth - 1)

            rules = [*MONOMIAL, *{AFFINE: [], CONVEX: RISING, CONCAVE: FALLING}[bend]]
            rules += ANY_CONSTANT if curve is CONSTANT else []
            try:
                found = self.pick(rules)(self, shape, part)
            except (ValueError, IndexError, AttributeError):  # CVXPY cannot build that one.
                continue
            if found is not None and found.shape == shape and self._suits(found, curve):
                return found
        return self.leaf(shape, curve)

    def _suits(self, expression, curve):
        """It is as curved as was asked, and is neither vast nor tiny at the variables' values."""
        with np.errstate(all="ignore"):
            try:
                value = np.asarray(expression.value, float)
            except (ValueError, np.linalg.LinAlgError):
                return False
        if max(value.ndim, expression.ndim) > 1 and value.shape != expression.shape:
            return False  # CVXPY could not go on from its own value.
        if value.size != expression.size or not ((value > 1e-4) & (value < 1e4)).all():
            return False
        convex, concave = expression.is_log_log_convex(), expression.is_log_log_concave()
        return {CONVEX: convex, CONCAVE: concave}.get(curve, convex and concave)

    def leaf(self, shape, curve):
        if curve is CONSTANT:
            if self.rng.random() < 0.5:
                return cp.Constant(self.numbers(shape))
            return cp.Parameter(shape, pos=True, value=self.numbers(shape))
        key = shape, self.rng.integers(2)
        if key not in self.variables:
            value, attributes = self.numbers(shape), {}
            if shape[-2:] == (2, 2) and self.rng.random() < 0.3:
                value, attributes = (value + value.swapaxes(-1, -2)) / 2, {"symmetric": True}
            self.variables[key] = cp.Variable(shape, pos=True, **attributes)
            self.variables[key].save_value(np.asarray(value))
        return self.variables[key]


def reduced(atom):
    """The atom over all of an argument, or along one of its axes."""

    def rule(g, shape, part):
        if not shape and g.rng.random() < 0.7:
            return atom(g, part(g.pick(SHAPES)), None)
        axis = int(g.rng.integers(len(shape) + 1))
        return atom(g, part((*shape[:axis], int(g.rng.integers(1, 4)), *shape[axis:])), axis)

    return rule


def weighted_mean(g, x, axis):
    weights = g.rng.integers(0, 3, x.size if axis is None else x.shape[axis])
    weights[-1] = 1
    return cp.geo_mean(x, weights, axis=axis, approx=bool(g.rng.integers(2)))


def stacked(g, shape, part):
    if not shape or shape[0] < 2:
        return None
    parts = [part((1, *shape[1:])), part((shape[0] - 1, *shape[1:]))]
    own = {1: cp.hstack, 2: cp.vstack}.get(len(shape), cp.concatenate)
    return g.pick([own, cp.concatenate])(parts)


def product_of_matrices(g, shape, part):
    left = (*shape[:-1], 2) if len(shape) > 1 else (*shape, 2)
    right = (*shape[: g.pick([0, -2])], 2, shape[-1]) if len(shape) > 1 else (2,)
    return part(left) @ part(right)


def sparse_product(g, shape, part):
    return sp.csr_array(g.numbers((shape[0], 2))) @ part((2, *shape[1:])) if shape else None


def powers_of_matrix(g, shape, part):
    if len(shape) not in (1, 2):
        return None
    powers, sign = g.rng.integers(-1, 3, (shape[0], 2)) / 2, 0
    if g.rng.random() < 0.5:
        powers, sign = np.abs(powers), 1
    return cp.gmatmul(powers, part((2, *shape[1:]), sign))


def power(g, shape, part):
    p = g.pick([2, 0.5, -1, -0.37, 1.2345, 0, 1])
    exponent = g.pick([p, cp.Parameter(value=p, **{"nonneg" if p >= 0 else "nonpos": True})])
    return cp.power(part(sign=-1 if p < 0 else 1), exponent, approx=bool(g.rng.integers(2)))


def square(rule):
    return lambda g, shape, part: rule(g, part((2, 2)))


WRAPS = wraps.psd_wrap, wraps.nsd_wrap, wraps.symmetric_wrap, wraps.hermitian_wrap
MONOMIAL = [
    lambda g, shape, part: cp.multiply(part(), part(g.pick([shape, (), shape[-1:]]))),
    lambda g, shape, part: part(g.pick([shape, ()])) / part(g.pick([shape, (), (1,)]), -1),
    power,
    reduced(lambda g, x, axis: cp.prod(x, axis=axis)),
    reduced(weighted_mean),
    lambda g, shape, part: cp.cumprod(part(), axis=g.pick([None, *range(-1, len(shape))])),
    powers_of_matrix,
    stacked,
    lambda g, shape, part: part((2, *shape))[int(g.rng.integers(2))],
    lambda g, shape, part: part((3,))[g.rng.integers(3, size=shape)],
    lambda g, shape, part: cp.reshape(part(shape[::-1]), shape, order=g.pick("CF")),
    lambda g, shape, part: part(shape[::-1]).T,
    lambda g, shape, part: cp.broadcast_to(part(shape[-1:]), shape),
    lambda g, shape, part: cp.promote(part(()), shape),
    lambda g, shape, part: cp.diag(part((3, 3)), k=g.pick([0, 1, -1])),
    lambda g, shape, part: cp.diag(cp.diag(part())),
    lambda g, shape, part: cp.reshape(cp.upper_tri(part((3, 3))), (3,), order="F"),
    lambda g, shape, part: wraps.nonneg_wrap(part()),
    *(square(lambda g, x, wrap=wrap: wrap(x)) for wrap in WRAPS),
]
RISING = [
    lambda g, shape, part: part() + part(g.pick([shape, ()])),
    lambda g, shape, part: cp.maximum(part(), part(g.pick([shape, ()]))),
    reduced(lambda g, x, axis: cp.sum(x, axis=axis)),
    reduced(lambda g, x, axis: cp.max(x, axis=axis)),
    reduced(lambda g, x, axis: g.pick([cp.norm1, cp.norm_inf])(x, axis=axis)),
    reduced(
        lambda g, x, axis: cp.pnorm(x, g.pick([2, 3, 0.5]), axis, approx=g.pick([True, False]))
    ),
    lambda g, shape, part: cp.quad_over_lin(part((2, *shape)), part((), -1), axis=0),
    lambda g, shape, part: cp.quad_form(part((2,)), np.array([[2, 0.5], [0.5, 1]])),
    lambda g, shape, part: cp.trace(part((*shape, 2, 2), 0)),
    lambda g, shape, part: cp.diag(part((2,))) + part((2, 2)),
    lambda g, shape, part: part((2, 2)) @ cp.diag(part((2,))),
    product_of_matrices,
    sparse_product,
    lambda g, shape, part: g.pick([cp.exp, cp.xexp])(part() / 4),
    lambda g, shape, part: g.pick([2, 1.5]) ** part(),
    square(lambda g, x: cp.pf_eigenvalue(x)),
    square(lambda g, x: cp.eye_minus_inv(x / (8 * np.max(x.value)))),
]
FALLING = [
    lambda g, shape, part: cp.minimum(part(), part(g.pick([shape, ()]))),
    reduced(lambda g, x, axis: cp.min(x, axis=axis)),
    reduced(lambda g, x, axis: cp.pnorm(x, -2, axis=axis)),
    lambda g, shape, part: cp.log(9 * part()),
    lambda g, shape, part: cp.one_minus_pos(part(sign=-1) / 9),
    lambda g, shape, part: cp.diff_pos(9 * part(), part(sign=-1)),
]
ANY_CONSTANT = [
    lambda g, shape, part: 9 - part(),
    lambda g, shape, part: cp.abs(part() - 1) + 0.1,
    lambda g, shape, part: g.pick([cp.log1p, cp.logistic, cp.huber])(part()),
]


def random_program(seed):
    """A feasible program, and constraints that hold its variables at the values that they have."""
    g = Grower(seed)
    while True:
        maximise = g.rng.random() < 0.3
        objective = g.grow((), CONCAVE if maximise else CONVEX, 3)
        rows = []
        for _ in range(g.rng.integers(3)):
            shape = g.pick(SHAPES)
            left, right = g.grow(shape, CONVEX, 2), g.grow(shape, CONCAVE, 2)
            room = 1.2 * np.max(np.reshape(left.value, shape) / np.reshape(right.value, shape))
            rows.append(left <= room * right)
        problem = cp.Problem((cp.Maximize if maximise else cp.Minimize)(objective), rows)
        if problem.variables() and problem.is_dgp():
            box = [
                row for x in problem.variables() for row in (x >= x.value / 1.3, x <= 1.3 * x.value)
            ]
            held = [x == x.value for x in problem.variables()]
            return cp.Problem(problem.objective, [*rows, *box]), held
