"""Walks a CVXPY expression tree: the part that geometric and convex models share."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.engine.draft import Draft
from gpdesign.engine.marks import is_counts
from gpdesign.engine.sums import Sums

_REARRANGING = {
    "index",
    "special_index",
    "reshape",
    "transpose",
    "Promote",
    "broadcast_to",
    "Hstack",
    "Vstack",
    "Concatenate",
    "diag_mat",
    "upper_tri",
}
_UNSUPPORTED_ATTRIBUTES = ("complex", "imag", "diag", "PSD", "NSD", "hermitian", "sparsity")

Rule = Callable[[Any, Any], Sums]


def positions(expression: cp.Expression) -> Ints:
    """The flat position of each element, in the expression's shape."""
    return np.arange(expression.size).reshape(expression.shape)


def runs_along_axis(atom: Any) -> tuple[Ints, Ints]:
    """The positions in an atom's argument, in runs that each reduce to one of its elements."""
    places, axis = positions(atom.args[0]), getattr(atom, "axis", None)
    if axis is not None:
        axes = np.atleast_1d(axis).tolist()
        places = np.moveaxis(places, axes, list(range(-len(axes), 0)))
    return places.ravel(), np.full(atom.size, places.size // atom.size)


class Reader:
    """Turns expressions into `Sums` over a draft's columns, in C order."""

    rules: ClassVar[dict[str, Rule]] = {}
    """By the name of an atom's class, for atoms beyond those that every reader knows."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self._seen: dict[int, tuple[cp.Expression, Sums]] = {}

    def read(self, expression: cp.Expression, shape: tuple[int, ...] | None = None) -> Sums:
        """The expression's elements, broadcast to `shape` if that is given."""
        if id(expression) not in self._seen:
            self._seen[id(expression)] = expression, self._dispatch(expression)
        sums = self._seen[id(expression)][1]
        if shape is None or shape == expression.shape:
            return sums
        return sums.take(np.broadcast_to(positions(expression), shape).ravel())

    def at_most(self, left: Sums, right: Sums, equal: bool = False) -> Ints:
        """Add the rows left <= right, or left == right, and give their numbers."""
        raise NotImplementedError

    def product(self, left: Sums, right: Sums) -> Sums:
        raise NotImplementedError

    def parameter(self, parameter: cp.Parameter) -> Sums:
        return Sums.constants(self.value_of(parameter).ravel())

    def fresh(self, count: int) -> Sums:
        """New variables."""
        return Sums.of_columns(self.draft.new_columns(count))

    def value_of(self, constant: Any) -> Floats:
        """A constant's value now."""
        if isinstance(constant, cp.Expression):
            self.draft.frozen_parameters.update(each.id for each in constant.parameters())
            if constant.value is None:
                raise ModelError(f"{constant} has no value; set it before solving")
            constant = constant.value
        return np.asarray(constant.toarray() if sp.issparse(constant) else constant, dtype=float)

    def restrict(self, expression: cp.Expression, values: Floats) -> None:
        """Allow each element only these values."""
        sums = self.read(expression)
        is_plain = sums.powers.shape[1] == 1 and (sums.powers == 1).all()
        if not (is_plain and sums.is_single and (sums.weights == 1).all()) or any(
            not isinstance(leaf, cp.Variable) for leaf in _leaves(expression)
        ):
            copy = self.fresh(len(sums))
            self.at_most(sums, copy, equal=True)
            sums = copy
        self.draft.restrict(sums.columns[:, 0], values)

    def added(self, parts: Iterable[Sums]) -> Sums:
        """The sum, element by element, of vectors of one length."""
        parts = list(parts)
        order = np.arange(len(parts) * len(parts[0])).reshape(len(parts), -1).T.ravel()
        return Sums.joined(parts).take(order).added(np.full(len(parts[0]), len(parts)))

    def _dispatch(self, expression: Any) -> Sums:
        if isinstance(expression, cp.Variable):
            return self._variable(expression)
        if isinstance(expression, cp.Parameter):
            return self.parameter(expression)
        if not expression.args:
            return Sums.constants(self.value_of(expression).ravel())
        for name in (ancestor.__name__ for ancestor in type(expression).__mro__):
            if name in _REARRANGING:
                return self._rearranged(expression)
            if rule := self.rules.get(name) or _COMMON.get(name):
                return rule(self, expression)
        if expression.is_constant():
            return Sums.constants(self.value_of(expression).ravel())
        raise ModelError(f"the engine cannot read {type(expression).__name__}, in {expression}")

    def _variable(self, variable: cp.Variable) -> Sums:
        attributes = variable.attributes
        for name in _UNSUPPORTED_ATTRIBUTES:
            if attributes.get(name):
                raise ModelError(f"the engine cannot take {name} variables, such as {variable}")
        columns = self.draft.variables[variable.id] = self.draft.new_columns(variable.size)
        sums = Sums.of_columns(columns)
        shaped = columns.reshape(variable.shape or (1,))
        if is_counts(variable):
            self.draft.integers.update(columns.tolist())
        if attributes["integer"]:
            self.draft.integers.update(shaped[tuple(variable.integer_idx)].ravel().tolist())
        if attributes["boolean"]:
            self.draft.restrict(shaped[tuple(variable.boolean_idx)].ravel(), np.arange(2.0))
        if attributes["symmetric"]:
            self.at_most(sums, sums.take(positions(variable).T.ravel()), equal=True)
        for is_upper, bound in enumerate(self.attribute_bounds(variable)):
            limits = np.broadcast_to(bound, variable.shape).ravel()
            finite = np.flatnonzero(np.isfinite(limits))
            if len(finite):
                sides = [Sums.constants(limits[finite]), sums.take(finite)]
                self.at_most(sides[is_upper], sides[not is_upper])
        return sums

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        """The variable's own lower and upper bounds, infinite where it has none."""
        lower, upper = variable.attributes["bounds"] or (-np.inf, np.inf)
        return self.value_of(lower), self.value_of(upper)

    def _rearranged(self, atom: Any) -> Sums:
        # Running the atom on position numbers shows where each element goes.
        firsts = np.cumsum([0, *(argument.size for argument in atom.args)])
        numbered = [positions(arg) + first for arg, first in zip(atom.args, firsts, strict=False)]
        order = np.asarray(atom.numeric(numbered)).astype(np.intp).ravel()
        return Sums.joined([self.read(argument) for argument in atom.args]).take(order)


def _leaves(expression: cp.Expression) -> list[Any]:
    return [*expression.variables(), *expression.parameters()]


def _add(reader: Reader, atom: Any) -> Sums:
    return reader.added(reader.read(argument, atom.shape) for argument in atom.args)


def total(reader: Reader, atom: Any) -> Sums:
    order, lengths = runs_along_axis(atom)
    return reader.read(atom.args[0]).take(order).added(lengths)


def _trace(reader: Reader, atom: Any) -> Sums:
    diagonal = np.diagonal(positions(atom.args[0]))
    return reader.read(atom.args[0]).take(diagonal).added(np.array([len(diagonal)]))


def _multiply(reader: Reader, atom: Any) -> Sums:
    return reader.product(*(reader.read(argument, atom.shape) for argument in atom.args))


def matrix_product(reader: Reader, left: Sums, right: Sums, rows: int, inner: int) -> Sums:
    columns = len(right) // inner
    i, j, k = np.indices((rows, columns, inner)).reshape(3, -1)
    products = reader.product(left.take(i * inner + k), right.take(k * columns + j))
    return products.added(np.full(rows * columns, inner))


def _matmul(reader: Reader, atom: Any) -> Sums:
    left, right = atom.args
    if not left.shape or not right.shape:
        return _multiply(reader, atom)
    if max(left.ndim, right.ndim) > 2:
        raise ModelError(f"the engine cannot multiply stacks of matrices, as in {atom}")
    inner = left.shape[-1]
    if isinstance(left, cp.Constant):
        # Only the entries that are there, so that a large sparse matrix stays cheap.
        entries = sp.coo_array(left.value if left.ndim == 2 else np.reshape(left.value, (1, -1)))
        columns = right.size // inner
        targets = (entries.row[:, None] * columns + np.arange(columns)).ravel()
        sources = (entries.col[:, None] * columns + np.arange(columns)).ravel()
        order = np.argsort(targets, kind="stable")
        factors = Sums.constants(np.repeat(entries.data.astype(float), columns)[order])
        products = reader.read(right).take(sources[order]).times(factors)
        return products.added(np.bincount(targets, minlength=atom.size))
    return matrix_product(reader, reader.read(left), reader.read(right), left.size // inner, inner)


def _extreme(largest: bool, along_axis: bool) -> Rule:
    # CVXPY's own rules put a maximum only where a bound from above is safe, and the reverse.
    def rule(reader: Reader, atom: Any) -> Sums:
        bound = reader.fresh(atom.size)
        if along_axis:
            order, lengths = runs_along_axis(atom)
            spread = bound.take(np.repeat(np.arange(atom.size), lengths))
            pairs = [(reader.read(atom.args[0]).take(order), spread)]
        else:
            pairs = [(reader.read(argument, atom.shape), bound) for argument in atom.args]
        for inner, outer in pairs:
            reader.at_most(*((inner, outer) if largest else (outer, inner)))
        return bound

    return rule


largest = _extreme(largest=True, along_axis=True)

_COMMON: dict[str, Rule] = {
    "AddExpression": _add,
    "Sum": total,
    "Trace": _trace,
    "multiply": _multiply,
    "MulExpression": _matmul,
    "max": largest,
    "min": _extreme(largest=False, along_axis=True),
    "maximum": _extreme(largest=True, along_axis=False),
    "minimum": _extreme(largest=False, along_axis=False),
}
