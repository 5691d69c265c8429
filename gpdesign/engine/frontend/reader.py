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
        if type(constant) is cp.Constant:
            constant = constant.value
        elif isinstance(constant, cp.Expression):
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
        if len(parts[0]) == 1:
            return Sums.joined(parts).added(np.array([len(parts)]))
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
        if attributes["bounds"] is not None or self.needs_sign_rows(variable):
            self._bound(variable, sums)
        return sums

    def _bound(self, variable: cp.Variable, sums: Sums) -> None:
        for is_upper, bound in enumerate(self.attribute_bounds(variable)):
            limits = np.full(variable.shape, bound).ravel()
            given = (limits != (np.inf if is_upper else -np.inf)).nonzero()[0]
            if len(given):
                sides = [self.numbers(limits[given]), sums.take(given)]
                rows = self.at_most(sides[is_upper], sides[not is_upper])
                self.builder.bound_rows.append((variable, bool(is_upper), given, rows))

    def needs_sign_rows(self, variable: cp.Variable) -> bool:
        return False

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        """The variable's own lower and upper bounds, infinite where it has none."""
        lower, upper = variable.attributes["bounds"] or (-np.inf, np.inf)
        return self.value_of(lower), self.value_of(upper)


def _leaves(expression: cp.Expression) -> list[Any]:
    return [*expression.variables(), *expression.parameters()]
