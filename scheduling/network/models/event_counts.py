"""How large an event model is, and how many events lose no schedule."""

import math

from scheduling.network.models.marks import mark_times
from scheduling.network.models.pauses import gives_at_edge, starts_at_edge
from scheduling.network.plant import Plant
from scheduling.network.refusal import operating_keys


def event_model_size(plant: Plant, events: int) -> int:
    """About how many batches and changeovers the model weighs, counting its long rows."""
    points = events + len(mark_times(plant))
    links = sum(len(plant.units[unit]) ** 2 for unit in plant.changing_units)
    return round((len(plant.operations) + links / 4) * points**2 / 2 * (1 + points**2 / 200))


def enough_events(plant: Plant, batches: float) -> int | None:
    """Events that lose no schedule of so many new batches; None if no number is known to.

    The model adds a point for each fixed time itself, and a late order can move back to the event
    before it. That leaves each batch's start, end, release, early outputs, and the two ends of its
    changeover, and the release of each running batch. In a plain network an end needs no point,
    and a release can wait for the next start unless a changeover or downtime follows.
    """
    count = math.floor(batches + 1e-3)
    if not (plant.now or any(operating_keys(plant.problem))):
        pressed = plant.changing_units or any(plant.downtime.values())
        return max(2 * count if pressed else count + 1, 2)
    at_edge = any(starts_at_edge(plant, o) or gives_at_edge(plant, o) for o in plant.operations)
    if at_edge or not bills_exactly(plant):
        return None
    each = [
        2 + o.may_wait + len(set(o.early.values())) + 2 * bool(plant.washes[o.unit])
        for o in plant.operations
    ]
    return max(count * max(each, default=0) + len(plant.running), 2)


def bills_exactly(plant: Plant) -> bool:
    """Whether every bill is linear: no load that grows with size has a varying time or price."""
    return plant.for_makespan or not any(
        len(plant.prices[name].values) > 1 or (o.variable_time and plant.prices[name].values[0])
        for o in plant.operations
        for name, (_, per_size) in o.draws.items()
        if per_size and o.least < o.most
    )
