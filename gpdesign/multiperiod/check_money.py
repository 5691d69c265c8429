"""Checks what a multiperiod design says that it costs and earns, by plain arithmetic."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum

from gpdesign.core.errors import Fault
from gpdesign.core.tolerance import RELATIVE, equal, same_names
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign, PeriodPlan, Purchase, StagePlan
from gpdesign.plant.checks import vessel_price


def purchases_of(plant: MultiperiodPlant, stages: Mapping[str, StagePlan]) -> Iterator[Purchase]:
    """What the unit counts say is bought, and when."""
    terms = {plant.periods[0].name: (1.0, 0.0)} | {
        expansion.period: (factor, expansion.fixed_cost)
        for expansion, factor in zip(plant.expansions, plant.cost_factors, strict=True)
    }
    prices = {name: vessel_price(stage, stages[name].size) for name, stage in plant.stages.items()}
    for place, period in enumerate(plant.periods):
        if period.name not in terms:
            continue
        factor, fixed_cost = terms[period.name]
        added = {
            n: s.units[place] - (s.units[place - 1] if place else 0) for n, s in stages.items()
        }
        if added := {name: count for name, count in added.items() if count > 0}:
            cost = factor * sum(n * stages[s].in_phase * prices[s] for s, n in added.items())
            yield Purchase.model_construct(
                period=period.name, units=added, cost=cost, fixed_cost=fixed_cost
            )


def _purchase_faults(reported: Sequence[Purchase], actual: Sequence[Purchase]) -> Iterator[Fault]:
    if [each.period for each in reported] != [each.period for each in actual]:
        periods = ", ".join(each.period for each in actual)
        yield Fault("purchases", f"must be those of the periods in which counts grow: {periods}")
        return
    for place, (said, made) in enumerate(zip(reported, actual, strict=True)):
        path = f"purchases.{place}"
        yield from same_names(f"{path}.units", said.units, made.units, "growing stage")
        for name, count in made.units.items():
            yield from equal(f"{path}.units.{name}", said.units.get(name), count, 1.0)
        yield from equal(f"{path}.cost", said.cost, made.cost)
        yield from equal(f"{path}.fixed_cost", said.fixed_cost, made.fixed_cost)


def _batch_costs(plant: MultiperiodPlant, plans: Sequence[PeriodPlan]) -> Iterator[float]:
    for name, product in plant.products.items():
        for period, plan in zip(plant.periods, plans, strict=True) if product.batch_cost else ():
            if name in plan.batch_sizes:
                count = (1 + plan.extra_production) * period.demand[name] / plan.batch_sizes[name]
                whole = plan.batches if plant.whole_batches else None
                yield (product.batch_cost or 0) * (whole[name] if whole else count)


def money_faults(plant: MultiperiodPlant, design: MultiperiodDesign) -> Iterator[Fault]:
    purchases = list(purchases_of(plant, design.stages or {}))
    if design.purchases is not None:
        yield from _purchase_faults(design.purchases, purchases)
    investment = fsum(each.cost for each in purchases)
    fixed_costs = fsum(each.fixed_cost for each in purchases)
    profit = sum(
        period.profit * (1 + plan.extra_production)
        for period, plan in zip(plant.periods, design.periods or (), strict=True)
    )
    yield from equal("investment", design.investment, investment)
    yield from equal("fixed_costs", design.fixed_costs, fixed_costs)
    yield from equal("profit", design.profit, profit)
    batch_costs = fsum(_batch_costs(plant, design.periods or ()))
    yield from equal("batch_costs", design.batch_costs, batch_costs)
    net_cost = investment + fixed_costs + batch_costs - profit
    if design.objective is None:
        yield Fault("objective", "is missing from the result")
    yield from equal("objective", design.objective, net_cost, investment)
    if design.bound is not None and design.bound > net_cost + RELATIVE * investment:
        yield Fault("bound", f"{design.bound:.10g} is above this design's {net_cost:.10g}")
