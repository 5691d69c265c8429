"""Reads a schedule as a timetable of jobs, and says which job's output each one takes."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

from scheduling.network.plan import Leaves
from scheduling.network.plant import Plant, Run
from scheduling.network.sequencing.jobs import (
    CRUMB,
    Job,
    Link,
    batch_job,
    by_task,
    order_job,
    supplies,
)
from scheduling.network.sequencing.shop import Changeovers, Shop, Slot, Timetable


def timetable_of(
    plant: Plant,
    changeovers: Changeovers,
    runs: Sequence[Run],
    leaves: Leaves,
    old: Sequence[Run] = (),
) -> tuple[Shop, Timetable]:
    """`leaves` must have the time of every order that has yet to leave."""
    tasks, fixed = by_task(plant), [*supplies(plant), Job(earliest=math.inf)]
    running = {job.ways[0][0]: job for job in fixed if job.underway}
    batches = {
        running.get(run.operation)
        or batch_job(tasks[run.operation.task], run.size * run.operation.size_unit): run
        for run in runs
    }
    for job, run in batches.items():
        if not any(operation is run.operation for operation, _ in job.ways):
            job.ways = [(run.operation, run.size)]  # Its size is within the check's tolerance.
    orders = {order_job(order): leaves[order.place] for order in plant.orders}
    times = [
        *leaves.values(),
        *(x for run in runs for x in (run.start, run.release, run.wash or 0.0)),
    ]
    shop = Shop(plant, dict.fromkeys([*fixed, *batches, *orders]), changeovers, old, times)
    ticks, timetable = shop.ticks, {job: shop.fixed_slot(job) for job in fixed}
    for job, time in orders.items():
        timetable[job] = Slot(None, ticks(time), ticks(time), ticks(time))
    for job, run in batches.items():
        mode = next(mode for mode in shop.modes[job] if mode.operation is run.operation)
        start = ticks(run.start)
        end = timetable[job].end if job.underway else shop.working(mode, start)[-1][1]
        release = max(ticks(run.release), end) if run.operation.may_wait else end
        timetable[job] = Slot(
            mode, start, end, release, None if run.wash is None else ticks(run.wash)
        )
    return shop, timetable


def pegs(shop: Shop, timetable: Timetable) -> list[Link]:
    """Each job takes the oldest stock that is there. What is left goes to the final stock."""
    final = next(job for job in timetable if job.final)
    arrivals: dict[str, list[tuple[int, int, int, Job, float]]] = defaultdict(list)
    takers: dict[str, list[tuple[int, int, Job, float]]] = defaultdict(list)
    for place, (job, slot) in enumerate(timetable.items()):
        for name, amount in job.gives():
            time = shop.output_time(slot, name)
            arrivals[name].append((time, shop.made(job, slot), place, job, amount))
        for name, amount in job.takes():
            takers[name].append((slot.start, place, job, amount))
    links = []
    for name, coming in arrivals.items():
        coming.sort(reverse=True)
        stock: list[tuple[int, int, Job, float]] = []
        for time, _, taker, wanted in [*sorted(takers[name]), (shop.reach + 1, 0, final, math.inf)]:
            while wanted > 10 * CRUMB and (stock or coming):
                # Rounding to ticks may have put an arrival just after its taker.
                while coming and (coming[-1][0] <= time or not stock):
                    heapq.heappush(stock, coming.pop()[1:])
                made, place, giver, amount = heapq.heappop(stock)
                links.append(Link(name, giver, taker, min(amount, wanted)))
                if amount > wanted + 10 * CRUMB:
                    heapq.heappush(stock, (made, place, giver, amount - wanted))
                wanted -= amount
    return links


def crowded(plant: Plant, links: Sequence[Link]) -> set[str]:
    """The materials whose room these links could overfill."""
    total: dict[str, float] = defaultdict(float)
    for link in links:
        total[link.material] += link.amount
    return {m for m, x in total.items() if m in plant.tanked or x > plant.stores[m].room + CRUMB}
