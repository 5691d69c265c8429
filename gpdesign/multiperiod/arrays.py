"""A plant as arrays, and what follows from its equipment by plain arithmetic."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.problem import MultiperiodPlant, Period

FITS = 1 + 5e-10
"""A load up to this is within the horizon, rounding errors aside."""


class Equipment(NamedTuple):
    volume: Floats
    in_phase: Floats
    units: Floats
    """Epochs down, stages across."""


@dataclass(frozen=True)
class Arrays:
    """An epoch runs from one chance to buy units to the next.

    A line is a product with one version of its recipe. Periods that run the same line share its
    batch size and, within an epoch, its cycle time.
    """

    plant: MultiperiodPlant

    # By stage.
    coefficients: Floats
    exponents: Floats
    min_volume: Floats
    max_volume: Floats
    min_units: Floats
    max_units: Floats
    max_in_phase: Floats

    # By line; the tables have stages across, and 0 where a stage is not visited.
    products: Ints
    size_factors: Floats
    times: Floats
    min_batch: Floats
    max_batch: Floats

    # By period; the tables have products across.
    periods: tuple[Period, ...]
    epochs: Ints
    lines: Ints
    rates: Floats
    """Demand over horizon; 0 where the product is not made, and the line then means nothing."""
    profits: Floats
    most_output: Floats
    """The multiple of its demand that the period may make, or 1 if more earns nothing."""

    # By epoch.
    factors: Floats
    fixed_costs: Floats

    other_profit: float = 0.0
    """That of periods which have been left out."""

    @staticmethod
    def of(plant: MultiperiodPlant, idle_lines: bool = False) -> "Arrays":
        """With `idle_lines`, a product has a line even in the periods that do not make it."""
        stages, periods = plant.stages.values(), plant.periods
        demand = np.array([[p.demand.get(name, 0.0) for name in plant.products] for p in periods])
        lines, products, recipes = _lines(plant, (demand > 0) | idle_lines)
        limits = [(p.min_batch or 0, p.max_batch or np.inf) for p in plant.products.values()]
        chances = {expansion.period for expansion in plant.expansions}
        return Arrays(
            plant=plant,
            coefficients=np.array([stage.cost_coefficient for stage in stages]),
            exponents=np.array([stage.cost_exponent for stage in stages]),
            min_volume=np.array([stage.volume_range[0] for stage in stages]),
            max_volume=np.array([stage.volume_range[1] for stage in stages]),
            min_units=np.array([stage.min_units for stage in stages], float),
            max_units=np.array([stage.max_units for stage in stages], float),
            max_in_phase=np.array([stage.max_in_phase for stage in stages], float),
            products=products,
            size_factors=recipes[:, 0],
            times=recipes[:, 1],
            min_batch=np.array(limits, float)[products, 0],
            max_batch=np.array(limits, float)[products, 1],
            periods=periods,
            epochs=np.cumsum([period.name in chances for period in periods]),
            lines=lines,
            rates=demand / np.array([[period.horizon] for period in periods]),
            profits=np.array([period.profit for period in periods]),
            most_output=np.array([1 + p.max_extra_production * (p.profit > 0) for p in periods]),
            factors=np.array([1.0, *plant.cost_factors]),
            fixed_costs=np.array([0.0, *(each.fixed_cost for each in plant.expansions)]),
        )

    @cached_property
    def weights(self) -> Floats:
        """The investment is the sum over epochs of weight times the price of all units at work."""
        return -np.diff(self.factors, append=0.0)

    @cached_property
    def earns(self) -> Bools:
        """Whether a period's profit depends on the plant."""
        return np.asarray((self.most_output > 1) & self.rates.any(axis=1))

    @cached_property
    def sure_profit(self) -> float:
        """The profit of the other periods."""
        return self.other_profit + float((self.profits * self.most_output)[~self.earns].sum())

    @property
    def largest(self) -> Equipment:
        units = np.tile(self.max_units, (len(self.factors), 1))
        return Equipment(self.max_volume, self.max_in_phase, units)

    def of_periods(self, is_kept: Bools, share_lines: bool = True) -> "Arrays":
        """The same with only these periods, and the lines that they run."""
        rates, lines = self.rates[is_kept], np.zeros_like(self.lines[is_kept])
        run = self.lines[is_kept][rates > 0]
        used, lines[rates > 0] = (
            np.unique(run, return_inverse=True) if share_lines else (run, np.arange(len(run)))
        )
        by_line = ("products", "size_factors", "times", "min_batch", "max_batch")
        by_period = ("epochs", "profits", "most_output")
        return replace(
            self,
            periods=tuple(compress(self.periods, is_kept.tolist())),
            lines=lines,
            rates=rates,
            other_profit=self.other_profit
            + float(self.profits[~is_kept] @ self.most_output[~is_kept]),
            **{key: getattr(self, key)[used] for key in by_line},
            **{key: getattr(self, key)[is_kept] for key in by_period},
        )

    def busiest(self, loads: Floats, count: int) -> Bools:
        """Marks so many periods in each epoch, those with the highest loads."""
        ranks = np.arange(len(loads)) - np.searchsorted(self.epochs, self.epochs)
        is_busy = np.zeros(len(loads), bool)
        is_busy[np.lexsort((-loads, self.epochs))] = ranks < count
        return is_busy

    def batches(self, room: Floats) -> Floats:
        """Each line's largest batch, given each stage's volume in phase."""
        return np.asarray(np.minimum(1 / (self.size_factors / room).max(axis=1), self.max_batch))

    def cycles(self, units: Floats) -> Floats:
        """For each row of unit counts, each line's cycle time."""
        return np.asarray((self.times / units[:, None, :]).max(axis=2))

    def loads(self, batches: Floats, units: Floats) -> Floats:
        """The part of each period's horizon that its demand takes."""
        if not len(batches):
            return np.zeros(len(self.epochs))
        paces = self.cycles(units) / batches
        return np.asarray((self.rates * paces[self.epochs[:, None], self.lines]).sum(axis=1))

    def loads_on(self, equipment: Equipment) -> Floats:
        """The same, with full vessels."""
        return self.loads(self.batches(equipment.volume * equipment.in_phase), equipment.units)

    def holds_batches(self, equipment: Equipment) -> bool:
        """Whether every smallest batch fits in the vessels."""
        batches = self.batches(equipment.volume * equipment.in_phase)
        return bool((self.min_batch <= FITS * batches).all())

    def is_met_by(self, equipment: Equipment) -> bool:
        return self.holds_batches(equipment) and bool(self.loads_on(equipment).max() <= FITS)

    def repaired(self, equipment: Equipment) -> Equipment | None:
        """The equipment, with vessels larger by what a solver's answer lacks, if that is enough."""
        is_free = np.array([not stage.standard_volumes for stage in self.plant.stages.values()])
        for patience in (1, 2, 4, 8, 16):
            batches = self.batches(equipment.volume * equipment.in_phase)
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

    def prices(self, equipment: Equipment) -> Floats:
        """Of one unit at each stage, before any discount."""
        return self.coefficients * equipment.in_phase * equipment.volume**self.exponents


def _lines(plant: MultiperiodPlant, is_made: Bools) -> tuple[Ints, Ints, Floats]:
    """Each period's line for each product; and each line's product and two recipe rows."""
    names, lines = list(plant.products), np.zeros(is_made.shape, np.intp)
    known: dict[tuple[int, tuple[float, ...]], int] = {}

    def line(t: int, i: int) -> int:
        tables = plant.recipe(names[i], plant.periods[t])
        figures = tuple(table.get(stage, 0.0) for table in tables for stage in plant.stages)
        return known.setdefault((i, figures), len(known))

    is_special = np.array([bool(p.size_factor or p.processing_time) for p in plant.periods])
    for i in range(len(names)):
        usual = np.flatnonzero(is_made[:, i] & ~is_special)
        if len(usual):
            lines[usual, i] = line(usual[0], i)
        for t in np.flatnonzero(is_made[:, i] & is_special).tolist():
            lines[t, i] = line(t, i)
    recipes = np.array([figures for _, figures in known]).reshape(-1, 2, len(plant.stages))
    return lines, np.array([i for i, _ in known], np.intp), recipes
