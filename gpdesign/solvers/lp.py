"""The one form of a linear program, and a way to write one row by row."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.solvers.bound import ROUNDING, safe_bound


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x` within the bounds. Row r has the entries from `starts[r]` on."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    columns: Ints
    entries: Floats

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))

    def bound(self, cost: Floats, duals: Floats) -> tuple[float, float, Floats]:
        """What any duals prove of `cost @ x`, the rounding allowed for, and the reduced costs."""
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(sides)
        duals, sides = duals * usable, np.where(usable, sides, 0.0)
        weighted = self.entries * duals[self.rows]
        reduced = cost - totals(self.columns, weighted, len(cost))
        ends = np.abs(np.where(reduced > 0, self.lower, self.upper))
        size = float(abs(duals) @ abs(sides) + abs(weighted) @ ends[self.columns])
        bound = safe_bound(float(duals @ sides), reduced, self.lower, self.upper, size)
        return bound, ROUNDING * size, reduced

    def scaled(self) -> tuple["LinearProgram", Floats, float]:
        """With finite columns, rows and cost about 1 at most; each column's unit; the cost's."""
        units = np.where(self.upper > 0, self.upper, 1.0)
        entries, cost = self.entries * units[self.columns], self.cost * units
        sizes = np.maximum.reduceat(np.abs(entries), self.starts[:-1]) + 1e-300
        money = float(np.abs(cost).max()) or 1.0
        even = replace(
            self,
            cost=cost / money,
            lower=self.lower / units,
            upper=self.upper / units,
            row_lower=self.row_lower / sizes,
            row_upper=self.row_upper / sizes,
            entries=entries / sizes[self.rows],
        )
        return even, units, money


class LPBuilder:
    """For small programs by the thousand, where a modelling layer would be all of the cost."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._entries: list[float] = []

    def column(self, lower: float, upper: float, cost: float = 0.0) -> int:
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.costs) - 1

    def row(self, terms: dict[int, float], lower: float, upper: float = math.inf) -> int:
        return self._add(terms, terms.values(), lower, upper)

    def at_most(self, columns: Iterable[int], entries: Iterable[float], limit: float) -> int:
        return self._add(columns, entries, -math.inf, limit)

    def _add(
        self, columns: Iterable[int], entries: Iterable[float], low: float, high: float
    ) -> int:
        self._columns += columns
        self._entries += entries
        self._starts.append(len(self._columns))
        self._row_lower.append(low)
        self._row_upper.append(high)
        return len(self._row_lower) - 1

    def program(self) -> LinearProgram:
        reals = self.costs, self.lower, self.upper, self._row_lower, self._row_upper
        cost, lower, upper, row_lower, row_upper = (np.array(each, float) for each in reals)
        starts, columns = np.array(self._starts), np.array(self._columns, np.intp)
        entries = np.array(self._entries, float)
        return LinearProgram(cost, lower, upper, row_lower, row_upper, starts, columns, entries)
