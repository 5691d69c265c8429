"""Chooses the units of a `Plant`, and puts its equipment and recipes in them."""

import math
from statistics import median_low

from scheduling.network.numeric.parts import Operation, Steps, Store
from scheduling.network.problem import NetworkProblem, Task, TaskUnit
from scheduling.network.records.expansion import expanded
from scheduling.network.sizes import largest_batches, storage_room

Way = tuple[str, str, TaskUnit, float]
"""A task, a unit, how that runs it, and its largest batch."""


class Scales:
    """`given` is the user's problem, and `problem` the same with its shorthands written out."""

    def __init__(self, given: NetworkProblem, scaled: bool) -> None:
        self.given, self.scaled = given, scaled
        self.problem = problem = expanded(given)
        self.for_makespan = problem.objective == "makespan"
        self.ways: list[Way] = [
            (name, unit, problem.tasks[name].units[unit], most)
            for (name, unit), most in largest_batches(problem).items()
        ]
        lengths = [way.fixed_time + way.variable_time * most for *_, way, most in self.ways]
        self.time_unit = self._unit(lengths or [problem.horizon])
        self.money_unit = self._unit([self._typical_sum()])
        self.horizon = problem.horizon / self.time_unit
        self.stores = self._stores([(problem.tasks[name], most) for name, *_, most in self.ways])
        self._load_units = {name: self._load_unit(name) for name in problem.utilities}
        self.limits: dict[str, Steps] = {}
        """For each utility. One with no limit has an infinite one."""
        self.prices: dict[str, Steps] = {}
        for name, utility in problem.utilities.items():
            load = self._load_units[name]
            self.limits[name] = self._steps(utility.limits, 1 / load)
            self.prices[name] = self._steps(utility.prices, load * self.time_unit / self.money_unit)
        self.utilities = {name: max(steps.values) for name, steps in self.limits.items()}
        """The highest of each utility's limits."""
        self.washes = {unit: self._wash_loads(unit) for unit in problem.units}
        """By unit and utility, what a changeover draws."""
        self.downtime = {unit: self._windows(unit) for unit in problem.units}
        self.tanks = [
            (tank.capacity, tuple(dict.fromkeys(tank.materials))) for tank in problem.tanks.values()
        ]
        """Capacities are in the user's units, since a tank serves several materials."""
        self.tanked = tuple(dict.fromkeys(name for _, names in self.tanks for name in names))

    def objective(self, cost: float) -> float:
        """A cost as the user's makespan or profit."""
        return cost * (self.time_unit if self.for_makespan else -self.money_unit) + 0.0

    def cost(self, objective: float) -> float:
        return objective / self.objective(1.0)

    def limited(self, material: str) -> bool:
        return self.stores[material].room < math.inf

    def perishes(self, material: str) -> bool:
        return self.stores[material].max_wait < self.horizon

    def operation(self, name: str, unit: str, way: TaskUnit, most: float) -> Operation:
        task, size = self.problem.tasks[name], self._unit([most])
        takes, gives = (
            {m: x * size / self.stores[m].unit for m, x in flows.items() if x and m in self.stores}
            for flows in (task.consumes, task.produces)
        )
        early = {m: time / self.time_unit for m, time in task.output_times.items() if m in gives}
        released = [material for material in gives if material not in early]
        zero_wait = any(self.problem.materials[material].zero_wait for material in released)
        return Operation(
            *(name, unit, size, way.min_batch / size, most / size),
            fixed_time=way.fixed_time / self.time_unit,
            variable_time=way.variable_time * size / self.time_unit,
            fixed_cost=way.fixed_cost / self.money_unit,
            margin=self._margin(name, way) * size / self.money_unit,
            takes=takes,
            gives=gives,
            draws={
                name: (
                    use.fixed / self._load_units[name],
                    use.variable * size / self._load_units[name],
                )
                for name, use in way.utilities.items()
                if use.fixed or use.variable
            },
            zero_wait=zero_wait,
            may_wait=not zero_wait and any(map(self.limited, released)),
            early=early,
            pauses=tuple(self.downtime[unit]) if task.pausable else (),
        )

    def _unit(self, magnitudes: list[float]) -> float:
        return (max(magnitudes, default=0.0) or 1.0) if self.scaled else 1.0

    def _typical_sum(self) -> float:
        """The median for a batch, since one prohibitive cost must not dwarf every real sum."""
        problem, ways = self.problem, self.ways
        margins = [self._margin(name, way) * most for name, _, way, most in ways]
        sums = [abs(x) for x in (*margins, *(way.fixed_cost for *_, way, _ in ways)) if x]
        others = [(order.late_cost or 0.0) * self.time_unit for order in problem.orders]
        for table in problem.changeover_costs.values():
            others += [cost for row in table.values() for cost in row.values()]
        for *_, way, most in ways:
            for name, use in way.utilities.items():
                price = max(abs(price) for _, price in problem.utilities[name].prices)
                others.append(price * (use.fixed + use.variable * most) * self.time_unit)
        sums = sums or [x for x in others if x]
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
        wants = {name: [m.demand] if m.demand else [] for name, m in self.problem.materials.items()}
        for order in self.problem.orders:
            wants[order.material].append(order.amount)
        stores, rooms = {}, storage_room(self.problem)
        for name, material in self.problem.materials.items():
            if not material.unlimited:
                unit = self._unit(flows.get(name) or wants[name])
                unit = min(unit, self._unit([min(wants[name], default=unit)]))
                capacity = math.inf if material.capacity is None else material.capacity
                capacity = 0.0 if material.zero_wait else capacity / unit
                initial, demand = material.initial / unit, material.demand / unit
                wait, sales = material.max_wait, material.max_sales
                stores[name] = Store(
                    *(initial, capacity, rooms[name] / unit, demand, unit),
                    max_wait=math.inf if wait is None else wait / self.time_unit,
                    max_sales=math.inf if sales is None else sales / unit,
                    price=material.price * unit / self.money_unit,
                )
        return stores

    def _load_unit(self, name: str) -> float:
        utility = self.problem.utilities[name]
        if utility.limit is not None:
            return self._unit([limit for _, limit in utility.limits])
        uses = [(way.utilities.get(name), most) for *_, way, most in self.ways]
        return self._unit([use.fixed + use.variable * most for use, most in uses if use])

    def _wash_loads(self, unit: str) -> dict[str, float]:
        loads = self.problem.changeover_utilities.get(unit, {})
        return {name: load / self._load_units[name] for name, load in loads.items() if load}

    def _steps(self, steps: tuple[tuple[float, float], ...], factor: float) -> Steps:
        """Only the steps that change something within the horizon."""
        kept = [
            (time / self.time_unit, value * factor)
            for place, (time, value) in enumerate(steps)
            if time < self.problem.horizon and (not place or value != steps[place - 1][1])
        ]
        return Steps(*zip(*kept, strict=True))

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
