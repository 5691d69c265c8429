"""The model of Giménez and Henning (2007), whose global events are the ends of batches.

Numbers in brackets are the paper's equations. Event 0 is time 0. A batch leaves its unit at its
event, having waited there for its slack, and its inputs are booked at the event before.
"""

import math
from collections import defaultdict
from itertools import combinations

import pulp

from scheduling.backends.milp import Answer
from scheduling.network.models.timeline import Candidate, NetworkMilp, Term, Terms
from scheduling.network.plant import Operation, Plant, Run


def least_events(plant: Plant) -> int:
    """The events needed to make every demanded material, or else anything of value."""
    needs = [
        min((plant.depths[maker] for maker in plant.makers[name]), default=0)
        for name, store in plant.stores.items()
        if store.demand > store.initial
    ]
    earning = (plant.depths[operation] for operation in plant.operations if operation.margin > 0)
    return 1 + (max(needs) if needs else min(earning, default=0))


def events_to_follow(plant: Plant) -> dict[Operation, float]:
    """How many events must come after an operation's end for it to be of any use."""
    following = {o: 0 if _useful_alone(plant, o) else math.inf for o in plant.operations}
    changed = True
    while changed:
        changed = False
        for operation in plant.operations:
            users = (user for name in operation.gives for user in plant.users[name])
            needed = 1 + min((following[user] for user in users), default=math.inf)
            if needed < following[operation]:
                following[operation], changed = needed, True
    return following


def _useful_alone(plant: Plant, operation: Operation) -> bool:
    makes_room = any(
        plant.limited(name)
        and (plant.stores[name].initial or any(len(o.gives) > 1 for o in plant.makers[name]))
        for name in operation.takes
    )
    earns = operation.margin > 0 and not plant.for_makespan
    return makes_room or earns or any(plant.stores[name].demand for name in operation.gives)


