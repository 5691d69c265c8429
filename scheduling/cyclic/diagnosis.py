"""Why a line has no schedule, and changes that were each seen to give it one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Diagnosis, Fix
from gpdesign.core.table import figure, listed
from scheduling.cyclic.added.records import Additions
from scheduling.cyclic.plant import Line, least_per_cycle, line_of
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.search.constrained import ConstrainedRelaxation
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.run import HUGE, CycleSearch

Changes = dict[str, float]
_NODES = 40
_MOST_CONSTRAINTS = 50
_MOST_GROWTH = 1000


def diagnose_added(problem: CyclicProblem, additions: Additions, monitor: Monitor) -> Diagnosis:
    """The problem's own fault if it has one, or else the added constraints that conflict."""
    own = line_of(problem)
    if _brief_search(CycleRelaxation(own), monitor).infeasible:
        return Diagnosis(conflict=diagnose(problem, own, monitor).conflict)
    plant, needed = line_of(problem, stretch=False), additions.constraints
    for row in needed[:_MOST_CONSTRAINTS]:
        if rest := tuple(other for other in needed if other is not row):
            relaxation = ConstrainedRelaxation(plant, replace(additions, constraints=rest))
            needed = rest if _brief_search(relaxation, monitor).infeasible else needed
    what = "constraint" if len(needed) == 1 else "constraints together"
    labels = listed([row.label for row in needed])
    return Diagnosis(conflict=f"No schedule obeys the added {what}: {labels}.")


def diagnose(problem: CyclicProblem, plant: Line, monitor: Monitor) -> Diagnosis:
    if conflict := _no_order(problem, plant, monitor):
        return Diagnosis(conflict=conflict)
    return Diagnosis(conflict=_shortfall(problem, plant), fixes=tuple(_fixes(problem, monitor)))


def _brief_search(relaxation: CycleRelaxation, monitor: Monitor) -> CycleSearch:
    search = CycleSearch(relaxation, monitor.nested(node_limit=_NODES))
    if relaxation.columns.length.size < HUGE:
        search.run(until_first=True)
    else:  # Even one node would take too long.
        search.start_early(until_first=True)
    return search


def _no_order(problem: CyclicProblem, plant: Line, monitor: Monitor) -> str | None:
    advice = "A transition is allowed only if every transition table lists it."
    if problem.sequence:
        for before, after in pairwise([*problem.sequence, problem.sequence[0]]):
            if not problem.allows(before, after):
                return f"The sequence needs the forbidden transition {before} to {after}. {advice}"
    for axis, verb in ((1, "follow"), (0, "precede")):
        for name, options in zip(problem.products, plant.allowed.sum(axis=axis), strict=True):
            if not options:
                return f"No product may {verb} {name}. {advice}"
    order_alone = replace(
        plant,
        demand=0 * plant.demand,
        transition_time=0 * plant.transition_time,
        shortest_cycle=plant.longest_cycle,
    )
    if _brief_search(CycleRelaxation(order_alone), monitor).infeasible:
        return f"The allowed transitions form no cycle through every product. {advice}"
    return None


def _shortfall(problem: CyclicProblem, plant: Line) -> str:
    """The busiest stage at its top rates, if the stages after it lose as little as they can."""
    losses = plant.loss * plant.min_rate
    later_losses = losses.sum(axis=1, keepdims=True) - np.cumsum(losses, axis=1)
    cycle = problem.max_cycle_time
    running = cycle * plant.demand @ (np.exp(later_losses) / plant.max_rate)
    changing = plant.time_unit * least_per_cycle(plant.transition_time, plant.allowed)
    stage = int(np.argmax(running + changing))
    needed = float(running[stage] + changing[stage])
    need = (
        f"{problem.stages[stage]} needs at least {figure(needed)} of a cycle of {figure(cycle)} "
        f"({figure(running[stage])} to meet demand, {figure(changing[stage])} for transitions)"
    )
    if needed > cycle:
        excess = f"{figure(needed - cycle)}, or {100 * (needed / cycle - 1):.3g}%"
        return f"Demand is beyond the line's capacity: stage {need}, a shortfall of {excess}."
    return (
        "No cycle meets demand within the limits on rates, tanks and cycle time together. "
        f"The busiest stage is {problem.stages[stage]}; taken alone, {need}."
    )


def _fixes(problem: CyclicProblem, monitor: Monitor) -> Iterator[Fix]:
    digits = 4 if len(problem.products) * len(problem.stages) < HUGE else 2

    def least(changes: Callable[[float], Changes], short: float, enough: float) -> float | None:
        return _least(lambda value: problem.replace(changes(value)), short, enough, digits, monitor)

    inputs = problem.inputs()
    products = problem.products.items()
    demands = [f"products.{name}.demand_rate" for name, made in products if made.demand_rate]
    tanks = [
        f"products.{name}.tank_capacity.{stage}"
        for name, made in products
        for stage in made.tank_capacity
    ]
    fullest = problem.max_cycle_time * max(max(made.max_rate.values()) for _, made in products)

    def lower_demand(percent: float) -> Changes:
        return {path: float(f"{inputs[path] * (1 - percent / 100):.12g}") for path in demands}

    def larger_tanks(size: float) -> Changes:
        return {path: size for path in tanks if inputs[path] < size}

    longest = problem.max_cycle_time
    if demands and (cut := least(lower_demand, 1e-6, 100)) and cut < 100:
        yield Fix(description=f"Cut every demand rate by {cut:.12g}%.", changes=lower_demand(cut))
    if time := least(lambda time: {"max_cycle_time": time}, longest, longest * _MOST_GROWTH):
        description = f"Raise max_cycle_time to {time:,.14g}."
        yield Fix(description=description, changes={"max_cycle_time": time})
    if tanks and (size := least(larger_tanks, 1e-9 * fullest, fullest)):
        description = f"Make every tank hold at least {size:,.14g}."
        yield Fix(description=description, changes=larger_tanks(size))


def _least(
    eased: Callable[[float], CyclicProblem],
    short: float,
    enough: float,
    digits: int,
    monitor: Monitor,
) -> float | None:
    """The least number of so many digits, up to `enough`, at which the problem was seen to work."""

    def works(value: float) -> bool:
        if monitor.stopped():
            return False
        search = _brief_search(CycleRelaxation(line_of(eased(value))), monitor)
        return search.incumbent.best is not None

    if not works(enough := float(f"{enough:.{digits}g}")):
        return None
    while short < (middle := float(f"{math.sqrt(short * enough):.{digits}g}")) < enough:
        short, enough = (short, middle) if works(middle) else (middle, enough)
    return enough
