"""Small changes to a schedule. Each gives a sketch, whose times only say what comes first."""

from collections.abc import Callable
from random import Random

from scheduling.network.plan import END, NUDGE, START, TIE, Moment, Plan
from scheduling.network.plant import Operation, Plant, Run
from scheduling.network.search.lots import LotMoves


class Moves:
    """Each edit changes a list of runs in place."""

    def __init__(self, plant: Plant, random: Random) -> None:
        self.plant, self.random = plant, random
        self._edits: list[Callable[[list[Run]], None]] = [
            self._insert,
            self._remove,
            self._change_task,
            self._change_unit,
            self._swap_neighbours,
            self._swap_units,
            self._split,
            self._shift,
            self._relocate,
        ]
        if plant.tight:
            lots = LotMoves(plant, random)
            self._edits += [lots.remove, *[lots.relocate, lots.insert, lots.replace, lots.join] * 2]

    def reorder(self, plan: Plan) -> list[Run]:
        """Turn round a pair of events whose order costs something."""
        runs = list(plan.runs)
        first, second = self.random.choice(plan.binding)
        if first.run < 0 or (second.run >= 0 and self.random.random() < 0.5):
            first, second, nudge = second, first, -NUDGE
        else:
            nudge = NUDGE
        if first.run >= 0:
            _move_event(runs, first, _time_of(plan.runs, second) + nudge)
        return runs

    def edit(self, plan: Plan) -> list[Run]:
        runs = [run for run in plan.runs if not run.operation.underway]
        for _ in range(self.random.choice((1, 1, 2))):
            edit = self.random.choice(self._edits) if runs else self._insert
            edit(runs)
        return runs + [run for run in plan.runs if run.operation.underway]

    def _pick(self, runs: list[Run]) -> Run:
        return runs.pop(self.random.randrange(len(runs)))

    def _place(self, runs: list[Run], operation: Operation) -> None:
        """Start a batch when its unit is free, or as another leaves it."""
        random = self.random
        start = random.choice([0.0, *self.plant.fixed_times, *(run.release for run in runs)])
        start = max(start, self.plant.earliest[operation])
        own = [run for run in runs if run.operation.unit == operation.unit]
        for run in own:
            if run.start < start - TIE < run.release:
                start = run.release
        size = random.uniform(operation.least, operation.most)
        end = start + operation.duration(size)
        following = min((run for run in own if run.start > start - TIE), key=_start, default=None)
        if following and following.start < end:
            middle = max(following.start, min(end, (start + following.release) / 2))
            end = random.choice((middle, max(following.start, start + NUDGE)))
            runs[runs.index(following)] = following._replace(start=end)
        runs.append(Run(operation, start, end, end, size))

    def _insert(self, runs: list[Run]) -> None:
        self._place(runs, self.random.choice(self.plant.operations))

    def _remove(self, runs: list[Run]) -> None:
        self._pick(runs)

    def _relocate(self, runs: list[Run]) -> None:
        self._place(runs, self._pick(runs).operation)

    def _change_task(self, runs: list[Run]) -> None:
        run = self._pick(runs)
        others = [o for o in self.plant.units[run.operation.unit] if o is not run.operation]
        if others:
            runs.append(run._replace(operation=self.random.choice(others)))

    def _change_unit(self, runs: list[Run]) -> None:
        task = self._pick(runs).operation.task
        self._place(runs, self.random.choice([o for o in self.plant.operations if o.task == task]))

    def _swap_neighbours(self, runs: list[Run]) -> None:
        first = self._pick(runs)
        later = (
            r for r in runs if r.operation.unit == first.operation.unit and r.start > first.start
        )
        if (second := min(later, key=_start, default=None)) is None:
            return
        runs.remove(second)
        middle = first.start + second.release - second.start
        runs.append(second._replace(start=first.start, end=middle, release=middle))
        runs.append(first._replace(start=middle, end=second.release, release=second.release))

    def _swap_units(self, runs: list[Run]) -> None:
        """Exchange two units' work from some time on, where each can do the other's tasks."""
        run = self.random.choice(runs)
        others = [
            o.unit
            for o in self.plant.operations
            if o.task == run.operation.task and o is not run.operation
        ]
        if not others:
            return
        pair = run.operation.unit, self.random.choice(others)
        twins = {(o.task, a): o for a, b in (pair, pair[::-1]) for o in self.plant.units[b]}
        begin = run.start - 0.3 * (run.release - run.start)
        end = self.random.choice((run.start + TIE, run.release, self.plant.reach))
        for place, other in enumerate(runs):
            twin = twins.get((other.operation.task, other.operation.unit))
            if twin and begin <= other.start < end:
                runs[place] = other._replace(operation=twin)

    def _split(self, runs: list[Run]) -> None:
        run = self._pick(runs)
        middle, size = (run.start + run.release) / 2, run.size / 2
        runs.append(run._replace(end=middle, release=middle, size=size))
        runs.append(run._replace(start=middle, end=run.release, size=size))

    def _shift(self, runs: list[Run]) -> None:
        """Slide a batch, with all that come before or after it in its unit."""
        run = self.random.choice(runs)
        by = self.random.uniform(-0.7, 0.7) * (run.release - run.start)
        for place, other in enumerate(runs):
            if other.operation.unit == run.operation.unit and (other.start - run.start) * by >= 0:
                start, end, release = other.start + by, other.end + by, other.release + by
                runs[place] = other._replace(start=start, end=end, release=release)


def _start(run: Run) -> float:
    return run.start


def _time_of(runs: list[Run], moment: Moment) -> float:
    if moment.run < 0:
        return moment.sketched
    run = runs[moment.run]
    return (run.start, run.end, run.release)[moment.phase]


def _move_event(runs: list[Run], moment: Moment, time: float) -> None:
    """Put an event at `time`, pushing along those of its unit that would be out of order."""
    moved = runs[moment.run]
    for place, run in enumerate(runs):
        if run.operation.unit != moved.operation.unit:
            continue
        start, end, release = run.start, run.end, run.release
        if place < moment.run:
            start, end, release = min(start, time - NUDGE), min(end, time), min(release, time)
        elif place > moment.run or moment.phase == START:
            start = time if place == moment.run else max(start, time)
            end, release = max(end, time + NUDGE), max(release, time + NUDGE)
        elif not run.operation.may_wait:
            start, end, release = min(start, time), time, time
        elif moment.phase == END:
            start, end, release = min(start, time), time, max(release, time + NUDGE)
        else:
            start, end, release = min(start, time), min(end, time), time
        runs[place] = Run(run.operation, start, end, release, run.size)
