"""A state-task network: materials, tasks, the units that run them, and what limits those."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal

from gpdesign.core.dimensions import LOAD, MASS, MONEY, PURE, TIME
from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.problem import Problem
from gpdesign.core.schema import (
    Flag,
    FrozenDict,
    Name,
    Named,
    NonNegative,
    Number,
    Positive,
    Record,
    known_names,
    ordered,
)
from scheduling.network.result import NetworkSchedule
from scheduling.network.tanks import assign_tanks

MAX_MATERIALS = 1_000
MAX_TASK_UNIT_PAIRS = 1_000
MAX_TASKS_ON_A_UNIT = 200
MAX_LINKED_TANKS = 12
"""Tanks that have a material in common with another tank."""


class Material(Record):
    """A feed, intermediate or product.

    Attributes:
        unlimited: Whether there is always enough. It is charged for what is used.
        initial: The stock at the start.
        capacity: The most in stock; 0 for no storage.
        price: Of a unit.
        demand: The least stock at the end.
        zero_wait: Whether it must be used the moment that it is made.
    """

    unlimited: Flag = False
    initial: Annotated[NonNegative, MASS] = 0.0
    capacity: Annotated[NonNegative | None, MASS] = None
    price: Annotated[Number, MONEY / MASS] = 0.0
    demand: Annotated[NonNegative, MASS] = 0.0
    zero_wait: Flag = False

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "initial", "capacity")
        if self.zero_wait and self.initial:
            yield Fault("initial", "a zero-wait material cannot be in stock; remove one of the two")
        if self.unlimited:
            for key in ("initial", "capacity", "demand", "zero_wait"):
                if getattr(self, key) != Material.model_fields[key].default:
                    yield Fault(key, "has no meaning for an unlimited material; remove one of them")


class UtilityUse(Record):
    """What a running batch draws of one utility.

    Attributes:
        fixed: Whatever its size.
        variable: For each unit of its size.
    """

    fixed: Annotated[NonNegative, LOAD] = 0.0
    variable: Annotated[NonNegative, LOAD / MASS] = 0.0


class TaskUnit(Record):
    """How one unit runs one task.

    Attributes:
        fixed_time: The time that any batch takes.
        variable_time: The time that each unit of its size adds.
        min_batch: The smallest batch.
        max_batch: The largest batch.
        utilities: What a running batch draws, by utility.
        fixed_cost: The cost of any batch.
        variable_cost: The cost that each unit of its size adds.
    """

    fixed_time: Annotated[NonNegative, TIME] = 0.0
    variable_time: Annotated[NonNegative, TIME / MASS] = 0.0
    min_batch: Annotated[NonNegative, MASS] = 0.0
    max_batch: Annotated[Positive, MASS]
    utilities: Named[UtilityUse] = FrozenDict()
    fixed_cost: Annotated[NonNegative, MONEY] = 0.0
    variable_cost: Annotated[NonNegative, MONEY / MASS] = 0.0

    def _faults(self) -> Iterator[Fault]:
        yield from ordered(self, "min_batch", "max_batch")
        if not (self.fixed_time or self.variable_time):
            yield Fault("fixed_time", "a batch must take time; set it or variable_time above 0")


class Task(Record):
    """A recipe step.

    Attributes:
        consumes: By material, what a batch takes, as a fraction of its size.
        produces: The same for what it gives.
        units: How each unit that can run it does so.
    """

    consumes: Annotated[Named[NonNegative], PURE] = FrozenDict()
    produces: Annotated[Named[NonNegative], PURE] = FrozenDict()
    units: Named[TaskUnit]

    def _faults(self) -> Iterator[Fault]:
        if not self.units:
            yield Fault("units", "is empty; add a unit that can run this task")
        if not any((*self.consumes.values(), *self.produces.values())):
            yield Fault("produces", "the task neither consumes nor produces; add a material")


class SharedTank(Record):
    """Holds one of its materials at a time. They are stored nowhere but in their tanks.

    Attributes:
        capacity: The most that it holds.
        materials: Those that may use it.
    """

    capacity: Annotated[NonNegative, MASS]
    materials: tuple[Name, ...]


class Utility(Record):
    """Steam, power, operators or the like.

    Attributes:
        limit: The most that all running batches may draw together.
    """

    limit: Annotated[NonNegative, LOAD]


class NetworkProblem(Problem):
    """Which batch to run where, when and how large, for most profit or least makespan.

    Attributes:
        horizon: The time by which all is done.
        objective: "profit" or "makespan".
        materials: By name.
        tasks: By name.
        changeovers: By unit, task before and task after, the time between their batches.
        tanks: Those that materials share, by name.
        utilities: By name.
        downtime: By unit, the (from, to) times in which it cannot be used.
    """

    kind: Literal["network"] = "network"
    horizon: Annotated[Positive, TIME]
    objective: Literal["profit", "makespan"] = "profit"
    materials: Named[Material]
    tasks: Named[Task]
    changeovers: Annotated[Named[Named[Named[NonNegative]]], TIME] = FrozenDict()
    tanks: Named[SharedTank] = FrozenDict()
    utilities: Named[Utility] = FrozenDict()
    downtime: Annotated[Named[tuple[tuple[NonNegative, NonNegative], ...]], TIME] = FrozenDict()

    @property
    def units(self) -> tuple[str, ...]:
        """The units' names, in the order in which the tasks first name them."""
        return tuple(dict.fromkeys(unit for task in self.tasks.values() for unit in task.units))

    def _result_type(self) -> type[NetworkSchedule]:
        return NetworkSchedule

    def changeover(self, unit: str, before: str, after: str) -> float:
        """The time that `unit` needs between consecutive batches of these tasks."""
        return self.changeovers.get(unit, {}).get(before, {}).get(after, 0.0)

    def _faults(self) -> Iterator[Fault]:
        if too_large := list(self._size_faults()):
            yield from too_large
            return
        yield from self._task_faults()
        yield from self._changeover_faults()
        yield from self._tank_faults()
        yield from self._downtime_faults()
        yield from self._demand_faults()

    def _size_faults(self) -> Iterator[Fault]:
        loads = Counter(unit for task in self.tasks.values() for unit in task.units)
        stores: dict[str, set[str]] = {}
        for name, tank in self.tanks.items():
            for material in tank.materials:
                stores.setdefault(material, set()).add(name)
        linked = {name for names in stores.values() if len(names) > 1 for name in names}
        for key, count, what, limit in (
            ("materials", len(self.materials), "materials", MAX_MATERIALS),
            ("tasks", loads.total(), "pairs of a task and a unit", MAX_TASK_UNIT_PAIRS),
            ("tasks", max(loads.values(), default=0), "tasks on one unit", MAX_TASKS_ON_A_UNIT),
            ("tanks", len(linked), "tanks that share materials with others", MAX_LINKED_TANKS),
        ):
            if count > limit:
                yield Fault(key, f"has {count:,} {what}; the limit is {limit:,}")

    def _task_faults(self) -> Iterator[Fault]:
        if not self.tasks:
            yield Fault("tasks", "is empty; add a task")
        for name, task in self.tasks.items():
            for key, flows in (("consumes", task.consumes), ("produces", task.produces)):
                yield from known_names(f"tasks.{name}.{key}", flows, "material", self.materials)
            for unit, way in task.units.items():
                path = f"tasks.{name}.units.{unit}.utilities"
                yield from known_names(path, way.utilities, "utility", self.utilities)

    def _changeover_faults(self) -> Iterator[Fault]:
        yield from known_names("changeovers", self.changeovers, "unit", self.units)
        for unit, table in self.changeovers.items():
            if own := tuple(name for name, task in self.tasks.items() if unit in task.units):
                what = f"task of {unit}"
                yield from known_names(f"changeovers.{unit}", table, what, own)
                for before, row in table.items():
                    yield from known_names(f"changeovers.{unit}.{before}", row, what, own)

    def _tank_faults(self) -> Iterator[Fault]:
        stock = {}
        for name, tank in self.tanks.items():
            path = f"tanks.{name}.materials"
            for material in tank.materials:
                if material not in self.materials:
                    yield Fault(path, unknown_name("material", material, self.materials))
                elif self.materials[material].unlimited:
                    yield Fault(path, f"{material} is unlimited and needs no tank; remove it")
                else:
                    stock[material] = self.materials[material].initial
        tanks = [(tank.capacity, tank.materials) for tank in self.tanks.values()]
        for material in assign_tanks(tanks, stock).homeless:
            message = "does not fit in its tanks, which hold one material at a time; lower it"
            yield Fault(f"materials.{material}.initial", message)

    def _downtime_faults(self) -> Iterator[Fault]:
        yield from known_names("downtime", self.downtime, "unit", self.units)
        for unit, windows in self.downtime.items():
            for place, (begin, end) in enumerate(windows):
                if begin >= end:
                    message = f"must end after it begins, not run from {begin:g} to {end:g}"
                    yield Fault(f"downtime.{unit}.{place}", message)

    def _demand_faults(self) -> Iterator[Fault]:
        tasks = self.tasks.values()
        made = {name for task in tasks for name, share in task.produces.items() if share}
        reachable = self._reachable()
        for name, material in self.materials.items():
            if material.demand > material.initial and name not in reachable:
                why = "no task that makes it can get its inputs" if name in made else "no task does"
                message = f"nothing can make {name}: {why}; mend the tasks or remove the demand"
                yield Fault(f"materials.{name}.demand", message)

    def _reachable(self) -> set[str]:
        """The materials that some chain of tasks can make from what is there at the start."""
        at_hand = {name for name, m in self.materials.items() if m.unlimited or m.initial}
        made: set[str] = set()
        waiting = list(self.tasks.values())
        while True:
            blocked = []
            for task in waiting:
                inputs = (m for m, share in task.consumes.items() if share and m in self.materials)
                if all(name in at_hand or name in made for name in inputs):
                    made.update(name for name, share in task.produces.items() if share)
                else:
                    blocked.append(task)
            if len(blocked) == len(waiting):
                return made
            waiting = blocked
