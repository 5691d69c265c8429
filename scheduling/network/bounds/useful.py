"""What is known of the useful batches of any schedule.

Follow each unit of material from the batch that made it to the one that took it, oldest first. A
batch is useful if it may earn money by itself, or its output goes to a demand, an order or a useful
batch. The useful batches supply all that they and the orders take. Leaving the others out breaks no
rule but those on storage, shelf life and changeovers, and makes no other cost larger. So a model of
the useful batches alone is a relaxation, if it does without those rules.
"""

import math
from collections import defaultdict

from scheduling.network.plant import Operation, Plant

_PASSES = 50


def supplied(plant: Plant) -> dict[str, float]:
    """How much of each material there is, or will be, without any new batch."""
    amounts = {name: store.initial for name, store in plant.stores.items()}
    for delivery in plant.deliveries:
        amounts[delivery.material] += delivery.amount
    for run in plant.running:
        for name, share in run.operation.gives.items():
            amounts[name] += share * run.size
    return amounts


def ordered(plant: Plant) -> dict[str, float]:
    amounts = dict.fromkeys(plant.stores, 0.0)
    for order in plant.orders:
        amounts[order.material] += order.amount
    return amounts


def paid_to_draw(plant: Plant) -> bool:
    """Whether some utility has a price below 0, so that any batch may earn money."""
    return not plant.for_makespan and any(min(x.values) < 0 for x in plant.prices.values())


def tails(plant: Plant) -> dict[Operation, float]:
    """The least time from a useful batch's release to the end; none if no batch is useful."""
    orders, paid = ordered(plant), paid_to_draw(plant)

    def is_an_end(operation: Operation) -> bool:
        if any(plant.stores[name].demand or orders[name] for name in operation.gives):
            return True
        saves = any(plant.stores[name].max_sales < math.inf for name in operation.takes)
        return not plant.for_makespan and (operation.margin > 0 or saves or paid)

    waiting = [operation for operation in plant.operations if is_an_end(operation)]
    found = dict.fromkeys(waiting, 0.0)
    for user in waiting:
        for name in user.takes:
            for maker in plant.makers[name]:
                tail = 0.0 if name in maker.early else found[user] + user.duration(user.least)
                if tail < found.get(maker, math.inf):
                    found[maker] = tail
                    waiting.append(maker)
    return found


def sole_task(operations: list[Operation]) -> Operation | None:
    """One of these operations, if they are all of one task."""
    return operations[0] if len({operation.task for operation in operations}) == 1 else None


def least_amounts(plant: Plant) -> dict[str, float]:
    """By task, in the user's units, what its useful batches must handle at the least.

    Only a material that one task alone makes passes a need on.
    """
    supply, orders = supplied(plant), ordered(plant)
    tasks = {o.task: o for o in sorted(plant.operations, key=plant.depths.__getitem__)[::-1]}
    amounts: dict[str, float] = defaultdict(float)
    for _ in range(_PASSES):
        before = dict(amounts)
        for task, operation in tasks.items():
            for name, share in operation.gives.items():
                if sole_task(plant.makers[name]):
                    users = {user.task: user for user in plant.users[name]}.values()
                    need = sum(amounts[x.task] / x.size_unit * x.takes[name] for x in users)
                    need += plant.stores[name].demand + orders[name] - supply[name]
                    amounts[task] = max(amounts[task], need / share * operation.size_unit)
        if amounts == before:
            break
    return amounts


def most_amounts(plant: Plant) -> dict[str, float]:
    """By task, in the user's units, the most that the feeds allow all its batches to handle."""
    supply = supplied(plant)
    tasks = {o.task: o for o in sorted(plant.operations, key=plant.depths.__getitem__)}
    amounts = dict.fromkeys(tasks, math.inf)
    for task, operation in tasks.items():
        for name, share in operation.takes.items():
            makers = {maker.task: maker for maker in plant.makers[name]}.values()
            ever = supply[name] + sum(amounts[x.task] / x.size_unit * x.gives[name] for x in makers)
            amounts[task] = min(amounts[task], ever / share * operation.size_unit)
    return amounts
