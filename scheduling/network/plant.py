"""A problem as the models see it: operations and stores, in units that make numbers near 1."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low
from typing import NamedTuple

import numpy as np

from scheduling.network.problem import NetworkProblem, Task, TaskUnit
from scheduling.network.sizes import ROUNDING, largest_batches, storage_room

_SPREAD = 1e6
TOKEN_SIZE = 1e-4
"""The share of a full batch that one must have when it is run only to shorten a changeover."""


@dataclass(frozen=True, eq=False)
class Operation:
    """A task on one unit. Its flows leave out unlimited materials, which only have a price."""

    task: str
    unit: str
    size_unit: float
    least: float
    most: float
    fixed_time: float
    variable_time: float
    fixed_cost: float
    margin: float
    takes: dict[str, float]
    gives: dict[str, float]
    draws: dict[str, tuple[float, float]]
    zero_wait: bool
    may_wait: bool
    """Waiting in the unit is allowed, and can help because room for an output is limited."""

    def duration(self, size: float) -> float:
        return self.fixed_time + self.variable_time * size


@dataclass(frozen=True)
class Store:
    initial: float
    capacity: float
    room: float
    """The capacity, or that of all the tanks that may hold the material, if less."""
    demand: float
    unit: float


class Run(NamedTuple):
    """A batch in the plant's units."""

    operation: Operation
    start: float
    end: float
    release: float
    size: float


