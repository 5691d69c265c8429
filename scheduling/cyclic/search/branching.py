"""Where a relaxed point departs from the exact model, and how to split a box to mend that."""

from dataclasses import dataclass

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from scheduling.cyclic.plant import Line
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.columns import CycleColumns
from scheduling.cyclic.search.plan import rates_at
from scheduling.cyclic.search.tours import Tour

_OVERFLOW_COST = 0.1
"""A guess at the profit that it takes to mend a tank's overflow, in the plant's units."""
WIDE_GAP = 0.02
"""A wider gap, in the plant's units, is more likely the best schedule's fault than the bound's."""
_NARROW = 1e-8
_UNDECIDED = 1e-10


@dataclass(frozen=True)
class Errors:
    """Roughly how much loss a point hides, by the column whose range lets it."""

    to_split: Floats
    to_tighten: Floats
    """Also blames the columns that are worth narrowing, though not worth a split."""
    point: Floats

    def plus(self, blame: Floats, box: CycleBox) -> "Errors":
        """With more blame, of which the wider of two ranges that share an error takes more."""
        width = np.where(blame > 0, box.high - box.low, 0.0) / np.maximum(box.high, 1e-300)
        blame = blame * _is_wide(box) * np.minimum(1.0, 0.5 + width)
        return Errors(self.to_split + blame, self.to_tighten + blame, self.point)


def _is_wide(box: CycleBox) -> Bools:
    return box.high - box.low > _NARROW * box.high + 1e-11


def errors_at(plant: Line, v: CycleColumns, box: CycleBox, point: Floats) -> Errors:
    point = point.copy()
    point[v.rate] = rates_at(plant, v, point)
    first, second = np.zeros(v.count), np.zeros(v.count)
    for blame in (_blame_runs, _blame_tanks, _blame_holding):
        blame(plant, v, box, point, first, second)
    wide = _is_wide(box)
    return Errors(first * wide, (first + second) * wide, point)


def _blame_runs(
    plant: Line, v: CycleColumns, box: CycleBox, x: Floats, first: Floats, second: Floats
) -> None:
    taken = plant.intake(x[v.rate]) * x[v.length]
    unpaid = np.maximum(x[v.rate] * taken - x[v.effort], 0.0)
    first[v.rate] += abs(x[v.taken] - taken) + plant.operating_cost * unpaid


def _blame_tanks(
    plant: Line, v: CycleColumns, box: CycleBox, x: Floats, first: Floats, second: Floats
) -> None:
    sides = (np.s_[:, :-1], x[v.rate], v.fill), (np.s_[:, 1:], plant.intake(x[v.rate]), v.drain)
    for runs, rate, alone in sides:
        level = rate[runs] * x[alone]
        overflow = _OVERFLOW_COST * np.maximum(level - plant.tank_capacity * x[v.frequency], 0.0)
        error = plant.tank_cost * np.maximum(level - x[v.peak], 0.0) + overflow
        first[v.rate[runs]] += error
        second[v.length[runs]] += error
        second[alone] += error
        second[v.frequency] += overflow.sum()


def _blame_holding(
    plant: Line, v: CycleColumns, box: CycleBox, x: Floats, first: Floats, second: Floats
) -> None:
    sold, length = v.made[:, -1], v.length[:, -1]
    unheld = np.maximum(x[v.sold_in_run] - x[sold] * x[length], 0.0)
    first[length] = second[sold] = plant.holding_cost * unheld / (2 * x[v.frequency])
    error = max(float(x[v.stock] / x[v.frequency] - x[v.holding]), 0.0)
    (least, most), (seldom, often) = box[v.stock], box[v.frequency]
    stock_is_wider = most * np.sqrt(seldom) >= least * np.sqrt(often)
    first[v.stock if stock_is_wider else v.frequency] += error
    second[[v.stock, v.frequency, v.holding]] += error


def split(
    v: CycleColumns, box: CycleBox, errors: Errors, gap: float, whole: Ints
) -> list[CycleBox]:
    """Boxes that together hold all of `box`; none if the point is as exact as it can be.

    A yes-or-no choice goes first, unless one range accounts for much of the `gap` to be closed.
    """
    if parts := _split_whole(box, errors.point, whole, _UNDECIDED):
        return parts
    if errors.to_split.max() > min(gap, WIDE_GAP) / 4:
        return _split_range(box, errors)
    return (
        _split_order(v, box, errors.point)
        or _split_opening(v, box, errors.point)
        or _split_overlap(v, box, errors.point)
        or _split_range(box, errors)
        or _split_whole(box, errors.point, whole, 0.0)  # Times a big M, a trace can matter.
    )


