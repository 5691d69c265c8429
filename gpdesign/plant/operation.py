"""The rules of time and fill in NumPy: what given equipment can do with each recipe.

`timing` has the same rules for the models, and defines the terms.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.plant.arrays import Equipment, PlantArrays

ROUNDING = 1 + 1e-8
"""A batch this much too large or too small is a solver's rounding."""

_TIE = 1 - 1e-7
_GOLDEN = (5**0.5 - 1) / 2
_MOST_PASSES = 500


class Operation:
    """Figures go by run, and tables have the stages as their last axis.

    `runs` picks recipes, in any shape; `equipment.units` must broadcast against their tables.
    """

    def __init__(
        self, arrays: PlantArrays, equipment: Equipment, runs: Ints | slice = slice(None)
    ) -> None:
        self._arrays, self._equipment = arrays, equipment
        self._times, self._variable = arrays.times[runs], arrays.variable_times[runs]
        self.setups, self.batch_costs = arrays.setup_times[runs], arrays.batch_costs[runs]
        self.is_vessel: Bools = self._times > 0
        self.fill_per_unit: Floats = arrays.size_factors[runs] / equipment.room
        self._paces = arrays.duty_factors[runs] / equipment.room
        self._transfers, self._trains = _trains(self._paces, self.is_vessel)
        needed = arrays.min_fills / np.where(self.is_vessel, self.fill_per_unit, np.inf)
        self.least: Floats = np.maximum(needed, arrays.min_batch[runs][..., None])
        """By stage, the smallest batch."""
        with np.errstate(divide="ignore"):
            self.most: Floats = np.minimum(
                1 / self.fill_per_unit, arrays.max_batch[runs][..., None]
            )
        """By stage, the largest."""
        self.smallest, self.largest = self.least.max(axis=-1), self.most.min(axis=-1)

    def vessel_times(self, batches: Floats) -> Floats:
        """For batch sizes by stage."""
        if not self._variable.any():
            return self._times
        shares = batches / self._equipment.in_phase
        return np.asarray(self._times + self._variable * shares**self._arrays.time_exponents)

    def stage_hours_per_unit(self, batches: Floats) -> Floats:
        """The time in which each stage passes a unit of product, for batch sizes by stage."""
        held = self.vessel_times(batches) / batches + self._transfers
        return np.asarray(held / self._equipment.units + self._paces)

    def batches_for(self, hours_per_unit: Floats) -> Floats:
        """By stage, the smallest batch that is this quick, if any is; by Newton's method."""
        wanted, units = hours_per_unit[..., None], self._equipment.units
        batches = np.maximum(self._times / (wanted * units), 1e-100)
        for _ in range(12):
            times, hours = self.vessel_times(batches), self.stage_hours_per_unit(batches)
            falling = times - self._arrays.time_exponents * (times - self._times)
            slope = np.maximum(falling / (batches * units * hours).clip(1e-300), 1e-9)
            steps = np.log(np.maximum(hours / wanted, 1)) / slope
            batches = batches * np.exp(self.is_vessel * np.minimum(steps, 2))
        return batches

    def cycles(self, batch: Floats) -> Floats:
        """The shortest cycle times."""
        held = self.vessel_times(batch[..., None]) + batch[..., None] * self._transfers
        busy = held / self._equipment.units + batch[..., None] * self._paces
        return np.asarray(busy.max(axis=-1))

    def whole_hours(self, batch: Floats, count: Floats) -> Floats:
        """From the start of the first batch until the last one has left the plant."""
        passage = self.vessel_times(batch[..., None]).sum(axis=-1) + batch * self._trains
        return np.asarray((count - 1) * self.cycles(batch) + passage)

    def bottlenecks(self, batches: Floats, hours_per_unit: Floats) -> tuple[Bools, Bools]:
        """By stage: whether it sets this pace, and whether these batches fill it."""
        is_slowest = self.stage_hours_per_unit(batches) >= _TIE * hours_per_unit[..., None]
        return is_slowest, self.fill_per_unit * batches >= _TIE

    def emptiest(self, stage: int) -> int:
        """The run whose largest batch fills this stage least."""
        fills = self.fill_per_unit[:, stage] * self.largest
        return int(np.where(fills > 0, fills, np.inf).argmin())

    @property
    def is_possible(self) -> Bools:
        """Whether any one batch size suits every vessel."""
        return np.asarray(self.smallest <= self.largest * ROUNDING)

    def fastest_batches(self) -> Floats:
        """Full vessels are the fastest, unless a time grows faster than its batch."""
        if self._arrays.likes_full_batches:
            return np.asarray(self.largest)
        low = np.clip(self.smallest, 1e-12 * self.largest, self.largest)
        return _lowest_at(lambda batch: self.cycles(batch) / batch, low, self.largest)

    def best_batches(
        self, solved: Floats, amounts: Floats, counts: Floats | None
    ) -> tuple[Floats, Floats | None]:
        """A solver's batch sizes and any whole counts, made as large and as few as pays."""
        if counts is None:
            # A batch that is a rounding error larger keeps its size, so that the hours still fit.
            is_kept = (solved > self.largest * (1 + 1e-11)) | (not self._arrays.likes_full_batches)
            return np.where(is_kept, solved, self.largest), None
        fewest = np.minimum(self._fewest(amounts), counts)
        is_quicker = self._hours_in(fewest, amounts) <= self._hours_in(counts, amounts)
        counts = np.where(is_quicker, fewest, counts)
        return np.maximum(amounts / counts, self.smallest), counts

    def _fewest(self, amounts: Floats) -> Floats:
        return np.asarray(np.maximum(np.ceil(amounts / self.largest / ROUNDING), 1))

    def _hours_in(self, count: Floats, amounts: Floats) -> Floats:
        return self.whole_hours(np.maximum(amounts / count, self.smallest), count)

    def hours_per_unit(self) -> Floats:
        """The least; infinite for a run that is not possible."""
        batch = self.fastest_batches()
        return np.where(self.is_possible, self.cycles(batch) / batch, np.inf)

    def least_whole_hours(self, amounts: Floats) -> Floats:
        """For these amounts in whole batches, with no setup."""
        hours, fewest = partial(self._hours_in, amounts=amounts), self._fewest(amounts)
        least = hours(fewest)
        if self._variable.any() or self._trains.any():
            # Smaller batches then fill the line sooner. The hours are convex in the count's log.
            most = 1 + least / (self._times / self._equipment.units).max(axis=-1)
            best = _lowest_at(hours, fewest, np.maximum(most, fewest), 25)
            for count in (np.floor(best), np.ceil(best)):
                least = np.minimum(least, hours(np.maximum(count, fewest)))
        return np.where(self.is_possible, least, np.inf)


