"""What batches do in real time: their transfers, their changeovers and what they draw."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from scheduling.network.problem import NetworkProblem
from scheduling.network.records.expansion import expanded
from scheduling.network.result import Batch, Changeover
from scheduling.network.simulator.clock import Downtime, Span

TOLERANCE = 1e-6
DIGITS = 1e-11
"""Times keep twelve digits."""
_NO_PAUSES = Downtime(())


class Change(NamedTuple):
    time: float
    name: str
    amount: float
    made: float = 0.0
    """For what comes into stock, the time from which `max_wait` counts."""


class Draw(NamedTuple):
    utility: str
    start: float
    stop: float
    load: float


class Succession(NamedTuple):
    """Batch number `place`, and the task that its unit released at `released`."""

    place: int
    before: str
    released: float
    changeover: Span


class Trace:
    """`transfers` are the batches' `flows` and the deliveries. `Replay` adds the orders."""

    def __init__(
        self,
        problem: NetworkProblem,
        batches: Sequence[Batch],
        releases: Mapping[str, float],
        changeovers: Iterable[Changeover],
    ) -> None:
        self.problem = problem = expanded(problem)
        self.batches = batches
        self.running = [
            Batch(**dict(x), start=0.0, release=releases.get(x.unit, x.end))
            for x in problem.running
        ]
        self.makespan = max((batch.release for batch in (*self.running, *batches)), default=0.0)
        dates = [*(x.due for x in problem.orders), *(x.time for x in problem.deliveries), 0.0]
        self.moment = max(TOLERANCE * min(abs(self.makespan), problem.horizon), DIGITS * max(dates))
        """Times no further apart than this are one instant."""
        self.downtime = {unit: Downtime(problem.downtime.get(unit, ())) for unit in problem.units}
        self.successions = list(self._successions(changeovers))
        self.flows = [flow for batch in self.running for flow in self.outputs(batch, True)]
        for batch in batches:
            for name, share in problem.tasks[batch.task].consumes.items():
                self.flows.append(Change(batch.start, name, -share * batch.size))
            self.flows += self.outputs(batch)
        self.transfers = self.flows + [
            Change(x.time, x.material, x.amount, x.time) for x in problem.deliveries
        ]
        self.draws = list(self._draws())

    def working(self, batch: Batch) -> list[Span]:
        """The times in which a batch is being processed."""
        if self.problem.tasks[batch.task].pausable:
            return list(self.downtime[batch.unit].working(batch.start, batch.end))
        return [(batch.start, batch.end)]

    def outputs(self, batch: Batch, from_before: bool = False) -> Iterator[Change]:
        """Of a batch `from_before` time 0, what left before then is in the initial stock."""
        task = self.problem.tasks[batch.task]
        way = task.units[batch.unit]
        pauses = self.downtime[batch.unit] if task.pausable else _NO_PAUSES
        for name, share in task.produces.items():
            if (work := task.output_times.get(name)) is None:
                time = batch.release
            elif from_before:
                left = way.fixed_time + way.variable_time * batch.size - work
                time = pauses.before_work(batch.end, left, self.moment)
            else:
                time = pauses.after_work(batch.start, work, self.moment)
            if time >= -self.moment or not from_before:
                yield Change(time, name, share * batch.size, batch.end)

    def _successions(self, changeovers: Iterable[Changeover]) -> Iterator[Succession]:
        problem, stated = self.problem, defaultdict(list)
        for changeover in changeovers:
            if changeover.unit in problem.changeover_utilities:
                stated[changeover.unit, changeover.before, changeover.after].append(changeover)
        last = {unit: (task, 0.0) for unit, task in problem.last_task.items()}
        last |= {batch.unit: (batch.task, batch.release) for batch in self.running}
        for place, batch in sorted(enumerate(self.batches), key=lambda x: (x[1].start, x[1].end)):
            before, released = last.get(batch.unit, (None, -math.inf))
            if before is not None:
                starts = (x.start for x in stated.get((batch.unit, before, batch.task), ()))
                start = min(
                    starts, key=lambda x: max(released - x, x - batch.start), default=released
                )
                # One that lies wholly outside the gap belongs to another pair of batches.
                length = problem.changeover(batch.unit, before, batch.task)
                start = start if released - length < start < batch.start else released
                yield Succession(place, before, released, (start, start + length))
            if batch.release >= released:
                last[batch.unit] = batch.task, batch.release

    def _draws(self) -> Iterator[Draw]:
        for batch in (*self.running, *self.batches):
            for utility, use in self.problem.tasks[batch.task].units[batch.unit].utilities.items():
                for start, stop in self.working(batch):
                    yield Draw(utility, start, stop, use.fixed + use.variable * batch.size)
        for place, _, _, (start, stop) in self.successions:
            loads = self.problem.changeover_utilities.get(self.batches[place].unit, {})
            yield from (Draw(name, start, stop, loads[name]) for name in loads if stop > start)
