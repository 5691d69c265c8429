"""Holds a column from above, where the profit alone only ever pushes it down.

The plain relaxation bounds a cost from below alone. An added constraint may want a cost high, as in
peak >= 5, and then the relaxation must close in from both sides. The rows are McCormick's other
planes, and the secant of a convex function.
"""

from collections.abc import Collection

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from scheduling.cyclic.plant import Line
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.columns import CycleColumns
from scheduling.cyclic.search.plan import rates_at
from scheduling.cyclic.search.rows import Rows


def add_upper_sides(
    rows: Rows,
    plant: Line,
    v: CycleColumns,
    box: CycleBox,
    families: Collection[str],
    peaks: list[tuple[int, ...]],
    sides: Ints,
) -> None:
    """For the named `families`. Each of `sides` is 1 if its tank peaks as filling ends."""
    # The model takes a tank to hold one run's material at most, which the profit alone sees to.
    for name, alone in (("lead", v.fill), ("lag", v.drain)):
        rows.add(f"{name}_within_cycle", (1.0, alone), (1.0, v.wait), high=1.0)
    if "effort" in families:
        rows.below_product("effort_below", v.effort, v.rate, v.taken, box)
    if {"sold_in_run", "stock", "holding"}.intersection(families):
        rows.above_product("sold_above", v.sold_in_run, v.made[:, -1], v.length[:, -1], box)
        rows.above_product("holding_below", v.stock, v.holding, v.frequency, box)
    if "drain_rate" in families or peaks:
        slow, fast = box[v.rate]
        slope = plant.intake_secant(slow, fast)
        line = (-slope[:, 1:], v.rate[:, 1:]), (1.0, v.drain_rate)
        rows.add("drain_rate_secant", *line, high=(plant.intake(slow) - slope * slow)[:, 1:])
    if peaks:
        _peaks_below(rows, v, box, tuple(np.transpose(peaks)), sides)


def _peaks_below(
    rows: Rows, v: CycleColumns, box: CycleBox, tanks: tuple[Ints, ...], sides: Ints
) -> None:
    """A peak is the larger of two products, so it is at most the one that its binary picks."""
    peak = v.peak[tanks]
    most = box.high[peak]
    choices = ("fill", v.rate, v.fill, -most, 0.0), ("drain", v.drain_rate, v.drain, most, most)
    for name, rates, times, weight, room in choices:
        rate, time = rates[tanks], times[tanks]
        rate_ends, time_ends = np.array(box[rate]), np.array(box[time][::-1])
        plane = (-time_ends, rate), (-rate_ends, time), (1.0, peak)
        rows.add(f"peak_below_{name}", *plane, (weight, sides), high=room - rate_ends * time_ends)


def blame_named(plant: Line, v: CycleColumns, x: Floats, named: Bools) -> Floats:
    """How far each `named` column is from its true value, by the column whose range lets it be."""
    rate, blame = rates_at(plant, v, x), np.zeros(v.count)
    draining = plant.intake(rate)[:, 1:]
    peak = np.maximum(rate[:, :-1] * x[v.fill], draining * x[v.drain])
    sold, length = v.made[:, -1], v.length[:, -1]
    in_run = x[sold] * x[length]
    stock = plant.holding_cost @ (x[sold] - in_run) / 2
    for columns, true, causes in (
        (v.rate, rate, [v.rate]),
        (v.effort, rate * x[v.taken], [v.rate]),
        (v.drain_rate, draining, [v.rate[:, 1:]]),
        (v.peak, peak, [v.rate[:, :-1], v.rate[:, 1:]]),
        (v.sold_in_run, in_run, [length]),
        (v.stock, stock, [length]),
        (v.holding, stock / x[v.frequency], [length, v.frequency]),
    ):
        for cause in causes:
            blame[cause] += abs(x[columns] - true) * named[columns]
    return blame
