"""An exact schedule, worked out from its order, cycle time, rates and final amounts."""

from dataclasses import dataclass

import numpy as np

from gpdesign.core.arrays import Floats
from scheduling.cyclic.plant import Line
from scheduling.cyclic.search.columns import CycleColumns
from scheduling.cyclic.search.tours import Tour

_TOLERANCE = 3e-9  # Of the cycle: how far the linear programs may be off.
_OVERFLOW = 3e-6  # Of a tank's capacity.
_ROUNDING = 2e-15


@dataclass(frozen=True)
class CyclePlan:
    """In the plant's units, with starts and lengths as shares of the cycle."""

    tour: Tour
    frequency: float
    rate: Floats
    start: Floats
    length: Floats
    loss: float
    point: Floats
    """The relaxed point that it was worked out from."""


def rates_at(plant: Line, v: CycleColumns, point: Floats) -> Floats:
    """Amount over length, which the relaxation holds more tightly than the rate itself."""
    length = point[v.length]
    rate = np.divide(point[v.made], length, out=point[v.rate], where=length > 1e-9)
    return np.clip(rate, plant.min_rate, plant.max_rate)


def plan_at(
    plant: Line, v: CycleColumns, tour: Tour, point: Floats, keep_leads: bool = False
) -> CyclePlan | None:
    """The schedule that a relaxed point suggests, if it keeps every limit with the true yields.

    Each stage starts as early as the one before it allows, which keeps every tank lowest. With
    `keep_leads` it starts as late as the point has it.
    """
    frequency, rate = float(point[v.frequency]), rates_at(plant, v, point)
    sold = point[v.made[:, -1]]
    intake = plant.intake(rate)
    taken = sold[:, None] * np.cumprod((intake / rate)[:, ::-1], axis=1)[:, ::-1]
    length = taken / intake

    order = np.array(tour)
    before = np.roll(order, 1)
    changing = frequency * plant.transition_time[before, order]
    spare, running = 1 - changing.sum(axis=0), length.sum(axis=0)
    if (running - spare).max() > _TOLERANCE or spare.min() < -_ROUNDING:
        return None
    # In a long cycle that overrun could swallow a whole transition, so the runs give way.
    spare = np.maximum(spare, 0)
    kept = (spare[running > spare] / running[running > spare]).min(initial=1)
    sold, taken, length = kept * sold, kept * taken, kept * length
    if (sold < plant.demand * (1 - 10 * _TOLERANCE)).any():
        return None
    end = np.empty_like(length)
    end[order] = np.cumsum(changing + length[order], axis=0)
    delay = np.maximum(-np.diff(end), -np.diff(end - length)).max(axis=0)
    if keep_leads:
        leads = point[v.fill] + point[v.wait]
        delay = np.maximum(delay, (leads - np.diff(end - length))[tour[0]])
    end[:, 1:] += np.cumsum(delay)
    start = end - length
    filled = np.maximum(rate[:, :-1] * np.diff(start), intake[:, 1:] * np.diff(end))
    peak = np.minimum(filled, taken[:, 1:])
    room, filling = plant.tank_capacity * frequency, rate[:, :-1]
    # A tank of no size is measured against what would come in the shortest transition.
    size = np.where(room > 0, room, filling * changing[changing > 0].min(initial=1))
    if (
        peak > room + np.minimum(_TOLERANCE * filling, _OVERFLOW * size) + _ROUNDING * filling
    ).any():
        return None

    loss = (
        plant.feed_cost @ taken[:, 0]
        + (plant.operating_cost * rate * taken).sum()
        + frequency * plant.transition_cost[before, order].sum()
        + (plant.tank_cost * peak).sum()
        + plant.holding_cost @ (sold * (1 - length[:, -1])) / (2 * frequency)
        - plant.price @ sold
    )
    return CyclePlan(
        tour, frequency, rate, np.maximum(start, 0.0), np.minimum(length, 1.0), float(loss), point
    )


def columns_of(plant: Line, v: CycleColumns, plan: CyclePlan) -> Floats:
    """The plan's own point, with each of the model's columns at its exact value."""
    x, order, rate, length = plan.point.copy(), np.array(plan.tour), plan.rate, plan.length
    follows = np.zeros(v.transition.shape)
    follows[np.roll(order, 1), order] = 1
    x[v.frequency], x[v.transition] = plan.frequency, plan.frequency * follows
    x[v.rate], x[v.length], x[v.idle] = rate, length, 0.0
    changing = np.tensordot(x[v.transition], plant.transition_time)
    x[v.idle[order[0]]] = 1 - length.sum(axis=0) - changing
    intake = plant.intake(rate)
    x[v.taken], x[v.made] = intake * length, rate * length
    x[v.effort], x[v.drain_rate] = rate * x[v.taken], intake[:, 1:]

    lead, lag = np.diff(plan.start), np.diff(plan.start + length)
    pause = lead - length[:, :-1]
    x[v.wait] = np.maximum(pause, 0.0)
    x[v.fill], x[v.drain] = lead - x[v.wait], lag - x[v.wait]
    x[v.apart] = np.where(abs(pause) < 10 * _TOLERANCE, x[v.apart].round(), pause > 0)
    x[v.peak] = np.maximum(rate[:, :-1] * x[v.fill], x[v.drain_rate] * x[v.drain])
    needed = plan.frequency * plant.least_lag(plant.may_open)
    x[v.passed_lag] = follows[:, :, None] * (lag[:, None] - needed)

    sold = x[v.made[:, -1]]
    x[v.sold_in_run] = sold * length[:, -1]
    x[v.stock] = plant.holding_cost @ (sold - x[v.sold_in_run]) / 2
    x[v.holding] = x[v.stock] / plan.frequency
    return x
