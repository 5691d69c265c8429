"""The choices that are still open at one place, as boxes of volumes."""

from collections.abc import Sequence

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.retrofit.operation.equipment_options import Lineup, Place


class SiteBoxes:
    """Boxes of volumes, each within one lineup, that cover what a place may still become.

    SiteBoxes go across one table, so that dropping some is a single operation.
    """

    __slots__ = ("place", "table")

    def __init__(self, place: Place, table: Floats) -> None:
        self.place, self.table = place, table

    @classmethod
    def of(
        cls, place: Place, lineup: Floats, base: Floats, low: Floats, high: Floats
    ) -> "SiteBoxes":
        count = len(lineup)
        capacities = place.capacities(np.concatenate([low, high], axis=1))
        costs = base + place.volume_cost * np.array([low.sum(axis=0), high.sum(axis=0)])
        parts = [[lineup, base], costs, low, high, capacities[:, :count], capacities[:, count:]]
        return cls(place, np.concatenate(parts))

    @classmethod
    def whole(cls, place: Place, lineups: Sequence[Lineup]) -> "SiteBoxes":
        low, high = np.array([(each.low, each.high) for each in lineups]).transpose(1, 2, 0)
        base = np.array([each.base_cost for each in lineups])
        return cls.of(place, np.arange(float(len(lineups))), base, low, high)

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, chosen: Bools) -> "SiteBoxes":
        return SiteBoxes(self.place, self.table.compress(chosen, axis=1))

    def within(self, low: Floats, high: Floats) -> "SiteBoxes":
        """The same lineups, with these ranges of volume."""
        if (low == self.low).all() and (high == self.high).all():
            return self
        return SiteBoxes.of(self.place, self.lineup, self.base_cost, low, high)

    @property
    def is_settled(self) -> bool:
        """Whether only the volumes are left to choose."""
        return len(self) == 1 or bool((self.lineup == self.lineup[0]).all())

    @property
    def lineup(self) -> Floats:
        return self.table[0, :]

    @property
    def base_cost(self) -> Floats:
        return self.table[1, :]

    @property
    def least_cost(self) -> Floats:
        return self.table[2, :]

    @property
    def most_cost(self) -> Floats:
        return self.table[3, :]

    @property
    def low(self) -> Floats:
        return self.table[4 : 4 + self.place.slots]

    @property
    def high(self) -> Floats:
        return self.table[4 + self.place.slots : 4 + 2 * self.place.slots]

    @property
    def least_capacity(self) -> Floats:
        return self.table[-2 * self.place.width : -self.place.width]

    @property
    def most_capacity(self) -> Floats:
        return self.table[-self.place.width :]

    def finer(self, spread: float, most: int) -> "SiteBoxes":
        """Cut until no box's cost varies by more than `spread`, or there are `most` boxes."""
        place, count = self.place, self.place.slots
        table, is_changed = self.table[: 4 + 2 * count], False
        while table.shape[1] < most:
            widths = table[4 + count :] - table[4 : 4 + count]
            (chosen,) = (widths.sum(axis=0) * place.volume_cost > spread).nonzero()
            if not len(chosen):
                break
            slot, upper = widths[:, chosen].argmax(axis=0), np.arange(-len(chosen), 0)
            middle = table[4 + slot, chosen] + widths[slot, chosen] / 2
            table, is_changed = np.concatenate([table, table[:, chosen]], axis=1), True
            table[4 + count + slot, chosen] = table[4 + slot, upper] = middle
            if place.site.most_new > 1:
                # No vessel is larger than the one before it.
                low, high = table[4 : 4 + count][::-1], table[4 + count :]
                np.maximum.accumulate(low, out=low)
                np.minimum.accumulate(high, out=high)
        if not is_changed:
            return self
        return SiteBoxes.of(place, table[0], table[1], table[4 : 4 + count], table[4 + count :])
