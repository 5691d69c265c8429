"""When the orders of a replayed schedule leave."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

from scheduling.network.records.dated import Order
from scheduling.network.result import Shipment
from scheduling.network.simulator.trace import Trace

_SHORT = 1e-7
"""The share of an order that rounding may leave missing."""


def matched_times(orders: Sequence[Order], shipped: Sequence[Shipment]) -> dict[int, float]:
    """By place in `orders`, the time in a result. A named order is found even with a new date."""

    def key(order: Order | Shipment) -> tuple[object, ...]:
        return order.material, order.amount, order.name or order.due

    times: dict[tuple[object, ...], deque[float]] = defaultdict(deque)
    for shipment in shipped:
        times[key(shipment)].append(shipment.time)
    return {place: times[key(x)].popleft() for place, x in enumerate(orders) if times[key(x)]}


def leaving_times(trace: Trace, given: Mapping[int, float], not_before: float) -> list[float]:
    """Orders that may be late and have no `given` time take turns by due date.

    Each leaves at the first time from which the stock never again falls below its amount.
    """
    problem = trace.problem
    times = {k: order.due for k, order in enumerate(problem.orders) if order.late_cost is None}
    times |= {k: time for k, time in given.items() if k not in times}
    waiting = [k for k in range(len(problem.orders)) if k not in times]
    changes: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for transfer in trace.transfers if waiting else ():
        changes[transfer.name].append((transfer.time, transfer.amount))
    for place, time in times.items():
        changes[problem.orders[place].material].append((time, -problem.orders[place].amount))
    for place in sorted(waiting, key=lambda k: problem.orders[k].due):
        order = problem.orders[place]
        own = changes[order.material]
        level = problem.materials[order.material].initial + sum(amount for _, amount in own)
        ready, earliest = problem.horizon, max(order.due, not_before)
        for time, amount in [*sorted(own, reverse=True), (earliest, 0.0)]:
            if time < ready - trace.moment and level < order.amount * (1 - _SHORT):
                break
            ready, level = min(ready, time), level - amount
        times[place] = ready if ready > earliest + trace.moment else earliest
        own.append((times[place], -order.amount))
    return [times[place] for place in range(len(problem.orders))]


def shipments(trace: Trace, leaves: Sequence[float]) -> list[Shipment]:
    return [
        Shipment(
            **order.model_dump(exclude={"late_cost"}),
            time=time,
            lateness=float(f"{time - order.due:.11g}") if time > order.due + trace.moment else 0.0,
        )
        for order, time in zip(trace.problem.orders, leaves, strict=True)
    ]
