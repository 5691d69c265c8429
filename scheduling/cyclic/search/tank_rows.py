"""The relaxation's rows for the tanks, and for the timing that fills them."""

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from scheduling.cyclic.plant import Line
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.columns import CycleColumns
from scheduling.cyclic.search.rows import Rows


def tank_limits(rows: Rows, plant: Line, v: CycleColumns) -> None:
    """Equation (14), and both runs of a tank overlap for the same time."""
    finite = np.isfinite(plant.tank_capacity)
    room = (-plant.tank_capacity[finite], v.frequency)
    rows.add("tank_capacity", (1.0, v.peak[finite]), room, high=0.0)
    filling = (1.0, v.length[:, :-1]), (-1.0, v.fill)
    rows.equal("same_overlap", *filling, (-1.0, v.length[:, 1:]), (1.0, v.drain))
    rows.add("overlap", *filling, low=0.0)


def tank_timing(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    for family in (_succession, _overlap, _peaks):
        family(rows, plant, v, box)


def _succession(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    """Equations (15) and (16), without start times or a big M.

    A product's lead is the lag of the one before it, plus the time by which the later stage's
    transition and idling are longer. Each lag is split over the transitions that may follow it.
    """
    longer = np.diff(plant.transition_time, axis=2)
    longest_lead = _longest(plant, v, box, v.fill, v.rate[:, :-1])
    longest_lag = _longest(plant, v, box, v.drain, v.drain_rate)[:, None]
    may_idle = box.high[v.idle].max(axis=1, keepdims=True) > 0
    least = plant.least_lag(plant.may_open)
    most = np.where(may_idle, longest_lag, np.minimum(longest_lag, longest_lead - longer))
    used = v.transition[:, :, None]
    rows.add("passed_lag", (1.0, v.passed_lag), (least - most, used), high=0.0)
    if plant.may_open.sum() > 1:
        more = plant.least_lag(may_idle[:, 0]) - least
        rows.add("passed_lag_above", (1.0, v.passed_lag), (-more, used), low=0.0)
    passed = (-1.0, v.passed_lag.swapaxes(0, 1)), (-least.swapaxes(0, 1), used.swapaxes(0, 1))
    rows.equal("lag", (1.0, v.drain), (1.0, v.wait), *passed)
    received = (-1.0, v.passed_lag), (-least - longer, used)
    idling = (1.0, v.idle[:, :-1]), (-1.0, v.idle[:, 1:])
    rows.equal("lead", (1.0, v.fill), (1.0, v.wait), *received, *idling)


def _longest(plant: Line, v: CycleColumns, box: CycleBox, alone: Ints, rate: Ints) -> Floats:
    """The most that a lead or a lag can be, as a time and not as a share of the cycle."""
    share = np.minimum(box.high[alone] + box.high[v.wait], 1.0)
    to_fill = np.where(box.high[v.wait] > 0, np.inf, plant.tank_capacity / box.low[rate])
    longest: Floats = np.minimum(share / box.low[v.frequency], to_fill)
    return longest


def _overlap(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    """Equations (10) and (11): material waits in a tank only if its two runs do not overlap."""
    rows.add("wait_if_apart", (1.0, v.wait), (-box.high[v.wait], v.apart), high=0.0)
    length = v.length[:, :-1]
    most = np.minimum(box.high[length], box.high[v.length[:, 1:]])
    rows.add("no_overlap_if_apart", (1.0, length), (-1.0, v.fill), (most, v.apart), high=most)
    rows.add("whole_if_apart", (1.0, v.peak), (-box.low[v.made[:, :-1]], v.apart), low=0.0)


def _peaks(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    """Equations (9), (12) and (13): a tank peaks as draining starts or as filling ends."""
    rates = np.array(box[v.rate])
    slope = plant.intake_slope(rates)
    intercept = (plant.intake(rates) - slope * rates)[..., 1:]
    rows.add("drain_rate", (-slope[..., 1:], v.rate[:, 1:]), (1.0, v.drain_rate), low=intercept)
    sides = (
        ("fill", v.rate[:, :-1], v.fill, v.length[:, :-1]),
        ("drain", v.drain_rate, v.drain, v.length[:, 1:]),
    )
    for name, rate, alone, length in sides:
        rows.above_product(f"peak_{name}", v.peak, rate, alone, box)
        # peak >= rate alone and made = rate length, so fast alone - peak is at most
        # (fast length - made) peak / made. That is exact for a full tank and the least amount.
        fast, made = box.high[rate], v.made[:, :-1]
        part = np.minimum(box.high[v.peak] / np.maximum(box.low[made], 1e-100), 1.0)
        spare = (part * fast, length), (-part, made)
        rows.add(f"peak_{name}_overlap", (1.0, v.peak), (-fast, alone), *spare, low=0.0)
