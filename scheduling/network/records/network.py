"""The top level of a network file."""

from typing import Annotated, Literal

from gpdesign.core.dimensions import INSTANT, LOAD, MONEY, PURE, TIME
from gpdesign.core.problem import Problem
from gpdesign.core.schema import FrozenDict, Name, Named, NonNegative, Positive, PositiveCount
from scheduling.network.records.dated import Delivery, Order, RepeatingDowntime, RunningBatch
from scheduling.network.records.equipment import Material, SharedTank, Task, Utility


class Network(Problem):
    """The keys of a `NetworkProblem`, before the rules that span them are applied.

    Attributes:
        horizon: The time by which all is done.
        objective: "profit" or "makespan".
        materials: By name.
        tasks: By name.
        changeovers: By unit, task before and task after, the time between their batches.
        tanks: Those that materials share, by name.
        utilities: By name.
        downtime: By unit, the (from, to) times in which it cannot be used.
        repeating_downtime: By unit, downtime that comes round, such as nights and weekends.
        copies: By unit, how many like units there are. Those of `Vat` are `Vat_1`, `Vat_2`...
        changeover_costs: By unit, task before and task after, the cost between their batches.
        changeover_utilities: By unit and utility, the load of a changeover.
        forbidden: By unit and task, the tasks that may not come next.
        orders: Amounts that leave stock at set times.
        deliveries: Amounts that arrive at set times.
        running: The batches that are under way at time 0.
        last_task: By idle unit, what it ran before time 0.
    """

    kind: Literal["network"] = "network"
    horizon: Annotated[Positive, INSTANT]
    objective: Literal["profit", "makespan"] = "profit"
    materials: Named[Material]
    tasks: Named[Task]
    changeovers: Annotated[Named[Named[Named[NonNegative]]], TIME] = FrozenDict()
    tanks: Named[SharedTank] = FrozenDict()
    utilities: Named[Utility] = FrozenDict()
    downtime: Annotated[Named[tuple[tuple[NonNegative, NonNegative], ...]], INSTANT] = FrozenDict()
    repeating_downtime: Named[tuple[RepeatingDowntime, ...]] = FrozenDict()
    copies: Annotated[Named[PositiveCount], PURE] = FrozenDict()
    changeover_costs: Annotated[Named[Named[Named[NonNegative]]], MONEY] = FrozenDict()
    changeover_utilities: Annotated[Named[Named[NonNegative]], LOAD] = FrozenDict()
    forbidden: Named[Named[tuple[Name, ...]]] = FrozenDict()
    orders: tuple[Order, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    running: tuple[RunningBatch, ...] = ()
    last_task: Named[Name] = FrozenDict()

    @property
    def units(self) -> tuple[str, ...]:
        """The units as the tasks name them, in order. One with copies counts once."""
        return tuple(dict.fromkeys(unit for task in self.tasks.values() for unit in task.units))

    def changeover(self, unit: str, before: str, after: str) -> float:
        """The time that `unit` needs between consecutive batches of these tasks."""
        return self.changeovers.get(unit, {}).get(before, {}).get(after, 0.0)

    def copies_of(self, unit: str) -> tuple[str, ...]:
        """The names that a schedule uses for `unit`: its own, or those of its copies."""
        count = self.copies.get(unit, 1)
        return (unit,) if count == 1 else tuple(f"{unit}_{k}" for k in range(1, count + 1))
