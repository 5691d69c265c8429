"""From a model's choices to the reported design."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Stop
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.orders import fit
from gpdesign.multipurpose.campaigns.packing import Order, spans
from gpdesign.multipurpose.campaigns.plan import Plan, in_order_of, plan_campaigns, stretches
from gpdesign.multipurpose.campaigns.service import has_joint_level
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.arrays import Equipment, PlantArrays
from gpdesign.plant.operation import Operation


class Choices(NamedTuple):
    """Without `cycles`, each product is made as well as the equipment lets it be."""

    equipment: Equipment
    batches: Floats
    """Products down, stages across."""
    tanks: Mapping[str, float]
    cycles: Floats | None = None
    """Each product's cycle time at the last stage."""
    plan: Plan | None = None
    counts: Floats | None = None
    """Each product's batches, if they are whole."""
    order: Order | None = None
    """One in which uninterrupted campaigns fit, if it is known."""
    tidies: bool = True
    """Whether a plan with few interruptions is worth looking for."""

    def least_cycles(self, arrays: PlantArrays) -> Floats:
        per_unit = Operation(arrays, self.equipment).stage_hours_per_unit(self.batches)
        return np.asarray(per_unit.max(axis=1) * self.batches[:, -1])

    def timed(self, arrays: PlantArrays, demand: Floats) -> tuple["Choices", Floats]:
        """The choices to report, with their cycle times; and the hours without setups."""
        operation, batches, counts = Operation(arrays, self.equipment), self.batches, self.counts
        if self.cycles is None and not self.tanks:
            sizes, counts = operation.best_batches(batches[:, 0], demand, counts)
            batches = sizes[:, None].repeat(batches.shape[1], axis=1)
        least = operation.stage_hours_per_unit(batches).max(axis=1) * (last := batches[:, -1])
        cycles = np.maximum(least, 0 if self.cycles is None else self.cycles)
        hours = demand * cycles / last if counts is None else operation.whole_hours(last, counts)
        return self._replace(batches=batches, counts=counts, cycles=cycles), hours


def demands(plant: MultipurposePlant) -> Floats:
    return np.array([each.demand for each in plant.products.values()], float)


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
    choices, running = choices.timed(arrays, demand := demands(plant))
    cycles, hours = np.asarray(choices.cycles), running + arrays.setup_times
    counts = demand / choices.batches[:, -1] if choices.counts is None else choices.counts
    plan = choices.plan or _plan(plant, hours / plant.horizon, choices, cover)
    names, batch_costs = list(plant.products), float(arrays.batch_costs @ counts)
    stages, storage = _stages(arrays, choices.equipment, relaxed), _storage(plant, choices)
    cost = batch_costs + sum(part["cost"] for part in (*stages.values(), *storage.values()))
    bound = None if bound is None else min(bound, cost)
    runs = zip(
        names, *(it.tolist() for it in (choices.batches, counts, cycles, hours)), strict=True
    )
    return MultipurposeDesign.from_dict(
        {
            "relaxed": relaxed,
            "stages": stages,
            "storage": storage,
            "batch_costs": batch_costs or None,
            "products": {name: _run(plant, name, *figures) for name, *figures in runs},
            "campaigns": [
                {
                    "start": start * plant.horizon,
                    "end": _clipped(start, end) * plant.horizon,
                    "products": [names[product] for product in running],
                }
                for start, end, running in stretches(plan)
            ],
            "interruptions": sum(len(spans) - 1 for spans in plan),
            **monitor.outcome(cost, bound, otherwise=_unproved(plant)),
        }
    )


def no_design(
    plant: MultipurposePlant, bound: float | None, infeasible: bool, monitor: Monitor
) -> MultipurposeDesign:
    verdict = monitor.outcome(None, bound, infeasible=infeasible, otherwise=_unproved(plant))
    return MultipurposeDesign(relaxed=monitor.options.relax, **verdict)


def _unproved(plant: MultipurposePlant) -> Stop:
    """Why a search that met no limit may leave a gap."""
    return Stop.METHOD_EXHAUSTED if has_joint_level(plant) else Stop.SOLVER_FAILURE


def _clipped(start: float, end: float) -> float:
    """An end at the horizon but for rounding is put on it, if the campaign does not feel that."""
    return 1.0 if abs(end - 1) < min(1e-12, 1e-9 * (end - start)) else end


def _plan(
    plant: MultipurposePlant, shares: Floats, choices: Choices, cover: CoverLP | None
) -> Plan:
    clashes, order = conflicts(plant), choices.order
    if not (order or (plant.has_single_campaigns and compatibilities(clashes).any())):
        return campaign_plan(clashes, shares, cover, choices.tidies)
    if not (order := order or fit(clashes, shares / (1 + 2e-8)).order):
        raise CheckError("no order of the campaigns was found for the computed plant")
    starts, ends = spans(clashes, order, shares)
    return [[span] for span in zip(starts.tolist(), ends.tolist(), strict=True)]


def campaign_plan(
    clashes: Bools, shares: Floats, lp: CoverLP | None = None, tidies: bool = True
) -> Plan:
    if not compatibilities(clashes).any():
        edges = [0.0, *np.cumsum(shares).tolist()]
        return [[(edges[product], edges[product + 1])] for product in range(len(shares))]
    cover = (lp or CoverLP(clashes)).solve(shares, for_plan=True)
    if cover is None or cover.weights is not None:
        raise CheckError("no campaign plan was found for the computed plant")
    if tidies:
        return plan_campaigns(clashes, shares, cover)
    return in_order_of(cover, shares, list(range(len(cover.lengths))))


def _stages(arrays: PlantArrays, equipment: Equipment, relaxed: bool) -> dict[str, Any]:
    count, equipment = float if relaxed else int, arrays.rounded(equipment, relaxed)
    costs = equipment.units * arrays.prices(equipment)
    figures = zip(arrays.stages.items(), *(it.tolist() for it in (*equipment, costs)), strict=True)
    return {
        name: {"units": count(units), stage.size_key: size, "in_phase": count(shared), "cost": cost}
        for (name, stage), size, shared, units, cost in figures
    }


def _storage(plant: MultipurposePlant, choices: Choices) -> dict[str, Any]:
    sized = {}
    for name, volume in choices.tanks.items():
        tank = plant.storage[name]
        sized[name] = {"volume": volume, "cost": tank.cost_coefficient * volume**tank.cost_exponent}
    return sized


def _run(
    plant: MultipurposePlant,
    name: str,
    batches: list[float],
    count: float,
    cycle: float,
    hours: float,
) -> dict[str, Any]:
    sizes, route = (
        zip(plant.stages, batches, strict=True),
        plant.products[name].size_factor,
    )
    by_stage = {stage: size for stage, size in sizes if stage in route} if plant.storage else None
    return {
        "batch_size": by_stage[next(reversed(by_stage))] if by_stage else batches[-1],
        "batches": round(count) if plant.whole_batches else count,
        "cycle_time": cycle,
        "hours": hours,
        "batch_sizes": by_stage,
    }
