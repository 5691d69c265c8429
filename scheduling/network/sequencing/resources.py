"""The rules of materials and utilities in a sequencing model."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from scheduling.backends.cp_sat import Term
from scheduling.network.sequencing.jobs import CRUMB, Job, Link
from scheduling.network.sequencing.pegging import crowded
from scheduling.network.sequencing.variables import Draw, Variables

_PARTS = 720_720 * 10
"""A capacity is counted in so many parts. Amounts are rounded down, which only relaxes a rule."""


class _Keeping(NamedTuple):
    """A link's time in store."""

    link: Link
    start: Term
    length: Term
    stop: Term


def add_materials(variables: Variables, links: Sequence[Link]) -> None:
    shop, scope, moving = variables.shop, variables.scope, variables.moving
    for name in scope.pooled:
        _add_pool(variables, name, [link for link in links if link.material == name])
    links = [link for link in links if link.material not in scope.pooled]
    short_of_room, kept = crowded(shop.plant, links), defaultdict(list)
    for link in links:
        name, giver, taker, amount = link
        store, moves = shop.plant.stores[name], giver in moving or taker in moving
        if not (moves or name in short_of_room):
            continue
        given, taken = variables[giver], variables[taker].start
        leaves: Term = given.early.get(name, given.release)
        if moves:
            variables.require(leaves <= taken if store.room else leaves == taken)
        if moves and store.max_wait < shop.plant.horizon:
            made = given.release if giver.elastic else given.end
            made = made if giver.made is None else shop.ticks(giver.made)
            last = shop.horizon if taker.final else taken
            variables.require(last <= made + shop.ticks(store.max_wait))
        if name in short_of_room and store.room and amount:
            if moves:
                now = scope.timetable.get(giver), scope.timetable.get(taker)
                hint = now[0] and now[1] and now[1].start - shop.output_time(now[0], name)
                length = variables.number(0, shop.reach + 1, hint)
                kept[name].append(_Keeping(link, leaves, length, taken))
            elif leaves < taken and leaves <= scope.end and taken > scope.begin:
                kept[name].append(_Keeping(link, leaves, taken - leaves, taken))
    for name, stays in kept.items():
        room = shop.plant.stores[name].room
        intervals = [variables.interval(*stay[1:]) for stay in stays]
        shares = [_parts(stay.link.amount, room) for stay in stays]
        variables.model.add_cumulative(intervals, shares, _PARTS)
    if not scope.relaxed:
        _add_tanks(variables, [stay for name in shop.plant.tanked for stay in kept[name]])


def _add_pool(variables: Variables, name: str, links: list[Link]) -> None:
    """Only the level of the stock counts. Each amount is rounded, so it has some parts to spare."""
    changes: dict[tuple[Job, bool], float] = defaultdict(float)
    for _, giver, taker, amount in links:
        changes[giver, True] += amount
        changes[taker, False] -= 0.0 if taker.final else amount
    part = max(map(abs, changes.values())) / _PARTS / 100
    times = [
        variables[job].early.get(name, variables[job].release) if gives else variables[job].start
        for job, gives in changes
    ]
    amounts = [round(amount / part) for amount in changes.values()]
    room = min(variables.shop.plant.stores[name].room / part, sum(map(abs, amounts)))
    variables.model.add_reservoir_constraint(times, amounts, -len(times), round(room) + len(times))


def _add_tanks(variables: Variables, stays: list[_Keeping]) -> None:
    """Each link that waits at all has one tank to share with its own material only."""
    plant = variables.shop.plant
    tenants: dict[int, list[tuple[str, Term, int]]] = defaultdict(list)
    for link, start, length, stop in stays:
        direct, amount = variables.literal(), link.amount * plant.stores[link.material].unit
        variables.require(length == 0, direct)
        options = [direct]
        for tank, (capacity, names) in enumerate(plant.tanks):
            if link.material in names and amount <= capacity * (1 + CRUMB):
                options.append(variables.literal())
                interval = variables.interval(start, length, stop, options[-1])
                tenants[tank].append((link.material, interval, _parts(amount, capacity)))
        variables.model.add_exactly_one(options)
    for own in tenants.values():
        variables.model.add_cumulative([x[1] for x in own], [x[2] for x in own], _PARTS)
        for first, second in combinations(own, 2):
            if first[0] != second[0]:
                variables.model.add_no_overlap([first[1], second[1]])


