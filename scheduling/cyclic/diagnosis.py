"""Why a line has no schedule, and changes that were each seen to give it one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Diagnosis, Fix
from gpdesign.core.table import figure
from scheduling.cyclic.plant import Plant, least_per_cycle, plant_of
from scheduling.cyclic.problem import CyclicProblem
from scheduling.cyclic.search import Search

Changes = dict[str, float]
_NODES = 40
_HALVINGS = 11
_MOST_GROWTH = 1000


def diagnose(problem: CyclicProblem, plant: Plant, monitor: Monitor) -> Diagnosis:
    if conflict := _no_order(problem, plant, monitor):
        return Diagnosis(conflict=conflict)
    return Diagnosis(conflict=_shortfall(problem, plant), fixes=tuple(_fixes(problem, monitor)))


def _brief_search(plant: Plant, monitor: Monitor) -> Search:
    search = Search(plant, monitor.nested(node_limit=_NODES))
    search.run(until_first=True)
    return search


def _no_order(problem: CyclicProblem, plant: Plant, monitor: Monitor) -> str | None:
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
    if _brief_search(order_alone, monitor).infeasible:
        return f"The allowed transitions form no cycle through every product. {advice}"
    return None


def _shortfall(problem: CyclicProblem, plant: Plant) -> str:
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
    def nearest(changes: Callable[[float], Changes], far: float) -> float | None:
        return _nearest(lambda share: problem.replace(changes(share)), far, monitor)

    inputs = problem.inputs()
    products = problem.products.items()
    demands = [f"products.{name}.demand_rate" for name, made in products if made.demand_rate]
    tanks = [
        f"products.{name}.tank_capacity.{stage}"
        for name, made in products
        for stage in made.tank_capacity
    ]
    fullest = problem.max_cycle_time * max(max(made.max_rate.values()) for _, made in products)

    def lower_demand(share: float) -> Changes:
        return {path: _rounded(share * inputs[path]) for path in demands}

    def longer_cycle(share: float) -> Changes:
        return {"max_cycle_time": _rounded(problem.max_cycle_time / share)}

    def larger_tanks(share: float) -> Changes:
        least = _rounded(fullest * 1e-6**share)
        return {path: least for path in tanks if inputs[path] < least}

    if demands and (share := nearest(lower_demand, 0.0)):
        description = f"Cut every demand rate by {100 * (1 - share):.3g}%."
        yield Fix(description=description, changes=lower_demand(share))
    if share := nearest(longer_cycle, 1 / _MOST_GROWTH):
        changes = longer_cycle(share)
        description = f"Raise max_cycle_time to {figure(changes['max_cycle_time'])}."
        yield Fix(description=description, changes=changes)
    if tanks and (share := nearest(larger_tanks, 0.0)) is not None:
        changes = larger_tanks(share)
        description = f"Make every tank hold at least {figure(max(changes.values()))}."
        yield Fix(description=description, changes=changes)


def _nearest(eased: Callable[[float], CyclicProblem], far: float, monitor: Monitor) -> float | None:
    """The share nearest to one, from `far` up, at which the eased problem was seen to work."""

    def works(share: float) -> bool:
        if monitor.stopped():
            return False
        return _brief_search(plant_of(eased(share)), monitor).best is not None

    if not works(far):
        return None
    good, bad = far, 1.0
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
