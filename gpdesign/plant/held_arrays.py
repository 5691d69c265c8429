"""A held design on many samples at once, for plants whose hours are in proportion to demand.

A product then takes demand * hours per unit, whatever the others do. On a plain plant the hours per
unit are max(time / units) * max(size factor / room), so times and size factors may vary too.
Other plants and inputs are left to the general route. Samples lie along the last axis.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.kinds import P, R
from gpdesign.plant.held import FULL, NUDGE, HeldDesign, Use, parts_of_whole, shortfall
from gpdesign.plant.hooks import Workload

_COST_KEYS = ".fixed_cost", ".standard_prices", ".batch_cost"
_NUMBERS_AT_ONCE = 500_000
_MOST_SAMPLES = 5000
_MOST_TABLED = 2_000_000
_FITS = 1 + 1e-9

Places = dict[str, tuple[Any, ...]]
"""By an input's path, the index of what it fills in a table."""


class Recipes(NamedTuple):
    """A plain plant on its equipment. Tables go by period, product and stage."""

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


class ProportionalDesign(HeldDesign[P, R]):
    def _keys_beyond_plain(self) -> Iterable[str]:
        """The paths of the keys in use that a plain plant does not have."""
        raise NotImplementedError

    def _recipes(self) -> Recipes:
        raise NotImplementedError

    def _fullest_rows(self, shares: Floats) -> Floats:
        """For each sample of the products' shares, the weights of its fullest horizon row."""
        return np.ones(1)

    def at_once(self, paths: Collection[str]) -> int:
        if not self._usual.is_proportional:
            return 0
        size = self._usual.demand.size
        if others := set(paths).difference(*self._amount_places):
            size *= len(self.stages)
            is_plain = all(key.endswith(_COST_KEYS) for key in self._keys_beyond_plain())
            if not is_plain or size > _MOST_TABLED:
                return 0
            if others.difference(self._plain.size_places, self._plain.time_places):
                return 0
        return int(np.clip(_NUMBERS_AT_ONCE // size, 1, _MOST_SAMPLES))

    def uses(self, changes: Mapping[str, Floats]) -> Use:
        usual, (demand_places, horizon_places) = self._usual, self._amount_places
        demand = _sampled(usual.demand, demand_places, changes)
        horizons = _sampled(usual.horizons, horizon_places, changes)
        per_unit, by_time, by_size = self._rates(changes)
        is_made = np.isfinite(per_unit)
        shares = demand * np.where(is_made, per_unit, 0) / horizons[:, None]
        shares = shares * self._fullest_rows(shares)
        with np.errstate(divide="ignore"):
            loads = shares.sum(axis=1)
            most = np.reshape(self._most_output(self.plant), (-1, 1))
            made = np.clip(1 / loads, np.where(loads <= FULL, 1, 0), most)
        shares = np.where(is_made | (demand == 0), shares, np.inf)
        loads = shares.sum(axis=1)
        period = loads.argmax(axis=0)
        parts = parts_of_whole(_in_period(shares, period))
        return Use(
            loads.max(axis=0),
            shortfall(demand, per_unit, made),
            np.einsum("is,ijs->js", parts, _in_period(by_time, period)),
            np.einsum("is,ijs->js", parts, _in_period(by_size, period)),
            self._profit(self.plant, np.where(np.isinf(loads), 0, made)),
        )

    def _rates(self, changes: Mapping[str, Floats]) -> tuple[Floats, Bools, Bools]:
        """The hours per unit, and which stages limit each product in time and in size."""
        if not set(changes).difference(*self._amount_places):
            return self._usual_rates
        plain = self._plain
        cycles = _sampled(plain.times, plain.time_places, changes) / plain.units[:, None, :, None]
        needs = _sampled(plain.size_factors, plain.size_places, changes) / plain.room[:, None]
        cycle = cycles.max(axis=2)
        need = np.maximum(needs.max(axis=2), 1 / plain.max_batch[:, None])
        fits = plain.min_batch[:, None] * need <= _FITS
        by_time = cycles * (1 + NUDGE) > cycle[:, :, None]
        by_size = needs * (1 + NUDGE) > need[:, :, None]
        per_unit = np.where(fits, cycle * need, np.inf)
        return per_unit, by_time & fits[:, :, None], by_size & fits[:, :, None]

    @cached_property
    def _usual(self) -> Workload:
        return self._workload(self.plant)

    @cached_property
    def _usual_rates(self) -> tuple[Floats, Bools, Bools]:
        by_time, by_size = self._limits(self.plant, self._usual)
        return self._usual.hours_per_unit[..., None], by_time[..., None], by_size[..., None]

    @cached_property
    def _plain(self) -> Recipes:
        return self._recipes()

    @cached_property
    def _amount_places(self) -> tuple[Places, Places]:
        """Of the demands, and of the horizons."""
        usual = self._usual
        return (
            {usual.demand_path(t, i): (t, i) for t, i in np.ndindex(usual.demand.shape)},
            {usual.horizon_path(t): (t,) for t in range(len(usual.horizons))},
        )


def _sampled(table: Floats, places: Places, changes: Mapping[str, Floats]) -> Floats:
    """The table with an axis for the samples, of length 1 if none of them changes it."""
    paths, found = [path for path in changes if path in places], table[..., None]
    if paths:
        found = np.repeat(found, len(changes[paths[0]]), axis=-1)
    for path in paths:
        found[places[path]] = changes[path]
    return found


def _in_period(table: Any, period: Any) -> Any:
    """For each sample, the part of the table for its own period."""
    if len(table) == 1:
        return table[0]
    return np.take_along_axis(table, period.reshape(*[1] * (table.ndim - 1), -1), axis=0)[0]
