"""Reads a disciplined geometric program: each variable's column is its logarithm."""

from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.engine.reader import (
    Reader,
    Rule,
    largest,
    matrix_product,
    positions,
    runs_along_axis,
    total,
)
from gpdesign.engine.sums import Sums


def _one(count: int) -> Sums:
    return Sums.constants(np.ones(count))


class GeometricReader(Reader):
    """Every `Sums` here is a vector of posynomials."""

    def parameter(self, parameter: cp.Parameter) -> Sums:
        if parameter.value is None:
            raise ModelError(f"{parameter} has no value; set it before solving")
        columns = self.draft.new_columns(parameter.size)
        self.draft.parameters[parameter.id] = parameter, columns
        return Sums.of_columns(columns)

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        lower, upper = super().attribute_bounds(variable)
        return np.where(lower > 0, lower, -np.inf), upper

    def restrict(self, expression: cp.Expression, values: Floats) -> None:
        super().restrict(expression, values[values > 0])

    def at_most(self, left: Sums, right: Sums, equal: bool = False) -> Ints:
        ratio = left.times(self.monomial(right).raised(-1.0))
        if ratio.is_single:
            return self.draft.add_rows(0.0, logs=ratio, equal=equal)
        return self.draft.add_rows(1.0, terms=ratio)

    def monomial(self, sums: Sums) -> Sums:
        """The same, or new variables above it: a posynomial only ever stands where that is safe."""
        if sums.is_single:
            return sums
        above = self.fresh(len(sums))
        self.at_most(sums, above)
        return above

    def product(self, left: Sums, right: Sums) -> Sums:
        return right.times(left) if left.is_single else left.times(self.monomial(right))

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
        axis = atom.axis if places.ndim > 1 else 0
        lines = np.moveaxis(places.ravel() if axis is None else places, axis or 0, -1)
        lines = lines.reshape(-1, lines.shape[-1])
        ends, members = np.tril_indices(lines.shape[1])
        lengths = np.tile(np.bincount(ends), len(lines))
        products = self._single(atom.args[0]).take(lines[:, members].ravel()).multiplied(lengths)
        return products.take(np.argsort(lines.ravel()))

    def _geo_mean(self, atom: Any) -> Sums:
        order, lengths = runs_along_axis(atom)
        if atom.size == 1:
            order = positions(atom.args[0]).ravel(order="F")
        shares = np.tile(np.array(atom.p, dtype=float) / float(sum(atom.p)), atom.size)
        return self._single(atom.args[0]).take(order).raised(shares).multiplied(lengths)

    def _gmatmul(self, atom: Any) -> Sums:
        bases = self._single(atom.args[0])
        matrix = atom.A.value if isinstance(atom.A, cp.Constant) else self.value_of(atom.A)
        if not sp.issparse(matrix):
            matrix = np.atleast_2d(matrix)
        columns = len(bases) // matrix.shape[1]
        powers = sp.csr_array(sp.kron(matrix, sp.eye_array(columns)) if columns > 1 else matrix)
        factors = bases.take(powers.indices).raised(powers.data.astype(float))
        return factors.multiplied(np.diff(powers.indptr))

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
        self.draft.add_rows(0.0, logs=above.raised(-1.0), terms=self.read(atom.args[0]))
        return above

    def _xexp(self, atom: Any) -> Sums:
        return self.read(atom.args[0]).times(self._exp(atom))

    def _log(self, atom: Any) -> Sums:
        below = self.fresh(atom.size)
        self.draft.add_rows(0.0, logs=self._single(atom.args[0]).raised(-1.0), terms=below)
        return below

    def _one_minus_pos(self, atom: Any) -> Sums:
        rest = self.fresh(atom.size)
        self.at_most(self.added([self.read(atom.args[0]), rest]), _one(atom.size))
        return rest

    def _pf_eigenvalue(self, atom: Any) -> Sums:
        size = atom.args[0].shape[0]
        eigenvalue, vector = self.fresh(1), Sums.joined([_one(1), self.fresh(size - 1)])
        image = matrix_product(self, self.read(atom.args[0]), vector, size, size)
        self.at_most(image, vector.times(eigenvalue.take(np.zeros(size, np.intp))))
        return eigenvalue

    def _eye_minus_inv(self, atom: Any) -> Sums:
        size = atom.shape[0]
        inverse = self.fresh(atom.size)
        image = matrix_product(self, inverse, self.read(atom.args[0]), size, size)
        identity = _one(size).added(np.eye(size, dtype=np.intp).ravel())
        self.at_most(self.added([image, identity]), inverse)
        return inverse

    rules: ClassVar[dict[str, Rule]] = {
        "DivExpression": _divide,
        "Power": _power,
        "Prod": _prod,
        "cumprod": _cumprod,
        "GeoMean": _geo_mean,
        "gmatmul": _gmatmul,
        "Pnorm": _pnorm,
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
