"""Grids of equal steps, and the spans that a batch can take on one."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from scheduling.network.models.pauses import ends_at_edge
from scheduling.network.plant import Operation, Plant
from scheduling.network.refusal import operating_keys
from scheduling.network.sizes import ROUNDING

_JUST_AFTER = 1e-3
"""The share of a step by which work must pass one tick for its batch to leave at the next."""


@dataclass(frozen=True)
class Grid:
    """Equal steps. A length may overrun its steps by `overrun` of one, which is below 1.

    With no overrun, every solution is a schedule. With some, it is only a sketch to be timed
    afresh, and the plant must be one that `can_overrun`.
    """

    step: float
    periods: int
    overrun: float = 0.0
    waits: bool = True
    """Whether batches may wait in their units."""
    phases: tuple[float, ...] = (0.0,)
    """Where the ticks lie within each step, in order. `periods` counts the gaps between ticks."""
    lossless: bool = False
    """Whether `exact_grid` made it."""

    @cached_property
    def ticks(self) -> list[float]:
        places = (divmod(tick, len(self.phases)) for tick in range(self.periods + 1))
        return [steps * self.step + self.phases[phase] for steps, phase in places]

    def first_tick(self, time: float) -> int:
        """The number of the first tick from `time` on."""
        return bisect_left(self.ticks, time - (self.overrun + ROUNDING) * self.step)

    def steps(self, length: float) -> int:
        return max(math.ceil(length / self.step - self.overrun - ROUNDING), 0)

    def modes(self, operation: Operation) -> Iterator[tuple[int, float, float]]:
        """Each number of steps that a batch can take, with its least and largest size."""
        shortest, longest = (operation.duration(x) for x in (operation.least, operation.most))
        last = self.steps(longest)
        # A batch that cannot wait must fill its steps: exactly, unless the grid is only a guide.
        underrun = max(self.overrun, 1 - self.overrun) if self.overrun else 0.0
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
        late = sum(order.late_cost is not None for order in plant.orders)
        ages = sum(x.max_wait for m, x in plant.stores.items() if plant.perishes(m)) / self.step
        choices = len(plant.operations) + spread + waits + assigned + (links + late + ages) / 4
        return round(max(self.periods - plant.now / self.step * len(self.phases), 1) * choices)


def grid_over(horizon: float, step: float, overrun: float = 0.0, waits: bool = True) -> Grid:
    return Grid(step, math.floor(horizon / step * (1 + ROUNDING)), overrun, waits)


def pausable_spans(
    plant: Plant, grid: Grid, operation: Operation
) -> Iterator[tuple[int, int, float, float]]:
    """The ticks at which a pausable batch can start and leave, with its least and largest size.

    It leaves at the first tick after its end, and no pause may lie between the two.
    """
    ticks, crumb = grid.ticks, ROUNDING * grid.ticks[-1]
    shortest, longest = operation.duration(operation.least), operation.duration(operation.most)
    resumed = []
    if ends_at_edge(plant, operation):
        resumed = [end for _, end in operation.pauses if end < plant.horizon]
    for first in range(grid.first_tick(plant.earliest[operation]), grid.periods):
        start = ticks[first]
        if any(begin - crumb < start < end - crumb for begin, end in operation.pauses):
            continue
        for last in range(grid.first_tick(operation.after(start, shortest)), grid.periods + 1):
            stop, spans = ticks[last], operation.working(start, ticks[last])
            least = most = sum(end - begin for begin, end in spans)
            if most - grid.step > longest + crumb:
                break
            if spans and spans[-1][1] >= stop - crumb:
                if not operation.zero_wait:
                    least -= (stop - max(spans[-1][0], ticks[last - 1])) * (1 - _JUST_AFTER)
            elif not any(abs(end - stop) <= crumb for end in resumed):
                continue
            if least <= longest + crumb and most > crumb:
                yield first, last, *_sizes(operation, least, most)


def _sizes(operation: Operation, shortest: float, longest: float) -> tuple[float, float]:
    if not operation.variable_time:
        return operation.least, operation.most
    low, high = ((x - operation.fixed_time) / operation.variable_time for x in (shortest, longest))
    high = min(max(high, operation.least), operation.most)
    return min(max(low, operation.least), high), high


def can_overrun(plant: Plant) -> bool:
    """Whether the plant has only the rules that a grid with an overrun knows."""
    return not (plant.now or any(operating_keys(plant.problem)))
