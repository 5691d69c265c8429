"""The simulator's arithmetic of time: downtime, pauses, and values that change in steps."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

Span = tuple[float, float]


class Downtime:
    """One unit's downtime, in order and merged where it overlaps."""

    def __init__(self, windows: Iterable[Span]) -> None:
        self.windows: list[Span] = []
        for begin, end in sorted(windows):
            if self.windows and begin <= self.windows[-1][1]:
                self.windows[-1] = self.windows[-1][0], max(end, self.windows[-1][1])
            else:
                self.windows.append((begin, end))

    def within(self, start: float, stop: float) -> Iterator[Span]:
        """The windows that end after `start` and begin before `stop`."""
        first = bisect_right(self.windows, start, key=lambda window: window[1])
        for place in range(first, len(self.windows)):
            if self.windows[place][0] >= stop:
                return
            yield self.windows[place]

    def working(self, start: float, stop: float) -> Iterator[Span]:
        """The parts of the time from `start` to `stop` in which the unit is up."""
        for begin, end in self.within(start, stop):
            if begin > start:
                yield start, begin
            start = end
        if stop > start:
            yield start, stop

    def after_work(self, start: float, work: float, slack: float) -> float:
        """When so much work is done. What is within `slack` of done does not pause."""
        for begin, end in self.working(start, math.inf):
            if work <= end - begin + slack:
                break
            work -= end - begin
        return begin + work

    def before_work(self, stop: float, work: float, slack: float) -> float:
        """The first time from which only so much work is left until `stop`."""
        for begin, end in reversed(list(self.working(-math.inf, stop))):
            if work < end - begin - slack:
                break
            work -= end - begin
        return end - work


def pieces(
    steps: Sequence[Span], start: float, stop: float
) -> Iterator[tuple[float, float, float]]:
    """The (from, to, value) of steps of (from, value), between `start` and `stop`."""
    first = max(bisect_right(steps, start, key=lambda step: step[0]) - 1, 0)
    for place in range(first, len(steps)):
        begin, value = steps[place]
        if begin >= stop:
            return
        end = steps[place + 1][0] if place + 1 < len(steps) else math.inf
        yield max(begin, start), min(end, stop), value
