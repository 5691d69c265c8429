"""Makes the best schedule one that a planner would run: no spare batch, and no idle waiting."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import TOKEN_SIZE, Plant, Run
from scheduling.network.search.effort import Effort
from scheduling.network.search.retime import Retimer
from scheduling.network.sequencing.jobs import CRUMB, Job, Link
from scheduling.network.sequencing.pegging import pegs, timetable_of
from scheduling.network.sequencing.score import batch_cost
from scheduling.network.sequencing.shop import Timetable, changeover_table

_MOST_REPLAYED = 6_000
"""Batches, over all the tries at dropping some."""
_MOST_RETIMED = 500
_SECONDS = 0.5


def tidy(best: Incumbent) -> None:
    """Each change is kept only if it replays and is no worse. It may run just past a limit."""
    left = best.monitor.remaining
    brief = Monitor(Options(time_limit=None if left == math.inf else max(left, _SECONDS)))
    retimer = Retimer(best.plant, brief, best.plant.penalty(len(best.runs) + 1), Effort(brief))
    small, fewer = 0 < len(best.runs) <= _MOST_RETIMED, _without_spare_batches(best)
    for _ in range(1 + _MOST_REPLAYED // (len(best.runs) + 20)):
        if (runs := next(fewer, None)) is None:
            break
        before = sum(run.size for run in best.runs)
        # What fed the spare batches may have to be made smaller.
        replays = best.offer_runs(runs, best.leaves)
        if not replays and small and (plan := retimer.retime(runs, leaves=best.leaves)):
            best.offer_runs(plan.runs, plan.leaves)
        if sum(run.size for run in best.runs) < before - TOKEN_SIZE:
            fewer = _without_spare_batches(best)
    if small and not best.old and (plan := retimer.left_shifted(best.runs, best.leaves)):
        best.offer_runs(plan.runs, plan.leaves)


def _without_spare_batches(best: Incumbent) -> Iterator[list[Run]]:
    """The best runs less all spare batches; then less each one with those that it feeds.

    Last, those that may be there to shorten a changeover are cut to a token.
    """
    plant, runs = best.plant, best.runs
    shop, timetable = timetable_of(plant, changeover_table(plant), runs, best.leaves)
    links = pegs(shop, timetable)
    spare = _spare(plant, timetable, links)

    def among(jobs: Iterable[Job]) -> set[Run]:
        starts = {(x.mode.operation, x.start) for job in jobs if (x := timetable[job]).mode}
        return {run for run in runs if (run.operation, shop.ticks(run.start)) in starts}

    groups = {job: {job} for job in spare}
    for link in sorted(links, key=lambda link: -timetable[link.taker].start):
        if link.giver in groups and link.taker in groups:
            groups[link.giver] |= groups[link.taker]
    each = sorted(groups.values(), key=len, reverse=True)
    for group in [set(spare), *each] if len(spare) > 1 else each:
        gone = among(group)
        yield [run for run in runs if run not in gone]
    tokens = {
        x: TOKEN_SIZE * x.operation.most for x in among(spare) if x.operation in plant.bridges
    }
    if any(run.size > 2 * size for run, size in tokens.items()):
        yield [run._replace(size=tokens.get(run, run.size)) for run in runs]


def _spare(plant: Plant, timetable: Timetable, links: list[Link]) -> list[Job]:
    """The batches that earn nothing, and whose output no demand, order or needed batch takes."""
    batches = {job: x.mode for job, x in timetable.items() if x.mode and not job.underway}
    needed = [job for job in timetable if job.order]
    if not plant.for_makespan:
        glutted = _beyond_max_sales(plant, links)
        needed += [job for job, x in batches.items() if batch_cost(x) < 0 and job not in glutted]
    demands = {name: store.demand for name, store in plant.stores.items()}
    givers: dict[Job, list[Job]] = defaultdict(list)
    for link in links:
        givers[link.taker].append(link.giver)
        if link.taker.final and demands[link.material] > 10 * CRUMB:
            demands[link.material] -= link.amount
            needed.append(link.giver)
    for job in needed:
        batches.pop(job, None)
        needed += givers.pop(job, ())
    return list(batches)


def _beyond_max_sales(plant: Plant, links: list[Link]) -> set[Job]:
    """The jobs with an output that is left over once all that can be sold is there."""
    room, jobs = {name: store.max_sales for name, store in plant.stores.items()}, set()
    for link in (link for link in links if link.taker.final):
        if room[link.material] < 10 * CRUMB:
            jobs.add(link.giver)
        room[link.material] -= link.amount
    return jobs
