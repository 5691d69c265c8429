"""From a model's choices to the reported design."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.plan import Plan, plan_campaigns, stretches
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.arrays import Equipment, PlantArrays


class Choices(NamedTuple):
    """Without `cycles`, each product runs as fast as the equipment lets it."""

    equipment: Equipment
    batches: Floats
    """Products down, stages across."""
    tanks: Mapping[str, float]
    cycles: Floats | None = None
    """Each product's cycle time at the last stage."""
    plan: Plan | None = None

    def least_cycles(self, arrays: PlantArrays) -> Floats:
        per_unit = (arrays.times / (self.equipment.units * self.batches)).max(axis=1)
        return np.asarray(per_unit * self.batches[:, -1])


def arrays_of(plant: MultipurposePlant) -> PlantArrays:
    return PlantArrays(plant.stages, list(plant.products.values()))


def design_from(
    plant: MultipurposePlant,
    choices: Choices,
    bound: float | None,
    monitor: Monitor,
    cover: CoverLP | None = None,
) -> MultipurposeDesign:
    arrays, relaxed = arrays_of(plant), monitor.options.relax
    if choices.cycles is None and not plant.storage:
        choices = choices._replace(batches=_filled(arrays, choices))
    batches, demand = choices.batches, np.array([each.demand for each in plant.products.values()])
    cycles = np.maximum(
        choices.least_cycles(arrays), 0 if choices.cycles is None else choices.cycles
    )
    hours = demand * cycles / batches[:, -1]
    plan = choices.plan or campaign_plan(conflicts(plant), hours / plant.horizon, cover)
    names = list(plant.products)
    stages, storage = _stages(arrays, choices.equipment, relaxed), _storage(plant, choices)
    cost = sum(part["cost"] for part in (*stages.values(), *storage.values()))
    return MultipurposeDesign.from_dict(
        {
            "relaxed": relaxed,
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


def _filled(arrays: PlantArrays, choices: Choices) -> Floats:
    """Each batch as large as the vessels allow, whatever the solver left it at."""
    sizes = arrays.batches(choices.equipment.room)
    # A batch that is a rounding error larger keeps its size, so that the hours still fit.
    sizes = np.where(choices.batches[:, 0] > sizes * (1 + 1e-11), choices.batches[:, 0], sizes)
    return np.broadcast_to(sizes[:, None], choices.batches.shape)


def campaign_plan(clashes: Bools, shares: Floats, lp: CoverLP | None = None) -> Plan:
    if not compatibilities(clashes).any():
        edges = [0.0, *np.cumsum(shares).tolist()]
        return [[(edges[product], edges[product + 1])] for product in range(len(shares))]
    cover = (lp or CoverLP(clashes)).solve(shares, for_plan=True)
    if cover is None or cover.weights is not None:
        raise CheckError("no campaign plan was found for the computed plant")
    return plan_campaigns(clashes, shares, cover)


def _stages(arrays: PlantArrays, equipment: Equipment, relaxed: bool) -> dict[str, Any]:
    count, equipment = float if relaxed else int, arrays.rounded(equipment, relaxed)
    figures = zip(
        arrays.stages, *equipment, equipment.units * arrays.prices(equipment), strict=True
    )
    return {
        name: {"units": count(units), "volume": volume, "in_phase": count(in_phase), "cost": cost}
        for name, volume, in_phase, units, cost in figures
    }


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
