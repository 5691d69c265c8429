"""The records that a `Plant` is made of. All are in the plant's units."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from scheduling.network.sizes import ROUNDING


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
    early: dict[str, float] = field(default_factory=dict)
    """Those of `gives` that leave after so much processing, and not at the release."""
    pauses: tuple[tuple[float, float], ...] = ()
    """The downtime that a batch may stop for. It is empty unless the task is pausable."""
    underway: bool = False
    """Whether this is what is left of a batch that started before `now`."""

    def duration(self, size: float) -> float:
        """The processing time, without pauses."""
        return self.fixed_time + self.variable_time * size

    def after(self, start: float, work: float) -> float:
        """The first time by which a batch from `start` has had so much processing."""
        for begin, end in self.pauses[bisect_right(self.pauses, start, key=lambda x: x[1]) :]:
            if start + work <= begin * (1 + ROUNDING):
                break
            start, work = end, work - max(begin - start, 0.0)
        return start + work

    def working(self, start: float, stop: float) -> list[tuple[float, float]]:
        """The parts of the time from `start` to `stop` that are no pause."""
        spans = []
        for begin, end in self.pauses[bisect_right(self.pauses, start, key=lambda x: x[1]) :]:
            if begin >= stop:
                break
            spans.append((start, begin))
            start = end
        return [(a, b) for a, b in (*spans, (start, stop)) if b - a > ROUNDING * stop]


@dataclass(frozen=True)
class Store:
    initial: float
    """The stock just before `now`."""
    capacity: float
    room: float
    """The capacity, or that of all the tanks that may hold the material, if less."""
    demand: float
    unit: float
    max_wait: float = math.inf
    max_sales: float = math.inf
    price: float = 0.0


class Run(NamedTuple):
    """A batch in the plant's units."""

    operation: Operation
    start: float
    end: float
    release: float
    size: float
    wash: float | None = None
    """When the changeover before it begins, where that draws a utility; None for at once."""


class Order(NamedTuple):
    """An order that has yet to leave. `place` is its place in the problem."""

    place: int
    material: str
    amount: float
    due: float
    late_cost: float | None


class Delivery(NamedTuple):
    """A delivery, or an early output of a running batch. `max_wait` counts from `made`."""

    material: str
    amount: float
    time: float
    made: float


class Opening(NamedTuple):
    """What a unit that is idle at `now` ran last, and when it released it."""

    unit: str
    task: str
    released: float
    wash: tuple[str, float] | None = None
    """The next task and the start of a changeover with a load that began before `now`."""

    def wash_for(self, task: str) -> float | None:
        """If the unit's first batch is of `task`, when its changeover began; None if it has not.

        Any other changeover with a load begins at `now` or later.
        """
        return self.wash[1] if self.wash and self.wash[0] == task else None


class Steps(NamedTuple):
    """A value that changes at `times`, of which the first is 0."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        return self.values[max(bisect_right(self.times, time) - 1, 0)]

    def over(self, start: float, stop: float) -> list[tuple[float, float, float]]:
        """The (from, to, value) of each step between `start` and `stop`."""
        ends = (*self.times[1:], math.inf)
        return [
            (max(self.times[k], start), min(ends[k], stop), self.values[k])
            for k in range(
                max(bisect_right(self.times, start) - 1, 0), bisect_right(self.times, stop)
            )
            if min(ends[k], stop) - max(self.times[k], start) > ROUNDING * stop
        ]

    def integral(self, start: float, stop: float) -> float:
        return sum(value * (end - begin) for begin, end, value in self.over(start, stop))
