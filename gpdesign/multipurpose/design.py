"""From a model's choices to the reported design."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose.campaigns import Plan, plan_campaigns, stretches
from gpdesign.multipurpose.cover import CoverLP
from gpdesign.multipurpose.groups import compatibilities, conflicts
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign


class Choices(NamedTuple):
    units: Floats
    in_phase: Floats
    volume: Floats
    batches: Floats
    """Products down, stages across."""
    tanks: Mapping[str, float]


def recipe_table(plant: MultipurposePlant, key: str) -> Floats:
    """Size factors or processing times: products down, stages across, 0 where not visited."""
    tables = (getattr(product, key) for product in plant.products.values())
    return np.array([[table.get(stage, 0.0) for stage in plant.stages] for table in tables])


def design_from(
    plant: MultipurposePlant,
    choices: Choices,
    bound: float | None,
    monitor: Monitor,
    cover: CoverLP | None = None,
    fill: bool = True,
) -> MultipurposeDesign:
    """With `fill`, each batch is as large as the vessels allow, whatever the solver left it at."""
    batches = _filled(plant, choices) if fill and not plant.storage else choices.batches
    demand = np.array([product.demand for product in plant.products.values()])
    hours = demand * (recipe_table(plant, "processing_time") / (choices.units * batches)).max(
        axis=1
    )
    plan = _plan(plant, hours / plant.horizon, cover)
    names = list(plant.products)
    stages, storage = _stages(plant, choices, monitor.options.relax), _storage(plant, choices)
    cost = sum(part["cost"] for part in (*stages.values(), *storage.values()))
    return MultipurposeDesign.from_dict(
        {
            "relaxed": monitor.options.relax,
            "stages": stages,
            "storage": storage,
            "products": {
                name: _run(plant, demand[i], batches[i], hours[i]) for i, name in enumerate(names)
            },
            "campaigns": [
                {
                    "start": start * plant.horizon,
                    "end": _clipped(start, end) * plant.horizon,
                    "products": [names[product] for product in running],
                }
                for start, end, running in stretches(plan)
            ],
            "interruptions": sum(len(spans) - 1 for spans in plan),
            **monitor.outcome(cost, None if bound is None else min(bound, cost)),
        }
    )


def _clipped(start: float, end: float) -> float:
    """An end at the horizon but for rounding is put on it, if the campaign does not feel that."""
    return 1.0 if abs(end - 1) < min(1e-12, 1e-9 * (end - start)) else end


def _filled(plant: MultipurposePlant, choices: Choices) -> Floats:
    fullest = (recipe_table(plant, "size_factor") / (choices.volume * choices.in_phase)).max(axis=1)
    limits = [product.max_batch or np.inf for product in plant.products.values()]
    sizes = np.minimum(1 / fullest, limits)
    # A batch that is a rounding error larger keeps its size, so that the hours still fit.
    sizes = np.where(choices.batches[:, 0] > sizes * (1 + 1e-11), choices.batches[:, 0], sizes)
    return np.broadcast_to(sizes[:, None], choices.batches.shape)


def _plan(plant: MultipurposePlant, shares: Floats, lp: CoverLP | None) -> Plan:
    clashes = conflicts(plant)
    if not compatibilities(clashes).any():
        edges = [0.0, *np.cumsum(shares).tolist()]
        return [[(edges[product], edges[product + 1])] for product in range(len(shares))]
    cover = (lp or CoverLP(clashes)).solve(shares, for_plan=True)
    if cover is None or cover.weights is not None:
        raise CheckError("no campaign plan was found for the computed plant")
    return plan_campaigns(clashes, shares, cover)


def _stages(plant: MultipurposePlant, choices: Choices, relaxed: bool) -> dict[str, Any]:
    sized = {}
    for j, (name, stage) in enumerate(plant.stages.items()):
        units, in_phase = (
            float(count) if relaxed else round(count)
            for count in (choices.units[j], choices.in_phase[j])
        )
        volume = min(max(float(choices.volume[j]), stage.volume_range[0]), stage.volume_range[1])
        if stage.standard_volumes:
            volume = min(stage.standard_volumes, key=lambda size: abs(size - choices.volume[j]))
        cost = stage.cost_coefficient * units * in_phase * volume**stage.cost_exponent
        sized[name] = {"units": units, "volume": volume, "in_phase": in_phase, "cost": cost}
    return sized


def _storage(plant: MultipurposePlant, choices: Choices) -> dict[str, Any]:
    sized = {}
    for name, volume in choices.tanks.items():
        tank = plant.storage[name]
        sized[name] = {"volume": volume, "cost": tank.cost_coefficient * volume**tank.cost_exponent}
    return sized


def _run(plant: MultipurposePlant, demand: float, batches: Floats, hours: float) -> dict[str, Any]:
    count = demand / batches[-1]
    by_stage = dict(zip(plant.stages, batches.tolist(), strict=True)) if plant.storage else None
    return {
        "batch_size": batches[-1],
        "batches": count,
        "cycle_time": hours / count,
        "hours": hours,
        "batch_sizes": by_stage,
    }
