"""What the grid and event models share: batches that span points of one timeline."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pulp

from scheduling.backends.milp import Answer
from scheduling.network.plant import TOKEN_SIZE, Operation, Plant, Run

LARGEST_MODEL = 30_000
"""In choices, as each model estimates them."""

Term = Any
"""A PuLP variable or expression, or a number."""


class Candidate(NamedTuple):
    """A batch that a model may run, from its `first` point to its `last`."""

    operation: Operation
    first: int
    last: int
    runs: Term
    size: Term


@dataclass(frozen=True)
class Terms:
    """How a search wants a model built."""

    penalty: float | None = None
    """With a penalty on each share of a demand that is unmet, demands are soft."""
    solid: bool = False
    """Whether a batch that can shorten a changeover by coming between must have some size."""
    tick: Callable[[], None] = lambda: None
    """Called at each row. It raises to abandon the building."""


class NetworkMilp:
    """The parts of every MILP: its variables, stocks, tanks, demands and cost."""

    def __init__(self, plant: Plant, terms: Terms) -> None:
        self.plant, self.terms = plant, terms
        self.problem = pulp.LpProblem("network", pulp.LpMinimize)
        self.candidates: list[Candidate] = []
        self.stocks: dict[str, list[Term]] = {}
        self.times: list[Term] = []
        self.binaries: list[Term] = []
        self._shortfalls: list[Term] = []
        self._names: set[str] = set()

    def runs(self, answer: Answer) -> list[Run]:
        """The batches of a solution, empty ones included."""
        raise NotImplementedError

    def variable(self, *name: object, high: float | None = None, whole: bool = False) -> Term:
        """A new variable from 0 up, with a name that is safe in any file format."""
        text = "_".join(re.sub(r"[^A-Za-z0-9]", "", str(part))[:24] for part in name)
        if text in self._names:
            text += f"_n{len(self._names)}"
        self._names.add(text)
        self.terms.tick()
        return self.problem.add_variable(text, 0, high, "Integer" if whole else "Continuous")

    def binary(self, *name: object) -> Term:
        self.binaries.append(self.variable(*name, high=1, whole=True))
        return self.binaries[-1]

    def require(self, row: Any) -> None:
        self.terms.tick()
        self.problem += row

    def add_candidate(
        self, operation: Operation, first: int, last: int, least: float, most: float
    ) -> Candidate:
        name = operation.task, operation.unit, first, last
        runs, size = self.binary("runs", *name), self.variable("size", *name, high=most)
        self.require(size <= most * runs)
        if self.terms.solid and operation in self.plant.bridges:
            least = max(least, TOKEN_SIZE * operation.most)
        if least:
            self.require(size >= least * runs)
        self.candidates.append(Candidate(operation, first, last, runs, size))
        return self.candidates[-1]

    def add_stocks(self, points: int, flows: dict[tuple[str, int], list[Term]]) -> None:
        """Balance each material at each point, after the flows of that point."""
        for name, store in self.plant.stores.items():
            high = store.capacity if store.capacity < float("inf") else None
            self.stocks[name], level = [], store.initial
            for point in range(points):
                if flows.get((name, point)) or not point:
                    before, level = level, self.variable("stock", name, point, high=high)
                    self.require(level == before + pulp.lpSum(flows.get((name, point), ())))
                self.stocks[name].append(level)
            self.add_demand(name, level)
        for point in range(points):
            self._add_tanks(point)

    def add_demand(self, material: str, final: Term) -> None:
        demand = self.plant.stores[material].demand
        if demand and self.terms.penalty is not None:
            short = self.variable("short", material, high=1)
            self._shortfalls.append(self.terms.penalty * short)
            self.require(final + demand * short >= demand)
        elif demand:
            self.require(final >= demand)

    def set_cost(self, makespan: Term) -> None:
        costs = [makespan]
        if not self.plant.for_makespan:
            costs = [
                batch.operation.fixed_cost * batch.runs - batch.operation.margin * batch.size
                for batch in self.candidates
            ]
        self.cost = pulp.lpSum([*costs, *self._shortfalls])
        self.problem.setObjective(self.cost)

    def _add_tanks(self, point: int) -> None:
        room = defaultdict(list)
        for tank, (capacity, materials) in enumerate(self.plant.tanks):
            assigned = [self.binary("tank", tank, name, point) for name in materials]
            self.require(pulp.lpSum(assigned) <= 1)
            for name, holder in zip(materials, assigned, strict=True):
                room[name].append(capacity / self.plant.stores[name].unit * holder)
        for name, tanks in room.items():
            self.require(self.stocks[name][point] <= pulp.lpSum(tanks))


class TimelineMilp(NetworkMilp):
    """A batch starts at one point and runs to a later one, then leaves or waits in its unit.

    Interval k lies between points k and k + 1.
    """

    def __init__(self, plant: Plant, terms: Terms, points: int) -> None:
        super().__init__(plant, terms)
        self.points = points
        self.busy: dict[tuple[str, int], list[Term]] = defaultdict(list)
        self._starting: dict[tuple[Operation, int], list[Candidate]] = defaultdict(list)
        self._ending: dict[tuple[Operation, int], list[Candidate]] = defaultdict(list)
        self._leaving: dict[tuple[Operation, int], Term] = {}
        self._waiting: dict[tuple[Operation, int], Term] = {}

    def waits_apart(self, operation: Operation) -> bool:
        """Whether waiting needs variables of its own, rather than a longer span."""
        return operation.may_wait

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        """The points from which a changeover of this length can lead to a start at `point`."""
        raise NotImplementedError

    def add_batch_rules(self) -> None:
        """Once the candidates are there: their units' time, their materials and utilities."""
        flows: dict[tuple[str, int], list[Term]] = defaultdict(list)
        loads: dict[tuple[str, int], list[Term]] = defaultdict(list)
        for batch in self.candidates:
            operation = batch.operation
            self.terms.tick()
            self._starting[operation, batch.first].append(batch)
            self._ending[operation, batch.last].append(batch)
            for name, share in operation.takes.items():
                flows[name, batch.first].append(-share * batch.size)
            for interval in range(batch.first, batch.last):
                self.busy[operation.unit, interval].append(batch.runs)
                for name, (fixed, per_size) in operation.draws.items():
                    loads[name, interval].append(fixed * batch.runs + per_size * batch.size)
        for operation in self.plant.operations:
            self._add_releases(operation, flows)
        self.add_stocks(self.points, flows)
        for (name, _), load in loads.items():
            self.require(pulp.lpSum(load) <= self.plant.utilities[name])

    def add_changeovers(self, unit: str) -> list[tuple[int, int, Term]]:
        """Pass one token along the unit's batches. Returns (from, to, time) of each changeover.

        The token rests with the task last released, so only consecutive batches are linked.
        """
        operations, links = self.plant.units[unit], []
        departures: dict[tuple[Operation, int], list[Term]] = defaultdict(list)
        firsts = []
        for after in operations:
            for point in range(self.points):
                if not (starting := self._starting[after, point]):
                    continue
                firsts.append(self.variable("first", after.task, unit, point))
                arrivals = [firsts[-1]]
                for before in operations:
                    gap = self.plant.changeover(before, after)
                    for origin in self.changeover_spans(gap, point):
                        link = self.variable("link", unit, before.task, after.task, origin, point)
                        arrivals.append(link)
                        departures[before, origin].append(link)
                        links += [(origin, point, gap * link)] if gap else []
                self.require(pulp.lpSum(arrivals) == pulp.lpSum(b.runs for b in starting))
        self.require(pulp.lpSum(firsts) <= 1)
        for before in operations:
            resting: Term = 0
            for point in range(self.points):
                arrived = resting + self._leaving.get((before, point), 0)
                resting = self.variable("rests", before.task, unit, point)
                self.require(resting + pulp.lpSum(departures[before, point]) == arrived)
        return links

    def runs(self, answer: Answer) -> list[Run]:
        times, runs = [answer.value(time) for time in self.times], []
        for operation, first, last, chosen, size in self.candidates:
            if answer.value(chosen) > 0.5:
                leaves = last
                while answer.value(self._waiting.get((operation, leaves), 0)) > 0.5:
                    leaves += 1
                runs.append(
                    Run(operation, times[first], times[last], times[leaves], answer.value(size))
                )
        return runs

    def _add_releases(self, operation: Operation, flows: dict[tuple[str, int], list[Term]]) -> None:
        waiting: list[Term] = []
        held: list[Term] = []
        for point in range(self.points):
            ending = self._ending[operation, point]
            if not (ending or waiting):
                continue
            leaves = pulp.lpSum([*waiting, *(batch.runs for batch in ending)])
            amount = pulp.lpSum([*held, *(batch.size for batch in ending)])
            if self.waits_apart(operation) and point < self.points - 1:
                name = operation.task, operation.unit, point
                waiting, held = [self.binary("waits", *name)], [self.variable("held", *name)]
                leaves, amount = leaves - waiting[0], amount - held[0]
                self.require(held[0] <= operation.most * waiting[0])
                self.require(amount <= operation.most * leaves)
                self.require(amount >= 0)
                self.busy[operation.unit, point] += waiting
                self._waiting[operation, point] = waiting[0]
            self._leaving[operation, point] = leaves
            for material, share in operation.gives.items():
                flows[material, point].append(share * amount)
