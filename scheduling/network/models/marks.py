"""Ties a plant's fixed times to the points of an event model, whose times are variables.

Each such time, or mark, takes one point. An interval then lies wholly in one segment between two
marks, so its limit is linear in the binaries, and its uptime and its price in its length.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise

import pulp

from scheduling.network.models.base import NetworkMilp, Term
from scheduling.network.plant import Plant
from scheduling.network.sizes import ROUNDING


def mark_times(plant: Plant) -> list[float]:
    """The times that need a point, from `plant.now` on; none if no rule has a time of its own."""
    times = [order.due for order in plant.orders]
    times += [delivery.time for delivery in plant.deliveries]
    times += [run.release for run in plant.running]
    for steps in (*plant.limits.values(), *(plant.prices.values() if plant.prices_vary else ())):
        times += steps.times[1:]
    for operation in (*plant.operations, *(run.operation for run in plant.running)):
        times += [edge for pause in operation.pauses for edge in pause if edge < plant.horizon]
    for unit, opening in plant.openings.items():
        for after in plant.units.get(unit, ()):
            if (begun := opening.wash_for(after.task)) is not None:
                times.append(begun + plant.changeover(opening, after))
    marks = [plant.now] if times or plant.now or plant.openings else []
    for time in sorted(times):
        if marks[-1] * (1 + ROUNDING) < time <= plant.horizon:
            marks.append(time)
    return marks


class Marks:
    def __init__(self, model: NetworkMilp, marks: list[float]) -> None:
        self.model, self.marks, times = model, marks, model.times
        self._horizon, points = model.plant.horizon, len(times)
        self._passed: list[list[Term]] = [[1] * points]
        self._lengths: dict[int, list[Term]] = {}
        if marks:
            model.require(times[0] == marks[0])
        for place, mark in enumerate(marks[1:], 1):
            last = points - len(marks) + place
            passed = [
                model.binary("passed", place, k) if place <= k < last else int(k >= last)
                for k in range(points)
            ]
            for k in range(place, last + 1):
                model.require(pulp.lpSum([passed[k]]) >= passed[k - 1])
                model.require(pulp.lpSum([passed[k]]) <= self._passed[-1][k - 1])
                model.require(times[k] >= mark * passed[k])
                model.require(times[k] <= mark + (self._horizon - mark) * passed[k - 1])
            self._passed.append(passed)
        self._passed.append([0] * points)

    def reached(self, time: float, point: int) -> Term:
        """Whether the point is that of the mark at `time`, or a later one."""
        if point < 0:
            return int(time < self.marks[0] * (1 - ROUNDING))
        return self._passed[bisect_left(self.marks, time * (1 - ROUNDING))][point]

    def value(self, interval: int, at: Callable[[float], float]) -> Term:
        """What a function of time that changes only at marks is, within an interval."""
        values = [at(middle) for middle in self._middles()]
        rises = zip(pairwise([0, *values]), self._passed, strict=False)
        return sum((new - old) * passed[interval] for (old, new), passed in rises if new != old)

    def integral(self, first: int, last: int, at: Callable[[float], float]) -> Term:
        """The integral of such a function between two points."""
        values = [at(middle) for middle in self._middles()]
        return pulp.lpSum(
            value * length
            for interval in range(first, last)
            for value, length in zip(values, self._split(interval), strict=True)
        )

    def _middles(self) -> list[float]:
        return [(a + b) / 2 for a, b in pairwise([*(self.marks or [0.0]), self._horizon])]

    def _split(self, interval: int) -> list[Term]:
        """An interval's length in each segment. It is 0 in all but one."""
        model = self.model
        if interval not in self._lengths:
            lengths = self._lengths[interval] = []
            for place, (begin, end) in enumerate(pairwise([*(self.marks or [0.0]), self._horizon])):
                inside = self._passed[place][interval] - self._passed[place + 1][interval]
                lengths.append(model.variable("length", interval, place))
                model.require(lengths[-1] <= (end - begin) * inside)
            model.require(pulp.lpSum(lengths) == model.times[interval + 1] - model.times[interval])
        return self._lengths[interval]
