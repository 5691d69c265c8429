"""What uniqueness, sensitivity, capacity and diagnosis need to know of a multipurpose plant."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Fix
from gpdesign.core.schema import FrozenDict
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.horizon import HorizonConstraint
from gpdesign.multipurpose.design import arrays_of
from gpdesign.multipurpose.hours_per_unit import SizedPlant
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.diagnosis.limits import (
    batch_limits,
    oversized_batch,
    stage_limits,
    volume_limit,
)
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

_TIE = 1 - 1e-7


class MultipurposeHooks(KindHooks[MultipurposePlant, MultipurposeDesign]):
    has_parameters: ClassVar[bool] = True

    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._covers: dict[bytes, CoverLP] = {}

    def study(self, plant: MultipurposePlant, design: MultipurposeDesign) -> Study:
        model = MergedModel(_with_tanks_settled(plant, design))
        settled = {
            "catalogue sizes": any(stage.standard_volumes for stage in plant.stages.values()),
            "the choice of tanks": not all(tank.required for tank in plant.storage.values()),
        }
        return Study(
            model.problem,
            model._quantities(),
            reward=model.reward,
            model=model,
            counts=model._unit_counts(),
            horizons=partial(_horizon_rows, model),
            name_lazy_row=lambda weights: str(HorizonConstraint.of(weights, plant)),
            settled=tuple(words for words, applies in settled.items() if applies),
        )

    def choices(self, plant: MultipurposePlant, design: MultipurposeDesign) -> Mapping[str, float]:
        found = {}
        for name, sized in (design.stages or {}).items():
            found[f"stages.{name}.units"] = sized.units
            if plant.stages[name].max_in_phase > 1:
                found[f"stages.{name}.in_phase"] = sized.in_phase
            if plant.stages[name].standard_volumes:
                found[f"stages.{name}.volume"] = sized.volume
        bought = design.storage or {}
        return found | {f"storage.{name}.tanks": int(name in bought) for name in plant.storage}

    def outputs(self, plant: MultipurposePlant) -> Iterator[Output]:
        for name, stage in plant.stages.items():
            yield Output.at("stages", name, "units", is_count=True)
            if stage.max_in_phase > 1:
                yield Output.at("stages", name, "in_phase", is_count=True)
            yield Output.at("stages", name, "volume")
        for name in plant.storage:
            yield Output(f"storage.{name}.bought", partial(_has_tank, name), is_count=True)
            yield Output(f"storage.{name}.volume", partial(_tank_volume, name))
        yield from (Output.at("products", name, "batch_size") for name in plant.products)

    def bottlenecks(
        self, plant: MultipurposePlant, design: MultipurposeDesign
    ) -> Mapping[str, Bottleneck]:
        stages, found = design.stages or {}, {}
        for name, run in (design.products or {}).items():
            product, slowest, full = plant.products[name], [], []
            for key in (key for key in stages if key in product.size_factor):
                stage, batch = stages[key], (run.batch_sizes or {}).get(key, run.batch_size)
                hours = product.demand * product.processing_time[key] / (stage.units * batch)
                if hours >= _TIE * run.hours:
                    slowest.append(key)
                if product.size_factor[key] * batch >= _TIE * stage.volume * stage.in_phase:
                    full.append(key)
            found[name] = Bottleneck(cycle_time=tuple(slowest), batch_size=tuple(full))
        return found

    def workload(
        self, plant: MultipurposePlant, design: MultipurposeDesign | None = None
    ) -> Workload:
        names, clashes = list(plant.products), conflicts(plant)
        demand = np.array([product.demand for product in plant.products.values()])
        if design is None:
            per_unit = SizedPlant.largest(plant).least_hours_per_unit(demand)
        else:
            per_unit = _equipment(plant, design).hours_per_unit()
        is_parallel = compatibilities(clashes).any()
        return Workload(
            names,
            np.array([plant.horizon]),
            demand[None],
            per_unit[None],
            horizon_path=lambda _: "horizon",
            demand_path=lambda _, product: f"products.{names[product]}.demand",
            tightest=partial(self._tightest, clashes) if is_parallel else np.ones_like,
            suits_demand=design is None and not all(t.required for t in plant.storage.values()),
        )

    def _tightest(self, clashes: Bools, hours: Floats) -> Floats:
        if (key := clashes.tobytes()) not in self._covers:
            self._covers[key] = CoverLP(clashes, self.monitor)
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
        for name, tank in plant.storage.items():
            for key in ("max_volume", "max_batch_ratio"):
                where = f"for the tank after {name}"
                yield volume_limit(f"storage.{name}.{key}", key, where, getattr(tank, key))

    def obstacles(self, plant: MultipurposePlant) -> Iterator[Obstacle]:
        largest = SizedPlant.largest(plant)
        required = [name for name, tank in plant.storage.items() if tank.required]
        vessels = [*plant.stages, *(f"the tank after {name}" for name in required)]
        fits = np.column_stack([largest.fits, *map(largest.tank_room, required)])
        for (name, product), row in zip(plant.products.items(), fits, strict=True):
            yield from oversized_batch(name, product.min_batch, row.min(), vessels[row.argmin()])

    def switches(self, plant: MultipurposePlant) -> Iterator[Fix]:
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


def _horizon_rows(model: MergedModel, compiled: Compiled) -> dict[str, int]:
    rows = np.concatenate([compiled.constraint_rows[c.id] for c in model._horizon_constraints])
    return dict(zip(map(str, model.horizon_constraints), rows.tolist(), strict=True))


def _equipment(plant: MultipurposePlant, design: MultipurposeDesign) -> SizedPlant:
    stages = [(design.stages or {})[name] for name in plant.stages]
    return SizedPlant(
        plant,
        np.array([stage.units for stage in stages], float),
        np.array([stage.volume * stage.in_phase for stage in stages]),
        {name: tank.volume for name, tank in (design.storage or {}).items()},
    )
