"""From the chosen equipment to the reported design."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.schema import FrozenDict
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.result import MultiperiodDesign, PeriodPlan, StagePlan
from gpdesign.plant.arrays import Equipment


def design_from(
    arrays: PeriodArrays,
    equipment: Equipment,
    bound: float | None,
    monitor: Monitor,
    batches: Floats | None = None,
    outputs: Floats | None = None,
    cycles: Floats | None = None,
) -> MultiperiodDesign:
    """Unless they are given, batches are full, cycles short, and periods make all that pays."""
    relaxed = monitor.options.relax
    equipment = arrays.rounded(equipment, relaxed)
    if batches is None:
        batches = arrays.batches(equipment.room)
    cycles = np.maximum(arrays.cycles(equipment.units), 0 if cycles is None else cycles)
    loads = arrays.loads(batches, cycles)
    if outputs is None:
        outputs = arrays.outputs(loads)
    purchases = list(_purchases(arrays, equipment, relaxed))
    investment, fixed = (sum(each[key] for each in purchases) for key in ("cost", "fixed_cost"))
    profit = float(arrays.profits @ outputs)
    net_cost = investment + fixed - profit
    design = MultiperiodDesign.from_dict(
        {
            "relaxed": relaxed,
            "investment": investment,
            "fixed_costs": fixed,
            "profit": profit,
            "stages": stage_plans(arrays, equipment, relaxed),
            "purchases": purchases,
            **monitor.outcome(net_cost, None if bound is None else min(bound, net_cost)),
        }
    )
    periods = tuple(_periods(arrays, cycles, batches, loads, outputs))
    return design.model_copy(update={"periods": periods})


def stage_plans(arrays: PeriodArrays, equipment: Equipment, relaxed: bool) -> dict[str, StagePlan]:
    count = float if relaxed else int
    units = equipment.units.astype(count)[arrays.epochs].T.tolist()
    return {
        name: StagePlan.model_construct(
            volume=float(equipment.volume[j]),
            units=tuple(units[j]),
            in_phase=count(equipment.in_phase[j]),
        )
        for j, name in enumerate(arrays.plant.stages)
    }


def _purchases(
    arrays: PeriodArrays, equipment: Equipment, relaxed: bool
) -> Iterator[dict[str, Any]]:
    plant, prices = arrays.plant, arrays.prices(equipment)
    periods = [plant.periods[0].name, *(expansion.period for expansion in plant.expansions)]
    bought = np.diff(equipment.units, axis=0, prepend=0).astype(float if relaxed else int)
    for k in np.flatnonzero(bought.any(axis=1)):
        counts = zip(plant.stages, bought[k].tolist(), strict=True)
        yield {
            "period": periods[k],
            "units": {name: count for name, count in counts if count},
            "cost": float(arrays.factors[k] * prices @ bought[k]),
            "fixed_cost": float(arrays.fixed_costs[k]),
        }


def _periods(
    arrays: PeriodArrays, by_epoch: Floats, batches: Floats, loads: Floats, outputs: Floats
) -> Iterator[PeriodPlan]:
    """Validating thousands of periods would outlast the solve, and the check goes over them."""
    names = list(arrays.plant.products)
    sizes, cycles = batches.tolist(), by_epoch.tolist()

    @cache
    def tables(k: int, *lines: int) -> tuple[FrozenDict[float], ...]:
        made = [(name, line) for name, line in zip(names, lines, strict=True) if line >= 0]
        return tuple(FrozenDict({n: each[line] for n, line in made}) for each in (sizes, cycles[k]))

    runs = np.column_stack([arrays.epochs, np.where(arrays.rates > 0, arrays.lines, -1)]).tolist()
    figures = zip(arrays.periods, runs, loads.tolist(), outputs.tolist(), strict=True)
    for period, run, load, output in figures:
        batch_sizes, cycle_times = tables(*run)
        is_capped = output == 1 + period.max_extra_production
        yield PeriodPlan.model_construct(
            name=period.name,
            extra_production=period.max_extra_production if is_capped else output - 1,
            batch_sizes=batch_sizes,
            cycle_times=cycle_times,
            hours=load * output * period.horizon,
            profit=period.profit * output,
        )
