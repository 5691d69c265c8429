"""The continuous-time model in which a batch may span any number of global event points."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, pairwise

import pulp

from scheduling.backends.milp import Answer
from scheduling.network.models.marks import Marks, mark_times
from scheduling.network.models.pauses import gives_at_edge, starts_at_edge
from scheduling.network.models.rules import add_rules
from scheduling.network.models.timeline import (
    Candidate,
    Link,
    Term,
    Terms,
    TimelineMilp,
)
from scheduling.network.plant import Operation, Plant, Run

_MARGIN = 1e-4
"""The share of the horizon by which a start or an output keeps off the edge of a pause."""


class EventMilp(TimelineMilp):
    """It has `events` points, and one more for each of `mark_times`.

    With `enough_events` it loses no schedule that ends by `horizon`.
    """

    def __init__(self, plant: Plant, terms: Terms, events: int, horizon: float) -> None:
        marks = mark_times(plant)
        super().__init__(plant, terms, points := events + len(marks))
        self.horizon = plant.horizon if marks else horizon
        self.times = [self.variable("time", point, high=self.horizon) for point in range(points)]
        for earlier, later in pairwise(self.times):
            self.require(earlier <= later)
        self._marks = Marks(self, marks)
        for operation, depth in plant.depths.items():
            for first, last in combinations(range(depth, points), 2):
                self.add_candidate(operation, first, last, operation.least, operation.most)
        add_rules(self)
        for batches in self.busy.values():
            self.require(pulp.lpSum(batches) <= 1)
        for unit in plant.units:
            self._add_durations(unit)
            self._add_downtime(unit)
        for operation in plant.operations:
            self._add_pauses(operation)
        self.set_cost(self._makespan() if marks and plant.for_makespan else self.times[-1])

    def runs(self, answer: Answer) -> list[Run]:
        """A batch that the model starts just as a pause begins starts after it."""
        runs, margin = super().runs(answer), _MARGIN * self.horizon / 100
        for place, run in enumerate(runs):
            for begin, end in () if run.operation.underway else run.operation.pauses:
                if abs(run.start - begin) < margin:
                    runs[place] = run._replace(start=end)
        return runs

    def waits_apart(self, operation: Operation) -> bool:
        # A span may be longer than its batch. That is waiting, unless its end matters too.
        matters = operation.draws or operation.underway or self._fills_span(operation)
        return operation.may_wait and bool(matters)

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        return range(point) if gap else [point]

    def reached(self, time: float, point: int) -> Term:
        return self._marks.reached(time, point)

    def not_before(self, point: int, time: float, switch: Term) -> None:
        self.require(self.times[point] >= time * switch)

    def within(self, point: int, since: Term, wait: float) -> Term:
        horizon, fresh = self.plant.horizon, self.binary("fresh", point)
        time = self.times[point] if point < self.points else horizon
        self.require(since + wait + horizon * (1 - fresh) >= time)
        return fresh

    def time_if(self, point: int, since: float, switch: Term) -> Term:
        return self.unless(1 - switch, self.times[point] - since, self.horizon)

    def early_outputs(self, operation: Operation, work: float) -> dict[int, Term]:
        sizes = defaultdict(list)
        for first in range(self.points):
            starting, runs, parts = self.starting[operation, first], [], []
            for point in range(first + 1, self.points) if starting else ():
                name = operation.task, operation.unit, first, point
                runs.append(self.binary("gives", *name))
                parts.append(self.variable("given", *name))
                self.require(parts[-1] <= operation.most * runs[-1])
                self.require(runs[-1] <= pulp.lpSum(b.runs for b in starting if b.last >= point))
                self._add_exactly(self._work(operation, first, point), work * runs[-1], runs[-1])
                if gives_at_edge(self.plant, operation):
                    last_bit = self._work(operation, point - 1, point)
                    self.require(last_bit >= _MARGIN * self.horizon * runs[-1])
                sizes[point].append(parts[-1])
            if starting:
                self.require(pulp.lpSum(runs) == pulp.lpSum(batch.runs for batch in starting))
                self.require(pulp.lpSum(parts) == pulp.lpSum(batch.size for batch in starting))
        return {point: pulp.lpSum(own) for point, own in sizes.items()}

    def paused(self, operation: Operation, interval: int) -> Term:
        return self._marks.value(interval, lambda time: _pauses_at(operation, time))

    def limit(self, utility: str, interval: int) -> Term:
        return self._marks.value(interval, self.plant.limits[utility].at)

    def batch_bill(self, utility: str, batch: Candidate) -> Term:
        """Where `bills_exactly` is false, it is exact for a full batch and high for a smaller."""
        operation = batch.operation
        fixed, per_size = operation.draws[utility]
        energy = fixed * self._length(batch)
        energy += per_size * operation.duration(operation.most) * batch.size
        extra = self._above_lowest(utility, batch.first, batch.last, batch.runs, operation)
        lowest = min(self.plant.prices[utility].values)
        return lowest * energy + (fixed + per_size * operation.most) * extra

    def wash_bill(self, utility: str, link: Link) -> Term:
        prices = self.plant.prices[utility].values
        if len(prices) > 1:
            span = self.times[link.last] - self.times[link.first]
            self._add_exactly(span, link.gap * link.chosen, link.chosen)
        extra = self._above_lowest(utility, link.first, link.last, link.chosen)
        return min(prices) * link.gap * link.chosen + extra

    def _above_lowest(
        self, utility: str, first: int, last: int, switch: Term, operation: Operation | None = None
    ) -> Term:
        """What a load of 1 pays between two points, above the lowest price, if `switch` is 1."""
        prices = self.plant.prices[utility]
        lowest, spread = min(prices.values), max(prices.values) - min(prices.values)

        def extra(time: float) -> float:
            return 0.0 if operation and _pauses_at(operation, time) else prices.at(time) - lowest

        if not spread:
            return 0.0
        bill = self._marks.integral(first, last, extra)
        return self.unless(1 - switch, bill, spread * self.horizon)

    def _fills_span(self, operation: Operation) -> bool:
        """Whether a batch must end just at its last point."""
        plant = self.plant
        tariffs = (len(plant.prices[name].times) > 1 for name in operation.draws)
        priced = plant.prices_vary and any(tariffs)
        perishes = any(map(plant.perishes, operation.gives))
        return operation.zero_wait or bool(operation.pauses) or priced or perishes

    def _length(self, batch: Candidate) -> Term:
        return batch.operation.fixed_time * batch.runs + batch.operation.variable_time * batch.size

    def _work(self, operation: Operation, first: int, last: int) -> Term:
        """The processing that a batch can have between two points."""
        if operation.pauses:
            return self._marks.integral(first, last, lambda x: 1 - _pauses_at(operation, x))
        return self.times[last] - self.times[first]

    def _add_exactly(self, span: Term, length: Term, switch: Term) -> None:
        self.require(span >= length)
        self.require(span <= length + self.horizon * (1 - switch))

    def _add_durations(self, unit: str) -> None:
        """All that a unit does between two points fits between their times."""
        lengths = [(x.first, x.last, x.gap * x.chosen) for x in self.links if x.unit == unit]
        for batch in self.candidates:
            operation, first, last, runs, _ = batch
            if operation.unit == unit:
                lengths.append((first, last, length := self._length(batch)))
                if self._fills_span(operation):
                    self._add_exactly(self._work(operation, first, last), length, runs)
        for begin, end in combinations(range(self.points), 2):
            if inside := [x for first, last, x in lengths if begin <= first and last <= end]:
                self.require(self.times[end] - self.times[begin] >= pulp.lpSum(inside))

    def _add_downtime(self, unit: str) -> None:
        """An interval in which the unit must be up lies before a downtime or after it."""
        for window, (begin, end) in enumerate(self.plant.downtime[unit]):
            for interval in range(self.points - 1):
                if begin < self.horizon and (batches := self.needs_uptime.get((unit, interval))):
                    after: Term = self.binary("after", unit, window, interval)
                    excused = 1 - pulp.lpSum(batches) + after
                    self.require(
                        self.times[interval + 1] <= begin + (self.horizon - begin) * excused
                    )
                    self.require(self.times[interval] >= end * after)

    def _add_pauses(self, operation: Operation) -> None:
        """A pausable batch neither starts nor ends inside a pause."""
        for begin, end in operation.pauses:
            for point in range(self.points):
                over = self.reached(end, point) if end < self.plant.horizon else 0
                inside = self.reached(begin, point - 1) - over
                for batches in (self.starting[operation, point], self.ending[operation, point]):
                    if batches:
                        self.require(pulp.lpSum(batch.runs for batch in batches) <= 1 - inside)
                if starts_at_edge(self.plant, operation):
                    starts = pulp.lpSum(batch.runs for batch in self.starting[operation, point])
                    excused = self.horizon * (1 - starts + self.reached(begin, point))
                    latest = begin - _MARGIN * self.horizon * starts
                    self.require(self.times[point] <= latest + excused)
                    self.require(starts <= 1 - self.reached(begin, point) + over)

    def _makespan(self) -> Term:
        """The last points may be those of orders and deliveries, which do not count."""
        makespan = self.plant.least_makespan + self.variable("longer")
        for (_, interval), batches in self.busy.items():
            idle = 1 - pulp.lpSum(batches)
            self.require(makespan >= self.times[interval + 1] - self.horizon * idle)
        for unit in self.plant.units:
            own = (batch for batch in self.candidates if batch.operation.unit == unit)
            self.require(makespan >= pulp.lpSum(map(self._length, own)))
        return makespan


def _pauses_at(operation: Operation, time: float) -> int:
    return int(any(begin < time < end for begin, end in operation.pauses))
