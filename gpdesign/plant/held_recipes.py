"""A held design on many samples of its times and size factors at once.

Without tanks, and with no key that ties the time or the fill to the batch, a product runs full
batches: its hours per unit are max(time / units) * max(size factor / room). A plant with any key
that is not known to leave that true goes to the general route.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.kinds import P, R
from gpdesign.plant.held import NUDGE, HeldDesign, Pace, Places, sampled
from gpdesign.plant.operation import ROUNDING

_HARMLESS_KEYS = ".fixed_cost", ".standard_prices", ".batch_cost", ".setup_time", "uninterrupted"
_MOST_TABLED = 2_000_000


class Recipes(NamedTuple):
    """A plant on its equipment. Tables go by period, product and stage."""

    size_factors: Floats
    times: Floats
    size_places: Places
    time_places: Places
    room: Floats
    """By stage, the volume that a batch can take up."""
    units: Floats
    """By period and stage."""
    min_batch: Floats
    max_batch: Floats


class HeldRecipes(HeldDesign[P, R]):
    def _keys_beyond_plain(self) -> Iterable[str]:
        """The paths of the keys in use that a plant of plain vessels does not have."""
        raise NotImplementedError

    def _recipes(self) -> Recipes:
        raise NotImplementedError

    @cached_property
    def _tables(self) -> Recipes | None:
        is_plain = all(key.endswith(_HARMLESS_KEYS) for key in self._keys_beyond_plain())
        is_small = self._usual.demand.size * len(self.stages) <= _MOST_TABLED
        return self._recipes() if is_plain and is_small else None

    def _shares_workload(self, others: Collection[str]) -> bool:
        if not others or not (tables := self._tables):
            return not others
        return all(path in tables.size_places or path in tables.time_places for path in others)

    def _pace(self, others: Mapping[str, Floats]) -> Pace:
        if not (tables := self._tables):
            return super()._pace(others)
        # With the samples last, NumPy's inner loops are long.
        cycles = sampled(tables.times, tables.time_places, others) / tables.units[:, None, :, None]
        needs = sampled(tables.size_factors, tables.size_places, others) / tables.room[:, None]
        cycle = cycles.max(axis=2)
        need = np.maximum(needs.max(axis=2), 1 / tables.max_batch[:, None])
        per_unit = np.where(tables.min_batch[:, None] * need <= ROUNDING, cycle * need, np.inf)
        by_time = cycles * (1 + NUDGE) > cycle[:, :, None]
        by_size = needs * (1 + NUDGE) > need[:, :, None]
        return Pace(*(np.moveaxis(table, -1, 0) for table in (per_unit, by_time, by_size)))
