"""From a choice of equipment to the way that it is best run, and the reported plan."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.retrofit.operation.equipment_options import Owned, Place, places_of
from gpdesign.retrofit.operation.production import OVERTIME, Market
from gpdesign.retrofit.operation.routes import BYPASS, routes_of
from gpdesign.retrofit.operation.rules import Rules
from gpdesign.retrofit.problem import RetrofitPlant
from gpdesign.retrofit.result import RetrofitPlan, notation
from gpdesign.solvers.incumbent import NEAR_ZERO

_TIGHT = 1 - 1e-6
_NEGLIGIBLE = 1e-9  # Of the most revenue.


class ProductRunning(NamedTuple):
    """How one product is made. Tables go by stage."""

    production: float
    batch_sizes: Mapping[str, float]
    groups: Mapping[str, Sequence[Sequence[str]]]
    tanks: Sequence[str]
    rate: float = math.inf
    """It runs no faster than this, whatever its batches would allow."""


class Planner:
    """Works out what any equipment can do. Equipment is what each of `places` owns."""

    def __init__(self, plant: RetrofitPlant, overtime: float = OVERTIME) -> None:
        self.plant = plant
        self.places = places_of(plant)
        self.routes = routes_of(plant, self.places)
        self.market = Market(plant, overtime)
        budget = plant.max_investment
        self.rules = None if budget is None else Rules.of_budget(self.places, budget)

    def widths(self, equipment: Sequence[Owned]) -> Floats:
        pairs = zip(self.places, equipment, strict=True)
        return self.routes.widths(
            [place.capacities(place.volumes(owned)[:, None])[:, 0] for place, owned in pairs]
        )

    def rates(self, equipment: Sequence[Owned]) -> Floats:
        return self.routes.rates(self.widths(equipment))

    def net_costs(self, equipment: Sequence[Owned]) -> list[float]:
        return [place.net_cost(owned) for place, owned in zip(self.places, equipment, strict=True)]

    def profit(self, equipment: Sequence[Owned]) -> float:
        """Minus infinity if the equipment breaks a rule or cannot make what is required."""
        pairs = zip(self.places, equipment, strict=True)
        if not all(owned or place.is_tank for place, owned in pairs):
            return -math.inf
        if self.rules and not self.rules.hold(self.places, equipment):
            return -math.inf
        return self.market.revenue(self.rates(equipment)) - sum(self.net_costs(equipment))

    def largest_term(self, equipment: Sequence[Owned], profit: float) -> float:
        costs = self.net_costs(equipment)
        return max(abs(profit + sum(costs)), *map(abs, costs), self._next_to_nothing)

    @cached_property
    def _next_to_nothing(self) -> float:
        """A plan that buys and makes nothing has no term, and rounding would keep its gap open."""
        fastest = self.rates([place.largest() for place in self.places])
        most = np.minimum(self.market.most, fastest * self.plant.horizon)
        return _NEGLIGIBLE * float(np.abs(self.market.profit) @ most)

    def equipment_of(self, plan: RetrofitPlan) -> list[Owned]:
        tables = {False: plan.stages or {}, True: plan.storage or {}}
        found = (tables[place.is_tank][place.name] for place in self.places)
        return [{**each.kept, **each.bought} for each in found]

    def runs(self, equipment: Sequence[Owned]) -> list[ProductRunning]:
        """Each product at its best rate, in the amounts that earn most."""
        widths, arcs = self.widths(equipment), self.routes.arcs
        paths = self.routes.best_paths(widths)
        rates = widths[paths].min(axis=1)
        amounts = self.market.production(rates)
        runs = []
        for i, product in enumerate(self.plant.products.values()):
            batches, groups, tanks = {}, {}, []
            for place, owned, arc in zip(self.places, equipment, paths[i], strict=True):
                if not place.is_tank:
                    cycle = arcs.need[arc] / product.size_factor[place.name]
                    batches[place.name] = float(rates[i] * cycle)
                    groups[place.name] = _groups(place, owned, int(arcs.column[arc]))
                elif arcs.column[arc] != BYPASS:
                    tanks.append(place.name)
            runs.append(ProductRunning(float(amounts[i]), batches, groups, tanks))
        return runs

    def plan(
        self,
        equipment: Sequence[Owned],
        bound: float | None,
        monitor: Monitor,
        runs: Sequence[ProductRunning] | None = None,
    ) -> RetrofitPlan:
        plant = self.plant
        if runs is None:
            equipment = list(map(_without_empty, self.places, equipment))
        sites: dict[str, dict[str, Any]] = {"stages": {}, "storage": {}}
        for place, owned in zip(self.places, equipment, strict=True):
            sites["storage" if place.is_tank else "stages"][place.name] = _changes(place, owned)
        by_path = {place.path: owned for place, owned in zip(self.places, equipment, strict=True)}
        products = {
            name: _product(plant, name, run, by_path)
            for name, run in zip(plant.products, runs or self.runs(equipment), strict=True)
        }
        revenue = float(self.market.profit @ [run["production"] for run in products.values()])
        purchases, resales = (
            sum(site[key] for table in sites.values() for site in table.values())
            for key in ("cost", "resale")
        )
        profit = revenue - purchases + resales
        baseline = self.profit([place.as_it_is() for place in self.places])
        is_unchanged = not purchases and not resales and runs is None and baseline > -math.inf
        if is_unchanged and abs(baseline - profit) <= 1e-8 * abs(profit):
            baseline = profit
        monitor.gap_floor = NEAR_ZERO * self.largest_term(equipment, profit)
        return RetrofitPlan.from_dict(
            {
                **sites,
                "products": products,
                "revenue": revenue,
                "purchases": purchases,
                "resales": resales,
                **(
                    {"baseline": baseline, "gain": profit - baseline}
                    if baseline > -math.inf
                    else {}
                ),
                **monitor.outcome(profit, None if bound is None else max(bound, profit)),
            }
        )


def _without_empty(place: Place, owned: Owned) -> Owned:
    """A vessel of no volume is not worth buying, but a stage must have some unit."""
    real = {name: volume for name, volume in owned.items() if volume}
    return real if real or place.is_tank else dict(list(owned.items())[:1])


def _groups(place: Place, owned: Owned, column: int) -> list[list[str]]:
    """The best grouping by name, in file order."""
    names = [name for name in place.names if name in owned]
    by_size = sorted(range(len(names)), key=lambda unit: -owned[names[unit]])
    grouping = place.best_grouping(column, place.volumes(owned))
    groups = (sorted(by_size[slot] for slot in group if slot < len(names)) for group in grouping)
    return [[names[unit] for unit in group] for group in sorted(groups) if group]


def _changes(place: Place, owned: Owned) -> dict[str, Any]:
    site = place.site
    bought = {name: owned[name] for name in site.new_names if name in owned}
    sold = {name: old for name, old in site.existing.items() if name not in owned}
    return {
        "kept": {name: old.volume for name, old in site.existing.items() if name in owned},
        "sold": {name: old.volume for name, old in sold.items()},
        "bought": bought,
        "cost": sum(map(site.price, bought.values())),
        "resale": sum(old.resale_value for old in sold.values()),
    }


def _product(
    plant: RetrofitPlant, name: str, run: ProductRunning, owned: Mapping[str, Owned]
) -> dict[str, Any]:
    product, batches = plant.products[name], run.batch_sizes
    rates, full = {}, []
    for at, groups in run.groups.items():
        rates[at] = len(groups) * batches[at] / product.processing_time[at]
        room = min(sum(owned[f"stages.{at}"][unit] for unit in group) for group in groups)
        if product.size_factor[at] * batches[at] >= room * _TIGHT:
            full.append(at)
    rate = min(*rates.values(), run.rate)
    full_tanks = [
        at
        for at, after in pairwise(plant.stages)
        if at in run.tanks
        and plant.storage[at].size_factor_of(name) * (batches[at] + batches[after])
        >= sum(owned[f"storage.{at}"].values()) * _TIGHT
    ]
    slowest = [at for at in rates if rates[at] * _TIGHT <= rate]
    setup = product.setup_time if run.production > 0 else 0.0
    return {
        **run._asdict(),
        "configuration": {at: notation(groups) for at, groups in run.groups.items()},
        "rate": rate,
        "hours": setup + (run.production / rate if rate else 0.0),
        "setup_time": setup if product.setup_time else None,
        "bottleneck": {"volume": full, "time": slowest, "tanks": full_tanks},
    }
