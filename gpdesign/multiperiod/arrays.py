"""A plant as arrays, and what follows from its equipment by plain arithmetic.

From `loads` on, vessels are full and hours in proportion to demand, so that part is for plain
plants only. The `Operation`s know every key.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.schema import FrozenDict
from gpdesign.multiperiod.problem import MultiperiodPlant, Period, Product
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.plant.arrays import Equipment, PlantArrays
from gpdesign.plant.operation import Operation, largest_equipment

FITS = 1 + 5e-10
"""A load up to this is within the horizon, rounding errors aside."""


_NO_GROWTH = 1e-8  # A relaxed count that grows by less than this part has only a solver's noise.


class Found(NamedTuple):
    """What a method gives: its best equipment, and a bound on the net cost of any."""

    equipment: Equipment | None
    bound: float | None
    notes: tuple[str, ...] = ()


class PeriodArrays(PlantArrays):
    """An epoch runs from one chance to buy units to the next.

    A line is a product with one version of its recipe, and each is one of `recipes`. Periods that
    run the same line share its batch size and, within an epoch, its cycle time. Where the best
    batch size depends on the period, each campaign is a line of its own.
    """

    def __init__(
        self,
        plant: MultiperiodPlant,
        is_kept: Bools | None = None,
        share_lines: bool = True,
        idle_lines: bool = False,
    ) -> None:
        """With `idle_lines`, a product has a line even in the periods that do not make it."""
        chances = {expansion.period for expansion in plant.expansions}
        self._is_kept = np.ones(len(plant.periods), bool) if is_kept is None else is_kept
        self.plant, self.periods = plant, tuple(compress(plant.periods, self._is_kept.tolist()))
        self.epochs: Ints = np.cumsum([each.name in chances for each in plant.periods])[
            self._is_kept
        ]
        self._demand = [[p.demand.get(name, 0.0) for name in plant.products] for p in self.periods]
        self.is_made: Bools = np.array(self._demand, bool).reshape(-1, len(plant.products))
        """Periods down, products across, as in `lines` and `rates`."""
        usual = PlantArrays(plant.stages, list(plant.products.values()))
        if not idle_lines and (plant.whole_batches or not usual.likes_full_batches):
            share_lines = False
        self.lines, self.products, recipes = _lines(
            plant, self.periods, self.is_made | idle_lines, share_lines
        )
        super().__init__(plant.stages, recipes)
        self.factors = np.array([1.0, *plant.cost_factors], float)
        self.fixed_costs = np.array([0.0, *(each.fixed_cost for each in plant.expansions)], float)

    @cached_property
    def campaigns(self) -> tuple[Ints, ...]:
        """The period and the product of each."""
        return np.nonzero(self.is_made)

    @cached_property
    def demand(self) -> Floats:
        return np.array(self._demand, float)

    @cached_property
    def horizons(self) -> Floats:
        return np.array([period.horizon for period in self.periods], float)

    @cached_property
    def rates(self) -> Floats:
        """Demand over horizon; 0 where the product is not made, and the line then means nothing."""
        return self.demand / self.horizons[:, None]

    @cached_property
    def profits(self) -> Floats:
        return np.array([period.profit for period in self.periods], float)

    @cached_property
    def most_output(self) -> Floats:
        """The multiple of its demand that each period may make, or 1 if more earns nothing."""
        return np.array([_most_output(period) for period in self.periods])

    @cached_property
    def other_profit(self) -> float:
        """That of the periods which have been left out."""
        return _most_profit(compress(self.plant.periods, (~self._is_kept).tolist()))

    @cached_property
    def weights(self) -> Floats:
        """The investment is the sum over epochs of weight times the price of all units at work."""
        return -np.diff(self.factors, append=0.0)

    @cached_property
    def earns(self) -> Bools:
        """Whether a period's profit depends on the plant."""
        return np.asarray((self.most_output > 1) & self.is_made.any(axis=1))

    @cached_property
    def sure_profit(self) -> float:
        """The profit of the other periods."""
        return self.other_profit + _most_profit(compress(self.periods, (~self.earns).tolist()))

    @property
    def largest(self) -> Equipment:
        units = np.tile(self.max_units, (len(self.factors), 1))
        return largest_equipment(self)._replace(units=units)

    def equipment_of(self, design: MultiperiodDesign) -> Equipment:
        stages = [(design.stages or {})[name] for name in self.stages]
        firsts = np.searchsorted(self.epochs, np.arange(len(self.factors))).tolist()
        return Equipment(
            np.array([stage.size for stage in stages]),
            np.array([stage.in_phase for stage in stages], float),
            np.array([[stage.units[t] for stage in stages] for t in firsts], float),
        )

    def by_epoch(self, equipment: Equipment) -> Operation:
        """With epochs down and lines across."""
        return Operation(self, equipment._replace(units=equipment.units[:, None]))

    def by_campaign(self, equipment: Equipment) -> Operation:
        t, i = self.campaigns
        units = equipment.units[self.epochs[t]]
        return Operation(self, equipment._replace(units=units), self.lines[t, i])

    def by_period(self, equipment: Equipment) -> Operation:
        """With periods down and products across."""
        units = equipment.units[self.epochs, None]
        return Operation(self, equipment._replace(units=units), self.lines)

    def of_periods(self, is_kept: Bools, share_lines: bool = True) -> "PeriodArrays":
        """The same with only these periods, and the lines that they run."""
        of_all = self._is_kept.copy()
        of_all[self._is_kept] = is_kept
        return PeriodArrays(self.plant, of_all, share_lines)

    def busiest(self, loads: Floats, count: int) -> Bools:
        """Marks so many periods in each epoch, those with the highest loads."""
        ranks = np.arange(len(loads)) - np.searchsorted(self.epochs, self.epochs)
        is_busy = np.zeros(len(loads), bool)
        is_busy[np.lexsort((-loads, self.epochs))] = ranks < count
        return is_busy

    def loads(self, batches: Floats, cycles: Floats) -> Floats:
        """The part of each period's horizon that its demand takes."""
        if not len(batches):
            return np.zeros(len(self.epochs))
        hours_per_unit = cycles / batches
        return np.asarray(
            (self.rates * hours_per_unit[self.epochs[:, None], self.lines]).sum(axis=1)
        )

    def loads_on(self, equipment: Equipment) -> Floats:
        """The same, with full vessels."""
        return self.loads(self.batches(equipment.room), self.cycles(equipment.units))

    def holds_batches(self, equipment: Equipment) -> bool:
        """Whether every smallest batch fits in the vessels."""
        batches = self.batches(equipment.room)
        return bool((self.min_batch <= FITS * batches).all())

    def is_met_by(self, equipment: Equipment) -> bool:
        return self.holds_batches(equipment) and bool(self.loads_on(equipment).max() <= FITS)

    def repaired(self, equipment: Equipment) -> Equipment | None:
        """The equipment, with vessels larger by what a solver's answer lacks, if that is enough."""
        is_free = np.array([not stage.standard_volumes for stage in self.plant.stages.values()])
        for patience in (1, 2, 4, 8, 16):
            batches = self.batches(equipment.room)
            lack = max([self.loads_on(equipment).max(), *(self.min_batch / batches)])
            if lack <= FITS:
                return equipment
            larger = np.minimum(equipment.volume * min(lack, 10) ** patience, self.max_volume)
            equipment = equipment._replace(volume=np.where(is_free, larger, equipment.volume))
        return None

    def net_cost(self, equipment: Equipment) -> float:
        """The objective, if each period makes all that pays."""
        investment = self.weights @ equipment.units @ self.prices(equipment)
        fixed = self.fixed_costs[1:] @ np.diff(equipment.units, axis=0).any(axis=1)
        profit = self.profits @ self.outputs(self.loads_on(equipment)) + self.other_profit
        return float(investment + fixed - profit)

    def outputs(self, loads: Floats) -> Floats:
        """The multiple of its demand that each period makes."""
        return np.asarray(np.clip(1 / np.maximum(loads, 1e-300), 1, self.most_output))

    def rounded(self, equipment: Equipment, relaxed: bool) -> Equipment:
        volume, in_phase, units = super().rounded(equipment, relaxed)
        units = units.copy()
        for k in range(1, len(units)):
            units[k] = np.where(units[k] > units[k - 1] * (1 + _NO_GROWTH), units[k], units[k - 1])
        return Equipment(volume, in_phase, units)