def _trains(paces: Floats, is_vessel: Bools) -> tuple[Floats, Floats]:
    """For a unit of product: the time to fill and to empty each vessel, and that of all trains."""
    transfers, total = np.zeros(paces.shape), np.zeros(paces.shape[:-1])
    stages = range(paces.shape[-1])
    for direction in (stages, stages[::-1]) if paces.any() else ():
        train, total = np.zeros_like(total), np.zeros_like(total)
        for j in direction:
            transfers[..., j] += train * is_vessel[..., j]
            total += train * is_vessel[..., j]
            train = np.where(is_vessel[..., j], 0, np.maximum(train, paces[..., j]))
        total += train
    return transfers, total


def _lowest_at(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int = 50
) -> Floats:
    """Golden sections on each element, for a function that is convex in the logarithms."""
    for _ in range(steps):
        reach = (high / low) ** _GOLDEN
        left, right = high / reach, low * reach
        is_left = function(left) < function(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    return high


def largest_equipment(
    arrays: PlantArrays, largest_batches: Callable[[Floats], Floats] | None = None
) -> Equipment:
    """The most units, and the largest vessels that every product fills to their min_fill.

    Smaller vessels only make batches smaller, so shrinking each vessel to what its emptiest product
    fills, again and again, never passes a plant that would do. Where none would, the result breaks
    a min_fill. `largest_batches` gives a table of them, for the room at each stage.
    """
    volume, in_phase = arrays.max_volume.copy(), arrays.max_in_phase.copy()
    for _ in range(_MOST_PASSES if arrays.min_fills.any() else 0):
        room = volume * in_phase
        batches = largest_batches(room) if largest_batches else arrays.batches(room)[:, None]
        taken = np.where(arrays.size_factors > 0, arrays.size_factors * batches, np.inf)
        taken = taken.min(axis=0, initial=np.inf)
        for j in np.flatnonzero(arrays.min_fills * room > taken * ROUNDING).tolist():
            volume[j], in_phase[j] = _vessels_within(arrays, j, taken[j] / arrays.min_fills[j])
        if np.array_equal(volume * in_phase, room):
            break
    return Equipment(volume, in_phase, arrays.max_units)


def _vessels_within(arrays: PlantArrays, j: int, room: float) -> tuple[float, float]:
    """The volume and the count in phase that come nearest to this room from below, if any do."""
    least = max(arrays.min_volume[j], 1e-12 * arrays.max_volume[j])
    if catalogue := list(arrays.stages.values())[j].standard_volumes:
        sizes = np.sort(np.array(catalogue, float))
        counts = np.minimum(np.floor(room * ROUNDING / sizes), arrays.max_in_phase[j])
        best = int(np.argmax(counts * sizes))
        return sizes[best], max(counts[best], 1)
    count = np.clip(np.floor(room / least), 1, arrays.max_in_phase[j])
    return np.clip(room / count, least, arrays.max_volume[j]), count
