"""The variables of a sequencing model: for each job its times, and the choice of its unit."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from scheduling.backends.cp_sat import Term, new_model
from scheduling.network.sequencing.jobs import Job
from scheduling.network.sequencing.shop import Mode, Shop, Timetable


@dataclass(frozen=True)
class Scope:
    """What a model may change. Every other job of the timetable stays exactly as it is.

    Attributes:
        timetable: Where the jobs are now. A job that is not in it must be free.
        free: The jobs that may change their unit and their place in its line.
        sliding: The jobs that keep those, but may change their times.
        begin: No batch moves to before this time,
        until: a free batch goes behind no job that now starts after this one,
        end: and none is released after this one.
        overdue: Whether the aim is only to meet the firm dates and the horizon.
        tails: For some jobs, the time that others left out of the model need after them.
        pooled: Materials that any job may take from any other, whatever the links say.
        relaxed: Whether to leave out the rules that are stated too strictly for a bound.
    """

    timetable: Timetable
    free: Collection[Job]
    sliding: Collection[Job]
    begin: int
    until: int
    end: int
    overdue: bool = False
    tails: Mapping[Job, int] = field(default_factory=dict)
    pooled: Collection[str] = ()
    relaxed: bool = False


class Choice(NamedTuple):
    """A mode, and the literal that chooses it."""

    mode: Mode
    chosen: Term


class Draw(NamedTuple):
    """A time in which utilities are drawn, if the literal holds."""

    loads: dict[str, float]
    start: Term
    length: Term
    stop: Term
    chosen: Term


@dataclass
class Times:
    """Of one job. `early` has its early outputs.

    `stay` is the time from its start to its release, or None where that is just its mode's work.
    """

    start: Term
    end: Term
    release: Term
    stay: Term = None
    choices: list[Choice] = field(default_factory=list)
    early: dict[str, Term] = field(default_factory=dict)


class Variables:
    """`variables[job]` is its `Times`: numbers for a job that stays, and else terms."""

    def __init__(self, shop: Shop, scope: Scope) -> None:
        self.shop, self.scope, self.model = shop, scope, new_model()
        self.costs: list[tuple[float, Term]] = []
        """Terms that are never negative, each with its price in the plant's money."""
        self.draws: list[Draw] = []
        self.washes: dict[Job, Term] = {}
        """When the changeover before a job begins, where that draws a utility."""
        self.moving = {job: self._add(job) for job in (*scope.free, *scope.sliding)}

    def __getitem__(self, job: Job) -> Times:
        if times := self.moving.get(job):
            return times
        mode, start, end, release, _ = slot = self.scope.timetable[job]
        early = {m: self.shop.output_time(slot, m) for m in mode.operation.early} if mode else {}
        choices = [Choice(mode, True)] if mode else []
        return Times(start, end, release, release - start, choices, early)

    def number(self, low: int, high: int, hint: int | None = None) -> Term:
        variable = self.model.new_int_var(low, max(low, high), "")
        if hint is not None:
            self.model.add_hint(variable, hint)
        return variable

    def literal(self, hint: bool | None = None) -> Term:
        literal = self.model.new_bool_var("")
        if hint is not None:
            self.model.add_hint(literal, hint)
        return literal

    def require(self, row: Term, *conditions: Term) -> None:
        if row is not True:
            constraint = self.model.add(row)
            if open_ones := [literal for literal in conditions if literal is not True]:
                constraint.only_enforce_if(open_ones)

    def interval(self, start: Term, length: Term, stop: Term, chosen: Term = True) -> Term:
        if chosen is True:
            return self.model.new_interval_var(start, length, stop, "")
        return self.model.new_optional_interval_var(start, length, stop, chosen, "")

    def _add(self, job: Job) -> Times:
        shop, scope, slot = self.shop, self.scope, self.scope.timetable.get(job)
        if job.order:
            last = shop.reach if scope.overdue else shop.deadline(job)
            time = self.number(shop.earliest(job), last, slot and slot.start)
            return Times(time, time, time)
        modes = shop.modes[job] if job in scope.free or not slot or not slot.mode else [slot.mode]
        if job.underway:
            fixed = shop.fixed_slot(job)
            times = Times(fixed.start, fixed.end, fixed.end, 0, [Choice(modes[0], True)])
            if modes[0].operation.may_wait:
                stop = next(shop.stops(modes[0].unit, fixed.end, math.inf), (scope.end,))[0]
                times.release = self.number(fixed.end, min(stop, scope.end), slot and slot.release)
            return times
        first = max(scope.begin, shop.earliest(job))
        shortest = min(mode.work for mode in modes)
        start = self.number(first, scope.end - shortest, slot and slot.start)
        end = start + shortest
        times = Times(start, end, end)
        if len(modes) == 1:
            times.choices = [Choice(modes[0], True)]
        else:
            times.choices = [Choice(x, self.literal(slot and slot.mode is x)) for x in modes]
            self.model.add_exactly_one(choice.chosen for choice in times.choices)
        varies = any(mode.work != shortest or mode.operation.pauses for mode in modes)
        if varies:
            times.end = times.release = self.number(first + shortest, scope.end, slot and slot.end)
            self.require(times.end >= start + shortest)
        if job.elastic or modes[0].operation.may_wait:
            times.release = self.number(first + shortest, scope.end, slot and slot.release)
            self.require(times.release >= times.end)
        if times.release is not times.end or any(x.operation.pauses for x in modes):
            times.stay = self.number(
                shortest, scope.end - first, slot and slot.release - slot.start
            )
            self.require(start + times.stay == times.release)
        if first + shortest > scope.end:
            self.require(False)
        for name in modes[0].operation.early:
            times.early[name] = self.number(first, scope.end, slot and shop.output_time(slot, name))
        for choice in times.choices:
            self._add_processing(times, choice, first, varies)
        return times

    def _add_processing(self, times: Times, choice: Choice, first: int, varies: bool) -> None:
        """Tie the end, if it `varies`, the early outputs and the draws to the start."""
        shop, (mode, chosen), start = self.shop, choice, times.start
        early = {name: shop.ticks(work) for name, work in mode.operation.early.items()}
        cases = [(first, self.scope.end, chosen)]
        if mode.operation.pauses:
            ranges = self._start_ranges(mode, first, [mode.work, *early.values()])
            cases = [(low, high, self.literal()) for low, high in ranges]
            self.require(sum(case for *_, case in cases) == 1 * chosen)
        for low, high, case in cases:
            spans = shop.working(mode, low)
            if mode.operation.pauses:
                self.require(start >= low, case)
                self.require(start <= high, case)
            end = start + spans[-1][1] - low
            if varies:
                self.require(times.end == end, case)
            for name, work in early.items():
                offset = shop.working(mode, low, work)[-1][1] - low
                self.require(times.early[name] == start + offset, case)
            if mode.loads and len(spans) == 1:
                self.draws.append(Draw(mode.loads, end - mode.work, mode.work, end, case))
            elif mode.loads:
                begins = [start + spans[0][0] - low, *(begin for begin, _ in spans[1:])]
                for begin, stop in zip(begins, [*(x for _, x in spans[:-1]), end], strict=True):
                    length = self.number(0, mode.work)
                    self.draws.append(Draw(mode.loads, begin, length, stop, case))

    def _start_ranges(self, mode: Mode, first: int, works: list[int]) -> Iterator[tuple[int, int]]:
        """The starts at which the unit is up, cut wherever one of `works` meets one more pause."""
        shop, last = self.shop, self.scope.end - mode.work
        windows = list(shop.stops(mode.unit, first, self.scope.end))
        cuts = {first, last + 1}
        for place, (begin, end) in enumerate(windows):
            cuts |= {begin, begin + 1, end}
            for work in works:
                latest = begin - work
                for before, after in reversed(windows[:place]):
                    if latest >= after:
                        break
                    latest -= after - before
                cuts.add(latest + 1)
        for low, following in pairwise(sorted(x for x in cuts if first <= x <= last + 1)):
            # A bound must allow for starts that are as near to a pause as one likes.
            if not any(shop.stops(mode.unit, low, low + (not self.scope.relaxed))):
                yield low, following - 1
