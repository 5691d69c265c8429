"""The state of a plant when planning begins, and what is already settled for later.

A file's `running` and `last_task` and the past of a rescheduling come to the same few things, so
no model needs to tell them apart.
"""

import math
from collections import defaultdict
from dataclasses import replace

from scheduling.network.numeric.parts import Delivery, Opening, Order, Run
from scheduling.network.numeric.past import Past
from scheduling.network.numeric.scales import Scales
from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.result import Batch
from scheduling.network.simulator.clock import pieces
from scheduling.network.simulator.profit import cash_flows
from scheduling.network.sizes import ROUNDING


class Commitments(Scales):
    def __init__(self, problem: NetworkProblem, scaled: bool, past: Past | None) -> None:
        super().__init__(problem, scaled)
        self.past = past = past or Past()
        self.now = past.now / self.time_unit
        """No batch starts, and nothing moves, before this."""
        replay = past.replay(self.problem)
        self.orders = [
            Order(
                *(place, order.material, order.amount / self.stores[order.material].unit),
                due=order.due / self.time_unit,
                late_cost=order.late_cost and order.late_cost * self.time_unit / self.money_unit,
            )
            for place, order in enumerate(self.problem.orders)
            if place not in past.leaves
        ]
        """Each leaves at `due`, or with a `late_cost` at any time from `due` and `now` on."""
        self.deliveries = [
            self._delivery(x.material, x.amount, x.time, x.time)
            for x in self.problem.deliveries
            if x.time >= self.past.cut
        ]
        self.running: list[Run] = []
        """The batches in their units at `now`, each with its earliest release.

        One that is done and waits has an `end` before `now`.
        """
        self.openings = {x: Opening(x, task, 0.0) for x, task in self.problem.last_task.items()}
        """By unit that is idle at `now`, what it ran last, if that is known."""
        started = [(batch, True) for batch in replay.running]
        started += [(batch, False) for batch in sorted(past.batches, key=lambda x: x.start)]
        for batch, from_before in started:
            self._add_started(replay, batch, from_before)
        self._add_washes()
        self.lots: dict[str, list[tuple[float, float]]] = defaultdict(list)
        """For a store with a `max_wait`, its initial stock as (made, amount)."""
        self._take_stock(replay)
        self.least_makespan = replay.makespan / self.time_unit
        self.sunk = 0.0 if self.for_makespan else self._sunk(replay) / self.money_unit
        """The cost of the past, less the worth of what the running batches will give."""

    def _delivery(self, material: str, amount: float, time: float, made: float) -> Delivery:
        time, made = max(time / self.time_unit, self.now), made / self.time_unit
        return Delivery(material, amount / self.stores[material].unit, time, made)

    def _add_started(self, replay: Replay, batch: Batch, from_before: bool) -> None:
        if batch.release < self.past.cut:
            released = batch.release / self.time_unit
            self.openings[batch.unit] = Opening(batch.unit, batch.task, released)
            return
        self.openings.pop(batch.unit, None)
        way = self.problem.tasks[batch.task].units[batch.unit]
        whole, end = (
            self.operation(batch.task, batch.unit, way, batch.size),
            batch.end / self.time_unit,
        )
        for time, name, amount, made in replay.outputs(batch, from_before):
            if name in whole.early and time >= self.past.cut:
                self.deliveries.append(self._delivery(name, amount, time, made))
        work = sum(
            max(stop - max(start, self.past.now), 0) for start, stop in replay.working(batch)
        )
        rest = replace(
            whole,
            least=whole.most,
            fixed_time=work / self.time_unit,
            variable_time=0.0,
            fixed_cost=0.0,
            margin=0.0,
            takes={},
            gives={name: x for name, x in whole.gives.items() if name not in whole.early},
            early={},
            underway=True,
        )
        self.running.append(Run(rest, self.now, end, max(end, self.now), rest.most))

    def _add_washes(self) -> None:
        for wash in self.past.changeovers:
            opening, start = self.openings.get(wash.unit), wash.start / self.time_unit
            if opening and self.washes[wash.unit] and start >= opening.released * (1 - ROUNDING):
                self.openings[wash.unit] = opening._replace(wash=(wash.after, start))

    def _take_stock(self, replay: Replay) -> None:
        gained: dict[str, float] = defaultdict(float)
        for transfer in replay.transfers:
            gained[transfer.name] += transfer.amount if transfer.time < self.past.cut else 0
        for name, store in self.stores.items():
            if gained[name]:
                stock = min(max(store.initial + gained[name] / store.unit, 0.0), store.room)
                self.stores[name] = replace(store, initial=stock if stock > ROUNDING else 0.0)
            if store.max_wait < math.inf:
                self.lots[name] = [
                    (made / self.time_unit, amount / store.unit)
                    for made, taken, amount in replay.lots(name, self.past.cut)
                    if taken == math.inf and amount > ROUNDING * store.unit
                ]

    def _sunk(self, replay: Replay) -> float:
        problem, past = self.problem, self.past
        times = [past.leaves.get(place, order.due) for place, order in enumerate(problem.orders)]
        flows = cash_flows(replay, times)
        cost = -sum(amount for term, amount in flows if term not in ("unsold", "utilities"))
        for utility, start, stop, load in replay.draws:
            steps = pieces(problem.utilities[utility].prices, start, min(stop, past.now))
            cost += sum(price * load * max(end - begin, 0.0) for begin, end, price in steps)
        return cost
