"""A shortcut for a makespan where jobs only wait for their unit and their inputs.

All that comes after a part of the timetable then acts on it through longest paths alone. A model
of the part needs no later job but the next on each unit, and the rest is timed afterwards.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scheduling.network.sequencing.jobs import Job, Link
from scheduling.network.sequencing.pegging import crowded
from scheduling.network.sequencing.shop import Shop, Slot, Timetable
from scheduling.network.sequencing.variables import Scope

Arcs = dict[Job, list[tuple[Job, int]]]
"""For each job, those that must start at least so long after its release."""


def only_precedence(shop: Shop, links: Sequence[Link]) -> bool:
    plant = shop.plant
    dated = shop.old or plant.orders or plant.openings or any(plant.downtime.values())
    tied = crowded(plant, links) or any(map(plant.perishes, plant.stores))
    early = any(operation.early for operation in plant.operations)
    return plant.for_makespan and not (dated or tied or early or plant.utilities)


def without_later_jobs(shop: Shop, links: Sequence[Link], scope: Scope) -> tuple[list[Link], Scope]:
    """The jobs that start after `scope.until` give way to tails on those that they wait for."""
    timetable = scope.timetable
    later = [job for job in _in_order(timetable) if timetable[job].start > scope.until]
    arcs = _arcs(shop, links, timetable, later)
    paths: dict[Job, int] = {}
    for job in reversed(later):
        after = max((gap + paths[other] for other, gap in arcs[job]), default=0)
        paths[job] = timetable[job].release - timetable[job].start + after
    feet = {slot.mode.unit: job for job in reversed(later) if (slot := timetable[job]).mode}
    tails = {
        job: paths[job] - timetable[job].release + timetable[job].start for job in feet.values()
    }
    gone = paths.keys() - tails.keys()
    for link in links:
        if link.taker in gone and link.giver not in gone:
            tails[link.giver] = max(tails.get(link.giver, 0), paths[link.taker])
    return [x for x in links if x.giver not in gone and x.taker not in gone], replace(
        scope,
        timetable={job: slot for job, slot in timetable.items() if job not in gone},
        sliding=[job for job in scope.sliding if job not in gone],
        tails=tails,
    )


def left_shifted(
    shop: Shop, links: Sequence[Link], part: Timetable, whole: Timetable, until: int
) -> Timetable:
    """Each job as early as it can be: in the order of the part, and after `until` of the whole."""
    later = {job: slot for job, slot in whole.items() if slot.mode and slot.start > until}
    timetable = whole | part | later
    order = [job for job in _in_order(part) if job not in later] + _in_order(later)
    arcs, ready = _arcs(shop, links, timetable, order), dict.fromkeys(timetable, shop.now)
    for job in [*(job for job in timetable if job.made is not None), *order]:
        mode, start, _, release, _ = timetable[job]
        if job.made is None:
            release += ready[job] - start
            timetable[job] = Slot(mode, ready[job], release, release)
        for other, gap in arcs[job]:
            ready[other] = max(ready[other], release + gap)
    return timetable


def _in_order(timetable: Timetable) -> list[Job]:
    batches = (job for job, slot in timetable.items() if slot.mode)
    return sorted(batches, key=lambda job: (timetable[job].start, timetable[job].release))


def _arcs(shop: Shop, links: Sequence[Link], timetable: Timetable, order: list[Job]) -> Arcs:
    arcs: Arcs = defaultdict(list)
    for link in links:
        arcs[link.giver] += [] if link.taker.final else [(link.taker, 0)]
    last: dict[str, tuple[Job, str]] = {}
    for job in order:
        mode = timetable[job].mode
        assert mode
        if before := last.get(mode.unit):
            time, _ = shop.changeover(mode.unit, before[1], mode.operation.task) or (0, 0.0)
            arcs[before[0]].append((job, time))
        last[mode.unit] = job, mode.operation.task
    return arcs
