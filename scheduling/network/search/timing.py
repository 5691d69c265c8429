"""The best times and sizes for a set of batches, with the order of their events fixed.

Stock, free room and spare utility are all ledgers that must stay at or above zero. A ledger's
entries are put in the order of a sketch's times, credits first at a tie. It then holds in real
time if each debit waits for the credits before it and the running total is never negative.
"""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from operator import itemgetter

from gpdesign.solvers.lp import LPBuilder
from scheduling.network.plan import END, RELEASE, START, TIE, Moment, Plan
from scheduling.network.plant import TOKEN_SIZE, Plant, Run
from scheduling.network.search.tank_assignment import tank_assignments
from scheduling.network.search.timing_lp import Timed
from scheduling.network.sizes import ROUNDING

_LONGEST_ROW = 24


Entry = tuple[float, bool, Moment, int, float, float]
"""Rank, whether it is a credit, its moment, and its amount: column * per_size + fixed."""


class Timing:
    """The linear program of one sketch. Limits on room are added one by one, as they bind."""

    def __init__(self, plant: Plant, sketch: Iterable[Run], penalty: float, solid: bool) -> None:
        self.plant, self.program, self._penalty = plant, LPBuilder(), penalty
        self.runs = sorted(sketch, key=itemgetter(1))
        self._waits: dict[tuple[str | int, str | int], tuple[int, int]] = {}
        self._orders: list[tuple[int, Moment, Moment]] = []
        self._shortfalls: list[int] = []
        self._moments: list[tuple[Moment, Moment, Moment]] = []
        self._sizes: list[int] = []
        self._flows: dict[str, list[tuple[Moment, int, float]]] = {m: [] for m in plant.stores}
        self._finish = self.program.column(0.0, plant.reach, float(plant.for_makespan))
        self.constant = 0.0
        for run in self.runs:
            self._add_run(run, solid)
        self._add_units()
        for material in plant.stores:
            self._add_stock(material)
        for utility in plant.utilities:
            self._add_utility(utility)
        self._add_tanks()
        self._unwatched = [m for m, store in plant.stores.items() if store.capacity < math.inf]
        self._watch([m for m in self._unwatched if not plant.stores[m].capacity])

    def watch_overflows(self, values: list[float]) -> bool:
        """Add the capacities that this solution breaks, and say whether there were any."""
        broken = [material for material in self._unwatched if self._overflows(material, values)]
        self._watch(broken)
        return bool(broken)

    def plan(self, vertex: Timed) -> Plan:
        values = vertex.values
        runs = [
            Run(run.operation, a.time(values), b.time(values), c.time(values), values[size])
            for run, (a, b, c), size in zip(self.runs, self._moments, self._sizes, strict=True)
        ]
        shortfall = sum(values[column] for column in self._shortfalls)
        merit = vertex.cost + self.constant
        binding = [(a, b) for row, a, b in self._orders if vertex.duals[row] > 1e-6]
        return Plan(runs, merit - self._penalty * shortfall, shortfall, merit, binding)

    def prefer_early(self) -> None:
        """Keep the sketch's sizes and makespan, and ask for early releases with little waiting."""
        program = self.program
        program.costs = [0.0] * len(program.costs)
        program.upper[self._finish] = max(run.release for run in self.runs)
        for run, size, (start, _, release) in zip(
            self.runs, self._sizes, self._moments, strict=True
        ):
            program.lower[size] = program.upper[size] = run.size
            for moment, weight in ((release, 3.0), (start, -2.0)):
                for column, factor in moment.terms.items():
                    program.costs[column] += weight * factor

    def _watch(self, materials: list[str]) -> None:
        for material in materials:
            store = self.plant.stores[material]
            self._add_ledger(store.capacity - store.initial, self._entries(material, -1.0))
            self._unwatched.remove(material)

    def _overflows(self, material: str, values: list[float]) -> bool:
        store = self.plant.stores[material]
        changes = sorted(
            (moment.time(values) + (TIE if share > 0 else 0.0), share * values[size])
            for moment, size, share in self._flows[material]
        )
        peak = max(accumulate(amount for _, amount in changes), default=0.0)
        return store.initial + peak > store.capacity + ROUNDING

    def _add_run(self, run: Run, solid: bool) -> None:
        operation, program, index = run.operation, self.program, len(self._sizes)
        earning = not self.plant.for_makespan
        self.constant += earning * operation.fixed_cost
        least = operation.least
        if solid and operation in self.plant.bridges:
            least = TOKEN_SIZE * operation.most
        size = program.column(least, operation.most, -earning * operation.margin)
        start = program.column(0.0, self.plant.reach)
        ending = {start: 1.0, size: operation.variable_time}, operation.fixed_time
        leaving = ending
        if operation.may_wait:
            leaving = {program.column(0.0, self.plant.reach): 1.0}, 0.0
        lane, place = operation.unit, 3 * index
        moments = (
            Moment(lane, place, index, START, run.start, {start: 1.0}, 0.0),
            Moment(lane, place + 1, index, END, run.end, *ending),
            Moment(lane, place + 2, index, RELEASE, run.release, *leaving),
        )
        if operation.may_wait:
            self._add_gap(moments[END], moments[RELEASE], 0.0)
        self._sizes.append(size)
        self._moments.append(moments)
        for material, share in operation.takes.items():
            self._flows[material].append((moments[START], size, -share))
        for material, share in operation.gives.items():
            self._flows[material].append((moments[RELEASE], size, share))

    def _add_units(self) -> None:
        plant, program = self.plant, self.program
        finish = Moment("", 0, -1, START, plant.reach, {self._finish: 1.0}, 0.0)
        last: dict[str, int] = {}
        for index, run in enumerate(self.runs):
            unit, (start, _, release) = run.operation.unit, self._moments[index]
            if (before := last.get(unit)) is not None:
                gap = plant.changeover(self.runs[before].operation, run.operation)
                self._add_gap(self._moments[before][RELEASE], start, gap)
            last[unit] = index
            if windows := plant.downtime[unit]:
                middle = run.start + run.release
                if past := [end for begin, end in windows if begin + end <= middle]:
                    program.row(start.terms, past[-1])
                if coming := [begin for begin, end in windows if begin + end > middle]:
                    program.row(release.terms, -math.inf, coming[0] - release.constant)
        for index in last.values():
            self._add_gap(self._moments[index][RELEASE], finish, 0.0)

    def _add_stock(self, material: str) -> None:
        store = self.plant.stores[material]
        if self.plant.users[material]:
            self._add_ledger(store.initial, self._entries(material, 1.0))
        if store.demand:
            self._shortfalls.append(self.program.column(0.0, 1.0, self._penalty))
            terms = {self._shortfalls[-1]: store.demand}
            for _, size, share in self._flows[material]:
                terms[size] = terms.get(size, 0.0) + share
            self.program.row(terms, store.demand - store.initial)

    def _add_utility(self, utility: str) -> None:
        entries: list[Entry] = []
        for run, (start, end, _), size in zip(self.runs, self._moments, self._sizes, strict=True):
            if draw := run.operation.draws.get(utility):
                entries.append((run.start, False, start, size, -draw[1], -draw[0]))
                ends = max(run.end - TIE, run.start + TIE)
                entries.append((ends, True, end, size, draw[1], draw[0]))
        self._add_ledger(self.plant.utilities[utility], entries)

    def _add_tanks(self) -> None:
        """A tank that changes hands gives its room to one material and takes it from another."""
        plant = self.plant
        room = {m: -plant.stores[m].initial for m in plant.tanked}
        entries = {m: self._entries(m, -1.0) for m in plant.tanked}
        for tank, assigned in tank_assignments(plant, self.runs).items():
            sizes = {m: plant.tanks[tank][0] / plant.stores[m].unit for _, m in assigned}
            room[assigned[0][1]] += sizes[assigned[0][1]]
            last = None
            for place, ((_, old), (time, new)) in enumerate(pairwise(assigned)):
                column = self.program.column(0.0, plant.reach)
                moment = Moment(tank, place, -1, 0, time, {column: 1.0}, 0.0)
                entries[old].append((time, False, moment, column, 0.0, -sizes[old]))
                entries[new].append((time - TIE, True, moment, column, 0.0, sizes[new]))
                if last:
                    self._add_gap(last, moment, 0.0)
                last = moment
        for material in plant.tanked:
            self._add_ledger(room[material], entries[material])

    def _entries(self, material: str, sign: float) -> list[Entry]:
        return [
            (moment.sketched - TIE, True, moment, size, sign * share, 0.0)
            if sign * share > 0
            else (moment.sketched, False, moment, size, sign * share, 0.0)
            for moment, size, share in self._flows[material]
        ]

    def _add_ledger(self, level: float, entries: list[Entry]) -> None:
        entries.sort(key=itemgetter(0))
        terms: dict[int, float] = {}
        credits: dict[str | int, Moment] = {}
        last = len(entries) - 1
        for place, (_, credit, moment, column, per_size, fixed) in enumerate(entries):
            terms[column] = terms.get(column, 0.0) + per_size
            level += fixed
            if credit:
                if moment.lane not in credits or credits[moment.lane].place < moment.place:
                    credits[moment.lane] = moment
                continue
            for earlier in credits.values():
                self._add_wait(earlier, moment)
            if place < last and not entries[place + 1][1]:
                continue
            if len(terms) > _LONGEST_ROW:
                carried = self.program.column(0.0, math.inf)
                row = self.program.row(terms | {carried: -1.0}, -level, -level)
                terms, level = {carried: 1.0}, 0.0
            else:
                row = self.program.row(terms, -level)
            if place < last:
                self._orders.append((row, moment, entries[place + 1][2]))

    def _add_wait(self, first: Moment, second: Moment) -> None:
        """Put `second` no earlier than `first`, unless the order within lanes already does."""
        if first.lane == second.lane and first.place <= second.place:
            return
        known = self._waits.get((first.lane, second.lane))
        if not (known and known[0] >= first.place and known[1] <= second.place):
            self._waits[first.lane, second.lane] = first.place, second.place
            self._orders.append((self._add_gap(first, second, 0.0), first, second))

    def _add_gap(self, first: Moment, second: Moment, gap: float) -> int:
        terms = second.terms.copy()
        for column, factor in first.terms.items():
            terms[column] = terms.get(column, 0.0) - factor
        return self.program.row(terms, gap + first.constant - second.constant)
