"""From the chosen equipment to the reported design."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, totals
from gpdesign.core.monitor import Monitor
from gpdesign.core.schema import FrozenDict
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.notes import notes_on
from gpdesign.multiperiod.result import MultiperiodDesign, PeriodPlan, StagePlan
from gpdesign.plant.arrays import Equipment


class Use(NamedTuple):
    """How the equipment is run."""

    batches: Floats
    """By line."""
    outputs: Floats
    """By period, the multiple of its demand that it makes."""
    cycles: Floats | None = None
    """By epoch and line, where some are longer than they need be."""
    counts: Floats | None = None
    """By campaign, if batches are whole."""

    def at_its_best(self, arrays: PeriodArrays, equipment: Equipment) -> "Use":
        """With batches as large and as few as pays, whatever the solver left them at."""
        (t, i), outputs = arrays.campaigns, self.outputs.clip(1, arrays.most_output)
        lines, batches = arrays.lines[t, i], self.batches.copy()
        operation = arrays.by_campaign(equipment)
        amounts = arrays.demand[t, i] * outputs[t]
        batches[lines], counts = operation.best_batches(batches[lines], amounts, self.counts)
        return Use(batches, outputs, counts=counts)


def design_from(
    arrays: PeriodArrays,
    equipment: Equipment,
    bound: float | None,
    monitor: Monitor,
    use: Use | None = None,
) -> MultiperiodDesign:
    """With no `use`, as suits a plain plant, batches are full and periods make all that pays."""
    relaxed = monitor.options.relax
    equipment = arrays.rounded(equipment, relaxed)
    if use is None:
        use = Use(arrays.batches(equipment.room), arrays.outputs(arrays.loads_on(equipment)))
    (t, i), operation = arrays.campaigns, arrays.by_epoch(equipment)
    cycles = np.maximum(operation.cycles(use.batches), 0 if use.cycles is None else use.cycles)
    runs = arrays.epochs[t], (lines := arrays.lines[t, i])
    if (counts := use.counts) is None:
        counts = arrays.demand[t, i] * use.outputs[t] / use.batches[lines]
        running = counts * cycles[runs]
    else:
        running = (counts - 1) * cycles[runs] + operation.whole_hours(use.batches, np.ones(1))[runs]
    hours = totals(t, running + operation.setups[lines], len(arrays.periods))
    batch_costs = float(operation.batch_costs[lines] @ counts)
    purchases = list(_purchases(arrays, equipment, relaxed))
    investment, fixed = (sum(each[key] for each in purchases) for key in ("cost", "fixed_cost"))
    profit = float(arrays.profits @ use.outputs)
    net_cost = investment + fixed + batch_costs - profit
    design = MultiperiodDesign.from_dict(
        {
            "relaxed": relaxed,
            "investment": investment,
            "fixed_costs": fixed,
            "batch_costs": batch_costs or None,
            "profit": profit,
            "notes": list(notes_on(arrays, equipment, use.batches, relaxed)),
            "stages": stage_plans(arrays, equipment, relaxed),
            "purchases": purchases,
            **monitor.outcome(net_cost, None if bound is None else min(bound, net_cost)),
        }
    )
    periods = tuple(_periods(arrays, use._replace(cycles=cycles), hours))
    return design.model_copy(update={"periods": periods})


def stage_plans(arrays: PeriodArrays, equipment: Equipment, relaxed: bool) -> dict[str, StagePlan]:
    count = float if relaxed else int
    units = equipment.units.astype(count)[arrays.epochs].T.tolist()
    return {
        name: StagePlan.model_construct(
            volume=None if stage.is_semicontinuous else float(equipment.volume[j]),
            rate=float(equipment.volume[j]) if stage.is_semicontinuous else None,
            units=tuple(units[j]),
            in_phase=count(equipment.in_phase[j]),
        )
        for j, (name, stage) in enumerate(arrays.stages.items())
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


def _periods(arrays: PeriodArrays, use: Use, hours: Floats) -> Iterator[PeriodPlan]:
    """Validating thousands of periods would outlast the solve, and the check goes over them."""
    names = list(arrays.plant.products)
    sizes, cycles = use.batches.tolist(), np.asarray(use.cycles).tolist()
    counts = None if use.counts is None else map(round, use.counts.tolist())

    @cache
    def tables(k: int, *lines: int) -> tuple[FrozenDict[float], ...]:
        made = [(name, line) for name, line in zip(names, lines, strict=True) if line >= 0]
        return tuple(FrozenDict({n: each[line] for n, line in made}) for each in (sizes, cycles[k]))

    runs = np.column_stack([arrays.epochs, np.where(arrays.rates > 0, arrays.lines, -1)]).tolist()
    figures = zip(arrays.periods, runs, hours.tolist(), use.outputs.tolist(), strict=True)
    for period, run, time, output in figures:
        batch_sizes, cycle_times = tables(*run)
        is_capped = output == 1 + period.max_extra_production
        yield PeriodPlan.model_construct(
            name=period.name,
            extra_production=period.max_extra_production if is_capped else output - 1,
            batch_sizes=batch_sizes,
            cycle_times=cycle_times,
            batches=counts and FrozenDict({name: next(counts) for name in batch_sizes}),
            hours=time,
            profit=period.profit * output,
        )
