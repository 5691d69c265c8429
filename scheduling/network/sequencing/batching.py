"""How many batches to run, and of what sizes: each need pulls its inputs from stock or a new batch.

The result is a set of lots. A lot is the batches that one need calls for, in an order in which
they can run. What a lot makes too much of is there for later lots.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduling.network.numeric.parts import Order
from scheduling.network.plant import Operation, Plant, Run
from scheduling.network.sequencing.jobs import (
    CRUMB,
    Job,
    Link,
    batch_job,
    by_task,
    order_job,
    supplies,
)

Sizing = Literal["planned", "balanced", "smallest"]
"""Whose size a batch takes: the unit with most planned for it, the least busy, or the smallest."""
_DEEPEST = 200


class Need(NamedTuple):
    """An order, a part of a demand, or a batch of `extra` that is run for its profit."""

    material: str
    amount: float
    due: float
    order: Order | None = None
    extra: Operation | None = None


@dataclass
class Lot:
    jobs: list[Job] = field(default_factory=list)
    due: float = math.inf
    optional: bool = False


class NoBatching(Exception):
    """Some need cannot be traced back to the stocks."""


class Batching:
    """`planned` is how much each operation should handle in all. With `merge`, a batch is filled
    up for later needs where its output can be kept.
    """

    def __init__(
        self,
        plant: Plant,
        planned: Mapping[Operation, float],
        ranges: Mapping[Operation, tuple[float, float]],
        sizing: Sizing = "planned",
        merge: bool = True,
    ) -> None:
        self.plant, self._ranges, self._sizing, self._merge = plant, ranges, sizing, merge
        self.final = Job(earliest=math.inf)
        self.fixed = [*supplies(plant), self.final]
        self.lots: list[Lot] = []
        self.links: list[Link] = []
        self._tasks = by_task(plant)
        self._left = {o: planned.get(o, 0.0) * o.size_unit for o in plant.operations}
        self._busy: dict[str, float] = defaultdict(float)
        self._stock: dict[str, list[tuple[float, Job, float]]] = defaultdict(list)
        """What no job has claimed yet, as (when it is known to come, giver, amount)."""
        for job in sorted(self.fixed, key=lambda job: job.earliest):
            self._add_outputs(job, job.earliest)

    def meet(self, need: Need) -> None:
        lot = Lot(due=need.due, optional=need.extra is not None)
        self.lots.append(lot)
        if need.extra:
            if (left := self._task_left(need.extra.task)) > CRUMB * need.extra.size_unit:
                self._add_batch(need.extra.task, left, lot, ())
            return
        taker = order_job(need.order) if need.order else self.final
        self._claim(need.material, need.amount, taker, lot, ())
        lot.jobs += [taker] if need.order else []

    def adopt(self, runs: Sequence[Run]) -> dict[Job, Run]:
        """Begin from these batches, each a lot of its own, with new ones for inputs they lack."""
        jobs = {
            batch_job(self._tasks[run.operation.task], run.size * run.operation.size_unit): run
            for run in sorted(runs, key=lambda run: run.start)
        }
        for job, run in sorted(jobs.items(), key=lambda item: item[1].release):
            self._add_outputs(job, run.release)
            self._left[run.operation] -= run.size * run.operation.size_unit
        for stock in self._stock.values():
            stock.sort(key=lambda entry: entry[0])
        for job, run in jobs.items():
            self.lots.append(Lot(due=run.start))
            for name, amount in job.takes():
                self._claim(name, amount, job, self.lots[-1], (run.operation.task,))
            self.lots[-1].jobs.append(job)
        return jobs

    def close(self) -> None:
        """Leave all that is unclaimed to the final stock."""
        for name, stock in self._stock.items():
            self.links += [Link(name, giver, self.final, amount) for _, giver, amount in stock]

    def _add_outputs(self, job: Job, time: float) -> None:
        for name, amount in job.gives():
            self._stock[name].append((time, job, amount))

    def _claim(self, name: str, wanted: float, taker: Job, lot: Lot, path: tuple[str, ...]) -> None:
        stock, makers = (
            self._stock[name],
            [o for o in self.plant.makers[name] if o.task not in path],
        )
        task = max(makers, key=self._preference).task if makers else None
        while wanted > CRUMB:
            planned = task is not None and self._task_left(task) > CRUMB
            # What comes too late is passed over, if more is to be made in any case.
            place = next((k for k, x in enumerate(stock) if x[0] <= lot.due or not planned), None)
            if place is None:
                if task is None or len(path) > _DEEPEST:
                    raise NoBatching
                some = self._tasks[task][0]
                size = wanted / some.gives[name] * some.size_unit
                if self._merge and self._keeps(name, some):
                    size = max(size, self._task_left(task))
                self._add_batch(task, size, lot, path)
                place = len(stock) - 1
            time, giver, amount = stock.pop(place)
            self.links.append(Link(name, giver, taker, min(amount, wanted)))
            if amount > wanted + CRUMB:
                stock.insert(place, (time, giver, amount - wanted))
            wanted -= amount

    def _add_batch(self, task: str, wanted: float, lot: Lot, path: tuple[str, ...]) -> None:
        operations = self._tasks[task]
        fitting = [o for o in operations if self._ranges[o][0] <= wanted * (1 + CRUMB)]
        model = min(fitting or operations, key=self._rank if fitting else self._ranges.__getitem__)
        least, most = self._ranges[model]
        parts = math.ceil(wanted / most - CRUMB)
        # Full batches come first, unless that leaves a rest that is too small to run.
        size = (
            most if wanted - (parts - 1) * most >= least and parts > 1 else wanted / max(parts, 1)
        )
        size = min(max(size, least), most)
        job = batch_job(operations, size)
        self._left[model] -= size
        self._busy[model.unit] += model.duration(size / model.size_unit)
        for name, amount in job.takes():
            self._claim(name, amount, job, lot, (*path, task))
        lot.jobs.append(job)
        self._add_outputs(job, -math.inf)

    def _rank(self, operation: Operation) -> float:
        if self._sizing == "planned":
            return -self._left[operation] / self._ranges[operation][1]
        if self._sizing == "balanced":
            return self._busy[operation.unit] + operation.duration(operation.most)
        return self._ranges[operation][1]

    def _preference(self, operation: Operation) -> tuple[float, int]:
        return max(self._task_left(operation.task), 0.0), -self.plant.depths[operation]

    def _task_left(self, task: str) -> float:
        return sum(self._left[operation] for operation in self._tasks[task])

    def _keeps(self, name: str, maker: Operation) -> bool:
        store = self.plant.stores[name]
        return store.max_wait == math.inf and store.room >= maker.gives[name] * maker.most


def size_ranges(plant: Plant) -> dict[Operation, tuple[float, float]]:
    """In the user's units, the sizes whose inputs can be handed over with the storage at hand."""
    ranges: dict[Operation, tuple[float, float]] = {}
    for operation in sorted(plant.operations, key=plant.depths.__getitem__):
        least, most = operation.least, operation.most
        for name, share in operation.takes.items():
            store = plant.stores[name]
            room = store.room if store.max_wait == math.inf else 0.0
            offers = [
                [maker.gives[name] * size / maker.size_unit for size in ranges[maker]]
                for maker in plant.makers[name]
                if maker in ranges
            ]
            if offers and room < math.inf:
                smallest, largest = min(x[0] for x in offers), max(x[1] for x in offers)
                least = max(least, (smallest - room) / share)
                most = min(most, (1 + math.floor(room / largest + CRUMB)) * largest / share)
        least = min(least, operation.most)
        ranges[operation] = least * operation.size_unit, max(least, most) * operation.size_unit
    return ranges