class EndingEventMilp(NetworkMilp):
    def __init__(self, plant: Plant, terms: Terms, events: int, horizon: float) -> None:
        super().__init__(plant, terms)
        self.horizon, self.events = horizon, range(1, events + 1)
        self.times = [0.0, *(self.variable("time", k, high=horizon) for k in self.events)]  # (19)
        self._ending: dict[tuple[str, int], list[Candidate]] = defaultdict(list)
        self._slack: dict[tuple[str, int], Term] = {}
        for operation, following in events_to_follow(plant).items():
            for k in self.events:
                if plant.depths[operation] < k <= events - following:  # The ordered network.
                    batch = self.add_candidate(operation, k - 1, k, operation.least, operation.most)
                    self._ending[operation.unit, k].append(batch)  # (8) and (9)
        self._ending = dict(self._ending)
        for k in self.events:
            self.require(self.times[k] >= self.times[k - 1])  # (3)
        for unit, k in self._ending:
            self._add_allocation(unit, k)
        for unit in plant.units:
            self._add_sequencing(unit)
        self._add_precedence()
        self._add_balances()
        for batch in self.candidates:
            self._add_real_time_rules(batch)
        self._add_utilities()
        self.set_cost(self.times[-1])  # (20) and (21)

    def runs(self, answer: Answer) -> list[Run]:
        runs = []
        for batch in self.candidates:
            if answer.value(batch.runs) > 0.5:
                start, size = answer.value(self._start(batch)), answer.value(batch.size)
                end, release = start + batch.operation.duration(size), self.times[batch.last]
                runs.append(Run(batch.operation, start, end, answer.value(release), size))
        return runs

    def _start(self, batch: Candidate) -> Term:
        slack = self._slack[batch.operation.unit, batch.last]
        return self.times[batch.last] - self._length(batch, 1) - slack

    def _length(self, batch: Candidate, applies: Term) -> Term:
        """The batch's duration if `applies` is 1, and no more than 0 if it is 0."""
        operation = batch.operation
        return operation.fixed_time * (batch.runs + applies - 1) + operation.variable_time * (
            batch.size - operation.most * (1 - applies)
        )

    def _in_use(self, unit: str, k: int) -> Term:
        return pulp.lpSum(batch.runs for batch in self._ending[unit, k])

    def _add_allocation(self, unit: str, k: int) -> None:
        slack = self._slack[unit, k] = self.variable("slack", unit, k)
        self.require(self._in_use(unit, k) <= 1)  # (1)
        length = pulp.lpSum(self._length(batch, 1) for batch in self._ending[unit, k])
        self.require(self.times[k] >= length + slack)  # (4)
        self.require(slack <= self.horizon * self._in_use(unit, k))  # (5)

    def _add_sequencing(self, unit: str) -> None:
        for kk, k in combinations([k for k in self.events if (unit, k) in self._ending], 2):
            used, room = (
                self._in_use(unit, kk),
                self.times[k] - self.times[kk] - self._slack[unit, k],
            )
            batches = self._ending[unit, k]
            self.require(room >= pulp.lpSum(self._length(batch, used) for batch in batches))  # (6)
            for batch in batches:
                earlier = self._ending[unit, kk]
                gaps = [self.plant.changeover(b.operation, batch.operation) for b in earlier]
                if any(gaps):
                    # (7), less its credit for the earlier slack: a full unit cannot be cleaned.
                    gap = pulp.lpDot(gaps, [b.runs for b in earlier]) - max(gaps) * (1 - batch.runs)
                    self.require(room >= self._length(batch, used) + gap)

    def _add_precedence(self) -> None:
        plant, fed = self.plant, {}
        for task, operation in {o.task: o for o in plant.operations}.items():
            feeders = {maker for name in operation.takes for maker in plant.makers[name]}
            for k in self.events[:-1]:
                if runs := [
                    b.runs for b in self.candidates if b.last == k and b.operation in feeders
                ]:
                    fed[task, k] = self.binary("fed", task, k)
                    self.require(pulp.lpSum(runs) <= len(plant.units) * fed[task, k])  # (2)
        for batch in self.candidates:
            slack = self._slack[batch.operation.unit, batch.last]
            for kk in range(1, batch.last):
                if (flag := fed.get((batch.operation.task, kk))) is not None:
                    span = self.times[batch.last] - self.times[kk]
                    self.require(span >= self._length(batch, flag) + slack)  # (10)

    def _add_balances(self) -> None:
        flows: dict[tuple[str, int], list[Term]] = defaultdict(list)
        for operation, first, last, _, size in self.candidates:
            for name, share in operation.takes.items():
                flows[name, first].append(-share * size)
            for name, share in operation.gives.items():
                flows[name, last].append(share * size)
        self.add_stocks(len(self.times), flows)  # (11) to (18)

    def _add_real_time_rules(self, batch: Candidate) -> None:
        """What the paper leaves out, and a replay needs."""
        operation, k = batch.operation, batch.last
        start, idle = self._start(batch), self.horizon * (1 - batch.runs)
        if any(map(self.plant.limited, operation.takes)):
            # Otherwise the inputs would stay in store after the books have let them go.
            self.require(start <= self.times[k - 1] + idle)
        if operation.draws:
            self.require(start >= self.times[k - 1] - idle)
        if operation.zero_wait:
            self.require(self._slack[operation.unit, k] <= idle)
        for window, (begin, end) in enumerate(self.plant.downtime[operation.unit]):
            after = self.binary("after", operation.task, operation.unit, window, k)
            self.require(self.times[k] <= begin + self.horizon * after + idle)
            self.require(start >= end * after)

    def _add_utilities(self) -> None:
        loads: dict[tuple[str, int], list[Term]] = defaultdict(list)
        for operation, _, k, runs, size in self.candidates:
            for name, (fixed, per_size) in operation.draws.items():
                loads[name, k].append(fixed * runs + per_size * size)
        for (name, _), load in loads.items():
            self.require(pulp.lpSum(load) <= self.plant.utilities[name])