def is_decided(v: CycleColumns, point: Floats) -> bool:
    """Whether the point has all but settled on one order."""
    return bool(point[v.transition].max(axis=1).min() > 0.99 * point[v.frequency])


def split_off_tour(v: CycleColumns, box: CycleBox, tour: Tour) -> list[CycleBox]:
    """On a transition of `tour` that the box leaves open, if there is one."""
    for before, after in zip(np.roll(tour, 1), tour, strict=True):
        usable = box.high[v.transition[before]] > 0
        if usable[after] and usable.sum() > 1:
            return _one_or_the_rest(box, v.transition[before], after)
    return []


def split_blindly(v: CycleColumns, box: CycleBox) -> list[CycleBox]:
    """Halve the range most likely to upset a solver, for want of a point to go by."""
    seldom, often = box[v.frequency]
    if often > 1e4 * seldom:
        return _either_side(box, int(v.frequency), float(np.sqrt(seldom * often)))
    columns = np.concatenate([v.rate, v.length], axis=None)
    column = columns[np.argmax(box.high[columns] - box.low[columns])]
    return _either_side(box, column, (box.low[column] + box.high[column]) / 2)


def _split_range(box: CycleBox, errors: Errors) -> list[CycleBox]:
    column = int(np.argmax(errors.to_split))
    if errors.to_split[column] <= 1e-13:
        return []
    low, high = box.low[column], box.high[column]
    middle = np.sqrt(max(low, high / 100) * high)
    value = np.clip(errors.point[column], low, high)
    return _either_side(box, column, (value + middle) / 2)


def _split_whole(box: CycleBox, point: Floats, columns: Ints, trace: float) -> list[CycleBox]:
    doubt = abs(point[columns] - point[columns].round())
    if doubt.max(initial=0.0) <= trace:
        return []
    column = columns[np.argmax(doubt)]
    below, above = box.copy(), box.copy()
    below.high[column], above.low[column] = np.floor(point[column]), np.ceil(point[column])
    return [below, above]


def _split_order(v: CycleColumns, box: CycleBox, point: Floats) -> list[CycleBox]:
    weight = point[v.transition] / point[v.frequency]
    has_choice = np.count_nonzero(box.high[v.transition], axis=1, keepdims=True) > 1
    doubt = np.minimum(weight, 1 - weight) * has_choice
    before, after = np.unravel_index(np.argmax(doubt), doubt.shape)
    # Even a trace of a transition can pass on a long lag.
    if doubt[before, after] < 1e-15:
        return []
    return _one_or_the_rest(box, v.transition[before], int(after))


def _split_opening(v: CycleColumns, box: CycleBox, point: Floats) -> list[CycleBox]:
    idle = point[v.idle].sum(axis=1)
    if np.count_nonzero(idle > _UNDECIDED) < 2:
        return []
    return _one_or_the_rest(box, v.idle, int(np.argmax(idle)))


def _split_overlap(v: CycleColumns, box: CycleBox, point: Floats) -> list[CycleBox]:
    overlap = point[v.length[:, :-1]] - point[v.fill]
    doubt = np.minimum(overlap, point[v.wait]) * (box.low[v.apart] < box.high[v.apart])
    if doubt.max(initial=0.0) < _UNDECIDED:
        return []
    column = v.apart.flat[np.argmax(doubt)]
    apart, overlapping = box.copy(), box.copy()
    apart.low[column], overlapping.high[column] = 1.0, 0.0
    return [apart, overlapping]


def _either_side(box: CycleBox, column: int, cut: float) -> list[CycleBox]:
    below, above = box.copy(), box.copy()
    below.high[column] = above.low[column] = cut
    return [below, above]


def _one_or_the_rest(box: CycleBox, options: Ints, chosen: int) -> list[CycleBox]:
    without, only = box.copy(), box.copy()
    without.high[options[chosen]] = 0.0
    only.high[np.delete(options, chosen, axis=0)] = 0.0
    return [without, only]
