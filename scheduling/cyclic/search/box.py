"""Bounds on every variable, and what each bound implies for the others.

Each equation, such as amount = rate * length, is monotone in its positive variables. So the ends of
two of its ranges bound the third: slow * short <= amount <= fast * long.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpdesign.core.arrays import Floats, Ints
from scheduling.cyclic.plant import Line, least_per_cycle
from scheduling.cyclic.search.columns import CycleColumns

_ROUNDING = 1e-12
_TINY = 1e-200


@dataclass(frozen=True)
class CycleBox:
    """A region of the search. Both arrays go by column; only a user's variables can be infinite."""

    low: Floats
    high: Floats

    def __getitem__(self, columns: Ints) -> tuple[Floats, Floats]:
        return self.low[columns], self.high[columns]

    def copy(self) -> "CycleBox":
        return CycleBox(self.low.copy(), self.high.copy())

    def at_least(self, columns: Ints, value: ArrayLike) -> None:
        self.low[columns] = np.maximum(self.low[columns], value)

    def at_most(self, columns: Ints, value: ArrayLike) -> None:
        self.high[columns] = np.minimum(self.high[columns], value)

    def within(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Narrow to computed bounds, less what rounding may have cut off."""
        self.at_least(columns, np.multiply(low, 1 - _ROUNDING))
        self.at_most(columns, np.multiply(high, 1 + _ROUNDING))

    def is_empty(self) -> bool:
        return bool((self.low > self.high + _ROUNDING * (1 + abs(self.high))).any())


def whole_box(plant: Line, v: CycleColumns) -> CycleBox:
    """The problem's own limits. Call `propagate` before using it."""
    box = CycleBox(np.zeros(v.count), np.full(v.count, np.inf))
    box.low[v.frequency], box.high[v.frequency] = 1 / plant.longest_cycle, 1 / plant.shortest_cycle
    box.low[v.rate], box.high[v.rate] = plant.min_rate, plant.max_rate
    box.low[v.made[:, -1]] = plant.demand
    box.high[v.transition[~plant.allowed]] = 0
    # Moving the later stages forward harms nothing, so no lead or lag need exceed a cycle.
    for share in (v.length, v.idle, v.fill, v.wait, v.drain, v.apart, v.passed_lag):
        box.high[share] = 1
    box.high[v.idle[~plant.may_open]] = 0
    return box


def propagate(plant: Line, v: CycleColumns, box: CycleBox) -> bool:
    """Narrow `box` to what the exact equations allow. False if that is nothing."""
    for step in (_transitions, _runs, _stage_time, _runs, _tanks, _holding):
        if box.is_empty():
            return False
        step(plant, v, box)
    if box.is_empty():
        return False
    np.maximum(box.high, np.minimum(box.low, 0.0), out=box.high)
    np.minimum(box.low, box.high, out=box.low)
    return True


def _transitions(plant: Line, v: CycleColumns, box: CycleBox) -> None:
    low, high = box[v.frequency]
    usable = box.high[v.transition] >= low * (1 - 1e-9)
    usable &= plant.transition_time.max(axis=2) * low <= 1 + 1e-9
    for axis in (0, 1):
        forced = usable & (usable.sum(axis=axis, keepdims=True) == 1)
        usable &= forced | ~forced.any(axis=1 - axis, keepdims=True)
    box.at_most(v.transition, np.where(usable, high, 0.0))
    box.at_most(v.passed_lag[~usable], 0.0)


def _runs(plant: Line, v: CycleColumns, box: CycleBox) -> None:
    slow, fast = box[v.rate]
    least_loss, most_loss = np.exp(plant.loss * slow), np.exp(plant.loss * fast)
    short, long = box[v.length]
    box.within(v.made, slow * short, fast * long)
    for stage in reversed(range(plant.stages)):
        low, high = box[v.made[:, stage]]
        box.within(v.taken[:, stage], low * least_loss[:, stage], high * most_loss[:, stage])
    for stage in range(plant.stages):
        low, high = box[v.taken[:, stage]]
        box.within(v.made[:, stage], low / most_loss[:, stage], high / least_loss[:, stage])
    little, much = box[v.made]
    box.within(v.length, little / fast, much / slow)
    short, long = box[v.length]
    box.within(v.rate, little / (long + _TINY), np.where(short > 0, much / (short + _TINY), np.inf))
    box.within(v.effort, slow * box.low[v.taken], fast * box.high[v.taken])


def _stage_time(plant: Line, v: CycleColumns, box: CycleBox) -> None:
    changing = least_per_cycle(plant.transition_time, box.high[v.transition] > 0)
    short = box.low[v.length]
    spare = 1 + _ROUNDING - box.low[v.frequency] * changing - short.sum(axis=0)
    box.at_most(v.length, short + spare)


def _tanks(plant: Line, v: CycleColumns, box: CycleBox) -> None:
    slow, fast = box[v.rate]
    box.within(v.drain_rate, plant.intake(slow)[:, 1:], plant.intake(fast)[:, 1:])
    little, much = box[v.made[:, :-1]]
    box.within(v.peak, 0.0, np.minimum(much, plant.tank_capacity * box.high[v.frequency]))
    room = box.high[v.peak]
    box.within(v.fill, 0.0, np.minimum(room / slow[:, :-1], box.high[v.length[:, :-1]]))
    box.within(v.drain, 0.0, np.minimum(room / box.low[v.drain_rate], box.high[v.length[:, 1:]]))
    box.at_most(v.apart, (box.high[v.apart] > 1 - 1e-9) & (little <= room + _ROUNDING))
    box.at_least(v.apart, box.low[v.apart] > 1e-9)
    box.at_most(v.wait, box.high[v.apart])


def _holding(plant: Line, v: CycleColumns, box: CycleBox) -> None:
    little, much = box[v.made[:, -1]]
    short, long = box[v.length[:, -1]]
    box.within(v.sold_in_run, little * short, much * long)
    weight = plant.holding_cost / 2
    box.within(v.stock, weight @ (little * (1 - long)), weight @ (much * np.maximum(1 - short, 0)))
    (least, most), (seldom, often) = box[v.stock], box[v.frequency]
    box.within(v.holding, least / often, most / seldom)
