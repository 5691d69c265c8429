"""A timetable in the making: where a job still fits, and a way to take steps back."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from scheduling.network.sequencing.jobs import CRUMB, Job, Link
from scheduling.network.sequencing.profile import Profile
from scheduling.network.sequencing.shop import Mode, Shop, Slot, Timetable


class Limits(NamedTuple):
    """A job may not start, end or be released before these times."""

    start: int = 0
    end: int = 0
    release: int = 0


class Place(NamedTuple):
    """A slot, its place in the unit's line, and the changeover time and cost that it adds."""

    slot: Slot
    position: int
    time: int
    cost: float


class _Stay(NamedTuple):
    start: float
    release: int
    task: str | None


class Board:
    def __init__(self, shop: Shop) -> None:
        self.shop, plant, ticks = shop, shop.plant, shop.ticks
        self.timetable: Timetable = {}
        self._lines = {unit: [_Stay(-math.inf, shop.now, None)] for unit in plant.units}
        for unit, opening in plant.openings.items():
            self._lines[unit] = [_Stay(-math.inf, ticks(opening.released), opening.task)]
        self._utilities = {
            name: Profile([ticks(time) for time in steps.times], steps.values)
            for name, steps in plant.limits.items()
        }
        self._stores = {
            name: Profile([0], [store.capacity]) for name, store in plant.stores.items()
        }
        self._tanks = [
            {name: Profile([0], [capacity / plant.stores[name].unit]) for name in names}
            for capacity, names in plant.tanks
        ]
        self._held: dict[Link, list[tuple[Profile, float]]] = {}
        self._undo: list[Callable[[], object]] = []

    def keep(self) -> None:
        """Make all steps so far final."""
        self._undo.clear()

    def take_back(self) -> None:
        while self._undo:
            self._undo.pop()()

    def find(self, mode: Mode, limits: Limits) -> Place | None:
        """The first gap in the unit's line that holds the job."""
        shop, unit, task = self.shop, mode.unit, mode.operation.task
        line, washes = self._lines[unit], shop.plant.washes[unit]
        least = max(limits.start + mode.work, limits.end, limits.release)
        # A job that went between two others would change the second one's wash.
        first = len(line) if washes else bisect_right(line, least - 0.5, key=lambda x: x.start)
        for position in range(first, len(line) + 1):
            before, after = line[position - 1], line[position] if position < len(line) else None
            if after and after.start - before.release < mode.work:
                continue
            into = shop.changeover(unit, before.task, task)
            onward = shop.changeover(unit, task, after.task or "") if after else (0, 0.0)
            if into is None or onward is None:
                continue
            wash = self._wash(unit, before, task, into[0]) if washes and into[0] else None
            ready = (before.release if wash is None else wash) + into[0]
            last = after.start - onward[0] if after else shop.reach
            if slot := self._fit(mode, limits._replace(start=max(ready, limits.start)), last):
                saved = after and shop.changeover(unit, before.task, after.task or "")
                time, cost = saved or (0, 0.0)
                added = into[0] + onward[0] - time, into[1] + onward[1] - cost
                return Place(slot._replace(wash=wash), position, *added)
        return None

    def put(self, job: Job, slot: Slot, position: int = 1) -> None:
        self.timetable[job] = slot
        self._undo.append(lambda: self.timetable.pop(job))
        if mode := slot.mode:
            line, task = self._lines[mode.unit], mode.operation.task
            if slot.wash is not None:
                time, _ = self.shop.changeover(mode.unit, line[position - 1].task, task) or (0, 0)
                for name, load in self.shop.plant.washes[mode.unit].items():
                    self._use(self._utilities[name], slot.wash, slot.wash + time, load)
            line.insert(position, _Stay(slot.start, slot.release, task))
            self._undo.append(lambda: line.pop(position))
            for name, load in mode.loads.items():
                for start, stop in self.shop.working(mode, slot.start):
                    self._use(self._utilities[name], start, stop, load)

    def store(self, link: Link, start: int, stop: float) -> float:
        """Keep the link's amount from `start` to `stop`; or else say from when there is room."""
        name, store = link.material, self._stores[link.material]
        ready, uses = store.clear_from(start, stop, link.amount), [(store, link.amount)]
        if tanks := [tank for tank in self._tanks if name in tank]:
            times = [
                tank[name].clear_from(start, stop, max(link.amount, 10 * CRUMB)) for tank in tanks
            ]
            tank, ready = tanks[times.index(min(times))], max(ready, min(times))
            # While it is there, the tank has no room at all for its other materials.
            uses += [(tank[m], link.amount if m == name else self._whole(m)) for m in tank]
        if ready == start:
            self._held[link] = uses
            for profile, amount in uses:
                self._use(profile, start, stop, amount)
        return min(ready, stop)

    def collect(self, link: Link, time: int) -> None:
        """Free the room of a link that was stored for ever."""
        for profile, amount in self._held.get(link, ()):
            self._use(profile, time, math.inf, -amount)

    def _whole(self, material: str) -> float:
        plant = self.shop.plant
        return max(capacity for capacity, _ in plant.tanks) / plant.stores[material].unit

    def _use(self, profile: Profile, start: float, stop: float, amount: float) -> None:
        profile.use(start, stop, amount)
        self._undo.append(lambda: profile.use(start, stop, -amount))

    def _wash(self, unit: str, before: _Stay, task: str, length: int) -> int:
        shop = self.shop
        opening = shop.plant.openings.get(unit) if before.start == -math.inf else None
        if opening and (begun := opening.wash_for(task)) is not None:
            return shop.ticks(begun)
        start: float = max(before.release, shop.now)
        while start < (later := self._clear(shop.plant.washes[unit], start, start + length)):
            start = later
        return int(min(start, shop.reach))

    def _clear(self, loads: dict[str, float], start: float, stop: float) -> float:
        return max(self._utilities[name].clear_from(start, stop, x) for name, x in loads.items())

    def _fit(self, mode: Mode, limits: Limits, last: float) -> Slot | None:
        """The first slot that the limits, downtime and utilities allow, released by `last`."""
        shop, pauses = self.shop, bool(mode.operation.pauses)
        start, least_end = limits.start, limits.end
        while start + mode.work <= last:
            spans = shop.working(mode, start)
            start, end = spans[0][0], spans[-1][1]
            release = max(end, limits.release)
            delay: float = least_end - end
            if pauses and delay > 0:  # Only the time in which the unit is up counts.
                delay -= sum(
                    min(b, least_end) - a for a, b in shop.stops(mode.unit, end, least_end)
                )
                delay = max(delay, 1)
            if delay <= 0 and release > last:
                return None
            for _, stop in shop.stops(mode.unit, end if pauses else start, release):
                least_end = max(least_end, stop + 1)
                delay = max(delay, 1 if pauses else stop - start)
            for begin, stop in spans if mode.loads and delay <= 0 else ():
                delay = max(delay, self._clear(mode.loads, begin, stop) - begin)
            if delay <= 0:
                return Slot(mode, start, end, release)
            start += int(min(delay, shop.reach + 1))
        return None
