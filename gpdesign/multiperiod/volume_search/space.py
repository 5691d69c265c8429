"""Boxes of volumes, and the ranges of batches, loads and prices within them.

A volume here is that of all a unit's vessels, of which there are as few as will hold it. A line's
slowness is 1 / (its largest batch). A load is a sum of slownesses, whose weights are its mix.

A box is a box of logarithms of volumes, cut by a range of one reference load. Any other load is a
multiple of that one plus a small rest, so a thin range pins it down even while the box is wide.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.newton import Rows
from gpdesign.plant.arrays import Equipment

ROUNDING = 1e-9
TINY = 1e-150
_AT_A_LIMIT = 1e-7
"""An interior-point method only comes this near."""
_SHAPE_WEIGHT = 0.25
"""How much of a side's effect on the cost is left as error, once the load is known."""


class VolumeBoxes(NamedTuple):
    """A row for each box. The columns are the stages, then the reference load; all logarithms."""

    lower: Floats
    upper: Floats

    def take(self, rows: Ints | Bools | slice) -> "VolumeBoxes":
        return VolumeBoxes(self.lower[rows], self.upper[rows])

    def sliced(self, count: int) -> "VolumeBoxes":
        """Each box's slices along the reference load, side by side."""
        ends = np.linspace(self.lower[:, -1], self.upper[:, -1], count + 1, axis=1)
        lower, upper = (np.repeat(each, count, axis=0) for each in self)
        lower[:, -1], upper[:, -1] = ends[:, :-1].ravel(), ends[:, 1:].ravel()
        return VolumeBoxes(lower, upper)


