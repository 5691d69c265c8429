"""What uniqueness, sensitivity, capacity and diagnosis need to know of a multipurpose plant."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import compress
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Fix
from gpdesign.core.schema import FrozenDict
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.horizon import HorizonConstraint
from gpdesign.multipurpose.campaigns.orders import order_matters
from gpdesign.multipurpose.campaigns.service import (
    JointLevel,
    has_joint_level,
    service_rows,
)
from gpdesign.multipurpose.design import arrays_of, demands
from gpdesign.multipurpose.hours_per_unit import SizedPlant
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.relaxations.solve import relaxations_of
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.multipurpose.workload import order_of, workload_of
from gpdesign.plant.diagnosis.limits import (
    batch_limits,
    oversized_batch,
    stage_limits,
    volume_limit,
)
from gpdesign.plant.fictions import HELD_BATCHES, WHOLE_UNITS
from gpdesign.plant.hooks import (
    Bottleneck,
    KindHooks,
    Limit,
    Obstacle,
    Output,
    Study,
    Unfinished,
    Workload,
)
from gpdesign.plant.relaxations import Relaxations


class MultipurposeHooks(KindHooks[MultipurposePlant, MultipurposeDesign]):
    has_parameters: ClassVar[bool] = True

    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._covers: dict[bytes, CoverLP] = {}

    def study(self, plant: MultipurposePlant, design: MultipurposeDesign) -> Study:
        model = MergedModel(_with_tanks_settled(plant, design))
        rules, horizons = model._horizon, dict(_horizon_names(model))
        settled = {
            "catalogue sizes": any(stage.standard_volumes for stage in plant.stages.values()),
            "the choice of tanks": not all(tank.required for tank in plant.storage.values()),
            "the numbers of batches": plant.whole_batches,
            "the order of the campaigns": order_matters(plant),
        }
        if has_joint_level(plant):
            per_unit = _hours_per_unit(plant, design)
            rows, _ = service_rows(plant, per_unit, order_of(plant, design))
            tangent = rules.tangent_to(JointLevel(plant, rows), demands(plant) * per_unit)
            model = model._extended([tangent])
            horizons[tangent.id] = ["the service level"]
        elif order_matters(plant):
            model = model._extended(rules.in_order(order_of(plant, design)))
        return Study(
            model.problem,
            model._quantities(),
            reward=model.reward,
            model=model,
            counts=model._unit_counts(),
            horizons=partial(_horizon_rows, horizons),
            name_lazy_row=lambda weights: str(HorizonConstraint.of(weights, plant)),
            settled=tuple(words for words, applies in settled.items() if applies),
            remarks=(WHOLE_UNITS,) if plant.whole_batches and design.relaxed else (),
            cautions=(HELD_BATCHES,) if plant.whole_batches else (),
        )

    def choices(self, plant: MultipurposePlant, design: MultipurposeDesign) -> Mapping[str, float]:
        found = {}
        for name, sized in (design.stages or {}).items():
            found[f"stages.{name}.units"] = sized.units
            if plant.stages[name].max_in_phase > 1:
                found[f"stages.{name}.in_phase"] = sized.in_phase
            if plant.stages[name].standard_volumes:
                found[f"stages.{name}.volume"] = sized.size
        bought = design.storage or {}
        return found | {f"storage.{name}.tanks": int(name in bought) for name in plant.storage}

    def outputs(self, plant: MultipurposePlant) -> Iterator[Output]:
        for name, stage in plant.stages.items():
            yield Output.at("stages", name, "units", is_count=True)
            if stage.max_in_phase > 1:
                yield Output.at("stages", name, "in_phase", is_count=True)
            yield Output.at("stages", name, stage.size_key)
        for name in plant.storage:
            yield Output(f"storage.{name}.bought", partial(_has_tank, name), is_count=True)
            yield Output(f"storage.{name}.volume", partial(_tank_volume, name))
        for name in plant.products:
            yield Output.at("products", name, "batch_size")
            if plant.whole_batches:
                yield Output.at("products", name, "batches")

    def sweeps_one_model(self, plant: MultipurposePlant) -> bool:
        return not (has_joint_level(plant) or order_matters(plant))

    def relaxations(self, plant: MultipurposePlant, paths: Collection[str]) -> Relaxations | None:
        return relaxations_of(plant, paths)

    def deciding_columns(self, model: MergedModel, compiled: Compiled) -> Ints:
        """Other orders or numbers of batches on the same equipment are no other design."""
        equipment = *model._unit_counts(), model.volume, *model._tanks.switches
        columns = compiled.program().domains.columns
        return columns[np.isin(columns, np.concatenate([*map(compiled.columns, equipment)]))]

    def best_designs(
        self, plant: MultipurposePlant, wanted: int, is_thorough: bool
    ) -> Iterable[tuple[MultipurposeDesign, bool]] | None:
        """The engine's other designs would miss a joint level, so only the best is listed."""
        if not has_joint_level(plant):
            return None
        design = MergedModel(plant)._run(self.monitor.nested(relax=False))
        return [(design, False)] if design.has_solution else []

    def bottlenecks(
        self, plant: MultipurposePlant, design: MultipurposeDesign
    ) -> Mapping[str, Bottleneck]:
        sized = SizedPlant.of_design(plant, design)
        tables = sized.operation.bottlenecks(
            sized.batches_of(design), _hours_per_unit(plant, design)
        )
        return {
            name: Bottleneck(
                cycle_time=tuple(compress(plant.stages, slowest)),
                batch_size=tuple(compress(plant.stages, full)),
            )
            for name, slowest, full in zip(plant.products, *tables, strict=True)
        }

    def workload(
        self, plant: MultipurposePlant, design: MultipurposeDesign | None = None
    ) -> Workload:
        return workload_of(plant, design, self._tightest)

    def _tightest(self, clashes: Bools, hours: Floats) -> Floats:
        if (key := clashes.tobytes()) not in self._covers:
            self._covers[key] = CoverLP(clashes, self.monitor)
        if not hours.any():
            return np.ones_like(hours)
        # Scaled past the horizon, the hours are sure to break their fullest row.
        cover = self._covers[key].solve(2 * hours / hours.max())
        if cover is None or cover.weights is None:
            raise Unfinished("the fullest horizon constraint was not found")
        return cover.weights

    def is_sized(self, plant: MultipurposePlant) -> bool:
        tanks = plant.storage.values()
        return arrays_of(plant).is_sized and all(
            t.required and t.min_volume == t.max_volume for t in tanks
        )

    def limits(self, plant: MultipurposePlant) -> Iterator[Limit]:
        yield from stage_limits(plant.stages)
        yield from batch_limits(plant.products)
        if plant.is_uncertain and plant.service_level:
            yield Limit("service_level", "service_level", "", plant.service_level, 0.5)
        for name, tank in plant.storage.items():
            for key in ("max_volume", "max_batch_ratio"):
                where = f"for the tank after {name}"
                yield volume_limit(f"storage.{name}.{key}", key, where, getattr(tank, key))

    def obstacles(self, plant: MultipurposePlant) -> Iterator[Obstacle]:
        largest = SizedPlant.largest(plant)
        required = [name for name, tank in plant.storage.items() if tank.required]
        vessels = [*plant.stages, *(f"the tank after {name}" for name in required)]
        with np.errstate(divide="ignore"):
            held = (
                largest.arrays.max_volume
                * largest.arrays.max_in_phase
                / largest.arrays.size_factors
            )
        fits = np.column_stack([held, *map(largest.tank_room, required)])
        for (name, product), row in zip(plant.products.items(), fits, strict=True):
            yield from oversized_batch(name, product.min_batch, row.min(), vessels[row.argmin()])

    def emptiest(self, plant: MultipurposePlant, stage: str) -> str:
        operation = SizedPlant.largest(plant).operation
        return list(plant.products)[operation.emptiest(list(plant.stages).index(stage))]

    def switches(self, plant: MultipurposePlant) -> Iterator[Fix]:
        if plant.uninterrupted:
            yield Fix(
                description="campaigns that may be interrupted", changes={"uninterrupted": False}
            )
        if not plant.parallel_campaigns:
            yield Fix(description="parallel campaigns", changes={"parallel_campaigns": True})
        for name, tank in plant.storage.items():
            if tank.required:
                changes = {f"storage.{name}.required": False}
                yield Fix(description=f"no required tank after {name}", changes=changes)


