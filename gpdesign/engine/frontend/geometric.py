"""Reads a disciplined geometric program: each variable's column is its logarithm."""

from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.engine.frontend.atoms import (
    COMMON,
    REARRANGING,
    largest,
    matrix_product,
    runs_along_axis,
    total,
)
from gpdesign.engine.frontend.reader import Reader, Rule, positions
from gpdesign.engine.frontend.sums import Sums
from gpdesign.solvers.entries import nonzeros

_ZERO = (
    "a zero, such as one off the diagonal of diag, may only be added or multiplied in a "
    "geometric program"
)
_MONOMIAL_ATOMS = {*REARRANGING, "multiply", "DivExpression", "Power", "PowerApprox", "Prod"}
_MONOMIAL_ATOMS -= {"diag_vec"}


def _one(count: int) -> Sums:
    return Sums.constants(np.ones(count))


def _is_monomial(constant: Any) -> bool:
    """Whether it only multiplies and divides positive leaves, so that its logarithm is exact."""
    if not constant.args:
        return not isinstance(constant, cp.Variable) and bool(constant.is_pos())
    return type(constant).__name__ in _MONOMIAL_ATOMS and all(map(_is_monomial, constant.args))


class GeometricReader(Reader):
    """Every `Sums` here is a vector of posynomials. An element with no term is zero."""

    booleans: ClassVar[Floats] = np.ones(1)

    def numbers(self, values: Floats) -> Sums:
        if np.count_nonzero(values > 0) == len(values):
            return Sums.of_logarithms(np.log(values))
        if not (values >= 0).all():
            raise ModelError(f"a geometric program cannot hold the number {values.min()}")
        return self.numbers(values[values > 0]).added((values > 0).astype(np.intp))

    def constant(self, expression: cp.Expression) -> Sums:
        """Parameters in a monomial get columns, so that they can be bound anew."""
        if isinstance(expression, cp.Constant) or not _is_monomial(expression):
            return super().constant(expression)
        if not isinstance(expression, cp.Parameter):
            return self.by_rule(expression)
        if expression.value is None:
            raise ModelError(f"{expression} has no value; set it before solving")
        columns = self.builder.new_columns(expression.size)
        self.builder.parameters[expression.id] = expression, columns
        return Sums.of_columns(columns)

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        lower, upper = super().attribute_bounds(variable)
        return np.where(lower > 0, lower, -np.inf), upper

    def restrict(self, expression: cp.Expression, values: Floats) -> None:
        super().restrict(expression, values[values > 0])

    def at_most(self, left: Sums, right: Sums, equal: bool = False) -> Ints:
        ratio = left.times(self.monomial(right).raised(-1.0))
        if ratio.is_single:
            return self.builder.add_rows(0.0, logs=ratio, equal=equal)
        if equal:
            raise ModelError(_ZERO)
        return self.builder.add_rows(1.0, terms=ratio)

    def monomial(self, sums: Sums) -> Sums:
        """The same, or new variables above it: a posynomial only ever stands where that is safe."""
        if sums.is_single:
            return sums
        if not sums.counts.all():
            raise ModelError(_ZERO)
        above = self.fresh(len(sums))
        self.at_most(sums, above)
        return above

    def product(self, left: Sums, right: Sums) -> Sums:
        if left.is_single:
            return right.times(left)
        if right.counts.all():
            return left.times(self.monomial(right))
        present = np.flatnonzero(right.counts)
        return self.product(left.take(present), right.take(present)).added(np.sign(right.counts))

    def _single(self, expression: cp.Expression, shape: tuple[int, ...] | None = None) -> Sums:
        return self.monomial(self.read(expression, shape))

    def _divide(self, atom: Any) -> Sums:
        above, below = atom.args
        return self.read(above, atom.shape).times(self._single(below, atom.shape).raised(-1.0))

    def _power(self, atom: Any) -> Sums:
        return self._single(atom.args[0]).raised(float(self.value_of(atom.p)))

    def _prod(self, atom: Any) -> Sums:
        order, lengths = runs_along_axis(atom)
        return self._single(atom.args[0]).take(order).multiplied(lengths)

    def _cumprod(self, atom: Any) -> Sums:
        places = positions(atom.args[0])
        is_flat = atom.axis is None or places.ndim < 2
        lines = places.ravel() if is_flat else np.moveaxis(places, atom.axis, -1)
        lines = lines.reshape(-1, lines.shape[-1])
        ends, members = np.tril_indices(lines.shape[1])
        lengths = np.tile(np.bincount(ends), len(lines))
        products = self._single(atom.args[0]).take(lines[:, members].ravel()).multiplied(lengths)
        return products.take(np.argsort(lines.ravel()))

    def _geo_mean(self, atom: Any) -> Sums:
        """With the weights as given: CVXPY rounds them only for its second-order cones."""
        places = positions(atom.args[0])
        axes = np.atleast_1d(range(places.ndim) if atom.axis is None else atom.axis).tolist()
        # The weights go through the axes in Fortran's order, and those of zero are left out.
        runs = np.moveaxis(places, axes[::-1], range(-len(axes), 0)).reshape(atom.size, -1)
        runs, weights = runs[:, atom._keep], np.array(atom.p, dtype=float)
        bases = self.monomial(self.read(atom.args[0]).take(runs.ravel()))
        powers = bases.raised(np.tile(weights / weights.sum(), atom.size))
        return powers.multiplied(np.full(atom.size, len(weights)))

    def _gmatmul(self, atom: Any) -> Sums:
        bases = self._single(atom.args[0])
        matrix = atom.A.value if isinstance(atom.A, cp.Constant) else self.value_of(atom.A)
        height, inner = matrix.shape if matrix.ndim == 2 else (1, matrix.size)
        columns = len(bases) // inner
        if columns > 1:
            matrix = sp.kron(matrix.reshape(height, inner), sp.eye_array(columns))
        powers = nonzeros(matrix, len(bases))
        factors = bases.take(powers.columns).raised(powers.values)
        return factors.multiplied(np.bincount(powers.rows, minlength=height * columns))

    def _pnorm(self, atom: Any) -> Sums:
        order, lengths = runs_along_axis(atom)
        power = float(atom.original_p)
        inside = self._single(atom.args[0]).take(order).raised(power).added(lengths)
        return self.monomial(inside).raised(1 / power)

    def _quad_over_lin(self, atom: Any) -> Sums:
        order, lengths = runs_along_axis(atom)
        squares = self._single(atom.args[0]).take(order).raised(2.0).added(lengths)
        return squares.times(self._single(atom.args[1], atom.shape).raised(-1.0))

    def _quad_form(self, atom: Any) -> Sums:
        vector, size = self._single(atom.args[0]), atom.args[0].size
        i, j = np.indices((size, size)).reshape(2, -1)
        pairs = vector.take(i).times(vector.take(j))
        return self.read(atom.args[1]).times(pairs).added(np.array([size * size]))

    def _exp(self, atom: Any) -> Sums:
        above = self.fresh(atom.size)
        self.builder.add_rows(0.0, logs=above.raised(-1.0), terms=self.read(atom.args[0]))
        return above

    def _xexp(self, atom: Any) -> Sums:
        return self.read(atom.args[0]).times(self._exp(atom))

    def _log(self, atom: Any) -> Sums:
        below = self.fresh(atom.size)
        self.builder.add_rows(0.0, logs=self._single(atom.args[0]).raised(-1.0), terms=below)
        return below

    def _one_minus_pos(self, atom: Any) -> Sums:
        rest = self.fresh(atom.size)
        self.at_most(self.added([self.read(atom.args[0]), rest]), _one(atom.size))
        return rest

    def _pf_eigenvalue(self, atom: Any) -> Sums:
        size = atom.args[0].shape[0]
        eigenvalue, vector = self.fresh(1), Sums.joined([_one(1), self.fresh(size - 1)])
        layout = positions(atom.args[0]), np.arange(size)[:, None]
        image = matrix_product(self, self.read(atom.args[0]), vector, *layout)
        self.at_most(image, vector.times(eigenvalue.take(np.zeros(size, np.intp))))
        return eigenvalue

    def _eye_minus_inv(self, atom: Any) -> Sums:
        size = atom.shape[0]
        inverse = self.fresh(atom.size)
        image = matrix_product(self, inverse, self.read(atom.args[0]), *[positions(atom)] * 2)
        identity = _one(size).added(np.eye(size, dtype=np.intp).ravel())
        self.at_most(self.added([image, identity]), inverse)
        return inverse

    rules: ClassVar[dict[str, Rule]] = {
        **COMMON,
        "DivExpression": _divide,
        "Power": _power,
        "PowerApprox": _power,
        "Prod": _prod,
        "cumprod": _cumprod,
        "GeoMean": _geo_mean,
        "GeoMeanApprox": _geo_mean,
        "gmatmul": _gmatmul,
        "Pnorm": _pnorm,
        "PnormApprox": _pnorm,
        "norm1": total,
        "norm_inf": largest,
        "quad_over_lin": _quad_over_lin,
        "QuadForm": _quad_form,
        "exp": _exp,
        "xexp": _xexp,
        "log": _log,
        "one_minus_pos": _one_minus_pos,
        "pf_eigenvalue": _pf_eigenvalue,
        "eye_minus_inv": _eye_minus_inv,
    }