class Space:
    """`mix` is that of the reference load."""

    def __init__(self, arrays: PeriodArrays, mix: Floats) -> None:
        self.arrays, self.mix = arrays, mix
        self.least_slowness, self.rows = 1 / arrays.max_batch, Rows(arrays.size_factors)
        self._catalogues = {
            j: np.log(np.unique(stage.standard_volumes))
            for j, stage in enumerate(arrays.stages.values())
            if stage.standard_volumes
        }

    @property
    def has_steps(self) -> bool:
        """Whether some volumes come from a catalogue or from several vessels."""
        return bool(self._catalogues) or self.arrays.max_in_phase.max() > 1

    def whole(self, mixes: Floats) -> VolumeBoxes:
        """The one box that holds every plant in which these loads are at most 1."""
        arrays, factors = self.arrays, self.arrays.size_factors
        needs = np.vstack([mixes @ factors, arrays.min_batch[:, None] * factors, arrays.min_volume])
        most = arrays.largest.room
        lower, upper = np.log(np.minimum(needs.max(axis=0), most)), np.log(most)
        least_part = (mixes / self.mix).min(axis=1).max()
        box = np.append(lower, -np.inf), np.append(upper, ROUNDING - np.log(least_part + TINY))
        return self.narrowed(VolumeBoxes(box[0][None], box[1][None]))[0]

    def slowness(self, logs: Floats) -> Floats:
        """By line, for each row of logarithms of volumes."""
        needs = self.arrays.size_factors.T[:, None, :] * np.exp(-logs.T)[:, :, None]
        return np.asarray(np.maximum(needs.max(axis=0), self.least_slowness))

    def vessels(self, logs: Floats) -> Floats:
        """The fewest in phase that make up these volumes."""
        return np.asarray(np.ceil(np.exp(logs) / self.arrays.max_volume * (1 - ROUNDING)))

    def coefficients(self, boxes: VolumeBoxes) -> Floats:
        """Within each box, a unit costs at least these times its volume to the cost exponent."""
        arrays = self.arrays
        return arrays.coefficients * self.vessels(boxes.lower[:, :-1]) ** (1 - arrays.exponents)

    def middle(self, boxes: VolumeBoxes) -> Floats:
        """Volumes in each box that suit the size factors, near the middle of its range of load."""
        shape = np.log(self.arrays.size_factors.max(axis=0) + TINY)
        size = np.log(self.slowness(shape[None]) @ self.mix)
        wanted = (boxes.lower[:, -1:] + boxes.upper[:, -1:]) / 2
        return np.asarray((shape + size - wanted).clip(boxes.lower[:, :-1], boxes.upper[:, :-1]))

    def vessels_for(self, logs: Floats) -> Equipment:
        """For each row, the least vessels on offer that are so large. It has no units yet."""
        arrays, logs = self.arrays, logs - _AT_A_LIMIT
        vessels = self.vessels(logs)
        volume = np.exp(logs + _AT_A_LIMIT) / vessels
        volume = np.where(volume < arrays.min_volume * (1 + _AT_A_LIMIT), arrays.min_volume, volume)
        volume = np.where(volume > arrays.max_volume * (1 - _AT_A_LIMIT), arrays.max_volume, volume)
        for j, sizes in self._catalogues.items():
            volume[:, j] = np.exp(sizes[np.searchsorted(sizes[:-1], logs[:, j])])
        return Equipment(volume, vessels, np.zeros(0))

    def held(self, box: VolumeBoxes, logs: Floats) -> VolumeBoxes:
        """For each row, the part of one box that has its catalogue sizes and vessels in phase."""
        arrays, (lower, upper) = self.arrays, box.take(np.zeros(len(logs), np.intp))
        (volume, vessels, _), listed = self.vessels_for(logs), list(self._catalogues)
        fewer_hold = (vessels - 1) * arrays.max_volume * (1 + 2 * ROUNDING)
        least = np.log(np.maximum(vessels * arrays.min_volume, fewer_hold) + TINY)
        lower[:, :-1], upper[:, :-1] = (
            np.maximum(lower[:, :-1], least),
            np.log(vessels * arrays.max_volume),
        )
        lower[:, listed] = upper[:, listed] = np.log(volume[:, listed])
        return VolumeBoxes(np.minimum(lower, upper), upper)

    def narrowed(self, boxes: VolumeBoxes) -> tuple[VolumeBoxes, Bools]:
        """The boxes with box and load made to agree, and which of them hold any point."""
        arrays, lower, upper = self.arrays, boxes.lower.copy(), boxes.upper.copy()
        fast = self.slowness(upper[:, :-1])
        lower[:, :-1] = np.maximum(lower[:, :-1], self._least_volumes(fast, upper[:, -1:]))
        if arrays.max_in_phase.max() > 1:
            smallest = self.vessels(lower[:, :-1]) * arrays.min_volume
            lower[:, :-1] = np.maximum(lower[:, :-1], np.log(smallest + TINY))
        for j, sizes in self._catalogues.items():
            padded = np.concatenate([[-np.inf], sizes, [np.inf]])
            above = padded[np.searchsorted(padded, lower[:, j] - ROUNDING)]
            below = padded[np.searchsorted(padded, upper[:, j] + ROUNDING) - 1]
            # An empty range stays finite, and is told by its ends being crossed.
            lower[:, j] = np.minimum(above, sizes[-1] + 1)
            upper[:, j] = np.maximum(below, sizes[0] - 1)
        if self._catalogues:
            fast = self.slowness(upper[:, :-1])
        lower[:, -1] = np.maximum(lower[:, -1], np.log(fast @ self.mix))
        upper[:, -1] = np.minimum(upper[:, -1], np.log(self.slowness(lower[:, :-1]) @ self.mix))
        holds = np.asarray((lower <= upper + ROUNDING).all(axis=1))
        return VolumeBoxes(np.minimum(lower, upper), upper), holds

    def _least_volumes(self, fast: Floats, limits: Floats) -> Floats:
        """The load is at least that of some lines held by one stage, with the rest at `fast`."""
        factors, loads, limits = self.arrays.size_factors, fast * self.mix, np.exp(limits)
        weighted, spare = factors * self.mix[:, None], limits - loads.sum(axis=1, keepdims=True)
        spare = np.maximum(spare, 0) + ROUNDING * limits
        least = weighted.sum(axis=0) / limits
        for _ in range(3):
            is_held = factors >= fast[:, :, None] * least[:, None]
            freed = (loads[:, None] @ is_held)[:, 0]
            least = np.maximum(least, (is_held * weighted).sum(axis=1) / (spare + freed))
        return np.asarray(np.log(least + TINY))

    def load_ranges(self, mixes: Floats, boxes: VolumeBoxes) -> tuple[Floats, Floats]:
        """The least and the greatest load of each box's own mixes; boxes down, mixes across."""
        fast, slow = (self.slowness(ends[:, :-1])[:, :, None] for ends in boxes[::-1])
        quickest, slowest = (mixes @ fast)[:, :, 0], (mixes @ slow)[:, :, 0]
        multiples = quickest / (self.mix @ fast)
        rest = mixes - multiples[:, :, None] * self.mix
        # The rest is 0 at `fast`, and no line is slower than at `slow`.
        over, short = (
            (part(rest, 0) @ (slow - fast))[:, :, 0] for part in (np.maximum, np.minimum)
        )
        least = np.maximum(multiples * np.exp(boxes.lower[:, -1:]) + short, quickest)
        most = np.minimum(multiples * np.exp(boxes.upper[:, -1:]) + over, slowest)
        return least, np.maximum(most, least)

    def errors(self, boxes: VolumeBoxes, counts: Floats) -> Floats:
        """Roughly what each side adds to the error of a box's bound, with these unit counts."""
        powers, (low, high) = self.arrays.exponents, (ends[:, :-1] for ends in boxes)
        costs = counts * self.coefficients(boxes) * np.exp(powers * self.middle(boxes))
        sides = _SHAPE_WEIGHT * np.minimum(high - low, 1)
        sides += (1 - powers) * np.log(self.vessels(high) / self.vessels(low))
        for j in self._catalogues:
            sides[:, j] = np.minimum(high - low, 1)[:, j]
        sides *= costs / costs.sum(axis=1, keepdims=True)
        return np.column_stack([sides, boxes.upper[:, -1] - boxes.lower[:, -1]])

    def halved(self, boxes: VolumeBoxes, sides: Ints, cuts: Floats) -> VolumeBoxes:
        """Each box's two parts side by side, with one cut across one of its sides."""
        rows, (lower, upper) = np.arange(len(sides)), (ends.repeat(2, axis=0) for ends in boxes)
        upper[2 * rows, sides] = lower[2 * rows + 1, sides] = cuts
        # Where one more vessel is needed the price jumps, so that is the place to cut.
        fewest, most = (self.vessels(ends[:, :-1]) for ends in boxes)
        rows, stages = np.nonzero((fewest < most) & (sides[:, None] == np.arange(most.shape[1])))
        full = np.log((fewest + most)[rows, stages] // 2 * self.arrays.max_volume[stages])
        upper[2 * rows, stages], lower[2 * rows + 1, stages] = full, full + 2 * ROUNDING
        return VolumeBoxes(lower, upper)
