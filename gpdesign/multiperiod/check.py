"""Checks a design against its plant by plain arithmetic, with no model or solver code."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum, inf

from gpdesign.core.errors import Fault
from gpdesign.core.status import Status
from gpdesign.core.tolerance import RELATIVE, at_least, at_most, equal, same_names
from gpdesign.multiperiod.check_money import money_faults, purchases_of
from gpdesign.multiperiod.problem import MultiperiodPlant, Period
from gpdesign.multiperiod.result import (
    Comparison,
    MultiperiodDesign,
    PeriodPlan,
    StagePlan,
)
from gpdesign.plant.checks import (
    batch_held,
    batch_limit_faults,
    count_faults,
    fill_faults,
    is_size,
    stage_rates,
    timing,
    vessel_faults,
    whole_faults,
)

Stages = Mapping[str, StagePlan]


def check(plant: MultiperiodPlant, design: MultiperiodDesign) -> Iterator[Fault]:
    """Every rule that the design breaks."""
    stages, plans = design.stages or {}, design.periods or ()
    if malformed := [*_stage_shape_faults(plant, stages), *_period_shape_faults(plant, plans)]:
        yield from malformed
        return
    for name, stage in plant.stages.items():
        yield from vessel_faults(f"stages.{name}", stage, stages[name], design.relaxed)
        yield from _unit_faults(plant, name, stages[name].units, design.relaxed)
    operation = _Operation(plant, stages)
    for place, (period, plan) in enumerate(zip(plant.periods, plans, strict=True)):
        yield from operation.faults(place, period, plan)
    yield from money_faults(plant, design)
    for name, comparison in (design.comparisons or {}).items():
        for path, message in comparison_faults(plant, comparison, design.objective):
            yield Fault(f"comparisons.{name}.{path}", message)


def comparison_faults(
    plant: MultiperiodPlant, comparison: Comparison, optimum: float | None
) -> Iterator[Fault]:
    """Its periods are not reported, so each is run with full vessels to make all that pays."""
    if (stages := comparison.stages) is None:
        if comparison.status is Status.FEASIBLE or comparison.objective is not None:
            yield Fault("stages", "is missing from the result")
        return
    if malformed := list(_stage_shape_faults(plant, stages)):
        yield from malformed
        return
    for name, stage in plant.stages.items():
        yield from vessel_faults(f"stages.{name}", stage, stages[name], False)
        is_capped = comparison.status is Status.FEASIBLE
        yield from _unit_faults(plant, name, stages[name].units, False, is_capped)
    profit = 0.0
    for period, hours in zip(plant.periods, _least_hours(plant, stages), strict=True):
        yield from at_most(f"periods.{period.name}.hours", hours, period.horizon, "the horizon")
        most = 1 + period.max_extra_production
        profit += period.profit * period.horizon / max(hours, period.horizon / most)
    spent = fsum(each.cost + each.fixed_cost for each in purchases_of(plant, stages))
    yield from equal("objective", comparison.objective, spent - profit, spent)
    if optimum is not None:
        yield from equal("extra_cost", comparison.extra_cost, spent - profit - optimum, spent)


def _least_hours(plant: MultiperiodPlant, stages: Stages) -> Iterator[float]:
    """For each period, the hours that its demand takes."""

    def hours_per_unit(name: str, period: Period, units: Mapping[str, float]) -> float:
        product, (factors, times) = plant.products[name], plant.recipe(name, period)
        fits = min(batch_held(stages[stage], factor) for stage, factor in factors.items())
        if fits < (product.min_batch or 0) * (1 - RELATIVE):
            return inf
        batches = dict.fromkeys(times, min(fits, product.max_batch or inf))
        return 1 / min(stage_rates(times, units, batches).values())

    last, known = None, dict[str, float]()
    for place, period in enumerate(plant.periods):
        units = {name: stage.units[place] for name, stage in stages.items()}
        if (run := (units, period.size_factor, period.processing_time)) != last:
            last, known = (
                run,
                {name: hours_per_unit(name, period, units) for name in plant.products},
            )
        yield sum(amount * known[name] for name, amount in period.demand.items() if amount)


def _stage_shape_faults(plant: MultiperiodPlant, stages: Stages) -> Iterator[Fault]:
    yield from same_names("stages", stages, plant.stages, "stage")
    for name, stage in stages.items():
        if len(stage.units) != len(plant.periods):
            message = f"has {len(stage.units)} counts for {len(plant.periods)} periods"
            yield Fault(f"stages.{name}.units", message)
        sizes = {
            "volume" if stage.rate is None else "rate": [stage.size],
            "in_phase": [stage.in_phase],
            "units": set(stage.units),
        }
        for key, values in sizes.items():
            if not all(map(is_size, values)):
                yield Fault(f"stages.{name}.{key}", "must be a positive size")


def _period_shape_faults(plant: MultiperiodPlant, plans: Sequence[PeriodPlan]) -> Iterator[Fault]:
    if len(plans) != len(plant.periods):
        yield Fault("periods", f"has {len(plans)} entries; the plant has {len(plant.periods)}")
        return
    for place, (period, plan) in enumerate(zip(plant.periods, plans, strict=True)):
        path = f"periods.{period.name}"
        if plan.name != period.name:
            yield Fault(f"periods.{place}.name", f"is {plan.name!r}, not {period.name!r}")
        made = {name: None for name, amount in period.demand.items() if amount}
        tables = {"batch_sizes": plan.batch_sizes, "cycle_times": plan.cycle_times}
        if plant.whole_batches:
            tables["batches"] = plan.batches or {}
        for key, table in tables.items():
            if table is not None and table.keys() != made.keys():
                yield from same_names(f"{path}.{key}", table, made, "product of this period")
        if not all(map(is_size, plan.batch_sizes.values())):
            yield Fault(f"{path}.batch_sizes", "must be positive sizes")


def _unit_faults(
    plant: MultiperiodPlant,
    name: str,
    counts: Sequence[float],
    relaxed: bool,
    is_capped: bool = True,
) -> Iterator[Fault]:
    path, stage = f"stages.{name}.units", plant.stages[name]
    yield from at_least(path, min(counts), stage.min_units, "min_units")
    if is_capped:
        yield from at_most(path, max(counts), stage.max_units, "max_units")
    yield from whole_faults(path, counts, relaxed)
    chances = {expansion.period for expansion in plant.expansions}
    for period, before, count in zip(plant.periods[1:], counts, counts[1:], strict=False):
        if count < before:
            yield Fault(path, f"falls from {before:g} to {count:g} in {period.name}")
        elif count > before and period.name not in chances:
            yield Fault(path, f"grows in {period.name}, which has no expansion")


class _Operation:
    """Checks periods in turn. One that runs a product as the last did is not worked out again."""

    def __init__(self, plant: MultiperiodPlant, stages: Stages) -> None:
        self._plant, self._stages = plant, stages
        self._last: object = None
        self._cycles: dict[str, float] = {}
        self._passages: dict[str, float] = {}
        self._setups = {n: each.setup_time for n, each in plant.products.items() if each.setup_time}

    def faults(self, place: int, period: Period, plan: PeriodPlan) -> Iterator[Fault]:
        path, extra = f"periods.{period.name}", plan.extra_production
        units = {name: stage.units[place] for name, stage in self._stages.items()}
        run = units, plan.batch_sizes, plan.cycle_times, period.size_factor, period.processing_time
        if run != self._last:
            self._last = run
            yield from self._batch_faults(period, plan, units)
        hours = sum(time for name, time in self._setups.items() if name in plan.batch_sizes)
        if self._plant.whole_batches:
            for name, count in (plan.batches or {}).items():
                made = plan.batch_sizes[name], (1 + extra) * period.demand[name]
                yield from count_faults(f"{path}.batches.{name}", count, *made)
                hours += (count - 1) * self._cycles[name] + self._passages[name]
        else:
            hours += (1 + extra) * sum(
                period.demand[name] / size * self._cycles[name]
                for name, size in plan.batch_sizes.items()
            )
        if not 0 <= extra <= period.max_extra_production:
            most = 1 + period.max_extra_production
            yield from at_least(f"{path}.extra_production", 1 + extra, 1, "the demand's multiple")
            yield from at_most(f"{path}.extra_production", 1 + extra, most, "the largest multiple")
        yield from at_most(f"{path}.hours", hours, period.horizon, "the horizon")
        yield from equal(f"{path}.hours", plan.hours, hours)
        yield from equal(f"{path}.profit", plan.profit, period.profit * (1 + extra))

    def _batch_faults(
        self, period: Period, plan: PeriodPlan, units: Mapping[str, float]
    ) -> Iterator[Fault]:
        for name, size in plan.batch_sizes.items():
            path, product = f"periods.{period.name}.batch_sizes.{name}", self._plant.products[name]
            factors, times = self._plant.recipe(name, period)
            for stage, factor in factors.items():
                if size > (fits := batch_held(self._stages[stage], factor)):
                    yield from at_most(path, size, fits, f"what {stage} holds")
                yield from fill_faults(path, stage, self._plant.stages[stage], size, fits)
            yield from batch_limit_faults(path, product, [size])
            sizes = dict.fromkeys(times, size)
            found = timing(product, times, self._plant.stages, self._stages, units, sizes)
            least, self._passages[name] = size * found.hours_per_unit, found.passage
            reported = (plan.cycle_times or {}).get(name, least)
            # A product may run slower than it could, as an added constraint can make it.
            self._cycles[name] = max(least, reported)
            yield from equal(
                f"periods.{period.name}.cycle_times.{name}", reported, self._cycles[name]
            )
