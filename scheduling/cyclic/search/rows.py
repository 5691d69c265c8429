"""Linear constraints, written a whole array at a time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpdesign.core.arrays import Floats, Ints
from gpdesign.solvers.lp import LinearProgram
from scheduling.cyclic.added.records import Quantity
from scheduling.cyclic.search.box import CycleBox

Term = tuple[ArrayLike, Ints]
"""Coefficients and columns. Axes beyond those of the rows, which come last, are summed."""


class Rows:
    """Gathers families of constraints. The first term of each gives the shape of its rows."""

    def __init__(self) -> None:
        self._families: list[tuple[str, tuple[int, ...]]] = []
        self._count = 0
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._sides: list[tuple[Floats, Floats]] = []

    def copy(self) -> "Rows":
        twin = Rows()
        twin._families, twin._count = self._families.copy(), self._count
        twin._terms, twin._sides = self._terms.copy(), self._sides.copy()
        return twin

    def extend(self, more: "Rows") -> None:
        self._terms += [(rows + self._count, at, entries) for rows, at, entries in more._terms]
        self._families += more._families
        self._sides += more._sides
        self._count += more._count

    def add(
        self, name: str, *terms: Term, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> None:
        """low <= the sum of `terms` <= high."""
        shape = np.broadcast(*terms[0], low, high).shape
        sides = _spread(low, shape, float), _spread(high, shape, float)
        rows = np.arange(self._count, self._count + len(sides[0])).reshape(shape)
        self._count += rows.size
        self._families.append((name, shape))
        self._sides.append(sides)
        for entries, columns in terms:
            full = np.broadcast(rows, entries, columns).shape
            self._terms.append(
                (
                    _spread(rows, full, int),
                    _spread(columns, full, int),
                    _spread(entries, full, float),
                )
            )

    def equal(self, name: str, *terms: Term, to: ArrayLike = 0.0) -> None:
        self.add(name, *terms, low=to, high=to)

    def above_product(self, name: str, value: Ints, x: Ints, y: Ints, box: CycleBox) -> None:
        """value >= x y, by the lower envelopes of McCormick (1976)."""
        x_ends, y_ends = np.array(box[x]), np.array(box[y])
        self.add(name, (-y_ends, x), (-x_ends, y), (1.0, value), low=-x_ends * y_ends)

    def below_product(self, name: str, value: Ints, x: Ints, y: Ints, box: CycleBox) -> None:
        """value <= x y, by the upper envelopes."""
        x_ends, y_ends = np.array(box[x]), np.array(box[y][::-1])
        self.add(name, (-y_ends, x), (-x_ends, y), (1.0, value), high=-x_ends * y_ends)

    def numbers(self, name: str) -> Ints:
        """Those of one family's rows, in its shape."""
        place = [family for family, _ in self._families].index(name)
        first, shape = sum(len(low) for low, _ in self._sides[:place]), self._families[place][1]
        return first + np.arange(math.prod(shape)).reshape(shape)

    def names(self) -> list[str]:
        return [
            Quantity(name, at).name for name, shape in self._families for at in np.ndindex(shape)
        ]

    def program(self, cost: Floats, box: CycleBox) -> LinearProgram:
        rows, columns, entries = map(np.concatenate, zip(*self._terms, strict=True))
        low, high = map(np.concatenate, zip(*self._sides, strict=True))
        kept = np.flatnonzero(entries)
        order = kept[np.argsort(rows[kept], kind="stable")]
        starts = np.searchsorted(rows[order], np.arange(len(low) + 1))
        return LinearProgram(
            cost, box.low, box.high, low, high, starts, columns[order], entries[order]
        )


def _spread(values: ArrayLike, shape: tuple[int, ...], kind: type) -> NDArray[Any]:
    # Several times quicker than broadcast_to on arrays as small as these.
    full: NDArray[Any] = np.empty(shape, kind)
    full[...] = values
    return full.ravel()
