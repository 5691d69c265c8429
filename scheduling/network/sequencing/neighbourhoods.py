"""Large neighbourhood search: free a few jobs, let those near them slide, and solve that part."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import Any

from gpdesign.core.monitor import Monitor
from scheduling.backends import cp_sat
from scheduling.backends.milp import Ending
from scheduling.network.sequencing.jobs import Job, Link
from scheduling.network.sequencing.model import Sequencing
from scheduling.network.sequencing.pegging import pegs
from scheduling.network.sequencing.score import score
from scheduling.network.sequencing.shop import Shop, Timetable
from scheduling.network.sequencing.variables import Scope

_WORK = 0.03
"""For one part, in CP-SAT's deterministic time. It grows while nothing better is found."""
_FIRST_SIZE = 14
_MOST_POOLED = 24
_NEAR = 6
"""For a profit, about so many jobs slide for each that is free."""
_QUICK: dict[str, Any] = {
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}


class Neighbourhoods:
    """Each kind of part grows while CP-SAT solves it to the end, and shrinks when it does not."""

    def __init__(self, shop: Shop, timetable: Timetable, random: Random) -> None:
        self.shop, self.timetable, self.random = shop, timetable, random
        self.score = score(shop, timetable)
        self.links = pegs(shop, timetable)
        self.exhausted = False
        """Whether the whole model has been solved, so that these jobs can do no better."""
        self.failures = 0
        """The parts tried since the last gain."""
        self._sizes: dict[tuple[object, bool], float] = defaultdict(lambda: _FIRST_SIZE)

    def step(self, monitor: Monitor) -> float:
        """Try one part, and return an estimate of the seconds that it took."""
        shop, timetable, random = self.shop, self.timetable, self.random
        batches = [job for job, slot in timetable.items() if slot.mode and not job.underway]
        batches.sort(key=lambda job: timetable[job].start + timetable[job].release)
        choose, pools = random.choice((self._window, self._chains, self._units)), self._pools()
        kind = choose, bool(pools) and random.random() < 0.5
        size = round(self._sizes[kind])
        whole = size >= len(batches)
        scope = self._scope(batches, batches if whole else choose(batches, size))
        scope = replace(scope, pooled=pools if kind[1] else ())
        model = Sequencing(shop, self.links, scope)
        work = _WORK * (1 + self.failures / 30)
        seed = random.randrange(2**30)
        answer = cp_sat.solve(model.model, monitor, work, random_seed=seed, **_QUICK)
        solved = answer.ending in (Ending.OPTIMAL, Ending.INFEASIBLE)
        self._sizes[kind] = min(max(self._sizes[kind] * (1.1 if solved else 0.85), 3), len(batches))
        self.failures += 1
        if answer.values:
            found = model.timetable(answer)
            if (new := score(shop, found)) <= self.score:
                self.failures *= new == self.score
                self.timetable, self.score, self.links = found, new, pegs(shop, found)
        self.exhausted = whole and solved and self.failures > 0 and len(scope.pooled) == len(pools)
        return 3 * answer.work + 2e-4 * len(model.variables.moving) + 2e-5 * len(timetable) + 0.003

    def _pools(self) -> list[str]:
        """The materials of which it may matter which batch takes from which, if they have few."""
        plant, amounts = self.shop.plant, defaultdict(list)
        for link in self.links:
            if not link.taker.final:
                amounts[link.material].append(link)
        return [
            name
            for name, own in amounts.items()
            if len(own) <= _MOST_POOLED and not (plant.perishes(name) or name in plant.tanked)
            if len({x.giver for x in own}) > 1 and len({x.taker for x in own}) > 1
            if len({round(x.amount, 7) for x in own}) > 1 or len({o.task for o in plant.users[name]}) > 1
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
