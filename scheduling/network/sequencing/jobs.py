"""The records of a sequencing problem: batches of settled size, and the material between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scheduling.network.numeric.parts import Order
from scheduling.network.plant import Operation, Plant, Run

CRUMB = 1e-8
"""An amount, in a store's unit, that is only rounding."""


@dataclass(eq=False)
class Job:
    """A batch that needs a unit and a time, or a transfer that needs no unit.

    The transfers are the supplies, the orders and the final stock. Times are in the plant's units.

    Attributes:
        ways: For a batch, each operation that can run it, with its size there.
        earliest: Its earliest start, which is the very start of a supply or a running batch.
        order: The order that it is, if any.
        supply: The material and amount that it brings, if it is a supply.
        made: Where it is settled, the time from which `max_wait` counts.
        tail: The least time from its release to the end of the schedule.
        elastic: Whether it stands for a batch that may take longer, as in a relaxation.
    """

    ways: Sequence[tuple[Operation, float]] = ()
    earliest: float = 0.0
    order: Order | None = None
    supply: tuple[str, float] | None = None
    made: float | None = None
    tail: float = 0.0
    elastic: bool = False

    @property
    def underway(self) -> bool:
        return bool(self.ways) and self.ways[0][0].underway

    @property
    def final(self) -> bool:
        """Whether this is the stock that is left at the end."""
        return self.earliest == math.inf

    def takes(self) -> Iterator[tuple[str, float]]:
        if self.order:
            yield self.order.material, self.order.amount
        for operation, size in self.ways[:1]:
            yield from ((name, share * size) for name, share in operation.takes.items())

    def gives(self) -> Iterator[tuple[str, float]]:
        if self.supply:
            yield self.supply
        for operation, size in self.ways[:1]:
            yield from ((name, share * size) for name, share in operation.gives.items())


class Link(NamedTuple):
    """So much of a material goes from one job to another, and is in store in between."""

    material: str
    giver: Job
    taker: Job
    amount: float


def batch_job(operations: Sequence[Operation], amount: float) -> Job:
    """A batch of `amount`, in the user's units, for those of a task's operations that hold it."""
    sizes = ((operation, amount / operation.size_unit) for operation in operations)
    return Job([(o, size) for o, size in sizes if o.least - CRUMB <= size <= o.most + CRUMB])


def order_job(order: Order) -> Job:
    return Job(earliest=order.due, order=order)


def running_job(run: Run) -> Job:
    return Job([(run.operation, run.size)], earliest=run.start, made=run.end)


def supplies(plant: Plant) -> list[Job]:
    """The opening stocks, the deliveries and the running batches."""
    jobs = [running_job(run) for run in plant.running]
    for name, store in plant.stores.items():
        for made, amount in plant.lots.get(name) or [(plant.now, store.initial)]:
            if amount > 0:
                jobs.append(Job(earliest=plant.now, supply=(name, amount), made=made))
    for material, amount, time, made in plant.deliveries:
        jobs.append(Job(earliest=time, supply=(material, amount), made=made))
    return jobs


def by_task(plant: Plant) -> dict[str, list[Operation]]:
    tasks: dict[str, list[Operation]] = {}
    for operation in plant.operations:
        tasks.setdefault(operation.task, []).append(operation)
    return tasks


def best_terms(operations: Sequence[Operation]) -> tuple[float, float]:
    """Of one task: the lowest fixed cost, and the highest margin on a unit of the user's size."""
    return min(o.fixed_cost for o in operations), max(o.margin / o.size_unit for o in operations)
