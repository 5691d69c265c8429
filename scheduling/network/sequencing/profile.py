"""How much of a store or a utility is spare over time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

_CRUMB = 1e-8


class Profile:
    """`spare[k]` holds from `times[k]` to the next time, and the last one for ever."""

    def __init__(self, times: Sequence[float], spare: Sequence[float]) -> None:
        self.times, self.spare = list(times), list(spare)

    def use(self, start: float, stop: float, amount: float) -> None:
        if start < stop:
            first = self._split(start)
            last = self._split(stop) if stop < math.inf else len(self.times)
            self.spare[first:last] = [spare - amount for spare in self.spare[first:last]]

    def clear_from(self, start: float, stop: float, amount: float) -> float:
        """The end of the last step between the two times that lacks `amount`; else `start`."""
        times = self.times
        first = max(bisect_right(times, start) - 1, 0)
        for place in range(bisect_left(times, stop) - 1, first - 1, -1) if start < stop else ():
            if self.spare[place] < amount - _CRUMB:
                return times[place + 1] if place + 1 < len(times) else math.inf
        return start

    def _split(self, time: float) -> int:
        place = bisect_left(self.times, time)
        if place == len(self.times) or self.times[place] != time:
            self.times.insert(place, time)
            self.spare.insert(place, self.spare[max(place - 1, 0)])
        return place