def add_utilities(variables: Variables) -> None:
    """The limits, and the cost of what the moving jobs and washes draw."""
    shop, plant = variables.shop, variables.shop.plant
    draws = [*variables.draws, *_settled_draws(variables)] if variables.draws else []
    for name, limits in plant.limits.items():
        own, most = [draw for draw in draws if name in draw.loads], plant.utilities[name]
        if own and most < math.inf:
            intervals = [variables.interval(*draw[1:]) for draw in own]
            shares = [_parts(draw.loads[name], most) for draw in own]
            times = [*map(shop.ticks, limits.times), shop.reach]
            for (begin, end), limit in zip(pairwise(times), limits.values, strict=True):
                # What was drawn before now is not judged again.
                if limit < most and max(begin, shop.now) < end:
                    intervals.append(variables.interval(begin, end - begin, end))
                    shares.append(_PARTS - _parts(limit, most))
            variables.model.add_cumulative(intervals, shares, _PARTS)
    if not (plant.for_makespan or variables.scope.overdue):
        for draw in variables.draws:
            _add_energy_cost(variables, draw)


def _settled_draws(variables: Variables) -> list[Draw]:
    shop, scope, draws = variables.shop, variables.scope, []
    for unit, line in shop.lines(scope.timetable).items():
        last = shop.plant.openings[unit].task if unit in shop.plant.openings else None
        for job in line:
            mode, start, _, _, wash = scope.timetable[job]
            assert mode
            spans = []
            if mode.loads and (job.underway or job not in variables.moving):
                spans += [(mode.loads, *span) for span in shop.working(mode, start)]
            if wash is not None and job not in variables.washes and job not in variables.moving:
                time, _ = shop.changeover(unit, last, mode.operation.task) or (0, 0)
                spans.append((shop.plant.washes[unit], wash, wash + time))
            draws += [Draw(loads, a, b - a, b, True) for loads, a, b in spans]
            last = mode.operation.task
    return draws


def _add_energy_cost(variables: Variables, draw: Draw) -> None:
    """Its price for each tick that the draw has in common with each step of the tariff."""
    shop, scope, model = variables.shop, variables.scope, variables.model
    step = shop.ticks.step
    for name, load in draw.loads.items():
        prices = shop.plant.prices[name]
        steps = prices.over(0.0, shop.reach * step)
        steps = [x for x in steps if x[1] > scope.begin * step and x[0] < scope.end * step] or steps
        base = min(price for *_, price in steps)
        parts = [(base, draw.length)] if base else []
        for begin, end, price in steps:
            if price > base:
                first, last, common = (variables.number(0, 2 * shop.reach) for _ in range(3))
                model.add_max_equality(first, [draw.start, shop.ticks(begin)])
                model.add_min_equality(last, [draw.stop, shop.ticks(end)])
                variables.require(common >= last - first, draw.chosen)
                variables.costs.append((load * (price - base) * step, common))
        for price, length in parts:
            if isinstance(length, int):
                variables.costs.append((load * price * step * length, 1 * draw.chosen))
            else:
                paid = variables.number(0, scope.end)
                variables.require(paid == length, draw.chosen)
                variables.require(paid == 0, ~draw.chosen)
                variables.costs.append((load * price * step, paid))


def _parts(amount: float, whole: float) -> int:
    return math.floor(min(amount / whole, 2.0) * _PARTS + 1e-6) if whole else 2 * _PARTS
