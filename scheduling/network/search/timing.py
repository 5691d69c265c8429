"""The best times and sizes for a set of batches, with the order of their events fixed.

Stock, free room, freshness and spare utility are all ledgers that must stay at or above zero.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise

from scheduling.network.numeric.parts import Order
from scheduling.network.plan import TIE, Moment, Plan
from scheduling.network.plant import Plant, Run
from scheduling.network.search.ledgers import Change, fixed_moment
from scheduling.network.search.tank_assignment import tank_assignments
from scheduling.network.search.timing_lp import Vertex
from scheduling.network.search.timing_units import UnitTiming
from scheduling.network.sizes import ROUNDING


class Timing(UnitTiming):
    """The linear program of one sketch. Limits on room are added one by one, as they bind.

    `leaves` is when the sketch's orders leave. One without a time leaves once there is stock.
    """

    def __init__(
        self,
        plant: Plant,
        sketch: Iterable[Run],
        penalty: float,
        solid: bool = False,
        leaves: Mapping[int, float] | None = None,
    ) -> None:
        super().__init__(plant, sketch, solid)
        self._penalty = penalty
        self.constant += plant.sunk
        self._shortfalls: list[int] = []
        self._leaves: dict[int, Moment] = {}
        self._flows: dict[str, list[Change]] = {name: [] for name in plant.stores}
        self._made: dict[str, list[Change]] = {name: [] for name in plant.stores}
        self._sizes = {
            batch.size: run.size for run, batch in zip(self.runs, self.batches, strict=True)
        }
        self._add_flows()
        for order in sorted(plant.orders, key=lambda order: order.due):
            self._add_order(order, (leaves or {}).get(order.place))
        for material in plant.stores:
            self._add_stock(material)
        self._add_tanks()
        self._unwatched = [m for m, store in plant.stores.items() if store.capacity < math.inf]
        self._watch([m for m in self._unwatched if not plant.stores[m].capacity])

    def watch_overflows(self, values: list[float]) -> bool:
        """Add the capacities that this solution breaks, and say whether there were any."""
        broken = [material for material in self._unwatched if self._overflows(material, values)]
        self._watch(broken)
        return bool(broken)

    def plan(self, vertex: Vertex) -> Plan:
        values = vertex.values
        washes = {index: moment.time(values) for index, moment in self.washes.items()}
        runs = [
            Run(
                run.operation,
                a.time(values),
                b.time(values),
                c.time(values),
                values[size],
                washes.get(k),
            )
            for k, (run, (a, b, c, size)) in enumerate(zip(self.runs, self.batches, strict=True))
        ]
        leaves = {place: moment.time(values) for place, moment in self._leaves.items()}
        shortfall = sum(values[column] for column in self._shortfalls)
        merit = vertex.cost + self.constant
        binding = [(a, b) for row, a, b in self.orders if vertex.duals[row] > 1e-6]
        return Plan(runs, leaves, merit - self._penalty * shortfall, shortfall, merit, binding)

    def prefer_early(self) -> None:
        """Keep the sketch's sizes and cost, and ask for early releases with little waiting."""
        program = self.program
        program.costs = [1e5 * cost for cost in program.costs]
        for column in self._shortfalls:
            program.upper[column] = 1e-7
            program.costs[column] = 1e5
        for run, (start, _, release, size) in zip(self.runs, self.batches, strict=True):
            program.lower[size] = program.upper[size] = run.size
            self.charge(release, 3.0)
            self.charge(start, -2.0)
        for moment in (*self.washes.values(), *self._leaves.values()):
            self.charge(moment, 0.1)

    def _watch(self, materials: list[str]) -> None:
        for name in materials:
            store = self.plant.stores[name]
            self.add_ledger(store.capacity - store.initial, [x.turned() for x in self._flows[name]])
            self._unwatched.remove(name)

    def _overflows(self, material: str, values: list[float]) -> bool:
        store = self.plant.stores[material]
        amounts = (
            (x.moment, x.per_size * values[x.column] + x.fixed) for x in self._flows[material]
        )
        changes = sorted((moment.time(values) + TIE * (x > 0), x) for moment, x in amounts)
        peak = max(accumulate(amount for _, amount in changes), default=0.0)
        return store.initial + peak > store.capacity + ROUNDING

    def _sketched(self, material: str) -> list[tuple[float, float]]:
        """The time and amount of each change of a stock, as the sketch has it."""
        return [
            (moment.sketched, per_size * self._sizes.get(column, 0.0) + fixed)
            for moment, column, per_size, fixed in self._flows[material]
        ]

    def _add_flows(self) -> None:
        plant = self.plant
        for run, (start, end, release, size) in zip(self.runs, self.batches, strict=True):
            operation = run.operation
            for name, share in operation.takes.items():
                self._flows[name].append(Change(start, size, -share))
            for name, share in operation.gives.items():
                moment = release
                if name in operation.early:
                    moment = self.after_work(run, start, operation.early[name])
                    moment = moment._replace(lane=(operation.unit, name), run=-1)
                self._flows[name].append(Change(moment, size, share))
                made = fixed_moment(run.end) if operation.underway else end
                self._made[name].append(Change(made, size, share))
        for name, amount, time, since in plant.deliveries:
            self._flows[name].append(Change(fixed_moment(time), self.finish, 0.0, amount))
            self._made[name].append(Change(fixed_moment(since), self.finish, 0.0, amount))
        for name, lots in plant.lots.items():
            self._made[name] += [Change(fixed_moment(x), self.finish, 0.0, y) for x, y in lots]

    def _add_order(self, order: Order, time: float | None) -> None:
        plant, moment = self.plant, fixed_moment(order.due)
        if order.late_cost is not None:
            first = max(order.due, plant.now)
            time = self._in_stock(order, first) if time is None else time
            moment = self.new_moment(("order", order.place), 0, time, first, plant.horizon)
            self._leaves[order.place] = moment
            if not plant.for_makespan:
                self.charge(moment, order.late_cost)
                self.constant -= order.late_cost * order.due
        short = self._shortfall()
        self._flows[order.material].append(Change(moment, short, order.amount, -order.amount))

    def _in_stock(self, order: Order, first: float) -> float:
        """From when the sketch has the order in stock for good; or else has all that it will."""
        changes = sorted(self._sketched(order.material), reverse=True)
        level = self.plant.stores[order.material].initial + sum(amount for _, amount in changes)
        for time, amount in changes:
            level -= amount
            if amount > 0 and level < order.amount - TIE:
                return max(time, first)
        return first

    def _shortfall(self) -> int:
        self._shortfalls.append(self.program.column(0.0, 1.0, self._penalty))
        return self._shortfalls[-1]

    def _add_stock(self, name: str) -> None:
        plant, store, flows = self.plant, self.plant.stores[name], self._flows[name]
        takes = [change for change in flows if (change.fixed or change.per_size) < 0]
        if takes:
            self.add_ledger(store.initial, flows)
        if plant.perishes(name):
            self._add_freshness(name, takes)
        if not (store.demand or store.max_sales < math.inf):
            return
        terms, stock = dict[int, float](), store.initial + sum(change.fixed for change in flows)
        for _, column, per_size, _ in flows:
            terms[column] = terms.get(column, 0.0) + per_size
        if store.demand:
            self.program.row(terms | {self._shortfall(): store.demand}, store.demand - stock)
        if store.max_sales < math.inf and not plant.for_makespan:
            unsold = self.program.column(0.0, math.inf, store.price)
            self.program.row(terms | {unsold: -1.0}, -math.inf, store.max_sales - stock)

    def _add_freshness(self, name: str, takes: list[Change]) -> None:
        """By the time that something is too old, as much must have been taken."""
        wait, horizon = self.plant.stores[name].max_wait, self.plant.horizon
        changes = [change.turned() for change in takes]
        for change in self._made[name]:
            made = change.moment
            times = {"sketched": made.sketched + wait, "constant": made.constant + wait}
            expiry = made._replace(lane=(made.lane, "expiry", name), **times)  # type: ignore[arg-type]
            if expiry.sketched < horizon - TIE:
                changes.append(change.turned()._replace(moment=expiry))
            else:
                self.keep_within(expiry, horizon, math.inf)
        self.add_ledger(0.0, changes)

    def _add_tanks(self) -> None:
        """A tank that changes hands gives its room to one material and takes it from another."""
        plant = self.plant
        room = {m: -plant.stores[m].initial for m in plant.tanked}
        changes = {m: [change.turned() for change in self._flows[m]] for m in plant.tanked}
        sketched = {m: self._sketched(m) for m in plant.tanked}
        for tank, assigned in tank_assignments(plant, sketched).items():
            sizes = {m: plant.tanks[tank][0] / plant.stores[m].unit for _, m in assigned}
            room[assigned[0][1]] += sizes[assigned[0][1]]
            last = None
            for place, ((_, old), (time, new)) in enumerate(pairwise(assigned)):
                moment = self.new_moment(tank, place, time, 0.0, plant.reach)
                changes[old].append(Change(moment, self.finish, 0.0, -sizes[old]))
                changes[new].append(Change(moment, self.finish, 0.0, sizes[new]))
                if last:
                    self.add_gap(last, moment, 0.0)
                last = moment
        for material in plant.tanked:
            self.add_ledger(room[material], changes[material])
