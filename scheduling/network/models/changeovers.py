"""Changeovers on a timeline: one token passes along each unit's batches.

The token rests with the task last released, so only consecutive batches are linked. A changeover
that draws a utility may end before its batch starts, and the token then rests with the next task.
"""

from collections import defaultdict

import pulp

from scheduling.network.models.timeline import Link, Term, TimelineMilp
from scheduling.network.numeric.parts import Opening, Operation

Before = Operation | Opening


def add_changeovers(model: TimelineMilp, unit: str) -> None:
    plant = model.plant
    befores, opening = plant.predecessors(unit), plant.openings.get(unit)
    departures: dict[tuple[Before, int], list[Term]] = defaultdict(list)
    firsts = []
    for after in plant.units[unit]:
        allowed = [before for before in befores if not plant.forbidden(before, after)]
        ready: Term = 0
        for point in range(model.origin, model.points):
            starts = [batch.runs for batch in model.starting[after, point]]
            if not (starts or plant.washes[unit]):
                continue
            arrivals = [ready]
            if len(befores) == len(plant.units[unit]):
                firsts.append(model.variable("first", after.task, unit, point))
                arrivals.append(firsts[-1])
            for before in allowed:
                for origin, link in _links(model, before, after, point):
                    arrivals.append(link)
                    departures[before, origin].append(link)
                    if cost := plant.changeover_cost(before, after):
                        model.costs.append(cost * link)
            if plant.washes[unit]:
                # A changeover that no batch follows is none.
                over = point == model.points - 1
                ready = model.variable("ready", after.task, unit, point, high=0 if over else None)
            model.require(pulp.lpSum(arrivals) == pulp.lpSum([*starts, ready]))
    if firsts:
        model.require(pulp.lpSum(firsts) <= 1)
    for before in befores:
        resting: Term = int(before is opening)
        for point in range(model.origin, model.points):
            if isinstance(before, Operation):
                resting = resting + model.leaving.get((before, point), 0)
            arrived, resting = resting, model.variable("rests", before.task, unit, point)
            model.require(resting + pulp.lpSum(departures[before, point]) == arrived)


def _links(
    model: TimelineMilp, before: Before, after: Operation, point: int
) -> list[tuple[int, Term]]:
    """The changeovers that can be over at `point`, each with the point at which it begins."""
    plant, unit = model.plant, after.unit
    gap, loads = plant.changeover(before, after), plant.washes[unit]
    name = "link", unit, before.task, after.task
    if isinstance(before, Opening):
        begun = before.wash_for(after.task) if loads else before.released
        if begun is not None:
            link = (model.binary if loads else model.variable)(*name, point)
            model.not_before(point, begun + gap, link)
            _add_begun_wash(model, unit, begun, begun + gap, point, link)
            return [(model.origin, link)]
    links = []
    for origin in model.changeover_spans(gap, point):
        if origin > model.origin or (origin == model.origin and _is_past(before)):
            link = (model.binary if loads else model.variable)(*name, origin, point)
            links.append((origin, link))
            if gap:
                model.links.append(Link(unit, origin, point, gap, link))
            for utility, load in loads.items():
                for interval in range(origin, point) if gap else ():
                    model.loads[utility, interval].append(load * link)
    return links


def _is_past(before: Before) -> bool:
    return isinstance(before, Opening) or before.underway


def _add_begun_wash(
    model: TimelineMilp, unit: str, start: float, end: float, point: int, link: Term
) -> None:
    for utility, load in model.plant.washes[unit].items():
        model.costs.append(load * model.plant.prices[utility].integral(start, end) * link)
        for interval in range(model.origin, point):
            over = model.reached(end, interval)
            model.loads[utility, interval].append(model.unless(over, load * link, load))
