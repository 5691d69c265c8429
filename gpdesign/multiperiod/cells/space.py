"""Cells of volumes, and the ranges of batches and prices within them.

A cell is a box of logarithms of volumes, cut by a range of one reference load. All loads move
nearly as that one does, so a thin range pins them down even while the box is wide.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.arrays import Arrays

ROUNDING = 1e-9
_SHAPE_WEIGHT = 0.15
"""How much of a side's effect on load and cost is left as error, once the load is known."""


class Cells(NamedTuple):
    """A row for each cell. The columns are the stages, then the reference load; all logarithms."""

    lower: Floats
    upper: Floats

    def take(self, rows: Ints | Bools | slice) -> "Cells":
        return Cells(self.lower[rows], self.upper[rows])

    def joined(self, other: "Cells") -> "Cells":
        return Cells(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))


class Space:
    """`mix` has the reference load's weight on each line's 1 / batch."""

    def __init__(self, arrays: Arrays, mix: Floats) -> None:
        self.arrays, self.mix = arrays, mix
        stages = arrays.plant.stages.values()
        self._catalogues = {
            j: np.log(np.unique(stage.standard_volumes))
            for j, stage in enumerate(stages)
            if stage.standard_volumes
        }

    def whole(self, lower: Floats, upper: Floats) -> Cells:
        """The one cell that has these bounds on the logarithms of the volumes."""
        return Cells(np.append(lower, -np.inf)[None], np.append(upper, np.inf)[None])

    def needs(self, logs: Floats) -> Floats:
        """By stage, cell and line, 1 / (the batch that the stage holds)."""
        return self.arrays.size_factors.T[:, None, :] * np.exp(-logs.T)[:, :, None]

    def slowness(self, logs: Floats) -> Floats:
        """For each row of logarithms of volumes, 1 / batch for each line."""
        return np.asarray(np.maximum(self.needs(logs).max(axis=0), 1 / self.arrays.max_batch))

    def prices(self, logs: Floats) -> Floats:
        return np.asarray(self.arrays.coefficients * np.exp(self.arrays.exponents * logs))

    def narrowed(self, cells: Cells) -> tuple[Cells, Bools]:
        """The cells with box and load made to agree, and which of them hold any point."""
        lower, upper = cells.lower.copy(), cells.upper.copy()
        for j, sizes in self._catalogues.items():
            padded = np.concatenate([[-np.inf], sizes, [np.inf]])
            above = padded[np.searchsorted(padded, lower[:, j] - ROUNDING)]
            below = padded[np.searchsorted(padded, upper[:, j] + ROUNDING) - 1]
            # An empty range stays finite, and is told by its ends being crossed.
            lower[:, j] = np.minimum(above, sizes[-1] + 1)
            upper[:, j] = np.maximum(below, sizes[0] - 1)
        lower[:, -1] = np.maximum(lower[:, -1], np.log(self.slowness(upper[:, :-1]) @ self.mix))
        upper[:, -1] = np.minimum(upper[:, -1], np.log(self.slowness(lower[:, :-1]) @ self.mix))
        holds = np.asarray((lower <= upper + ROUNDING).all(axis=1))
        return Cells(lower, np.maximum(upper, lower)), holds

    def errors(self, cells: Cells) -> Floats:
        """Roughly how much each side of each cell adds to the error of its bound."""
        arrays, (low, high) = self.arrays, (ends[:, :-1] for ends in cells)
        fast, dear = self.slowness(high), self.prices(high)
        slower = np.maximum(self.needs(low) - fast, 0) @ self.mix / (fast @ self.mix)
        dearer = arrays.exponents * (high - low) * dear / dear.sum(axis=1, keepdims=True)
        sides = _SHAPE_WEIGHT * (np.log1p(slower.T) + dearer)
        return np.column_stack([sides, cells.upper[:, -1] - cells.lower[:, -1]])

    def halved(self, cells: Cells) -> Cells:
        """Each cell's two halves, side by side."""
        rows, side = np.arange(len(cells.lower)), self.errors(cells).argmax(axis=1)
        middle = (cells.lower[rows, side] + cells.upper[rows, side]) / 2
        lower, upper = (np.repeat(ends, 2, axis=0) for ends in cells)
        upper[2 * rows, side] = lower[2 * rows + 1, side] = middle
        return Cells(lower, upper)
