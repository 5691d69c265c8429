"""The batches that every schedule must contain, as jobs for a relaxed sequencing model.

Take a line of tasks, each the only source of an input of the next. If an amount A must flow down
it, and no batch passes more than M of that, then ⌈A / M⌉ chains of batches pass material from end
to end and have no batch in common (Menger's theorem). By the same argument ⌊a / M⌋ of them end in
an order of a. Along a chain each batch starts after the one before gives, at that very time where
there is no storage, and within `max_wait`. A task that needs still more batches gets them unlinked.

Each job takes the least time, load and cost that its unit allows. Other batches may lie between two
jobs, so a changeover is the shortest way through any task that can have batches to spare.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from scheduling.network.bounds.useful import least_amounts, most_amounts, sole_task, supplied, tails
from scheduling.network.plant import Operation, Plant
from scheduling.network.sequencing.jobs import Job, Link, by_task, order_job, running_job
from scheduling.network.sequencing.shop import Changeovers

_SLACK = 1e-6
"""The check lets a batch be too large, or a demand be short, by this share."""


@dataclass
class _Step:
    """A task of a line. It passes `material` on, and a batch of `size` passes a unit of flow."""

    operations: list[Operation]
    material: str
    size: float
    jobs: list[Job] = field(default_factory=list)

    @property
    def most(self) -> float:
        """The most flow that one batch passes."""
        return max(o.most * o.size_unit for o in self.operations) / self.size


class Chains:
    """`in_turn` has pairs of jobs that are alike, so that the first may be taken to start first.

    `amounts` is a size for each job, in the user's units, with which they may make a schedule.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self._tasks, self._tails = plant, by_task(plant), tails(plant)
        self._needed, self._supply = least_amounts(plant), supplied(plant)
        self.running = [running_job(run) for run in plant.running]
        self.orders: list[Job] = []
        self.batches: dict[str, list[Job]] = {task: [] for task in self._tasks}
        self.links: list[Link] = []
        self.in_turn: list[tuple[Job, Job]] = []
        self.amounts: dict[Job, float] = {}
        for name, store in plant.stores.items():
            own = [order for order in plant.orders if order.material == name]
            if not self._supply[name] and (own or store.demand):
                sinks: list[tuple[Job | None, float]] = [(order_job(x), x.amount) for x in own]
                self._add_line(name, sinks + [(None, store.demand)] * bool(store.demand))
        for task in sorted(self._tasks, key=lambda task: -plant.depths[self._tasks[task][0]]):
            self._add_unlinked(task)

    def count(self, task: str) -> int:
        """The fewest useful batches of a task."""
        return _at_least(self._needed[task] / max(o.most * o.size_unit for o in self._tasks[task]))

    def changeovers(self) -> Changeovers:
        plant, most, tables = self.plant, most_amounts(self.plant), {}
        for unit in plant.changing_units:
            before, own = plant.predecessors(unit), plant.units[unit]
            times, costs = (
                np.array(
                    [
                        [math.inf if plant.forbidden(a, b) else rule(a, b) for b in own]
                        for a in before
                    ]
                )
                for rule in (plant.changeover, plant.changeover_cost)
            )
            for k, between in enumerate(own):
                least = min(o.least * o.size_unit for o in self._tasks[between.task])
                if (len(self.batches[between.task]) + 1 - 0.01) * least <= most[between.task]:
                    work = between.duration(between.least)
                    times = np.minimum(times, times[:, [k]] + work + times[k])
                    costs = np.minimum(costs, costs[:, [k]] + costs[k])
            tables[unit] = {
                (a.task, b.task): (float(times[i, j]), float(costs[i, j]))
                for i, a in enumerate(before)
                for j, b in enumerate(own)
                if times[i, j] < math.inf
            }
        return tables

    def _source(self, name: str, taken: list[_Step]) -> Operation | None:
        """The only way to get a material, unless some chain has that task already."""
        maker = sole_task(self.plant.makers[name])
        if (
            not maker
            or self.batches[maker.task]
            or any(x.operations[0].task == maker.task for x in taken)
        ):
            return None
        # An early output's time jumps at a pause, so it may not round to a tick with the others.
        return None if any(name in o.early and o.pauses for o in self.plant.makers[name]) else maker

    def _add_line(self, name: str, sinks: list[tuple[Job | None, float]]) -> None:
        """Chains that end in these takers of a material, or in its final stock."""
        if maker := self._source(name, []):
            last = _Step(self._tasks[maker.task], name, maker.size_unit / maker.gives[name])
            self._add_chains(last, sinks)

    def _add_unlinked(self, task: str) -> None:
        own = self._tasks[task]
        if not self.batches[task] and self.count(task):
            self._add_chains(_Step(own, "", 1.0), [(None, self._needed[task])])
        missing = self.count(task) - len(self.batches[task])
        jobs = [self._job(own, self._needed[task] / self.count(task)) for _ in range(missing)]
        self.in_turn += pairwise(jobs)

    def _add_chains(self, last: _Step, sinks: list[tuple[Job | None, float]]) -> None:
        flow = sum(amount for _, amount in sinks)
        count = _at_least(flow / last.most)
        line = self._line(last, flow, count)
        shares = [amount / max(step.most for step in line) for _, amount in sinks]
        ends = [
            sink for (sink, _), x in zip(sinks, shares, strict=True) for _ in range(int(x + 1e-9))
        ]
        parts = [
            sink for (sink, _), x in zip(sinks, shares, strict=True) if x - int(x + 1e-9) > 1e-9
        ]
        ends = (ends + [parts[0] if len(parts) == 1 else None] * count)[:count]
        self.orders += dict.fromkeys(end for end in ends if end and end.order)
        for step in line:
            step.jobs = [self._job(step.operations, flow / count * step.size) for _ in ends]
        for job, end in zip(last.jobs, ends, strict=True):
            self.links += [Link(last.material, job, end, 0.0)] if end else []
        for taking, giving in pairwise(line):
            amount = self._handed_whole(giving, taking)
            pairs = zip(giving.jobs, taking.jobs, strict=True)
            self.links += [Link(giving.material, *pair, amount) for pair in pairs]
        for end in dict.fromkeys(ends):
            alike = [job for job, own in zip(line[-1].jobs, ends, strict=True) if own is end]
            self.in_turn += pairwise(alike)
            self._wait_for_feeds(alike)
        for step in line:
            self._add_branches(step, ends)

    def _line(self, last: _Step, flow: float, count: int) -> list[_Step]:
        """Upstream from a task, by its slowest input, for as long as no fewer chains would do."""
        plant, line = self.plant, [last]
        for step in line:
            user = step.operations[0]
            names = [x for x in user.takes if not self._supply[x] and self._source(x, line)]
            if names:
                name = max(names, key=lambda x: plant.depths[plant.makers[x][0]])
                maker, taken = plant.makers[name][0], step.size / user.size_unit * user.takes[name]
                source = _Step(
                    self._tasks[maker.task], name, taken / maker.gives[name] * maker.size_unit
                )
                line += [source] if _at_least(flow / source.most) >= count else []
        return line

    def _add_branches(self, step: _Step, ends: list[Job | None]) -> None:
        """A job takes at least a least batch's worth of its other inputs, and always something."""
        for name in step.operations[0].takes:
            least = min(o.least * o.takes[name] for o in step.operations)
            maker = None if self._supply[name] else self._source(name, [])
            if maker:
                most = max(o.most * o.gives[name] for o in self._tasks[maker.task])
                if len(ends) == 1 or least >= most * (1 - 1e-9):
                    self._add_line(
                        name, [(job, max(least, 10 * _SLACK * most)) for job in step.jobs]
                    )

    def _handed_whole(self, giving: _Step, taking: _Step) -> float:
        """What passes along a link, if every batch of one task is taken whole by the other."""
        plant, name = self.plant, giving.material
        amounts = [o.gives[name] * size for o in giving.operations for size in (o.least, o.most)]
        amounts += [o.takes[name] * size for o in plant.users[name] for size in (o.least, o.most)]
        alike = math.isclose(min(amounts), max(amounts), rel_tol=1e-9)
        return min(amounts) if alike and all(x.material != name for x in plant.orders) else 0.0

    def _wait_for_feeds(self, jobs: list[Job]) -> None:
        """The k-th to start needs k least batches of a feed that only deliveries bring."""
        plant, ways = self.plant, jobs[0].ways
        for name in ways[0][0].takes:
            if plant.makers[name] or any(name in run.operation.gives for run in plant.running):
                continue
            each, stock = min(o.takes[name] * size for o, size in ways), plant.stores[name].initial
            coming = sorted((x.time, x.amount) for x in plant.deliveries if x.material == name)
            time = plant.now
            for job in jobs:
                stock -= each * (1 - 10 * _SLACK)
                while stock < 0 and coming:
                    time, stock = coming[0][0], stock + coming.pop(0)[1]
                job.earliest = max(job.earliest, time)

    def _job(self, operations: list[Operation], amount: float) -> Job:
        plant = self.plant
        tied = any(
            plant.limited(m) or plant.stores[m].max_wait < math.inf for m in operations[0].gives
        )
        open_ended = any(o.pauses or (o.variable_time and o.least < o.most) for o in operations)
        job = Job(
            [(operation, operation.least) for operation in operations],
            earliest=min(plant.earliest[operation] for operation in operations),
            tail=min(self._tails.get(operation, 0.0) for operation in operations),
            elastic=tied and open_ended,
        )
        self.batches[operations[0].task].append(job)
        self.amounts[job] = amount
        return job


def _at_least(batches: float) -> int:
    return max(math.ceil(batches * (1 - 2 * _SLACK) - _SLACK), 0)
