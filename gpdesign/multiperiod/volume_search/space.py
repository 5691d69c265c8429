"""VolumeBoxes of volumes, and the ranges of batches and prices within them.

A box is a box of logarithms of volumes, cut by a range of one reference load. All loads move
nearly as that one does, so a thin range pins them down even while the box is wide. A volume here
is that of all a unit's vessels, of which there are as few as will hold it.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant.arrays import Equipment

ROUNDING = 1e-9
_SHAPE_WEIGHT = 0.12
"""How much of a side's effect on load and cost is left as error, once the load is known."""


class VolumeBoxes(NamedTuple):
    """A row for each box. The columns are the stages, then the reference load; all logarithms."""

    lower: Floats
    upper: Floats

    def take(self, rows: Ints | Bools | slice) -> "VolumeBoxes":
        return VolumeBoxes(self.lower[rows], self.upper[rows])

    def joined(self, other: "VolumeBoxes") -> "VolumeBoxes":
        return VolumeBoxes(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))


class Space:
    """`mix` has the reference load's weight on each line's 1 / batch."""

    def __init__(self, arrays: PeriodArrays, mix: Floats) -> None:
        self.arrays, self.mix = arrays, mix
        stages = arrays.plant.stages.values()
        self._catalogues = {
            j: np.log(np.unique(stage.standard_volumes))
            for j, stage in enumerate(stages)
            if stage.standard_volumes
        }

    def whole(self, lower: Floats, upper: Floats) -> VolumeBoxes:
        """The one box that has these bounds on the logarithms of the volumes."""
        return VolumeBoxes(np.append(lower, -np.inf)[None], np.append(upper, np.inf)[None])

    def needs(self, logs: Floats) -> Floats:
        """By stage, box and line, 1 / (the batch that the stage holds)."""
        return self.arrays.size_factors.T[:, None, :] * np.exp(-logs.T)[:, :, None]

    def slowness(self, logs: Floats) -> Floats:
        """For each row of logarithms of volumes, 1 / batch for each line."""
        return np.asarray(np.maximum(self.needs(logs).max(axis=0), 1 / self.arrays.max_batch))

    def limits(self, boxes: VolumeBoxes) -> Floats:
        """For each box, one mix whose load is at most 1 within it."""
        return np.asarray(self.mix * np.exp(-boxes.upper[:, -1:, None]))

    def vessels(self, logs: Floats) -> Floats:
        """The fewest in phase that make up these volumes."""
        return np.asarray(np.ceil(np.exp(logs) / self.arrays.max_volume * (1 - ROUNDING)))

    def coefficients(self, boxes: VolumeBoxes) -> Floats:
        """Within each box, a unit costs at least these times its volume to the cost exponent."""
        arrays = self.arrays
        return arrays.coefficients * self.vessels(boxes.lower[:, :-1]) ** (1 - arrays.exponents)

    def price_ranges(self, boxes: VolumeBoxes) -> tuple[Floats, Floats]:
        sizes = self.coefficients(boxes)
        cheap, dear = (sizes * np.exp(self.arrays.exponents * ends[:, :-1]) for ends in boxes)
        return cheap, dear

    def equipment(self, box: VolumeBoxes, units: Floats) -> Equipment:
        """A plant near the middle of one box."""
        arrays, logs = self.arrays, (box.lower + box.upper)[0, :-1] / 2
        for j, sizes in self._catalogues.items():
            logs[j] = sizes[min(np.searchsorted(sizes, logs[j] - ROUNDING), len(sizes) - 1)]
        vessels = self.vessels(box.lower[0, :-1])
        volume = np.clip(np.exp(logs) / vessels, arrays.min_volume, arrays.max_volume)
        return Equipment(volume, vessels, units)

    def narrowed(self, boxes: VolumeBoxes) -> tuple[VolumeBoxes, Bools]:
        """The boxes with box and load made to agree, and which of them hold any point."""
        lower, upper = boxes.lower.copy(), boxes.upper.copy()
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
        return VolumeBoxes(lower, np.maximum(upper, lower)), holds

    def errors(self, boxes: VolumeBoxes) -> Floats:
        """Roughly how much each side of each box adds to the error of its bound."""
        arrays, (low, high) = self.arrays, (ends[:, :-1] for ends in boxes)
        fast, dear = self.slowness(high), self.price_ranges(boxes)[1]
        slower = np.maximum(self.needs(low) - fast, 0) @ self.mix / (fast @ self.mix)
        shares = dear / dear.sum(axis=1, keepdims=True)
        sides = _SHAPE_WEIGHT * (np.log1p(slower.T) + shares * (high - low))
        sides += shares * (1 - arrays.exponents) * np.log(self.vessels(high) / self.vessels(low))
        return np.column_stack([sides, boxes.upper[:, -1] - boxes.lower[:, -1]])

    def halved(self, boxes: VolumeBoxes) -> VolumeBoxes:
        """Each box's two halves, side by side."""
        rows, side = np.arange(len(boxes.lower)), self.errors(boxes).argmax(axis=1)
        below = (boxes.lower + boxes.upper) / 2
        above = below.copy()
        # Where one more vessel is needed the price jumps, so that is the place to cut.
        fewest, most = (self.vessels(ends[:, :-1]) for ends in boxes)
        full, jumps = np.log((fewest + most) // 2 * self.arrays.max_volume), fewest < most
        below[:, :-1][jumps], above[:, :-1][jumps] = full[jumps], full[jumps] + 2 * ROUNDING
        lower, upper = (np.repeat(ends, 2, axis=0) for ends in boxes)
        upper[2 * rows, side], lower[2 * rows + 1, side] = below[rows, side], above[rows, side]
        return VolumeBoxes(lower, upper)
