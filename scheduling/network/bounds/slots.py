"""A relaxation in continuous time, with a row of slots on each unit for its useful batches.

Material flows from a slot to another only if the first ends before the second starts:

    flow ≤ most * before,    end ≤ start + horizon * (1 - before).

With a slot for every batch that could fit, the useful batches of any schedule are a solution.
Storage limits, downtime, changeovers and the dates of orders and deliveries are left out, and a
utility only keeps apart two batches that cannot share it at all.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, pairwise, product
from typing import NamedTuple

import pulp

from scheduling.backends.milp import Answer
from scheduling.network.bounds.periods import clash
from scheduling.network.bounds.useful import ordered, supplied, tails
from scheduling.network.models.timeline import Candidate, NetworkMilp, Term, Terms
from scheduling.network.plant import Plant, Run


class _Slot(NamedTuple):
    unit: str
    place: int
    batches: list[Candidate]
    start: Term
    end: Term
    earliest: float


class SlotsMilp(NetworkMilp):
    """Of the schedules that end by `horizon`, with at most `counts` useful batches on each unit.

    No output may be early, and no price below 0.
    """

    def __init__(
        self, plant: Plant, terms: Terms, counts: Mapping[str, int], horizon: float
    ) -> None:
        super().__init__(plant, terms)
        self._horizon, self._tails = horizon, tails(plant)
        self._makespan = self.variable("makespan", high=horizon)
        self.require(self._makespan >= plant.least_makespan)
        self._rows = {unit: self._add_row(unit, count) for unit, count in counts.items() if count}
        self._orders: dict[tuple[str, str], dict[tuple[int, int], Term]] = {}
        self._costs = [plant.sunk]
        self._costs += [
            o.fixed_cost * runs - o.margin * size for o, _, _, runs, size in self.candidates
        ]
        supply, orders = supplied(plant), ordered(plant)
        for name in plant.stores:
            self._add_material(name, supply[name], orders[name])
        self._add_clashes()
        self._order_twins()
        self.cost = self._makespan + 0 if plant.for_makespan else pulp.lpSum(self._costs)
        self.problem.setObjective(self.cost)

    def runs(self, answer: Answer) -> list[Run]:
        return [
            Run(operation, start, end, end, answer.value(size))
            for row in self._rows.values()
            for slot in row
            for start, end in [(answer.value(slot.start), answer.value(slot.end))]
            for operation, _, _, runs, size in slot.batches
            if answer.value(runs) > 0.5
        ]

    def _add_row(self, unit: str, count: int) -> list[_Slot]:
        """The slots in use come first, and the others lie at the makespan."""
        plant, row = self.plant, []
        own = [operation for operation in plant.units[unit] if operation in self._tails]
        for place in range(count):
            batches = [self.add_candidate(o, place, place, o.least, o.most) for o in own]
            start = self.variable("start", unit, place, high=self._horizon)
            end = start + pulp.lpSum(
                o.fixed_time * y + o.variable_time * b for o, _, _, y, b in batches
            )
            self.require(pulp.lpSum(batch.runs for batch in batches) <= 1)
            self.require(start >= pulp.lpSum(plant.earliest[x.operation] * x.runs for x in batches))
            after = pulp.lpSum(self._tails[batch.operation] * batch.runs for batch in batches)
            self.require(end + after <= self._makespan)
            earliest = min(plant.earliest[o] for o in own) + place * min(
                o.duration(o.least) for o in own
            )
            earliest = 0.0 if plant.for_makespan else min(earliest, self._horizon)
            self.require(start >= earliest)
            row.append(_Slot(unit, place, batches, start, end, earliest))
        for first, second in pairwise(row):
            self.require(first.end <= second.start)
            self.require(
                pulp.lpSum(x.runs for x in first.batches)
                >= pulp.lpSum(x.runs for x in second.batches)
            )
        return row

    def _before(self, first: _Slot, second: _Slot) -> Term:
        """1 only if the first ends by the time that the second starts."""
        if first.unit == second.unit:
            return int(first.place < second.place)
        units = first.unit, second.unit
        if units not in self._orders:
            order = self._orders[units] = {}
            for a, b in product(*(self._rows[unit] for unit in units)):
                before = order[a.place, b.place] = self.binary("before", *units, a.place, b.place)
                self.require(a.end <= b.start + (self._horizon - b.earliest) * (1 - before))
                if a.place:
                    self.require(before <= order[a.place - 1, b.place])
                if b.place:
                    self.require(before >= order[a.place, b.place - 1])
        return self._orders[units][first.place, second.place]

    def _add_material(self, name: str, supply: float, orders: float) -> None:
        plant, store = self.plant, self.plant.stores[name]
        given, taken = self._amounts(name, "gives"), self._amounts(name, "takes")
        final = (
            supply
            - orders
            + pulp.lpSum(x for _, x, _ in given)
            - pulp.lpSum(x for _, x, _ in taken)
        )
        self.require(final >= store.demand)
        if store.room < math.inf and not plant.users[name]:
            self.require(final <= store.room)
        if store.max_sales < math.inf:
            self._costs.append(store.price * (surplus := self.variable("unsold", name)))
            self.require(surplus >= final - store.max_sales)
        if not (plant.makers[name] and taken):
            return
        flows = {
            (i, j): self.variable("flow", name, i, j)
            for i, j in product(range(len(given)), range(len(taken)))
        }
        from_stock = [self.variable("stock", name, j) for j in range(len(taken))]
        self.require(pulp.lpSum(from_stock) <= supply)
        for i, (_, amount, _) in enumerate(given):
            self.require(pulp.lpSum(flows[i, j] for j in range(len(taken))) <= amount)
        for j, (_, amount, _) in enumerate(taken):
            self.require(
                pulp.lpSum(flows[i, j] for i in range(len(given))) + from_stock[j] == amount
            )
        for i, j in flows:
            (giver, _, offer), (taker, _, room) = given[i], taken[j]
            # What is too early for this pair is also too early for slots that lie further apart.
            sooner = [flows[i, k] for k in range(j - taker.place, j + 1)]
            later = [flows[k, j] for k in range(i, i + len(self._rows[giver.unit]) - giver.place)]
            self.require(pulp.lpSum(sooner) <= offer * self._before(giver, taker))
            self.require(pulp.lpSum(later) <= room * self._before(giver, taker))

    def _amounts(self, name: str, side: str) -> list[tuple[_Slot, Term, float]]:
        """Each slot that may give, or take, the material: how much it does, and the most."""
        found = []
        for slot in (slot for row in self._rows.values() for slot in row):
            shares = [(getattr(x.operation, side).get(name, 0.0), x) for x in slot.batches]
            if most := max(share * batch.operation.most for share, batch in shares):
                found.append((slot, pulp.lpSum(share * x.size for share, x in shares), most))
        return found

    def _order_twins(self) -> None:
        """Two units that are alike in this model can swap their work, so one may do no less."""
        twins: dict[object, list[Term]] = defaultdict(list)
        for row in self._rows.values():
            own = [batch.operation for batch in row[0].batches]
            ways = tuple((repr(replace(o, unit="")), self.plant.earliest[o]) for o in own)
            twins[len(row), ways].append(pulp.lpSum(x.size for slot in row for x in slot.batches))
        for amounts in twins.values():
            for first, second in pairwise(amounts):
                self.require(first >= second)

    def _add_clashes(self) -> None:
        for rows in combinations(self._rows.values(), 2):
            for first, second in product(*rows):
                for batch in first.batches:
                    rivals = [
                        other.runs
                        for other in second.batches
                        if clash(self.plant, batch.operation, other.operation)
                        and not (batch.operation.pauses or other.operation.pauses)
                    ]
                    if rivals:
                        apart = self._before(first, second) + self._before(second, first)
                        self.require(batch.runs + pulp.lpSum(rivals) <= 1 + apart)