def _has_tank(name: str, design: MultipurposeDesign) -> int:
    return int(name in (design.storage or {}))


def _tank_volume(name: str, design: MultipurposeDesign) -> float:
    return tank.volume if (tank := (design.storage or {}).get(name)) else 0.0


def _with_tanks_settled(plant: MultipurposePlant, design: MultipurposeDesign) -> MultipurposePlant:
    """Only the tanks that are bought, so that no constant in the model stands for a switch."""
    # A floor far below the tank's volume spares the model from deriving one from the recipes.
    storage = {
        name: plant.storage[name].model_copy(
            update={
                "required": True,
                "min_volume": plant.storage[name].min_volume or bought.volume / 1000,
            }
        )
        for name, bought in (design.storage or {}).items()
    }
    return plant.model_copy(update={"storage": FrozenDict(storage)})


def _horizon_names(model: MergedModel) -> Iterator[tuple[int, list[str]]]:
    names = map(str, model.horizon_constraints)
    for constraint in model._horizon.constraints:
        yield constraint.id, [next(names) for _ in range(constraint.size)]


def _horizon_rows(names: Mapping[int, list[str]], compiled: Compiled) -> dict[str, int]:
    rows = (
        zip(own, compiled.constraint_rows[key].tolist(), strict=True) for key, own in names.items()
    )
    return {name: row for pairs in rows for name, row in pairs}


def _hours_per_unit(plant: MultipurposePlant, design: MultipurposeDesign) -> Floats:
    runs = [(design.products or {})[name] for name in plant.products]
    return np.array([run.cycle_time / run.batch_size for run in runs])
