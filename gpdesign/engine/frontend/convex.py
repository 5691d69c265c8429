"""Reads a convex model made of linear parts, `exp` and `log`: columns are the variables."""

from dataclasses import replace
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.core.errors import ModelError
from gpdesign.engine.frontend.atoms import COMMON
from gpdesign.engine.frontend.builder import ProgramBuilder
from gpdesign.engine.frontend.reader import Reader, Rule
from gpdesign.engine.frontend.sums import Sums


def _negated(sums: Sums) -> Sums:
    return sums.weighted(-sums.weights)


class ConvexReader(Reader):
    """Every `Sums` here is linear. Column -1 - k stands for the k-th exponential read."""

    def __init__(self, builder: ProgramBuilder) -> None:
        super().__init__(builder)
        self._exponentials = Sums.constants(np.zeros(0))

    def needs_sign_rows(self, variable: cp.Variable) -> bool:
        return bool(variable.is_nonneg() or variable.is_nonpos())

    def attribute_bounds(self, variable: cp.Variable) -> tuple[Floats, Floats]:
        lower, upper = super().attribute_bounds(variable)
        if variable.is_nonneg():
            lower = np.maximum(lower, 0)
        if variable.is_nonpos():
            upper = np.minimum(upper, 0)
        return lower, upper

    def at_most(self, left: Sums, right: Sums, equal: bool = False) -> Ints:
        constant, logs, terms = self.parts(self.added([left, _negated(right)]))
        return self.builder.add_rows(-constant, logs, terms, equal)

    def product(self, left: Sums, right: Sums) -> Sums:
        varying, constant = (right, left) if right.powers.any() else (left, right)
        factors = totals(constant.owners, constant.weights, len(constant))
        return varying.weighted(varying.weights * factors[varying.owners])

    def parts(self, sums: Sums) -> tuple[Floats, Sums, Sums]:
        """The constant, linear and exponential parts, the last two as a builder takes them."""
        owners, weights, count = sums.owners, sums.weights, len(sums)
        varies, columns = sums.powers.any(axis=1) & (weights != 0), sums.columns.sum(axis=1)
        constant = totals(owners, np.where(varies, 0, weights), count)
        linear, curved = varies & (columns >= 0), varies & (columns < 0)
        logs = Sums.of_columns(columns[linear]).raised(weights[linear])
        terms = self._exponentials.take(-1 - columns[curved]).weighted(weights[curved])
        of_logs, of_terms = (np.bincount(owners[it], minlength=count) for it in (linear, curved))
        return constant, logs.multiplied(of_logs), terms.added(of_terms)

    def _exponential(self, sums: Sums) -> Sums:
        if (sums.columns < 0).any():
            above = self.fresh(len(sums))
            self.at_most(sums, above)
            sums = above
        constant, logs, _ = self.parts(sums)
        first = len(self._exponentials)
        self._exponentials = Sums.joined([self._exponentials, replace(logs, shifts=constant)])
        return Sums.of_columns(-1 - np.arange(first, first + len(sums)))

    def _exp(self, atom: Any) -> Sums:
        return self._exponential(self.read(atom.args[0]))

    def _log(self, atom: Any) -> Sums:
        below = self.fresh(atom.size)
        self.at_most(self._exponential(below), self.read(atom.args[0]))
        return below

    def _negate(self, atom: Any) -> Sums:
        return _negated(self.read(atom.args[0]))

    def _divide(self, atom: Any) -> Sums:
        divisors = self.read(atom.args[1], atom.shape).weights
        if not divisors.all():
            raise ModelError(f"{atom!s:.200} divides by zero")
        return self.read(atom.args[0], atom.shape).times(Sums.constants(1 / divisors))

    rules: ClassVar[dict[str, Rule]] = {
        **COMMON,
        "NegExpression": _negate,
        "DivExpression": _divide,
        "exp": _exp,
        "log": _log,
    }
