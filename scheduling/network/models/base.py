"""What every MILP of a network has: variables, possible batches, stocks and a cost."""

import re
from collections import defaultdict
from collections.abc import Callable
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
        self.costs: list[Term] = []
        """What a profit bears besides its batches' own costs."""
        self._shortfalls: list[Term] = []
        self._names: set[str] = set()

    def runs(self, answer: Answer) -> list[Run]:
        """The batches of a solution, empty ones included."""
        raise NotImplementedError

    def leaves(self, answer: Answer) -> dict[int, float]:
        """When the orders that may be late leave, by their place in the problem."""
        return {}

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
            costs += self.costs
        self.cost = pulp.lpSum([*costs, *self._shortfalls])
        if (constant := self.cost.constant) and not self.plant.scaled:
            # An exported file would leave a constant out.
            self.require((one := self.variable("one")) == 1)
            self.cost = self.cost + constant * (one - 1)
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
