"""Large neighbourhood search: free a few jobs, let those near them slide, and solve that part."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from gpdesign.core.monitor import Monitor
from scheduling.backends import cp_sat
from scheduling.backends.milp import Ending
from scheduling.network.sequencing.jobs import Job, Link
from scheduling.network.sequencing.model import Sequencing
from scheduling.network.sequencing.pegging import pegs
from scheduling.network.sequencing.precedence import (
    left_shifted,
    only_precedence,
    without_later_jobs,
)
from scheduling.network.sequencing.score import score
from scheduling.network.sequencing.shop import Shop, Timetable
from scheduling.network.sequencing.variables import Scope

_WORK = 0.03
"""For one part, in CP-SAT's deterministic time. It grows while nothing better is found."""
_LEAST_LUCK = 0.1
_MOST_POOLED = 24
_NEAR = 6
"""For a profit, about so many jobs slide for each that is free."""
_QUICK: dict[str, Any] = {
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
    "transitive_precedences_work_limit": 0,
    "auto_detect_greater_than_at_least_one_of": False,
    "use_precedences_in_disjunctive_constraint": False,
}
"""On a small part, what CP-SAT does before it searches would take most of the time."""


@dataclass
class _Kind:
    """A way to choose a part. It grows while CP-SAT solves it to the end, and else shrinks.

    `luck` is how often it has brought a gain of late.
    """

    choose: Callable[[list[Job], int], list[Job]]
    pooled: bool
    size: float = 14
    luck: float = 0.5


