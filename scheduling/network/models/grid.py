"""The discrete-time model, after Kondili, Pantelides and Sargent (1993), and its grids."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import pulp

from scheduling.network.models.timeline import Term, Terms, TimelineMilp
from scheduling.network.plant import Operation, Plant
from scheduling.network.sizes import ROUNDING


@dataclass(frozen=True)
class Grid:
    """Equal steps. A length may overrun its steps by `overrun` of one.

    With no overrun, every solution is a schedule. With a whole step, every schedule gives a
    solution, by moving each event back to the grid, so the model is a relaxation.
    """

    step: float
    periods: int
    overrun: float = 0.0
    waits: bool = True
    """Whether batches may wait in their units."""

    def steps(self, length: float) -> int:
        if self.overrun == 1:
            return math.floor(length / self.step + ROUNDING)
        return max(math.ceil(length / self.step - self.overrun - ROUNDING), 0)

    def modes(self, operation: Operation) -> Iterator[tuple[int, float, float]]:
        """Each number of steps that a batch can take, with its least and largest size."""
        shortest, longest = (operation.duration(x) for x in (operation.least, operation.most))
        last = self.steps(longest)
        # A batch that cannot wait must fill its steps: exactly, unless the grid is only a guide.
        underrun = max(self.overrun, 1 - self.overrun) if self.overrun else 0.0
        if self.overrun == 1:
            last = math.ceil(longest / self.step - ROUNDING)
        for steps in range(max(self.steps(shortest), 1), max(last, 1) + 1):
            high = (steps + self.overrun + ROUNDING) * self.step
            low = (steps - underrun - ROUNDING) * self.step if operation.zero_wait else 0.0
            least, most = operation.least, operation.most
            if operation.variable_time:
                least = max(least, (low - operation.fixed_time) / operation.variable_time)
                most = min(most, (high - operation.fixed_time) / operation.variable_time)
            if most > 1e-6 * operation.most and least <= most and longest >= low:
                yield steps, least, most

    def size(self, plant: Plant) -> int:
        """About how many choices the model weighs: batches, waits, tanks and changeovers."""
        spread = sum(o.variable_time * (o.most - o.least) for o in plant.operations) / self.step
        links = sum(len(plant.units[unit]) ** 2 for unit in plant.changing_units)
        waits = self.waits * sum(operation.may_wait for operation in plant.operations)
        assigned = sum(len(names) for _, names in plant.tanks)
        return round(self.periods * (len(plant.operations) + spread + waits + assigned + links / 4))


def grid_over(horizon: float, step: float, overrun: float = 0.0, waits: bool = True) -> Grid:
    return Grid(step, math.floor(horizon / step * (1 + ROUNDING)), overrun, waits)


def common_step(plant: Plant) -> float | None:
    """The step of a grid that loses nothing, if times are constant and have one.

    Moving each event of any schedule back to that grid keeps it valid, and no worse.
    """
    operations = plant.operations
    if not operations or any(o.variable_time and o.least < o.most for o in operations):
        return None
    lengths = [operation.duration(operation.most) for operation in plant.operations]
    for unit in plant.changing_units:
        lengths += [plant.changeover(a, b) for a in plant.units[unit] for b in plant.units[unit]]
    for windows in plant.downtime.values():
        lengths += [time for window in windows for time in window if time < plant.horizon]
    base, parts = lengths[0], []
    for length in set(lengths):
        parts.append(Fraction(length / base).limit_denominator(10_000))
        if abs(parts[-1] * base - length) > 1e-12 * length:
            return None
    return base / math.lcm(*(part.denominator for part in parts))


class GridMilp(TimelineMilp):
    def __init__(self, plant: Plant, terms: Terms, grid: Grid) -> None:
        super().__init__(plant, terms, grid.periods + 1)
        self.grid = grid
        self.times = [point * grid.step for point in range(self.points)]
        self._down = {unit: self._down_intervals(unit) for unit in plant.units}
        for operation in plant.operations:
            self._add_candidates(operation)
        self.add_batch_rules()
        for unit in plant.changing_units:
            self.add_changeovers(unit)
        if grid.overrun == 1:
            self._add_offsets()
        self.set_cost(self._add_units())

    def waits_apart(self, operation: Operation) -> bool:
        return operation.may_wait and self.grid.waits

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        origin = point - self.grid.steps(gap)
        return [origin] if origin > 0 else []

    def _down_intervals(self, unit: str) -> set[int]:
        grid, down = self.grid, set[int]()
        for begin, end in self.plant.downtime[unit]:
            first = math.floor(begin / grid.step + ROUNDING)
            down.update(range(first, min(grid.steps(end), grid.periods)))
        return down

    def _add_candidates(self, operation: Operation) -> None:
        grid = self.grid
        earliest = grid.steps(self.plant.earliest[operation])
        for steps, least, most in grid.modes(operation):
            for first in range(earliest, self.points - steps):
                if self._down[operation.unit].isdisjoint(range(first, first + steps)):
                    self.add_candidate(operation, first, first + steps, least, most)

    def _add_units(self) -> Term:
        """One batch at a time in each unit, and only while the plant is open."""
        opened: list[Term] = [1] * self.grid.periods
        if self.plant.for_makespan:
            opened = [self.binary("open", interval) for interval in range(self.grid.periods)]
            for interval in range(1, self.grid.periods):
                self.require(opened[interval] <= opened[interval - 1])
        for (unit, interval), batches in self.busy.items():
            limit = 0 if interval in self._down[unit] else opened[interval]
            self.require(pulp.lpSum(batches) <= limit)
        return self.grid.step * pulp.lpSum(opened)

    def _add_offsets(self) -> None:
        """Track how far past its point each unit really is, so that overruns cannot pile up."""
        step = self.grid.step
        gains: dict[tuple[str, int], list[Term]] = defaultdict(list)
        for operation, first, last, runs, size in self.candidates:
            overrun = (operation.fixed_time - (last - first) * step) * runs
            gains[operation.unit, first].append(overrun + operation.variable_time * size)
            for interval in range(first, last):
                gains[operation.unit, interval].append(step * runs)
        for unit in self.plant.units:
            offset: Term = 0
            for interval in range(self.grid.periods):
                room = min(step, max(self.plant.horizon - self.times[interval + 1], 0.0))
                before, offset = offset, self.variable("offset", unit, interval, high=room)
                self.require(offset >= before - step + pulp.lpSum(gains[unit, interval]))
