"""Walks a CVXPY expression tree: the part that geometric and convex models share."""

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.engine.frontend.annotations import is_counts
from gpdesign.engine.frontend.builder import ProgramBuilder
from gpdesign.engine.frontend.sums import Sums

_ATTRIBUTES = {"pos", "neg", "nonneg", "nonpos", "bounds", "integer", "boolean", "symmetric"}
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
    """Turns expressions into `Sums` over a builder's columns, in C order."""

    rules: ClassVar[dict[str, Rule]] = {}
    """By the exact name of an atom's class: a subclass may mean something else, as log1p does."""

    booleans: ClassVar[Floats] = np.arange(2.0)

    def __init__(self, builder: ProgramBuilder) -> None:
        self.builder = builder
        self.idle_variables: list[cp.Variable] = []
        """Those met within constants, such as x ** 0, which still need their columns."""
        self._seen: dict[int, tuple[cp.Expression, Sums]] = {}

    def read(self, expression: cp.Expression, shape: tuple[int, ...] | None = None) -> Sums:
        """The expression's elements, broadcast to `shape` if that is given."""
        if id(expression) not in self._seen:
            self._seen[id(expression)] = expression, self._dispatch(expression)
        sums = self._seen[id(expression)][1]
        # By size, since CVXPY gives 1 / v the shape () where v has the shape (1,).
        if shape is None or math.prod(shape) == len(sums):
            return sums
        places = positions(expression) if len(sums) > 1 else np.zeros((), np.intp)
        return sums.take(np.broadcast_to(places, shape).ravel())

    def at_most(self, left: Sums, right: Sums, equal: bool = False) -> Ints:
        """Add the rows left <= right, or left == right, and give their numbers."""
        raise NotImplementedError

    def product(self, left: Sums, right: Sums) -> Sums:
        raise NotImplementedError

    def numbers(self, values: Floats) -> Sums:
        return Sums.constants(values)

    def constant(self, expression: cp.Expression) -> Sums:
        """An expression that no variable moves, whatever its atoms."""
        return self.numbers(self.value_of(expression).ravel())

    def fresh(self, count: int) -> Sums:
        """New variables."""
        return Sums.of_columns(self.builder.new_columns(count))

    def value_of(self, constant: Any) -> Floats:
        """A constant's value now."""
        if isinstance(constant, cp.Expression):
            self.builder.frozen_parameters.update(each.id for each in constant.parameters())
            # CVXPY counts x ** 0 as a constant, but gives it no value until x has one.
            if ones := {id(x): cp.Constant(np.ones(x.shape)) for x in constant.variables()}:
                self.idle_variables += constant.variables()
                constant = constant.tree_copy(ones)
            if (value := constant.value) is None:
                raise ModelError(f"{constant} has no value; set it before solving")
            constant = value
        if np.iscomplexobj(constant):
            raise ModelError(f"the engine cannot take complex numbers, such as {constant}")
        return np.asarray(constant.toarray() if sp.issparse(constant) else constant, dtype=float)

    def restrict(self, expression: cp.Expression, values: Floats) -> None:
        """Allow each element only these values."""
        sums = self.read(expression)
        is_plain = sums.powers.shape[1] == 1 and (sums.powers == 1).all()
        is_plain = is_plain and (sums.weights == 1).all() and not sums.shifts.any()
        if not (is_plain and sums.is_single) or any(
            not isinstance(leaf, cp.Variable) for leaf in _leaves(expression)
        ):
            copy = self.fresh(len(sums))
            self.at_most(sums, copy, equal=True)
            sums = copy
        self.builder.restrict(sums.columns[:, 0], values[np.isfinite(values)])

    def added(self, parts: Iterable[Sums]) -> Sums:
        """The sum, element by element, of vectors of one length."""
        parts = list(parts)
        order = np.arange(len(parts) * len(parts[0])).reshape(len(parts), -1).T.ravel()
        return Sums.joined(parts).take(order).added(np.full(len(parts[0]), len(parts)))

    def by_rule(self, atom: Any) -> Sums:
        if rule := self.rules.get(type(atom).__name__):
            return rule(self, atom)
        raise ModelError(f"the engine cannot read {type(atom).__name__}, in {atom!s:.200}")

    def _dispatch(self, expression: Any) -> Sums:
        if isinstance(expression, cp.Variable):
            return self._variable(expression)
        return self.constant(expression) if expression.is_constant() else self.by_rule(expression)

    def _variable(self, variable: cp.Variable) -> Sums:
        attributes = variable.attributes
        for name, value in attributes.items():
            if name not in _ATTRIBUTES and value is not False and value is not None:
                raise ModelError(f"the engine cannot take {name} variables, such as {variable}")
        columns = self.builder.variables[variable.id] = self.builder.new_columns(variable.size)
        sums = Sums.of_columns(columns)
        shaped = columns.reshape(variable.shape or (1,))
        if is_counts(variable):
            self.builder.integers.update(columns.tolist())
        if attributes["integer"]:
            self.builder.integers.update(shaped[tuple(variable.integer_idx)].ravel().tolist())
        if attributes["boolean"]:
            self.builder.restrict(shaped[tuple(variable.boolean_idx)].ravel(), self.booleans)
        if attributes["symmetric"]:
            self.at_most(sums, sums.take(positions(variable).swapaxes(-1, -2).ravel()), equal=True)
        for is_upper, bound in enumerate(self.attribute_bounds(variable)):
            limits = np.broadcast_to(bound, variable.shape).ravel()
            given = np.flatnonzero(limits != (np.inf if is_upper else -np.inf))
            if len(given):
                sides = [self.numbers(limits[given]), sums.take(given)]
                rows = self.at_most(sides[is_upper], sides[not is_upper])
                self.builder.bound_rows.append((variable, bool(is_upper), given, rows))
        return sums

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        """The variable's own lower and upper bounds, infinite where it has none."""
        lower, upper = variable.attributes["bounds"] or (-np.inf, np.inf)
        return self.value_of(lower), self.value_of(upper)


