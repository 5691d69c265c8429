"""The order in which needs are met, and the other rules of thumb that give a first timetable."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from statistics import fmean
from typing import get_args

from scheduling.network.plant import Operation, Plant, Run
from scheduling.network.sequencing.batching import Batching, Need, NoBatching, Sizing, size_ranges
from scheduling.network.sequencing.jobs import CRUMB
from scheduling.network.sequencing.placement import Placement, Rules
from scheduling.network.sequencing.shop import Shop, Timetable, changeover_table


@dataclass(frozen=True)
class Style:
    """Needs are met in `rounds` by due date, and within a round in the order of `products`.

    One round gives a campaign for each product; very many give the order of the due dates.
    """

    products: tuple[str, ...]
    rounds: float = 1e6
    sizing: Sizing = "planned"
    merge: bool = True
    rules: Rules = field(default_factory=Rules)


class Builder:
    """Makes timetables from the totals that are `planned` for each operation."""

    def __init__(
        self,
        plant: Plant,
        planned: Mapping[Operation, float],
        old: Sequence[Run],
        tick: Callable[[], None],
    ) -> None:
        self.plant, self.old, self._tick = plant, old, tick
        self.changeovers = changeover_table(plant)
        self.steps = 0
        """The work done so far."""
        self._ranges = size_ranges(plant)
        self.plan(planned)

    def plan(self, planned: Mapping[Operation, float]) -> None:
        self.planned = planned
        self._needs = self._all_needs()
        self._routes = {need.material: self._route(need) for need in self._needs}

    def first_styles(self) -> list[Style]:
        """Those most worth trying, in that order."""
        work = {name: sum(o.duration(o.most) for o in x) for name, x in self._routes.items()}
        longest = tuple(sorted(work, key=work.__getitem__, reverse=True))
        mixed, tour = Style(longest), Style(self._tour(longest), rounds=1)
        styles = [mixed, tour, replace(mixed, sizing="balanced", merge=False)]
        styles += [replace(mixed, rules=Rules(by_slack=True)), replace(tour, rounds=8)]
        return [*styles, replace(mixed, rounds=1, sizing="smallest")]

    def any_style(self, random: Random) -> Style:
        products = tuple(random.sample(list(self._routes), len(self._routes)))
        rounds = random.choice((1, 2, 1e6))
        return Style(products, rounds, random.choice(get_args(Sizing)), random.random() < 0.7)

    def varied(self, style: Style, random: Random) -> Style:
        """The style with one thing changed."""
        products, rules, factor = list(style.products), style.rules, 3 ** random.uniform(-1, 1)
        if products and random.random() < 0.6:
            moved = products.pop(random.randrange(len(products)))
            products.insert(random.randint(0, len(products)), moved)
            return replace(style, products=tuple(products))
        most = len(self._needs)
        return random.choice(
            [
                replace(style, rounds=random.choice((1, 1e6, most ** random.random()))),
                replace(style, rounds=max(min(style.rounds, most) * factor, 1)),
                replace(style, sizing=random.choice(get_args(Sizing))),
                replace(style, merge=not style.merge),
                replace(style, rules=replace(rules, by_slack=not rules.by_slack)),
                replace(style, rules=replace(rules, cost_weight=rules.cost_weight * factor**2)),
                replace(
                    style, rules=replace(rules, changeover_weight=rules.changeover_weight * factor)
                ),
            ]
        )

    def build(self, style: Style, basis: Sequence[Run] = ()) -> tuple[Shop, Timetable] | None:
        """With a `basis`, its batches are kept as far as they can be, and others added."""
        batching = Batching(self.plant, self.planned, self._ranges, style.sizing, style.merge)
        ranks = {name: rank for rank, name in enumerate(style.products)}
        dates = [need.due for need in self._needs if need.order] or [1.0]
        span = max(dates) - self.plant.now or 1.0

        def turn(need: Need) -> tuple[bool, bool, int, int, float]:
            share = (need.due - self.plant.now) / span if need.order else need.due
            part = math.ceil(max(share, CRUMB) * style.rounds - CRUMB)
            return bool(need.extra), not need.order, part, ranks[need.material], need.due

        try:
            wishes = batching.adopt(basis)
            for need in sorted(self._needs, key=turn):
                if not (need.extra and basis):
                    batching.meet(need if need.order else need._replace(due=math.inf))
        except NoBatching:
            return None
        batching.close()
        jobs = [*batching.fixed, *(job for lot in batching.lots for job in lot.jobs)]
        times = [run.start for run in basis]
        shop = Shop(self.plant, jobs, self.changeovers, self.old, times)
        placement = Placement(shop, batching, replace(style.rules, wishes=wishes), self._tick)
        timetable = placement.run()
        self.steps += placement.steps + 4 * len(jobs)
        return None if timetable is None else (shop, timetable)

    def _all_needs(self) -> list[Need]:
        """For its due date, one that is no order has the share of its kind that it completes."""
        plant = self.plant
        needs = [Need(order.material, order.amount, order.due, order) for order in plant.orders]
        for name, store in plant.stores.items():
            if store.demand:
                lots = [
                    o.gives[name] * self._ranges[o][1] / o.size_unit for o in plant.makers[name]
                ]
                lot = max(lots, default=store.demand)
                count = math.ceil(store.demand / lot - CRUMB)
                amounts = [lot] * (count - 1) + [store.demand - (count - 1) * lot]
                needs += [Need(name, x, (k + 1) / count) for k, x in enumerate(amounts)]
        for operation, amount in () if plant.for_makespan else self.planned.items():
            sold = not any(self.planned.get(o) for m in operation.gives for o in plant.users[m])
            if operation.margin > 0 and (
                sold
                or any(plant.stores[m].price > 0 and not plant.users[m] for m in operation.gives)
            ):
                count = math.ceil(amount * operation.size_unit / self._ranges[operation][1] - CRUMB)
                name = next(iter(operation.gives), operation.task)
                needs += [Need(name, 0.0, (k + 1) / count, extra=operation) for k in range(count)]
        return needs

    def _route(self, need: Need) -> list[Operation]:
        """An operation for each step on the way to what is needed."""
        makers = self.plant.makers
        route = [need.extra] if need.extra else makers[need.material][:1]
        for operation in route:
            route += [o for name in operation.takes for o in makers[name][:1] if o not in route]
        return route

    def _tour(self, products: Sequence[str]) -> tuple[str, ...]:
        """Each product is followed by the one that is quickest and cheapest to change to."""
        distances: dict[tuple[str, str], list[float]] = defaultdict(list)
        for unit, table in self.changeovers.items():
            tasks = {operation.task for operation in self.plant.units[unit]}
            own = {x: o.task for x in products for o in self._routes[x] if o.task in tasks}
            for first, before in own.items():
                for second, after in own.items():
                    distances[first, second].append(sum(table.get((before, after), (1e3, 0))))
        left, tour = list(products[1:]), list(products[:1])
        while left:
            tour.append(min(left, key=lambda x: fmean(distances.get((tour[-1], x), [0.0]))))
            left.remove(tour[-1])
        return tuple(tour)
