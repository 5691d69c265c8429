"""The batches of a sketch as columns, with the rules of their units and utilities."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from scheduling.network.numeric.parts import Opening
from scheduling.network.plan import END, RELEASE, START, TIE, Moment
from scheduling.network.plant import TOKEN_SIZE, Operation, Plant, Run
from scheduling.network.search.ledgers import Change, Ledgers, fixed_moment

_BEFORE_A_PAUSE = 1e-3
"""A batch may start just before its unit stops, but not as it stops."""


class Timed(NamedTuple):
    """A batch's moments, and the column of its size."""

    start: Moment
    end: Moment
    release: Moment
    size: int


class UnitTiming(Ledgers):
    """Each batch keeps its place in its unit, and between the same downtimes and price steps.

    With `solid`, a batch that may only be there to shorten a changeover is not empty.
    """

    def __init__(self, plant: Plant, sketch: Iterable[Run], solid: bool) -> None:
        super().__init__()
        self.plant, sketch = plant, sorted(sketch, key=lambda run: run.start)
        releases = {run.operation: run.release for run in sketch if run.operation.underway}
        self.runs = [
            x._replace(release=max(x.release, releases.get(x.operation, 0))) for x in plant.running
        ]
        self.runs += [run for run in sketch if not run.operation.underway]
        self.allowed = True
        """False if a batch follows one that it may not."""
        self.finish = self.program.column(
            plant.least_makespan, plant.reach, float(plant.for_makespan)
        )
        self.washes: dict[int, Moment] = {}
        self._loads: dict[str, list[Change]] = defaultdict(list)
        self.batches = [self._add_run(index, run, solid) for index, run in enumerate(self.runs)]
        self._add_units()
        for name in self._loads:
            self._add_limit(name)

    def after_work(self, run: Run, start: Moment, work: float, size: int | None = None) -> Moment:
        """When so much of a batch is done, or with its `size` all of it, past the same pauses."""
        operation = run.operation
        terms = start.terms | ({} if size is None else {size: operation.variable_time})
        whole = work if size is None else operation.duration(run.size)
        time = operation.after(start.sketched, whole)
        moment = start._replace(
            terms=terms, constant=work + time - start.sketched - whole, sketched=time
        )
        if operation.pauses:
            self.keep_within(moment, *self._uptime(operation.unit, time))
        return moment

    def _uptime(self, unit: str, time: float) -> tuple[float, float]:
        """The stretch between two downtimes that is nearest to this time."""
        windows = self.plant.downtime[unit]
        past = [end for begin, end in windows if begin + end <= 2 * time]
        return max(past, default=0.0), windows[len(past)][0] if windows[len(past) :] else math.inf

    def _add_run(self, index: int, run: Run, solid: bool) -> Timed:
        plant, operation, program = self.plant, run.operation, self.program
        earning, unit = not plant.for_makespan, operation.unit
        self.constant += earning * operation.fixed_cost
        least = (
            TOKEN_SIZE * operation.most if solid and operation in plant.bridges else operation.least
        )
        size = program.column(least, operation.most, -earning * operation.margin)
        if operation.underway:
            start, end = fixed_moment(run.start), fixed_moment(max(run.end, run.start))
        else:
            start = self.new_moment(unit, 0, run.start, plant.now, plant.reach)
            if operation.pauses:
                low, high = self._uptime(unit, run.start)
                high -= _BEFORE_A_PAUSE
                start = start._replace(sketched=min(max(run.start, low), high))
                self.keep_within(start, low, high)
            end = self.after_work(run, start, operation.fixed_time, size)
            end = end if operation.pauses else end._replace(sketched=run.end)
        release = self.new_moment(unit, 0, 0.0, 0.0, plant.reach) if operation.may_wait else end
        leaves = max(run.release, end.sketched) if operation.pauses else run.release
        start, end, release = (
            moment._replace(lane=unit, place=3 * index + phase, run=index, phase=phase)
            for moment, phase in (
                (start, START),
                (end, END),
                (release._replace(sketched=leaves), RELEASE),
            )
        )
        if operation.may_wait:
            self.add_gap(end, release, 0.0)
        if plant.downtime[unit]:
            whole = not (operation.pauses or operation.underway)
            low, high = self._uptime(unit, (run.start + run.release) / 2 if whole else end.sketched)
            self.keep_within(start, low * whole, math.inf)
            self.keep_within(release, 0.0, high)
        if operation.draws:
            self._add_draws(run, start, end, size)
        return Timed(start, end, release, size)

    def _add_draws(self, run: Run, start: Moment, end: Moment, size: int) -> None:
        pauses = [x for x in run.operation.pauses if start.sketched < sum(x) / 2 < end.sketched]
        moments = [start, *(fixed_moment(time) for window in pauses for time in window), end]
        for name, (fixed, per_size) in run.operation.draws.items():
            for begin, stop in zip(moments[::2], moments[1::2], strict=True):
                self._add_draw(name, Change(begin, size, per_size, fixed), stop, run.size)

    def _add_draw(self, name: str, load: Change, stop: Moment, size: float) -> None:
        """The bill is linear in the times for the sketch's size, and in the size for its times."""
        start, prices = load.moment, self.plant.prices[name]
        ending = stop._replace(sketched=max(stop.sketched, start.sketched + 2 * TIE))
        self._loads[name] += [load.turned(), load._replace(moment=ending)]
        if self.plant.for_makespan or not any(prices.values):
            return
        drawn, bill = (
            load.fixed + load.per_size * size,
            prices.integral(start.sketched, stop.sketched),
        )
        self.program.costs[load.column] += load.per_size * bill
        self.constant += load.fixed * bill
        for moment, sign in ((start, -1), (stop, 1)):
            inside = moment.sketched - sign * TIE
            price = sign * drawn * prices.at(inside)
            self.charge(moment, price)
            self.constant -= price * moment.sketched
            before = [time for time in prices.times if time <= inside]
            self.keep_within(
                moment, max(before, default=0.0), (*prices.times, math.inf)[len(before)]
            )

    def _add_units(self) -> None:
        plant = self.plant
        last: dict[str, tuple[Operation | Opening, Moment]] = {
            unit: (opening, fixed_moment(opening.released))
            for unit, opening in plant.openings.items()
        }
        for index, (run, batch) in enumerate(zip(self.runs, self.batches, strict=True)):
            operation = run.operation
            if operation.unit in last:
                before, released = last[operation.unit]
                gap = plant.changeover(before, operation)
                self.allowed &= not plant.forbidden(before, operation)
                self.constant += plant.changeover_cost(before, operation) * (not plant.for_makespan)
                if gap and plant.washes[operation.unit]:
                    released = self._add_wash(index, before, released, gap)
                self.add_gap(released, batch.start, gap)
            last[operation.unit] = operation, batch.release
        finish = Moment("", 0, -1, START, plant.reach, {self.finish: 1.0}, 0.0)
        for _, release in last.values():
            self.add_gap(release, finish, 0.0)

    def _add_wash(
        self, index: int, before: Operation | Opening, released: Moment, gap: float
    ) -> Moment:
        plant, run = self.plant, self.runs[index]
        lane = run.operation.unit, "wash"
        if (
            isinstance(before, Opening)
            and (begun := before.wash_for(run.operation.task)) is not None
        ):
            start = fixed_moment(begun)
        else:
            time = max(min(run.wash or 0.0, run.start - gap), released.sketched, plant.now)
            start = self.washes[index] = self.new_moment(
                lane, 2 * index, time, plant.now, plant.reach
            )
            self.add_gap(released, start, 0.0)
        stop = Moment(
            lane, 2 * index + 1, -1, 0, start.sketched + gap, start.terms, start.constant + gap
        )
        for name, load in plant.washes[run.operation.unit].items():
            self._add_draw(name, Change(start, self.finish, 0.0, load), stop, 0.0)
        return start

    def _add_limit(self, name: str) -> None:
        plant = self.plant
        if plant.utilities[name] < math.inf:
            steps = plant.limits[name].over(plant.now, plant.reach + 1)
            changes = [
                Change(fixed_moment(time), self.finish, 0.0, new - old)
                for (*_, old), (time, _, new) in pairwise(steps)
            ]
            self.add_ledger(steps[0][2], self._loads[name] + changes)
