"""The continuous-time model in which a batch may span any number of global event points."""

from collections.abc import Iterable
from itertools import combinations, pairwise

import pulp

from scheduling.network.models.timeline import Term, Terms, TimelineMilp
from scheduling.network.plant import Operation, Plant


class EventMilp(TimelineMilp):
    """With enough points it loses no schedule that ends by `horizon`."""

    def __init__(self, plant: Plant, terms: Terms, points: int, horizon: float) -> None:
        super().__init__(plant, terms, points)
        self.horizon = horizon
        self.times = [self.variable("time", point, high=horizon) for point in range(points)]
        for earlier, later in pairwise(self.times):
            self.require(earlier <= later)
        for operation, depth in plant.depths.items():
            for first, last in combinations(range(depth, points), 2):
                self.add_candidate(operation, first, last, operation.least, operation.most)
        self.add_batch_rules()
        for batches in self.busy.values():
            self.require(pulp.lpSum(batches) <= 1)
        for unit in plant.units:
            self._add_durations(unit)
            self._add_downtime(unit)
        self.set_cost(self.times[-1])

    def waits_apart(self, operation: Operation) -> bool:
        # A span may be longer than its batch. That is waiting, unless it would draw a utility.
        return operation.may_wait and bool(operation.draws)

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        return range(1, point) if gap else [point]

    def _add_durations(self, unit: str) -> None:
        """All that a unit does between two points fits between their times."""
        lengths = self.add_changeovers(unit) if unit in self.plant.changing_units else []
        for operation, first, last, runs, size in self.candidates:
            if operation.unit == unit:
                length = operation.fixed_time * runs + operation.variable_time * size
                lengths.append((first, last, length))
                if operation.zero_wait:
                    span = self.times[last] - self.times[first]
                    self.require(span <= length + self.horizon * (1 - runs))
        for begin, end in combinations(range(self.points), 2):
            if inside := [x for first, last, x in lengths if begin <= first and last <= end]:
                self.require(self.times[end] - self.times[begin] >= pulp.lpSum(inside))

    def _add_downtime(self, unit: str) -> None:
        """An interval in which the unit is busy lies before a downtime or after it."""
        for window, (begin, end) in enumerate(self.plant.downtime[unit]):
            for interval in range(self.points - 1):
                if begin < self.horizon and (batches := self.busy.get((unit, interval))):
                    after: Term = self.binary("after", unit, window, interval)
                    excused = 1 - pulp.lpSum(batches) + after
                    self.require(
                        self.times[interval + 1] <= begin + (self.horizon - begin) * excused
                    )
                    self.require(self.times[interval] >= end * after)


def event_model_size(plant: Plant, points: int) -> int:
    """About how many batches and changeovers the model weighs, counting its long rows."""
    links = sum(len(plant.units[unit]) ** 2 for unit in plant.changing_units)
    return round((len(plant.operations) + links / 4) * points**2 / 2 * (1 + points**2 / 200))
