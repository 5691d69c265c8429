"""The grids that lose no schedule, where batch times are constant.

Let the step divide every duration, every one of `plant.lags` and the length of every pause. Let the
ticks repeat with each step and include `plant.now` and `plant.fixed_times`. Move each event of any
schedule back to the tick before it. That keeps the order of events, and of two events whole steps
apart it moves both alike, so every rule still holds. Nothing comes later, so no makespan or
lateness grows.

Where prices vary, the horizon is a tick too, and the cost is linear in each time between two ticks.
Move an event forward instead if it lies beyond a share h of its gap, for one h in (0, 1). The rules
hold as before, and the mean cost over h is the old cost, so some h gives a schedule no worse.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from scheduling.network.models.pauses import gives_at_edge, starts_at_edge
from scheduling.network.models.steps import Grid
from scheduling.network.plant import Plant
from scheduling.network.sizes import ROUNDING

_SAME, _APART = 1e-10, 1e-7
"""Relative to the times, ticks this near are one, and two ticks must be this far apart."""


def common_step(plant: Plant) -> float | None:
    """The step of a grid with one tick to the step that loses nothing, if there is one."""
    lengths = _lengths(plant)
    return None if lengths is None else _divisor(plant, [*lengths, *plant.fixed_times, plant.now])


def exact_grid(plant: Plant, horizon: float, also: Iterable[float] = ()) -> Grid | None:
    """The smallest grid up to `horizon` that loses nothing, with ticks at the times in `also`.

    A fixed time that is off the steps adds one tick to each, however awkward a fraction it is.
    """
    lengths = _lengths(plant)
    if lengths is None or (step := _divisor(plant, lengths)) is None:
        return None
    times, phases = [plant.now, *plant.fixed_times, *also], [0.0]
    for time in times:
        distances = (abs(math.remainder(time - phase, step)) for phase in phases)
        if min(distances) > _SAME * time:
            phases.append(time % step)
    phases.sort()
    if any(b - a < _APART * max(times) for a, b in pairwise([*phases, step])):
        return None
    reach = horizon * (1 + ROUNDING)
    ticks = sum(math.floor((reach - phase) / step) + 1 for phase in phases)
    return Grid(step, ticks - 1, phases=tuple(phases), lossless=True)


def _lengths(plant: Plant) -> list[float] | None:
    """What the step must divide; None if no grid is exact."""
    operations = plant.operations
    if any(o.variable_time and o.least < o.most for o in operations):
        return None
    if any(gives_at_edge(plant, o) for o in operations):
        return None
    if plant.prices_vary and any(starts_at_edge(plant, o) for o in operations):
        return None
    lengths = [operation.duration(operation.most) for operation in operations]
    pauses = {pause for operation in operations for pause in operation.pauses}
    lengths += [end - begin for begin, end in pauses if plant.now < begin and end < plant.horizon]
    return lengths + plant.lags


def _divisor(plant: Plant, lengths: list[float]) -> float | None:
    lengths = [length for length in lengths if length]
    base, parts = (lengths or [plant.horizon])[0], []
    for length in set(lengths):
        parts.append(Fraction(length / base).limit_denominator(10_000))
        if abs(parts[-1] * base - length) > 1e-11 * length:  # A schedule keeps twelve digits.
            return None
    return base / math.lcm(*(part.denominator for part in parts))
