"""What uniqueness, sensitivity, capacity and diagnosis need to know of a retrofit."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Ints
from gpdesign.core.errors import Fault, InputError
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.plant.diagnosis.limits import volume_limit
from gpdesign.plant.hooks import Bottleneck, KindHooks, Limit, Output, Study, Workload
from gpdesign.retrofit.fixed_model import FixedModel
from gpdesign.retrofit.model import HullModel
from gpdesign.retrofit.open_study import hull_study
from gpdesign.retrofit.operation.equipment_options import MAX_GROUPED
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.problem import RetrofitPlant, Site, Stage
from gpdesign.retrofit.relaxed.model import RelaxedModel
from gpdesign.retrofit.result import Equipment, RetrofitPlan
from gpdesign.retrofit.search.ranking import best_plans


class RetrofitHooks(KindHooks[RetrofitPlant, RetrofitPlan]):
    maximises: ClassVar[bool] = True
    relaxes_by_default: ClassVar[bool] = False

    def study(self, plant: RetrofitPlant, design: RetrofitPlan) -> Study:
        return (
            self.open_study(plant, design) if design.relaxed else FixedModel(plant, design).study()
        )

    def open_study(self, plant: RetrofitPlant, design: RetrofitPlan) -> Study:
        if not design.relaxed:
            return hull_study(plant, design)
        model = RelaxedModel(plant)
        return Study(model.problem, model._quantities(), counts=model._unit_counts(), model=model)

    def deciding_columns(self, model: HullModel, compiled: Compiled) -> Ints:
        return np.concatenate([compiled.columns(each) for each in model._inventory.binaries])

    def choices(self, plant: RetrofitPlant, design: RetrofitPlan) -> Mapping[str, float]:
        found = {}
        for table in ("stages", "storage"):
            for name, site in getattr(plant, table).items():
                equipment = getattr(design, table)[name]
                if site.most_new:
                    found[f"{table}.{name}.bought"] = len(equipment.bought)
                for unit in site.new_names if site.standard_volumes else ():
                    found[f"{table}.{name}.bought.{unit}"] = equipment.bought.get(unit, 0)
                for unit, old in site.existing.items():
                    if old.resale_value:
                        found[f"{table}.{name}.sold.{unit}"] = int(unit in equipment.sold)
        return found

    def outputs(self, plant: RetrofitPlant) -> Iterator[Output]:
        for table in ("stages", "storage"):
            for name, site in getattr(plant, table).items():
                path, vessels = f"{table}.{name}", partial(_vessels, table, name)
                if site.most_new:
                    yield Output(f"{path}.bought", partial(vessels, _count_bought), is_count=True)
                    yield Output(f"{path}.bought_volume", partial(vessels, _volume_bought))
                if any(vessel.resale_value for vessel in site.existing.values()):
                    yield Output(f"{path}.sold", partial(vessels, _count_sold), is_count=True)
        yield from (Output.at("products", name, "production") for name in plant.products)

    def best_designs(
        self, plant: RetrofitPlant, wanted: int, is_thorough: bool
    ) -> Iterator[tuple[RetrofitPlan, bool]]:
        return best_plans(plant, wanted, self.monitor, is_thorough)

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
        elif design.relaxed:
            why = "is relaxed, and parts of vessels have no capacity; solve without relax"
            raise InputError([Fault("design", why)])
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
            setup=np.array([product.setup_time for product in plant.products.values()], float),
        )

    def is_sized(self, plant: RetrofitPlant) -> bool:
        return not any(site.most_new for site in (*plant.stages.values(), *plant.storage.values()))

    def limits(self, plant: RetrofitPlant) -> Iterator[Limit]:
        for name, stage in plant.stages.items():
            path, where = f"stages.{name}", f"at {name}"
            for key, value, furthest in _counts(stage):
                yield Limit(f"{path}.{key}", key, where, value, furthest)
            yield from _largest_volume(path, where, stage)
        for name, tank in plant.storage.items():
            path, where, key = f"storage.{name}", f"for the tank after {name}", "max_batch_ratio"
            yield from _largest_volume(path, where, tank)
            yield volume_limit(f"{path}.{key}", key, where, tank.max_batch_ratio)


def _largest_volume(path: str, where: str, site: Site) -> Iterator[Limit]:
    if site.most_new and (sizes := site.standard_volumes):
        place = f"{path}.standard_volumes.{sizes.index(max(sizes))}"
        yield volume_limit(place, "a largest standard volume", where, max(sizes))
    elif site.most_new and site.max_volume:
        yield volume_limit(f"{path}.max_volume", "max_volume", where, site.max_volume)


def _counts(stage: Stage) -> Iterator[tuple[str, int, int]]:
    """The counts that may rise, and how far, without taking the stage past what can be solved."""
    room = MAX_GROUPED - len(stage.existing)
    is_priced = stage.fixed_cost is not None or stage.volume_cost is not None
    if stage.max_new_units < room and stage.volume_range[1] and is_priced:
        yield "max_new_units", stage.max_new_units, room
    for key in ("max_groups", "max_in_phase"):
        if stage.max_new_units <= room and (value := getattr(stage, key)) and value < MAX_GROUPED:
            yield key, value, MAX_GROUPED


def _vessels(
    table: str, site: str, read: Callable[[Equipment], float], plan: RetrofitPlan
) -> float:
    return read(getattr(plan, table).get(site) or Equipment())


def _count_bought(equipment: Equipment) -> float:
    return sum((equipment.shares or {}).get(name, 1) for name in equipment.bought)


def _count_sold(equipment: Equipment) -> float:
    return sum(1 - (equipment.shares or {}).get(name, 0) for name in equipment.sold)


def _volume_bought(equipment: Equipment) -> float:
    return math.fsum(equipment.bought.values())
