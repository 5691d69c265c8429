"""A problem as the models see it: operations and stores, in units that make numbers near 1."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property

import numpy as np

from scheduling.network.numeric.commitments import Commitments
from scheduling.network.numeric.parts import Opening, Operation, Run, Store
from scheduling.network.numeric.past import Past
from scheduling.network.problem import NetworkProblem
from scheduling.network.sizes import ROUNDING

__all__ = ["TOKEN_SIZE", "Operation", "Plant", "Run", "Store"]

_SPREAD = 1e6
TOKEN_SIZE = 1e-4
"""The share of a full batch that one must have when it is run only to dodge a changeover."""


class Plant(Commitments):
    """Models minimise a cost: the makespan, or the profit with its sign turned.

    With `scaled` false, everything stays in the user's units. With a `past`, the models plan from
    its `now` on, and times are still counted from 0. The cost of a profit is the sum of:

    - `sunk`;
    - `fixed_cost` - `margin` * size for each batch;
    - `changeover_cost` for each batch and the one before it, or its unit's opening;
    - load * `prices` over time, for batches from `now` on and for whole changeovers;
    - `late_cost` * (time - `due`) for each order;
    - `price` * (final stock - `max_sales`) for each store, where that is above 0.

    A makespan is at least `least_makespan`.
    """

    def __init__(
        self, problem: NetworkProblem, *, scaled: bool = True, past: Past | None = None
    ) -> None:
        super().__init__(problem, scaled, past)
        self.reach = self.horizon * (3 if self.for_makespan else 1)
        """The time that a search may use. A late plan is easier to mend than a short one."""
        operations = [self.operation(*way) for way in self.ways]
        self.earliest = self._heads(operations, timed=True)
        """For each operation, a time before which it cannot start."""
        self.operations = [operation for operation in operations if operation in self.earliest]
        """Those that may start. The operations of `running` batches are not among them."""
        self.units: dict[str, list[Operation]] = {run.operation.unit: [] for run in self.running}
        for operation in self.operations:
            self.units.setdefault(operation.unit, []).append(operation)

    def changeover(self, before: Operation | Opening, after: Operation) -> float:
        return self.problem.changeover(before.unit, before.task, after.task) / self.time_unit

    def changeover_cost(self, before: Operation | Opening, after: Operation) -> float:
        costs = self.problem.changeover_costs.get(before.unit, {})
        return costs.get(before.task, {}).get(after.task, 0.0) / self.money_unit

    def forbidden(self, before: Operation | Opening, after: Operation) -> bool:
        return after.task in self.problem.forbidden.get(before.unit, {}).get(before.task, ())

    def predecessors(self, unit: str) -> list[Operation | Opening]:
        """All that a batch may follow: the unit's operations, its running batch or its opening."""
        running = [run.operation for run in self.running if run.operation.unit == unit]
        return [*self.units[unit], *running, *filter(None, [self.openings.get(unit)])]

    @cached_property
    def fixed_times(self) -> list[float]:
        """Every instant after `now`, and up to the horizon, that the problem itself sets.

        A proof that assumes a grid must have `now` and these on it; one that counts events must
        count them. The horizon is among them only where more than "no later" depends on it.
        """
        times = [order.due for order in self.orders]
        times += [delivery.time for delivery in self.deliveries]
        times += [run.end for run in self.running]
        for unit in self.units:
            times += [x for window in self.downtime[unit] for x in window if x < self.horizon]
        for steps in (*self.limits.values(), *self.prices.values()):
            times += steps.times
        for unit, opening in self.openings.items():
            for after in self.units.get(unit, ()):
                for begins in (opening.released, opening.wash_for(after.task)):
                    times += [] if begins is None else [begins + self.changeover(opening, after)]
        for name, store in self.stores.items():
            if self.perishes(name):
                made = [time for time, _ in self.lots[name]]
                made += [x.made for x in self.deliveries if x.material == name]
                made += [run.end for run in self.running if name in run.operation.gives]
                times += [self.horizon, *(time + store.max_wait for time in made)]
        if self.prices_vary:
            times.append(self.horizon)
        return sorted({time for time in times if self.now < time <= self.horizon})

    @cached_property
    def lags(self) -> list[float]:
        """Every set time between two events but a batch's duration, for a grid to divide."""
        lags = [time for operation in self.operations for time in operation.early.values()]
        lags += [store.max_wait for store in self.stores.values() if store.max_wait < self.horizon]
        for unit in self.changing_units:
            lags += [
                self.changeover(a, b) for a in self.predecessors(unit) for b in self.units[unit]
            ]
        return sorted(set(lags) - {0.0})

    @cached_property
    def prices_vary(self) -> bool:
        return not self.for_makespan and any(len(x.times) > 1 for x in self.prices.values())

    @cached_property
    def well_scaled(self) -> bool:
        """Whether a solver's tolerances are small beside every flow, so that its bounds hold."""
        shares = [x for o in self.operations for x in (*o.takes.values(), *o.gives.values())]
        return not self.scaled or all(1 / _SPREAD <= share <= _SPREAD for share in shares)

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
        heads = self._heads(self.operations, timed=False)
        return {operation: round(heads[operation]) for operation in self.operations}

    @cached_property
    def changing_units(self) -> list[str]:
        """The units on which it matters what a batch follows."""
        problem = self.problem
        return [
            unit
            for unit, operations in self.units.items()
            if operations
            and (
                any(any(row.values()) for row in problem.changeovers.get(unit, {}).values())
                or any(any(row.values()) for row in problem.changeover_costs.get(unit, {}).values())
                or any(problem.forbidden.get(unit, {}).values())
            )
        ]

    @cached_property
    def bridges(self) -> set[Operation]:
        """The operations of which an empty batch between two others might help."""
        found = set()
        for unit in self.changing_units:
            operations = self.units[unit]
            gaps, costs, barred = (
                np.array([[rule(a, b) for b in operations] for a in self.predecessors(unit)], float)
                for rule in (self.changeover, self.changeover_cost, self.forbidden)
            )
            for place, middle in enumerate(operations):
                quicker = gaps[:, [place]] + middle.fixed_time + gaps[place] < gaps - ROUNDING
                if self.washes[unit]:
                    # A utility may have room for two short changeovers, and not for a long one.
                    quicker |= np.maximum(gaps[:, [place]], gaps[place]) < gaps - ROUNDING
                    quicker |= unit in self.openings and self.openings[unit].wash is not None
                cheaper = costs[:, [place]] + middle.fixed_cost + costs[place] < costs - ROUNDING
                helps = quicker | (cheaper & (not self.for_makespan)) | (barred > 0)
                helps &= barred[:, [place]] + barred[place] == 0
                paid = any(
                    min(self.prices[x].values) < 0 for x in (*middle.draws, *self.washes[unit])
                )
                if not middle.least and (helps.any() or paid):
                    found.add(middle)
        return found

    @cached_property
    def makers(self) -> dict[str, list[Operation]]:
        return _by_material(self.operations, lambda operation: operation.gives)

    @cached_property
    def users(self) -> dict[str, list[Operation]]:
        return _by_material(self.operations, lambda operation: operation.takes)

    def _heads(self, operations: list[Operation], timed: bool) -> dict[Operation, float]:
        """The shortest way to each operation's inputs, in time or else in batches.

        An operation that cannot end within the horizon has none.
        """
        arrivals = [(name, self.now) for name, store in self.stores.items() if store.initial]
        arrivals += [(delivery.material, delivery.time) for delivery in self.deliveries]
        arrivals += [(name, run.release) for run in self.running for name in run.operation.gives]
        ready = {name: time * timed for name, time in sorted(arrivals, key=lambda x: -x[1])}
        free = {run.operation.unit: run.release for run in self.running}
        users = _by_material(operations, lambda operation: operation.takes)
        starts: dict[Operation, float] = {}
        waiting = deque(operations)
        while waiting:
            operation = waiting.popleft()
            start = free.get(operation.unit, self.now) * timed
            start = max([start, *(ready.get(name, math.inf) for name in operation.takes)])
            length = operation.duration(operation.least)
            fits = not timed or start + length <= self.horizon * (1 + ROUNDING)
            if fits and start < starts.get(operation, math.inf):
                starts[operation] = start
                for name in operation.gives:
                    end = start + (operation.early.get(name, length) if timed else 1.0)
                    if end < ready.get(name, math.inf):
                        ready[name] = end
                        waiting += users[name]
        return starts


def _by_material(
    operations: list[Operation], flows: Callable[[Operation], dict[str, float]]
) -> dict[str, list[Operation]]:
    found = defaultdict(list)
    for operation in operations:
        for name in flows(operation):
            found[name].append(operation)
    return found
