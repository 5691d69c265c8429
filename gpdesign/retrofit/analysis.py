"""What uniqueness, sensitivity, capacity and diagnosis need to know of a retrofit."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gpdesign.plant.diagnosis.limits import volume_limit
from gpdesign.plant.hooks import Bottleneck, KindHooks, Limit, Output, Study, Workload
from gpdesign.retrofit.fixed_model import FixedModel
from gpdesign.retrofit.operation.equipment_options import MAX_GROUPED
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant, Stage
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search.ranking import best_plans

_NODES_BY_DEFAULT = 200  # For each search of a list of plans that was not asked for.


class RetrofitHooks(KindHooks[RetrofitPlant, RetrofitPlan]):
    relaxes: ClassVar[bool] = False
    maximises: ClassVar[bool] = True

    def study(self, plant: RetrofitPlant, design: RetrofitPlan) -> Study:
        return FixedModel(plant, design).study()

    def choices(self, plant: RetrofitPlant, design: RetrofitPlan) -> Mapping[str, float]:
        found = {}
        for table in ("stages", "storage"):
            for name, site in getattr(plant, table).items():
                equipment = getattr(design, table)[name]
                if site.most_new:
                    found[f"{table}.{name}.bought"] = len(equipment.bought)
                for unit, old in site.existing.items():
                    if old.resale_value:
                        found[f"{table}.{name}.sold.{unit}"] = int(unit in equipment.sold)
        return found

    def outputs(self, plant: RetrofitPlant) -> Iterator[Output]:
        for table in ("stages", "storage"):
            for name, site in getattr(plant, table).items():
                path, vessels = f"{table}.{name}", partial(_vessels, table, name)
                if site.most_new:
                    yield Output(f"{path}.bought", partial(vessels, "bought", len), is_count=True)
                    yield Output(f"{path}.bought_volume", partial(vessels, "bought", math.fsum))
                if any(vessel.resale_value for vessel in site.existing.values()):
                    yield Output(f"{path}.sold", partial(vessels, "sold", len), is_count=True)
        yield from (Output.at("products", name, "production") for name in plant.products)

    def best_designs(
        self, plant: RetrofitPlant, wanted: int, is_thorough: bool
    ) -> Iterator[tuple[RetrofitPlan, bool]]:
        return best_plans(plant, wanted, self.monitor, None if is_thorough else _NODES_BY_DEFAULT)

    def bottlenecks(self, plant: RetrofitPlant, design: RetrofitPlan) -> Mapping[str, Bottleneck]:
        return {
            name: Bottleneck(
                cycle_time=limits.time,
                batch_size=(*limits.volume, *(f"the tank after {at}" for at in limits.tanks)),
            )
            for name, run in (design.products or {}).items()
            if (limits := run.bottleneck)
        }

    def workload(self, plant: RetrofitPlant, design: RetrofitPlan | None = None) -> Workload:
        planner, names = Planner(plant), list(plant.products)
        if design is None:
            equipment, amounts = [place.largest() for place in planner.places], planner.market.least
        else:
            equipment = planner.equipment_of(design)
            amounts = np.array([(design.products or {})[name].production for name in names])
        with np.errstate(divide="ignore"):
            hours_per_unit = 1 / planner.rates(equipment)
        return Workload(
            names,
            np.array([plant.horizon]),
            amounts[None],
            hours_per_unit[None],
            horizon_path=lambda _: "horizon",
            demand_path=lambda _, product: f"products.{names[product]}.min_production",
        )

    def is_sized(self, plant: RetrofitPlant) -> bool:
        return not any(site.most_new for site in (*plant.stages.values(), *plant.storage.values()))

    def limits(self, plant: RetrofitPlant) -> Iterator[Limit]:
        for name, stage in plant.stages.items():
            path, where = f"stages.{name}", f"at {name}"
            for key, value, furthest in _counts(stage):
                yield Limit(f"{path}.{key}", key, where, value, furthest)
            if stage.max_new_units and stage.max_volume:
                yield volume_limit(f"{path}.max_volume", "max_volume", where, stage.max_volume)
        for name, tank in plant.storage.items():
            for key in ("max_volume", "max_batch_ratio"):
                if value := getattr(tank, key):
                    where = f"for the tank after {name}"
                    yield volume_limit(f"storage.{name}.{key}", key, where, value)


def _counts(stage: Stage) -> Iterator[tuple[str, int, int]]:
    """The counts that may rise, and how far, without taking the stage past what can be solved."""
    room = MAX_GROUPED - len(stage.existing)
    is_priced = stage.fixed_cost is not None or stage.volume_cost is not None
    if stage.max_new_units < room and stage.max_volume and is_priced:
        yield "max_new_units", stage.max_new_units, room
    for key in ("max_groups", "max_in_phase"):
        if stage.max_new_units <= room and (value := getattr(stage, key)) and value < MAX_GROUPED:
            yield key, value, MAX_GROUPED


def _vessels(table: str, site: str, action: str, total: Callable[[Any], float], plan: Any) -> float:
    equipment = getattr(plan, table).get(site)
    return total(getattr(equipment, action).values() if equipment else ())
