"""The rules of a unit in a sequencing model: one job at a time, downtime and changeovers."""

from itertools import pairwise, permutations
from typing import NamedTuple

from scheduling.backends.cp_sat import Term
from scheduling.network.sequencing.jobs import Job
from scheduling.network.sequencing.shop import Mode
from scheduling.network.sequencing.variables import Draw, Times, Variables


class Visit(NamedTuple):
    """A job on this unit, if the literal holds. Without a job, it is the unit's opening."""

    job: Job | None
    task: str | None
    times: Times
    chosen: Term = True
    mode: Mode | None = None


class Line:
    """The free jobs and those around them are put in order between a `head` and a `foot`.

    `present` is the unit's jobs as the timetable has them, in order.
    """

    def __init__(
        self, variables: Variables, unit: str, present: list[Job], free: list[Job]
    ) -> None:
        self.variables, self.shop, self.unit = variables, variables.shop, unit
        scope, timetable = variables.scope, variables.scope.timetable
        self._loads = {} if scope.relaxed else self.shop.plant.washes[unit]
        self._successors = dict(pairwise([None, *present, None]))
        """Which job follows which now; None stands for both ends of the line."""
        self._gap = 0
        """The shortest changeover between any two of them."""
        self.setup: list[Term] = []
        """The changeover times between the jobs that are put in order."""
        staying = [job for job in present if job not in scope.free]
        before = [job for job in staying if job.underway or timetable[job].start < scope.begin]
        middle = [x for x in staying[len(before) :] if free and timetable[x].start <= scope.until]
        after = staying[len(before) + len(middle) :]
        head = self._visit(before[-1]) if before else self._opening()
        rest = [self._visit(job) for job in after if timetable[job].start <= scope.end]
        rest += map(self._visit, after[len(rest) :][:1])
        self.visits = [self._visit(job) for job in (*middle, *free)]
        if self.visits:
            self._add_order(head, len(middle), rest[0] if rest else None)
        for first, second in pairwise(rest if self.visits else [head, *rest]):
            self._follow(first, second, True)
        self._add_stays([visit for visit in rest if visit.job in variables.moving])

    def _visit(self, job: Job) -> Visit:
        times = self.variables[job]
        mode, chosen = next(choice for choice in times.choices if choice.mode.unit == self.unit)
        return Visit(job, mode.operation.task, times, chosen, mode)

    def _opening(self) -> Visit:
        opening = self.shop.plant.openings.get(self.unit)
        time = self.shop.ticks(opening.released) if opening else self.shop.now
        return Visit(None, opening.task if opening else None, Times(time, time, time))

    def _changeover(self, before: Visit, after: Visit) -> tuple[int, float] | None:
        return self.shop.changeover(self.unit, before.task, after.task or "")

    def _add_order(self, head: Visit, staying: int, foot: Visit | None) -> None:
        """The first `staying` visits keep their order."""
        variables, visits = self.variables, self.visits
        kinds = {
            visit.task: visit for visit in (head, *visits, *filter(None, [foot])) if visit.task
        }
        later = {visit.task: visit for visit in (*visits, *filter(None, [foot]))}
        found = {self._changeover(a, b) for a in kinds.values() for b in later.values()}
        self._gap = min((time for time, _ in filter(None, found)), default=0)
        ends = [head, *visits[:staying], *filter(None, [foot])]
        for first, second in pairwise(ends):
            gap = self._gap if first.task else 0
            variables.require(first.times.release + gap <= second.times.start)
        for visit in visits[staying:]:
            gap = self._gap if head.task else 0
            variables.require(head.times.release + gap <= visit.times.start, visit.chosen)
            if foot:
                variables.require(visit.times.release + self._gap <= foot.times.start, visit.chosen)
        if found != {(self._gap, 0.0)} or (self._gap and self._loads):
            self._add_circuit(head, staying, foot)

    def _add_circuit(self, head: Visit, staying: int, foot: Visit | None) -> None:
        """Node 0 is both the head and the foot. A job on another unit loops on itself."""
        variables, nodes = self.variables, [head, *self.visits]
        arcs = [(k, k, ~visit.chosen) for k, visit in enumerate(nodes) if visit.chosen is not True]
        pairs = [*permutations(range(len(nodes)), 2), *([] if staying else [(0, 0)])]
        for i, j in pairs:
            if i <= staying and j <= staying and j != (i + 1) % (staying + 1):
                continue
            first, second = nodes[i], nodes[j] if j else foot
            if second and self._changeover(first, second) is None:
                continue
            now = self._successors.get(first.job, first) is (second and second.job)
            arcs.append((i, j, variables.literal(None if variables.scope.relaxed else now)))
            if second:
                time = self._follow(first, second, arcs[-1][2])
                self.setup += [time * arcs[-1][2]] if i else []
        if {i for i, _, _ in arcs} & {j for _, j, _ in arcs} == set(range(len(nodes))):
            variables.model.add_circuit(arcs)
        else:
            variables.require(False)

    def _follow(self, first: Visit, second: Visit, chosen: Term) -> int:
        """If `chosen`, the second comes straight after the first. Returns the changeover's time."""
        variables, shop = self.variables, self.shop
        if (changeover := self._changeover(first, second)) is None:
            variables.require(False)  # Only a free job has kept these two apart.
            return 0
        time, cost = changeover
        variables.costs += [(cost, 1 * chosen)] if cost else []
        begins = first.times.release
        if time and self._loads and second.job:
            begins = self._wash(second.job)
            opening = None if first.job else shop.plant.openings[self.unit]
            if opening and (begun := opening.wash_for(second.task or "")) is not None:
                variables.require(begins == shop.ticks(begun), chosen)
            else:
                variables.require(begins >= first.times.release, chosen)
                variables.require(begins >= shop.now, chosen)
            variables.draws.append(Draw(self._loads, begins, time, begins + time, chosen))
        if (
            chosen is not True
            or first.job in variables.moving
            or second.job in variables.moving
            or self._loads
        ):
            variables.require(begins + time <= second.times.start, chosen)
        return time

    def _wash(self, job: Job) -> Term:
        """When the changeover before the job begins."""
        variables, slot = self.variables, self.variables.scope.timetable.get(job)
        if job not in variables.washes:
            last = max(variables.scope.end, slot.start if slot else 0)
            variables.washes[job] = variables.number(0, last, slot and slot.wash)
        return variables.washes[job]

    def _add_stays(self, sliding: list[Visit]) -> None:
        variables, scope = self.variables, self.variables.scope
        windows = list(self.shop.stops(self.unit, scope.begin, scope.end))
        pausing = any(visit.mode and visit.mode.operation.pauses for visit in self.visits)
        if self.visits and (self._gap or pausing or not windows):
            variables.model.add_no_overlap(self._stay(visit, self._gap) for visit in self.visits)
        if windows:
            held = [variables.interval(begin, end - begin, end) for begin, end in windows]
            for visit in (*self.visits, *sliding):
                times = visit.times
                if not (visit.mode and visit.mode.operation.pauses):
                    held.append(self._stay(visit, 0))
                elif (
                    visit.job in variables.moving
                    and visit.job
                    and not visit.job.elastic
                    and times.release is not times.end
                ):
                    wait = variables.number(0, scope.end)
                    held.append(variables.interval(times.end, wait, times.release, visit.chosen))
            variables.model.add_no_overlap(held)

    def _stay(self, visit: Visit, gap: int) -> Term:
        """The interval in which the job holds the unit, with the shortest changeover after it."""
        times = visit.times
        assert visit.mode
        if times.stay is None:
            length = visit.mode.work + gap
            return self.variables.interval(times.start, length, times.start + length, visit.chosen)
        if visit.job in self.variables.moving:
            self.variables.require(times.stay >= visit.mode.work, visit.chosen)
        return self.variables.interval(
            times.start, times.stay + gap, times.release + gap, visit.chosen
        )
