"""Jobs and the plant's rules in whole ticks, and what a timetable of them costs."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from scheduling.network.plant import Operation, Plant, Run
from scheduling.network.sequencing.jobs import Job
from scheduling.network.sequencing.ticks import Ticks

Span = tuple[int, int]
Changeovers = Mapping[str, Mapping[tuple[str, str], tuple[float, float]]]
"""By unit and pair of tasks, the time and the cost. A forbidden pair is left out."""

_OVERRUN = 3
"""A timetable may take so many horizons, since a late one is easier to mend than none."""


class Mode(NamedTuple):
    """One way to run a job. `work` is its processing time, without pauses."""

    operation: Operation
    size: float
    work: int
    loads: dict[str, float]

    @property
    def unit(self) -> str:
        return self.operation.unit


class Slot(NamedTuple):
    """Where and when a job runs. `wash` is the start of a changeover that draws a utility."""

    mode: Mode | None
    start: int
    end: int
    release: int
    wash: int | None = None


Timetable = dict[Job, Slot]


class Score(NamedTuple):
    """Less is better. `overdue` is the time by which firm dates and the horizon are missed."""

    overdue: float
    cost: float
    moved: int


def changeover_table(plant: Plant) -> Changeovers:
    return {
        unit: {
            (a.task, b.task): (plant.changeover(a, b), plant.changeover_cost(a, b))
            for a in plant.predecessors(unit)
            for b in plant.units[unit]
            if not plant.forbidden(a, b)
        }
        for unit in plant.changing_units
    }


class Shop:
    """`old` holds the runs that should stay as they are. `times` must also fall on ticks."""

    def __init__(
        self,
        plant: Plant,
        jobs: Iterable[Job],
        changeovers: Changeovers,
        old: Sequence[Run] = (),
        times: Iterable[float] = (),
    ) -> None:
        self.plant, self.jobs, self.old = plant, list(jobs), old
        self.ticks = ticks = self._ticks(changeovers, [*times, *(run.start for run in old)])
        self.now, self.horizon = ticks(plant.now), ticks.within(plant.horizon)
        self.reach = ticks.within(_OVERRUN * plant.horizon)
        self.modes = {job: [self._mode(*way) for way in job.ways] for job in self.jobs}
        self.downtime = {
            unit: [(ticks(begin), ticks(end)) for begin, end in plant.downtime[unit]]
            for unit in plant.units
        }
        self.changeovers = {
            unit: {pair: (ticks(time), cost) for pair, (time, cost) in table.items()}
            for unit, table in changeovers.items()
        }
        self._old: dict[Operation, list[Run]] = defaultdict(list)
        for run in old:
            self._old[run.operation].append(run)

    def changeover(self, unit: str, before: str | None, after: str) -> tuple[int, float] | None:
        """The time and cost; None if it is forbidden."""
        table = self.changeovers.get(unit)
        return (0, 0.0) if table is None or before is None else table.get((before, after))

    def earliest(self, job: Job) -> int:
        return self.reach + 1 if job.final else max(self.ticks(job.earliest), self.now)

    def deadline(self, job: Job) -> int:
        """When an order must have left."""
        firm = job.order and job.order.late_cost is None
        return self.earliest(job) if firm else self.horizon

    def old_starts(self, mode: Mode) -> list[int]:
        """The starts at which a job in this mode is one of the `old` runs."""
        runs = self._old.get(mode.operation, ())
        return [self.ticks(r.start) for r in runs if math.isclose(r.size, mode.size, rel_tol=1e-7)]

    def stops(self, unit: str, start: int, stop: float) -> Iterator[Span]:
        """The unit's downtime that ends after `start` and begins before `stop`."""
        windows = self.downtime[unit]
        for place in range(bisect_right(windows, start, key=lambda x: x[1]), len(windows)):
            if windows[place][0] >= stop:
                return
            yield windows[place]

    def working(self, mode: Mode, start: int, work: int | None = None) -> list[Span]:
        """The times in which a job from `start` gets its processing, or so much of it."""
        work, spans = mode.work if work is None else work, []
        for begin, end in self.stops(mode.unit, start, math.inf) if mode.operation.pauses else ():
            if start + work <= begin or not work:
                break
            spans += [(start, begin)] if start < begin else []
            start, work = end, work - max(begin - start, 0)
        return [*spans, (start, start + work)]

    def output_time(self, slot: Slot, material: str) -> int:
        if slot.mode and (work := slot.mode.operation.early.get(material)) is not None:
            return self.working(slot.mode, slot.start, self.ticks(work))[-1][1]
        return slot.release

    def made(self, job: Job, slot: Slot) -> int:
        return slot.end if job.made is None else self.ticks(job.made)

    def fixed_slot(self, job: Job) -> Slot:
        """Of a supply, the final stock, or a running batch that is released at once."""
        start = self.earliest(job)
        end = max(start, self.ticks(job.made or 0.0)) if job.underway else start
        return Slot(self.modes[job][0] if job.underway else None, start, end, end)

    def lines(self, timetable: Timetable) -> dict[str, list[Job]]:
        """Each unit's jobs in order."""
        lines: dict[str, list[Job]] = {unit: [] for unit in self.plant.units}
        for job, slot in sorted(timetable.items(), key=lambda x: (x[1].start, x[1].release)):
            if slot.mode:
                lines[slot.mode.unit].append(job)
        return lines

    def makespan(self, timetable: Timetable) -> int:
        return max((slot.release for slot in timetable.values() if slot.mode), default=0)

    def runs(self, timetable: Timetable) -> tuple[list[Run], dict[int, float]]:
        """In the plant's units: the batches, and when each order leaves."""
        step, runs, leaves = self.ticks.step, [], {}
        for job, (mode, start, end, release, wash) in timetable.items():
            if mode:
                times = start * step, end * step, release * step
                washed = None if wash is None else wash * step
                runs.append(Run(mode.operation, *times, mode.size, washed))
            elif job.order and job.order.late_cost is not None:
                leaves[job.order.place] = max(start * step, job.order.due)
        return runs, leaves

    def _mode(self, operation: Operation, size: float) -> Mode:
        loads = {name: fixed + rate * size for name, (fixed, rate) in operation.draws.items()}
        return Mode(operation, size, self.ticks(operation.duration(size)), loads)

    def _ticks(self, changeovers: Changeovers, others: list[float]) -> Ticks:
        plant, work = self.plant, 0.0
        times = [plant.now, *plant.fixed_times, *plant.lags]
        times += [time for table in changeovers.values() for time, _ in table.values()]
        times += [order.due for order in plant.orders]
        for opening in plant.openings.values():
            times += [opening.released, opening.wash[1] if opening.wash else 0.0]
        for job in self.jobs:
            durations = [operation.duration(size) for operation, size in job.ways]
            times += [*durations, job.tail, abs(job.made or 0.0), 0 if job.final else job.earliest]
            work += min(durations, default=0.0)
        return Ticks(
            plant, times + others, span=max(work / max(len(plant.units), 1), plant.now) or 1.0
        )
