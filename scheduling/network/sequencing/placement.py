"""Serial scheduling: lot after lot, each job goes to the first gap that holds it.

Where storage or shelf life ties a lot's jobs together, they are placed as a group. If a job's
output then finds no room or grows too old, that job is held back and the group is placed again.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from scheduling.network.plant import Run
from scheduling.network.sequencing.batching import Batching, Lot
from scheduling.network.sequencing.board import Board, Limits, Place
from scheduling.network.sequencing.jobs import Job, Link
from scheduling.network.sequencing.pegging import crowded
from scheduling.network.sequencing.score import batch_cost
from scheduling.network.sequencing.shop import Shop, Slot, Timetable

_ATTEMPTS = 2_000
"""For one group. Each gets past at least one obstacle, unless the group blocks itself."""


@dataclass(frozen=True)
class Rules:
    """Rules of thumb for a placement.

    Attributes:
        by_slack: Whether the job with the least time to spare goes first, rather than lot by lot.
        changeover_weight: How much a changeover counts against a unit, beside the job's end.
        cost_weight: The same for money, in the plant's time for each unit of it.
        wishes: The old run that a job stands for. It starts no earlier than that.
        pin: Whether the groups that still fit their old runs are placed before all others.
    """

    by_slack: bool = False
    changeover_weight: float = 1.0
    cost_weight: float = 1.0
    wishes: Mapping[Job, Run] = field(default_factory=dict)
    pin: bool = False


class Placement:
    """`steps` counts the work done. `tick` is called now and then, and may raise to stop it."""

    def __init__(self, shop: Shop, batching: Batching, rules: Rules, tick: Callable[[], None]):
        self.shop, self.rules, self.board, self.steps = shop, rules, Board(shop), 0
        self._tick, self._crowded = tick, crowded(shop.plant, batching.links)
        self._inputs: dict[Job, list[Link]] = defaultdict(list)
        self._outputs: dict[Job, list[Link]] = defaultdict(list)
        for link in batching.links:
            self._inputs[link.taker].append(link)
            self._outputs[link.giver].append(link)
        self._final = batching.final
        self._groups = self._grouped(batching)
        self._frontier: dict[object, int] = {}
        """Where the last group of the same kind began. No gap before that will hold the next."""

    def run(self) -> Timetable | None:
        """A timetable with every lot that is not optional, if these rules find one."""
        self.board.put(self._final, self.shop.fixed_slot(self._final))
        self.board.keep()
        waiting = self._pass(self._groups, pinned=True) if self.rules.pin else self._groups
        # A lot that may not follow any unit's last task gets another turn after the others.
        while len(left := self._pass(waiting, pinned=False)) < len(waiting):
            waiting = left
        return self.board.timetable if all(group.optional for group in left) else None

    def _grouped(self, batching: Batching) -> list[Lot]:
        """In order of priority. A supply that is tied to a taker goes with the first of them."""
        lots = [*(Lot([job], -math.inf) for job in batching.fixed[:-1]), *batching.lots]
        homes = {job: lot for lot in lots for job in lot.jobs}
        for job in reversed(list(homes)):
            tied = [x.taker for x in self._outputs[job] if self._ties(x) and not x.taker.final]
            if tied and (job.underway or job in self.rules.wishes or self._overfills(job)):
                home, host = homes[job], homes[tied[0]]
                if home is not host:
                    host.jobs[:0], home.jobs = home.jobs, []
                    host.due = min(host.due, home.due)
                    homes |= dict.fromkeys(host.jobs, host)
        groups = []
        for lot in lots:
            jobs = self._in_order(lot.jobs)
            tied_up = lot.optional or any(self._ties(x) for job in jobs for x in self._inputs[job])
            parts = [jobs] if tied_up and jobs else [[job] for job in jobs]
            groups += [Lot(part, lot.due, lot.optional) for part in parts]
        if self.rules.by_slack:
            tails = self._tails([job for group in groups for job in group.jobs])
            groups.sort(
                key=lambda x: min(x.due / self.shop.ticks.step, self.shop.reach) - tails[x.jobs[0]]
            )
        return sorted(groups, key=lambda group: group.due > -math.inf)

    def _ties(self, link: Link) -> bool:
        store = self.shop.plant.stores[link.material]
        return link.material in self._crowded or store.max_wait < math.inf

    def _overfills(self, job: Job) -> bool:
        return job.supply is not None and job.supply[1] > self.shop.plant.stores[job.supply[0]].room

    def _in_order(self, jobs: Sequence[Job]) -> list[Job]:
        """Running batches first, and givers before their takers."""
        own, ordered = set(jobs), {job: None for job in jobs if job.underway}

        def add(job: Job) -> None:
            own.discard(job)
            for link in self._inputs[job]:
                if link.giver in own:
                    add(link.giver)
            ordered.setdefault(job)

        for job in jobs:
            add(job)
        return list(ordered)

    def _tails(self, jobs: Sequence[Job]) -> dict[Job, int]:
        tails: dict[Job, int] = defaultdict(int)
        for job in reversed(jobs):
            work = min((mode.work for mode in self.shop.modes[job]), default=0)
            tails[job] = work + max((tails[link.taker] for link in self._outputs[job]), default=0)
        return tails

    def _pass(self, groups: list[Lot], pinned: bool) -> list[Lot]:
        """Try each group once its givers are placed. Returns those that are left."""
        timetable, queue = self.board.timetable, list(range(len(groups)))
        held_up: dict[Job, list[int]] = defaultdict(list)
        while queue:
            group = groups[rank := heapq.heappop(queue)]
            givers = (link.giver for job in group.jobs for link in self._inputs[job])
            if missing := [x for x in givers if x not in timetable and x not in group.jobs]:
                held_up[missing[0]].append(rank)
            elif self._place(group, pinned):
                for freed in (rank for job in group.jobs for rank in held_up.pop(job, ())):
                    heapq.heappush(queue, freed)
        return [group for group in groups if group.jobs[0] not in timetable]

    def _place(self, group: Lot, pinned: bool) -> bool:
        self._tick()
        board, first = self.board, group.jobs[0]
        kind = tuple(way for job in group.jobs for way in job.ways[:1])
        alike = (
            len(group.jobs) > 1
            and not self.rules.wishes
            and bool(first.ways and first.made is None)
        )
        limits = dict.fromkeys(group.jobs, Limits())
        limits[first] = Limits(self._frontier.get(kind, 0) if alike else 0)
        for _ in range(_ATTEMPTS):
            if not all(self._put(job, limits[job], pinned) for job in group.jobs):
                break
            if (held := self._held_back(group.jobs, limits)) is None or held == limits:
                late = self.shop.horizon < max(board.timetable[job].release for job in group.jobs)
                if held is None or (late and group.optional):
                    break
                board.keep()
                self._frontier[kind] = board.timetable[first].start
                return True
            board.take_back()
            limits = held
        board.take_back()
        return False

    def _put(self, job: Job, limits: Limits, pinned: bool) -> bool:
        shop, board, wish = self.shop, self.board, self.rules.wishes.get(job)
        self.steps += 1 + len(job.ways)
        if job.made is not None:
            slot = shop.fixed_slot(job)
            board.put(job, slot._replace(release=max(slot.release, limits.release)))
            stopped = (
                slot.mode
                and limits.release > slot.end
                and any(shop.stops(slot.mode.unit, slot.end, limits.release))
            )
            return limits.start <= slot.start and limits.end <= slot.end and not stopped
        ready = [shop.output_time(board.timetable[x.giver], x.material) for x in self._inputs[job]]
        old = shop.ticks(wish.start) if wish else 0
        start = max([limits.start, shop.earliest(job), old, *ready])
        if job.order:
            board.put(job, Slot(None, start, start, start))
            return start <= shop.reach
        modes = [
            x for x in shop.modes[job] if not pinned or (wish and x.operation is wish.operation)
        ]
        places = [board.find(mode, limits._replace(start=start)) for mode in modes]
        best = min(filter(None, places), key=lambda place: self._badness(place, wish), default=None)
        if best is None or (pinned and best.slot.start != old):
            return False
        board.put(job, best.slot, best.position)
        return True

    def _badness(self, place: Place, wish: Run | None) -> float:
        mode, rules, ticks = place.slot.mode, self.rules, self.shop.ticks
        assert mode
        if wish and mode.operation is wish.operation and place.slot.start == ticks(wish.start):
            return -math.inf
        cost = 0.0 if self.shop.plant.for_makespan else place.cost + batch_cost(mode)
        money = rules.cost_weight * cost / ticks.step
        return place.slot.end + rules.changeover_weight * place.time + money

    def _held_back(self, jobs: list[Job], limits: dict[Job, Limits]) -> dict[Job, Limits] | None:
        """The limits, raised where an output cannot be kept. None if no delay would help."""
        shop, board, held = self.shop, self.board, dict(limits)
        for link in (x for job in jobs for x in self._inputs[job] if x.giver not in limits):
            if self._least_end(link) > shop.made(link.giver, board.timetable[link.giver]):
                return None
            board.collect(link, board.timetable[link.taker].start)
        for link in (x for job in jobs for x in self._outputs[job] if self._ties(x)):
            job, slot = link.giver, board.timetable[link.giver]
            start, end, release = held[job]
            if (link.taker in limits or link.taker.final) and self._least_end(link) > shop.made(
                job, slot
            ):
                if job.made is not None:
                    return None
                end = max(end, self._least_end(link))
            leaves = shop.output_time(slot, link.material)
            taken = board.timetable[link.taker].start if link.taker in limits else math.inf
            room = board.store(link, leaves, taken) if link.material in self._crowded else leaves
            if room == math.inf or (room > leaves and not slot.mode):
                return None
            if room > leaves and slot.mode:
                operation = slot.mode.operation
                if link.material in operation.early:
                    start = max(start, slot.start + int(room) - leaves)
                elif operation.may_wait and (job.underway or not link.taker.order):
                    release = max(release, int(room))
                else:
                    end = max(end, int(room))
            held[job] = Limits(start, end, release)
        return held

    def _least_end(self, link: Link) -> int:
        """When the link's material must be made, at the earliest, to be fresh for its taker."""
        shop, wait = self.shop, self.shop.plant.stores[link.material].max_wait
        taken = shop.horizon if link.taker.final else self.board.timetable[link.taker].start
        return taken - shop.ticks(wait)