def _rearranged(reader: Reader, atom: Any) -> Sums:
    # Running the atom on position numbers shows where each element goes; 0 is an element of none.
    firsts = np.cumsum([1, *(argument.size for argument in atom.args)])
    numbered = [positions(arg) + first for arg, first in zip(atom.args, firsts, strict=False)]
    order = np.asarray(atom.numeric(numbered)).astype(np.intp).ravel()
    elements = Sums.joined([reader.read(argument) for argument in atom.args])
    if order.all():
        return elements.take(order - 1)
    return elements.take(order[order > 0] - 1).added((order > 0).astype(np.intp))


def _leaves(expression: cp.Expression) -> list[Any]:
    return [*expression.variables(), *expression.parameters()]


def _add(reader: Reader, atom: Any) -> Sums:
    return reader.added(reader.read(argument, atom.shape) for argument in atom.args)


def total(reader: Reader, atom: Any) -> Sums:
    order, lengths = runs_along_axis(atom)
    return reader.read(atom.args[0]).take(order).added(lengths)


def _trace(reader: Reader, atom: Any) -> Sums:
    diagonals = np.diagonal(positions(atom.args[0]), axis1=-2, axis2=-1)
    lengths = np.full(atom.size, diagonals.shape[-1])
    return reader.read(atom.args[0]).take(diagonals.ravel()).added(lengths)


def _multiply(reader: Reader, atom: Any) -> Sums:
    return reader.product(*(reader.read(argument, atom.shape) for argument in atom.args))


def matrix_product(reader: Reader, left: Sums, right: Sums, firsts: Ints, seconds: Ints) -> Sums:
    """`firsts` and `seconds` lay out the two sides' elements as matrices, or stacks of them."""
    firsts, seconds = np.broadcast_arrays(
        firsts[..., :, None, :], seconds.swapaxes(-1, -2)[..., None, :, :]
    )
    products = reader.product(left.take(firsts.ravel()), right.take(seconds.ravel()))
    inner = firsts.shape[-1]
    return products.added(np.full(firsts.size // inner, inner))


def _matmul(reader: Reader, atom: Any) -> Sums:
    left, right = atom.args
    if not left.shape or not right.shape:
        return _multiply(reader, atom)
    inner = left.shape[-1]
    if isinstance(left, cp.Constant) and max(left.ndim, right.ndim) <= 2 and left.is_real():
        # Only the entries that are there, so that a large sparse matrix stays cheap.
        entries = sp.coo_array(left.value if left.ndim == 2 else np.reshape(left.value, (1, -1)))
        columns = right.size // inner
        targets = (entries.row[:, None] * columns + np.arange(columns)).ravel()
        sources = (entries.col[:, None] * columns + np.arange(columns)).ravel()
        order = np.argsort(targets, kind="stable")
        factors = reader.numbers(np.repeat(entries.data.astype(float), columns)[order])
        products = reader.product(factors, reader.read(right).take(sources[order]))
        return products.added(np.bincount(targets, minlength=atom.size))
    firsts = np.atleast_2d(positions(left))
    seconds = positions(right) if right.ndim > 1 else positions(right)[:, None]
    return matrix_product(reader, reader.read(left), reader.read(right), firsts, seconds)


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

REARRANGING = (
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_mat", "diag_vec", "upper_tri"),
    *("Wrap", "nonneg_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "hermitian_wrap"),
)
COMMON: dict[str, Rule] = {
    **dict.fromkeys(REARRANGING, _rearranged),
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