def _most_output(period: Period) -> float:
    return 1 + period.max_extra_production if period.profit else 1.0


def _most_profit(periods: Iterable[Period]) -> float:
    return math.fsum(period.profit * _most_output(period) for period in periods if period.profit)


def _lines(
    plant: MultiperiodPlant, periods: Sequence[Period], is_made: Bools, is_shared: bool
) -> tuple[Ints, Ints, list[Product]]:
    """Each period's line for each product; and each line's product and recipe."""
    lines, products, recipes = np.zeros(is_made.shape, np.intp), list[int](), list[Product]()
    special = [(t, p) for t, p in enumerate(periods) if p.size_factor or p.processing_time]
    for i, (name, usual) in enumerate(plant.products.items()):
        varied = [(t, p) for t, p in special if name in p.size_factor or name in p.processing_time]
        # Recipes are compared only where a period changes one.
        versions = {usual if varied else None: (usual, is_made[:, i].copy())}
        for t, period in varied:
            tables = zip(
                ("size_factor", "processing_time"), plant.recipe(name, period), strict=True
            )
            own = usual.model_copy(update={key: FrozenDict(table) for key, table in tables})
            versions[usual][1][t] = False
            versions.setdefault(own, (own, np.zeros(len(periods), bool)))[1][t] = is_made[t, i]
        for recipe, is_run in versions.values():
            count = min(is_run.sum(), 1 if is_shared else len(periods))
            lines[is_run, i] = len(recipes) + np.arange(count)
            products += [i] * count
            recipes += [recipe] * count
    return lines, np.array(products, np.intp), recipes