class Neighbourhoods:
    """Holds the timetable that the search has come to."""

    def __init__(self, shop: Shop, timetable: Timetable, random: Random) -> None:
        self.shop, self.timetable, self.random = shop, timetable, random
        self.score = score(shop, timetable)
        self.links = pegs(shop, timetable)
        self._plain = only_precedence(shop, self.links)
        self.exhausted = False
        """Whether the whole model has been solved, so that these jobs can do no better."""
        self.failures = 0
        """The parts tried since the last gain."""
        givers = {(link.material, link.giver) for link in self.links}
        self._choice_of_links = len(givers) > len({name for name, _ in givers})
        choosers = self._window, self._chains, self._units
        self._kinds = [_Kind(choose, pooled) for choose in choosers for pooled in (False, True)]

    def step(self, monitor: Monitor) -> float:
        """Try one part, and return an estimate of the seconds that it took."""
        timetable, random, pools = self.timetable, self.random, self._pools()
        batches = [job for job, slot in timetable.items() if slot.mode and not job.underway]
        batches.sort(key=lambda job: timetable[job].start + timetable[job].release)
        kinds = [kind for kind in self._kinds if pools or not kind.pooled]
        kind = random.choices(kinds, [_LEAST_LUCK + kind.luck for kind in kinds])[0]
        whole = round(kind.size) >= len(batches)
        scope = self._scope(batches, batches if whole else kind.choose(batches, round(kind.size)))
        work, before = _WORK * (1 + self.failures / 30), self.score
        answer = self._solve(replace(scope, pooled=pools if kind.pooled else ()), monitor, work)
        solved = answer.ending in (Ending.OPTIMAL, Ending.INFEASIBLE)
        growth = 0.85 if not solved else 1.5 if answer.work < work / 4 else 1.1
        kind.size = min(max(kind.size * growth, 3), len(batches))
        kind.luck += 0.2 * ((self.score < before) - kind.luck)
        self.failures = 0 if self.score < before else self.failures + 1
        self.exhausted = whole and solved and self.failures > 0 and kind.pooled == bool(pools)
        moving = len(scope.free) + len(scope.sliding)
        return 4 * answer.work + 1e-4 * moving + 3e-5 * len(timetable) + 0.003

    def _solve(self, scope: Scope, monitor: Monitor, work: float) -> cp_sat.CpAnswer:
        """Move on to the part's solution, if that is no worse."""
        shop, links = self.shop, self.links
        if brief := self._plain and not (scope.pooled or scope.overdue):
            links, scope = without_later_jobs(shop, links, scope)
        model = Sequencing(shop, links, scope)
        own = {"random_seed": self.random.randrange(2**30), "cp_model_presolve": model.has_circuits}
        answer = cp_sat.solve(model.model, monitor, work, None, **_QUICK, **own)
        if answer.values:
            found = model.timetable(answer)
            if brief:
                found = left_shifted(shop, self.links, found, self.timetable, scope.until)
            if (new := score(shop, found)) <= self.score:
                self.timetable, self.score = found, new
                self.links = pegs(shop, found) if self._choice_of_links else self.links
        return answer

    def _pools(self) -> list[str]:
        """The materials of which it may matter which batch takes from which, if they have few."""
        plant, amounts = self.shop.plant, defaultdict(list)
        for link in self.links if self._choice_of_links else ():
            if not link.taker.final:
                amounts[link.material].append(link)
        return [
            name
            for name, own in amounts.items()
            if len(own) <= _MOST_POOLED and not (plant.perishes(name) or name in plant.tanked)
            if len({x.giver for x in own}) > 1 and len({x.taker for x in own}) > 1
            if len({round(x.amount, 7) for x in own}) > 1
            or len({o.task for o in plant.users[name]}) > 1
        ]

    def _scope(self, batches: list[Job], free: list[Job]) -> Scope:
        shop, timetable, overdue = self.shop, self.timetable, self.score.overdue > 0
        chosen, margin = set(free), self.random.randint(0, len(free))
        places = [place for place, job in enumerate(batches) if job in chosen]
        first, last = min(places, default=0) - margin, max(places, default=0) + margin
        for_makespan = shop.plant.for_makespan or shop.makespan(timetable) > shop.horizon
        latest = shop.makespan(timetable) if for_makespan else shop.horizon
        latest = shop.reach if overdue else latest
        begin = min(timetable[x].start for x in batches[first:]) if first > 0 else shop.now
        until = (
            max(timetable[x].start for x in batches[: last + 1])
            if last + 1 < len(batches)
            else latest
        )
        reach = last + _NEAR * len(free) // 2
        end = latest
        if not for_makespan and reach + 1 < len(batches):
            end = max(timetable[job].release for job in batches[: reach + 1])
        sliding = [
            job
            for job, slot in timetable.items()
            if slot.mode and job not in chosen and begin <= slot.start and slot.release <= end
        ]
        moving = chosen.union(sliding)
        orders = [x.taker for x in self.links if x.taker.order and x.giver in moving]
        orders += [x for x, slot in timetable.items() if x.order and begin <= slot.start <= end]
        sliding += dict.fromkeys(orders)
        return Scope(timetable, dict.fromkeys(free), sliding, begin, until, end, overdue)

    def _around(self, batches: list[Job], count: int) -> list[Job]:
        """So many that are neighbours in time: often those before an order that is late."""
        late = [x.giver for x in self.links if self._is_late(x) and x.giver.made is None]
        if late and self.random.random() < 0.5:
            first = batches.index(self.random.choice(late)) - int(
                count * self.random.uniform(0.5, 1)
            )
        else:
            first = self.random.randint(-count // 2, len(batches) - count // 2)
        first = max(min(first, len(batches) - count), 0)
        return batches[first : first + count]

    def _is_late(self, link: Link) -> bool:
        slot = self.timetable[link.taker]
        return bool(link.taker.order) and slot.start > self.shop.earliest(link.taker)

    def _window(self, batches: list[Job], size: int) -> list[Job]:
        return self._around(batches, size)

    def _chains(self, batches: list[Job], size: int) -> list[Job]:
        """A few jobs with all that they are made from and into."""
        near = self._around(batches, _NEAR * size)
        linked: dict[Job, list[Job]] = defaultdict(list)
        for link in self.links:
            linked[link.giver].append(link.taker)
            linked[link.taker].append(link.giver)
        free: dict[Job, None] = {}
        for seed in self.random.sample(near, len(near)):
            queue = [seed]
            for job in queue:
                if len(free) < size and job not in free and job.ways and not job.underway:
                    free[job] = None
                    queue += linked[job]
        return list(free)

    def _units(self, batches: list[Job], size: int) -> list[Job]:
        """The jobs of a few units, first those that can stand in for each other."""
        near = self._around(batches, self.random.randint(2, _NEAR) * size)
        ranks: dict[str, int] = {}
        for job in self.random.sample(near, len(near)):
            for mode in self._shuffled(job):
                ranks.setdefault(mode, len(ranks))
        units = {job: slot.mode.unit for job in near if (slot := self.timetable[job]).mode}
        return sorted(near, key=lambda job: ranks[units[job]])[:size]

    def _shuffled(self, job: Job) -> Sequence[str]:
        units = [mode.unit for mode in self.shop.modes[job]]
        return self.random.sample(units, len(units))
