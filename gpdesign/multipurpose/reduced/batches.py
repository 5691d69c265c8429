"""The rows that say that every batch fits, with the batch sizes eliminated.

To keep its share of the horizon, a product needs a least batch at each stage. A section is a run
of stages with no place for a tank, and across a bought tank a batch may shrink by the tank's ratio.
So in each section the least batch is the greatest need, shrunk by the ratios on its way there.
Those least batches obey the ratios themselves, and so a design works just when they fit.

A holder is whatever a batch must fit: a stage's vessels, a tank, or in each section `max_batch`.
Tables of logarithms have the points last, along which NumPy is quickest.
"""

from itertools import accumulate, pairwise

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.multipurpose.reduced.columns import Columns
from gpdesign.solvers.vertices import Cuts

_NOTHING = -1e4  # The logarithm of a need of 0.
_EVERY_PAIR = 60_000  # Up to this many, it is quickest to take every stage to every section.


def _logs(table: Floats) -> Floats:
    return np.log(table, out=np.full(table.shape, _NOTHING), where=table > 0)


class BatchRows:
    """A row is curved only at a tank that holds both batches. Its label is then above zero."""

    def __init__(self, columns: Columns) -> None:
        arrays, places = columns.arrays, np.arange(len(columns.tanks))
        self.sections = np.cumsum([0, *(name in columns.tanks for name in arrays.stages)])[:-1]
        """That of each stage."""
        stages, every = len(self.sections), np.arange(len(places) + 1)
        capped = every[: len(every) * np.isfinite(arrays.max_batch).any()]
        caps = np.tile(1 / arrays.max_batch[:, None], len(capped))
        self._tanks = slice(stages, stages + len(places))
        self._sides = np.array([np.r_[self.sections, places + k, capped] for k in (0, 1)])
        """The sections on each side of a holder."""
        self._adds = np.zeros(self._sides.shape[1], bool)
        self._adds[self._tanks] = [tank.sizing == "sum" for tank in columns.tanks.values()]
        self._adding = np.flatnonzero(self._adds[self._tanks])

        self._needs, self._floors = _logs(columns.work), _logs(arrays.min_batch)
        self._has_floors = bool(arrays.min_batch.any())
        self._factors = _logs(np.hstack([arrays.size_factors, columns.tank_factors, caps]))
        self._by_stage, self._by_holder = (
            t.T[..., None].copy() for t in (self._needs, self._factors)
        )
        self._shape = (*self._factors.shape, stages + 1, stages + 1)

        is_beyond = every[:, None] > places
        passed = is_beyond[:, None] != is_beyond[self.sections]
        self._steps = passed * np.log(columns.of_tanks("max_batch_ratio"))
        """By section, stage and tank: how far a batch may shrink at that tank on the way."""
        self._relief = columns.units + self._steps @ columns.switch
        """By section and stage, the form that is taken off a need."""
        self._shares = columns.shares
        self._room = np.vstack([columns.room, columns.tank_volume, 0 * columns.units[capped]])
        parts = columns.shares, columns.units, columns.switch, self._room
        self._forms = np.vstack(parts)
        self._slices = [slice(*ends) for ends in pairwise(accumulate(map(len, parts), initial=0))]

    def least_batches(self, point: Floats) -> Floats:
        """Products down, stages across."""
        shares, relief, _ = self._values(point[None])
        return np.asarray(np.exp(self._batches(shares, relief)[self.sections, :, 0].T))

    def _values(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the shares, the relief and the holders' room."""
        shares, units, switches, room = map((self._forms @ points.T).__getitem__, self._slices)
        return shares, units + self._steps @ switches if len(switches) else units[None], room

    def _batches(self, shares: Floats, relief: Floats) -> Floats:
        """By section, product and point."""
        if len(relief) == 1 or relief.size * len(shares) < _EVERY_PAIR:
            batches = (self._by_stage - relief[:, :, None]).max(axis=1)
        else:
            batches = self._by_running_maxima(relief)
        batches -= shares
        return np.asarray(
            np.maximum(batches, self._floors[:, None]) if self._has_floors else batches
        )

    def _by_running_maxima(self, relief: Floats) -> Floats:
        """Each need is carried to an end of the plant, and the greatest so far is brought back."""
        onward, back = (self._by_stage - relief[end][:, None] for end in (-1, 0))
        both, stride = np.stack([onward, back[::-1]], axis=1), 1
        while stride < len(both):
            both[stride:] = np.maximum(both[stride:], both[:-stride])
            stride *= 2
        every, reach = np.arange(len(relief)), (relief[:, 0] - relief[0, 0])[:, None]
        onward = both[np.searchsorted(self.sections, every, "right") - 1, 0] + (reach[-1] - reach)
        back = both[-1 - np.searchsorted(self.sections, every), 1] + reach
        return np.asarray(np.maximum(onward, back))

    def deepest(self, points: Floats, is_bought: Floats) -> Cuts:
        """The rows lack their constants. A tank's count only once it is sure to be bought."""
        (shares, relief, room), tanks = self._values(points), self._tanks
        batches = self._batches(shares, relief)
        if len(batches) > 1:
            before, after = batches[:-1], batches[1:]
            batches = batches.take(self._sides[0], axis=0)
            np.maximum(before, after, out=batches[tanks])
            if len(at := self._adding):
                batches[tanks][at] += np.log(1 + np.exp(-np.abs((before - after).take(at, axis=0))))
            np.copyto(room[tanks], -_NOTHING, where=is_bought.T == 0)
        held = self._by_holder - room[:, None]
        held += batches
        held = held.reshape(-1, len(points))
        holder, product = np.divmod(held.argmax(axis=0), len(shares))
        excess, needs = held.max(axis=0), self._needs.take(product, axis=0)
        if len(relief) == 1 and not self._has_floors:
            rows = self._relief[0].take((needs - relief[0].T).argmax(axis=1), axis=0)
            rows += self._shares.take(product, axis=0) + self._room.take(holder, axis=0)
            return Cuts(rows, excess, np.zeros(len(points), np.intp))

        each, sides = np.arange(len(points)), self._sides.take(holder, axis=1)
        carried: Floats = needs - relief[sides, :, each]
        stages, sizes = carried.argmax(axis=2), carried.max(axis=2)
        if self._has_floors:
            floors = self._floors.take(product) + shares[product, each]
            stages, sizes = np.where(sizes < floors, -1, stages), np.maximum(sizes, floors)
        first, second = self._slacks(product, holder, stages, sides)
        part, labels = sizes[1] > sizes[0], np.zeros(len(points), np.intp)
        if np.count_nonzero(adds := self._adds.take(holder)):
            part = np.where(adds, 1 / (1 + np.exp(sizes[0] - sizes[1])), part)
            labels = adds * (1 + np.ravel_multi_index((product, holder, *stages + 1), self._shape))
        return Cuts(first + part[:, None] * (second - first), excess, labels)

    def _slacks(self, product: Ints, holder: Ints, stages: Ints, sides: Ints) -> Floats:
        """Of each side's batch in the holder, but for a constant. Stage -1 is `min_batch`."""
        forms = self._relief[sides, stages] + self._shares.take(product, axis=0)
        if self._has_floors:
            forms *= stages[..., None] >= 0
        return np.asarray(forms + self._room.take(holder, axis=0))

    def terms(self, label: int) -> Floats:
        """The forms whose exponentials must add up to at most 1 in a curved row."""
        product, holder, *places = map(np.array, np.unravel_index(label - 1, self._shape))
        stages = np.array(places) - 1
        terms = -self._slacks(product, holder, stages, self._sides[:, holder])
        needs = np.append(self._needs[product], self._floors[product])[stages]
        terms[:, -1] += needs + self._factors[product, holder]
        return terms