class Plant:
    """Models minimise a cost: the makespan, or the profit with its sign turned.

    With `scaled` false, everything stays in the user's units.
    """

    def __init__(self, problem: NetworkProblem, *, scaled: bool = True) -> None:
        self.problem, self._scaled = problem, scaled
        self.for_makespan = problem.objective == "makespan"
        ways = [
            (name, unit, problem.tasks[name].units[unit], most)
            for (name, unit), most in largest_batches(problem).items()
        ]
        self.time_unit = self._unit([w.fixed_time + w.variable_time * most for *_, w, most in ways])
        self._money_unit = self._unit([self._typical_sum(ways)])
        self.horizon = problem.horizon / self.time_unit
        self.reach = self.horizon * (3 if self.for_makespan else 1)
        """The time that a search may use. A late plan is easier to mend than a short one."""
        self.stores = self._stores([(problem.tasks[name], most) for name, *_, most in ways])
        self._limits = {name: self._unit([u.limit]) for name, u in problem.utilities.items()}
        self.utilities = {
            name: u.limit / self._limits[name] for name, u in problem.utilities.items()
        }
        self.tanks = [
            (tank.capacity, tuple(dict.fromkeys(tank.materials))) for tank in problem.tanks.values()
        ]
        """Capacities are in the user's units, since a tank serves several materials."""
        self.tanked = tuple(dict.fromkeys(name for _, names in self.tanks for name in names))
        operations = [self._operation(*way) for way in ways]
        self.earliest = self._heads(operations, lambda o: o.duration(o.least), self.horizon)
        """For each operation, a time before which it cannot start."""
        self.operations = [operation for operation in operations if operation in self.earliest]
        self.units: dict[str, list[Operation]] = {}
        for operation in self.operations:
            self.units.setdefault(operation.unit, []).append(operation)
        self.downtime = {unit: self._windows(unit) for unit in self.units}

    def objective(self, cost: float) -> float:
        """A cost as the user's makespan or profit."""
        return cost * (self.time_unit if self.for_makespan else -self._money_unit) + 0.0

    def cost(self, objective: float) -> float:
        return objective / self.objective(1.0)

    def changeover(self, before: Operation, after: Operation) -> float:
        return self.problem.changeover(before.unit, before.task, after.task) / self.time_unit

    def limited(self, material: str) -> bool:
        return self.stores[material].room < math.inf

    @cached_property
    def well_scaled(self) -> bool:
        """Whether a solver's tolerances are small beside every flow, so that its bounds hold."""
        shares = [x for o in self.operations for x in (*o.takes.values(), *o.gives.values())]
        return not self._scaled or all(1 / _SPREAD <= share <= _SPREAD for share in shares)

    def penalty(self, batches: float) -> float:
        """A price for unmet demand that no saving on so many batches outweighs."""
        sums = (abs(o.margin) + o.fixed_cost for o in self.operations if not self.for_makespan)
        return 1e3 * batches * max([1.0, *sums])

    @cached_property
    def tight(self) -> set[str]:
        """The intermediates of which a full batch may find no room."""
        return {
            name
            for operation in self.operations
            for name, share in operation.gives.items()
            if self.users[name]
            and (name in self.tanked or self.stores[name].room < share * operation.most)
        }

    @cached_property
    def depths(self) -> dict[Operation, int]:
        """For each operation, how many batches must come one after another before it."""
        heads = self._heads(self.operations, lambda _: 1.0, math.inf)
        return {operation: round(heads[operation]) for operation in self.operations}

    @cached_property
    def changing_units(self) -> list[str]:
        """The units that have a changeover."""
        tables = self.problem.changeovers
        return [u for u in self.units if any(any(r.values()) for r in tables.get(u, {}).values())]

    @cached_property
    def bridges(self) -> set[Operation]:
        """The operations of which an empty batch between two others would save time."""
        found = set()
        for unit in self.changing_units:
            operations = self.units[unit]
            gaps = np.array([[self.changeover(a, b) for b in operations] for a in operations])
            for place, middle in enumerate(operations):
                detours = gaps[:, [place]] + middle.fixed_time + gaps[place]
                if not middle.least and (detours < gaps - ROUNDING).any():
                    found.add(middle)
        return found

    @cached_property
    def makers(self) -> dict[str, list[Operation]]:
        return _by_material(self.operations, lambda operation: operation.gives)

    @cached_property
    def users(self) -> dict[str, list[Operation]]:
        return _by_material(self.operations, lambda operation: operation.takes)

    def _unit(self, magnitudes: list[float]) -> float:
        return (max(magnitudes, default=0.0) or 1.0) if self._scaled else 1.0

    def _typical_sum(self, ways: list[tuple[str, str, TaskUnit, float]]) -> float:
        """The median for a batch, since one prohibitive cost must not dwarf every real sum."""
        margins = [self._margin(name, way) * most for name, _, way, most in ways]
        sums = [abs(x) for x in (*margins, *(way.fixed_cost for *_, way, _ in ways)) if x]
        return min(median_low(sums or [1.0]), max((x for x in margins if x > 0), default=math.inf))

    def _margin(self, name: str, way: TaskUnit) -> float:
        task, materials = self.problem.tasks[name], self.problem.materials
        sales = sum(materials[m].price * share for m, share in task.produces.items())
        purchases = sum(materials[m].price * share for m, share in task.consumes.items())
        costs = purchases + way.variable_cost
        return 0.0 if math.isclose(sales, costs, rel_tol=1e-12) else sales - costs

    def _stores(self, batches: list[tuple[Task, float]]) -> dict[str, Store]:
        flows: dict[str, list[float]] = {}
        for task, most in batches:
            for name, share in (*task.consumes.items(), *task.produces.items()):
                flows.setdefault(name, []).append(share * most)
        stores, rooms = {}, storage_room(self.problem)
        for name, material in self.problem.materials.items():
            if not material.unlimited:
                unit = self._unit(flows.get(name) or [material.demand])
                unit = min(unit, self._unit([material.demand or unit]))
                capacity = math.inf if material.capacity is None else material.capacity
                capacity = 0.0 if material.zero_wait else capacity / unit
                initial, demand = material.initial / unit, material.demand / unit
                stores[name] = Store(initial, capacity, rooms[name] / unit, demand, unit)
        return stores

    def _operation(self, name: str, unit: str, way: TaskUnit, most: float) -> Operation:
        task, size = self.problem.tasks[name], self._unit([most])
        takes, gives = (
            {m: x * size / self.stores[m].unit for m, x in flows.items() if x and m in self.stores}
            for flows in (task.consumes, task.produces)
        )
        zero_wait = any(self.problem.materials[material].zero_wait for material in gives)
        return Operation(
            *(name, unit, size, way.min_batch / size, most / size),
            fixed_time=way.fixed_time / self.time_unit,
            variable_time=way.variable_time * size / self.time_unit,
            fixed_cost=way.fixed_cost / self._money_unit,
            margin=self._margin(name, way) * size / self._money_unit,
            takes=takes,
            gives=gives,
            draws={
                name: (use.fixed / self._limits[name], use.variable * size / self._limits[name])
                for name, use in way.utilities.items()
                if use.fixed or use.variable
            },
            zero_wait=zero_wait,
            may_wait=not zero_wait and any(map(self.limited, gives)),
        )

    def _heads(
        self, operations: list[Operation], length: Callable[[Operation], float], limit: float
    ) -> dict[Operation, float]:
        """The shortest way to each operation's inputs; none for one that cannot end by `limit`."""
        ready = {name: 0.0 for name, store in self.stores.items() if store.initial}
        users = _by_material(operations, lambda operation: operation.takes)
        starts: dict[Operation, float] = {}
        waiting = deque(operations)
        while waiting:
            operation = waiting.popleft()
            start = max((ready.get(name, math.inf) for name in operation.takes), default=0.0)
            end = start + length(operation)
            if end <= limit * (1 + ROUNDING) and start < starts.get(operation, math.inf):
                starts[operation] = start
                for name in operation.gives:
                    if end < ready.get(name, math.inf):
                        ready[name] = end
                        waiting += users[name]
        return starts

    def _windows(self, unit: str) -> list[tuple[float, float]]:
        """The unit's downtime before the horizon, in order and merged where it overlaps."""
        windows: list[tuple[float, float]] = []
        for begin, end in sorted(self.problem.downtime.get(unit, ())):
            begin, end = begin / self.time_unit, min(end / self.time_unit, self.horizon)
            if windows and begin <= windows[-1][1]:
                windows[-1] = windows[-1][0], max(end, windows[-1][1])
            elif begin < end:
                windows.append((begin, end))
        return windows


def _by_material(
    operations: list[Operation], flows: Callable[[Operation], dict[str, float]]
) -> dict[str, list[Operation]]:
    found = defaultdict(list)
    for operation in operations:
        for name in flows(operation):
            found[name].append(operation)
    return found
