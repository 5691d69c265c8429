"""The discrete-time model, after Kondili, Pantelides and Sargent (1993)."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import pulp

from scheduling.network.models.exact_grids import common_step, exact_grid
from scheduling.network.models.rules import add_rules
from scheduling.network.models.steps import (
    Grid,
    can_overrun,
    grid_over,
    pausable_spans,
)
from scheduling.network.models.timeline import Candidate, Link, Term, Terms, TimelineMilp
from scheduling.network.plant import Operation, Plant
from scheduling.network.sizes import ROUNDING

__all__ = ["Grid", "GridMilp", "can_overrun", "common_step", "exact_grid", "grid_over"]


class GridMilp(TimelineMilp):
    """Batches start and leave at the grid's ticks.

    A transfer at a set time that is off the grid, or past its end, has a point of its own.
    """

    def __init__(self, plant: Plant, terms: Terms, grid: Grid) -> None:
        if grid.overrun and not can_overrun(plant):
            raise ValueError("a grid with an overrun does not know all of this plant's rules")
        self.grid, times = grid, _with_transfers(plant, grid.ticks)
        super().__init__(plant, terms, len(times))
        self.times = times
        self.origin = self._point(plant.now)
        self._ticks = [self._point(tick) for tick in grid.ticks]
        self._tick_at = {point: tick for tick, point in enumerate(self._ticks)}
        self._down = {unit: self._down_intervals(unit) for unit in plant.units}
        self._sizes: dict[str, tuple[float, float]] = {}
        for operation in plant.operations:
            (self._add_pausable if operation.pauses else self._add_candidates)(operation)
        add_rules(self)
        self.set_cost(self._add_units())

    def waits_apart(self, operation: Operation) -> bool:
        return operation.may_wait and self.grid.waits

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        tick = self._tick_at.get(point, -1) - self.grid.steps(gap) * len(self.grid.phases)
        return [self._ticks[tick]] if tick >= 0 else []

    def reached(self, time: float, point: int) -> int:
        return int(self.times[point] >= time * (1 - ROUNDING))

    def point_of(self, time: float) -> dict[int, Term]:
        return {max(self._point(time), self.origin): 1}

    def not_before(self, point: int, time: float, switch: Term) -> None:
        if not self.reached(time, point):
            self.require(switch <= 0)

    def within(self, point: int, since: float, wait: float) -> int:
        time = self.times[point] if point < self.points else self.plant.horizon
        return int(time <= (since + wait) * (1 + ROUNDING))

    def time_if(self, point: int, since: float, switch: Term) -> Term:
        return max(self.times[point] - since, 0.0) * switch

    def end_time(self, operation: Operation, point: int) -> float:
        return min(self._ends(batch)[0] for batch in self.ending[operation, point])

    def early_outputs(self, operation: Operation, work: float) -> dict[int, Term]:
        sizes = defaultdict(list)
        for first in self._ticks:
            for batch in self.starting[operation, first]:
                sizes[self._point(operation.after(self.times[first], work))].append(batch.size)
        return {point: pulp.lpSum(own) for point, own in sizes.items()}

    def paused(self, operation: Operation, interval: int) -> int:
        return int(not operation.working(*self.times[interval : interval + 2]))

    def limit(self, utility: str, interval: int) -> float:
        steps = self.plant.limits[utility].over(*self.times[interval : interval + 2])
        return min(value for *_, value in steps)

    def batch_bill(self, utility: str, batch: Candidate) -> Term:
        """A batch whose time depends on its size pays for as long as the largest in its span."""
        spans = batch.operation.working(self.times[batch.first], self._ends(batch)[1])
        price = sum(self.plant.prices[utility].integral(*span) for span in spans)
        fixed, per_size = batch.operation.draws[utility]
        return price * (fixed * batch.runs + per_size * batch.size)

    def wash_bill(self, utility: str, link: Link) -> Term:
        start = self.times[link.first]
        return self.plant.prices[utility].integral(start, start + link.gap) * link.chosen

    def _point(self, time: float) -> int:
        return bisect_left(self.times, time * (1 - ROUNDING))

    def _ends(self, batch: Candidate) -> list[float]:
        """When its smallest and its largest batch really end."""
        operation, start, stop = batch.operation, self.times[batch.first], self.times[batch.last]
        ends = [operation.after(start, operation.duration(x)) for x in self._sizes[batch.runs.name]]
        return [end if operation.working(end, stop) else stop for end in ends]

    def _down_intervals(self, unit: str) -> set[int]:
        grid, down = self.grid, set[int]()
        for begin, end in self.plant.downtime[unit]:
            if grid.overrun:
                begin, end = begin + ROUNDING * grid.step, grid.steps(end) * grid.step
            first = bisect_right(self.times, begin * (1 + ROUNDING)) - 1
            down.update(range(first, self._point(end)))
        return down

    def _add(self, operation: Operation, first: int, last: int, least: float, most: float) -> None:
        batch = self.add_candidate(operation, first, last, least, most)
        self._sizes[batch.runs.name] = least, most

    def _add_candidates(self, operation: Operation) -> None:
        ticks = self._ticks[self.grid.first_tick(self.plant.earliest[operation]) :]
        for steps, least, most in self.grid.modes(operation):
            for first, last in zip(ticks, ticks[steps * len(self.grid.phases) :], strict=False):
                if self._down[operation.unit].isdisjoint(range(first, last)):
                    self._add(operation, first, last, least, most)

    def _add_pausable(self, operation: Operation) -> None:
        for first, last, least, most in pausable_spans(self.plant, self.grid, operation):
            self._add(operation, self._ticks[first], self._ticks[last], least, most)

    def _add_units(self) -> Term:
        """One batch at a time in each unit, and only while the plant is open."""
        plant, times = self.plant, self.times
        for (unit, interval), batches in self.needs_uptime.items():
            if interval in self._down[unit]:
                self.require(pulp.lpSum(batches) <= 0)
        opened: list[Term] = [1] * (self.points - 1)
        if plant.for_makespan:
            opened = [self.binary("open", interval) for interval in range(self.points - 1)]
            for earlier, later in pairwise(opened):
                self.require(later <= earlier)
        for (_, interval), batches in self.busy.items():
            self.require(pulp.lpSum(batches) <= opened[interval])
        lengths = [times[k + 1] - times[k] for k in range(self.points - 1)]
        if self.points == len(self._ticks) and len(self.grid.phases) == 1:
            lengths = [self.grid.step] * len(lengths)
        makespan = pulp.lpSum(x * is_open for x, is_open in zip(lengths, opened, strict=True))
        if plant.for_makespan and plant.least_makespan:
            longer, makespan = makespan, plant.least_makespan + self.variable("longer")
            self.require(makespan >= longer)
        return makespan


def _with_transfers(plant: Plant, ticks: list[float]) -> list[float]:
    others = [plant.now, *(run.release for run in plant.running)]
    others += [delivery.time for delivery in plant.deliveries]
    others += [max(order.due, plant.now) for order in plant.orders]
    for operation in plant.operations:
        for work in operation.early.values():
            others += [end for tick in ticks if (end := operation.after(tick, work)) < ticks[-1]]
    times = list(ticks)
    for time in others:
        place = bisect_left(times, time * (1 - ROUNDING))
        if place == len(times) or times[place] > time * (1 + ROUNDING):
            times.insert(place, time)
    return times
