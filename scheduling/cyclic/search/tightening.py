"""Narrows a box to the part that can still beat the best schedule (Ryoo and Sahinidis, 1996).

A column with reduced cost r that moves by d from its bound has loss >= bound + r d, so
d <= (cutoff - bound) / r. And the least and the most of a column over the relaxation, with the row
loss <= cutoff, are bounds on it in every better schedule.
"""

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.solvers.simplex import Simplex
from scheduling.cyclic.search.box import CycleBox

_MARGIN = 1e-10
_SUSPECTS = 30
_WORTHWHILE = 0.2
"""The least share of a range that a solve must be able to remove."""


def by_reduced_cost(box: CycleBox, reduced_cost: Floats, slack: float) -> None:
    """No variable can leave its bound by more than `slack` pays for."""
    priced = abs(reduced_cost) > 1e-9
    rising = np.flatnonzero(priced & (reduced_cost > 0))
    falling = np.flatnonzero(priced & (reduced_cost < 0))
    box.at_most(rising, box.low[rising] + slack / reduced_cost[rising] + _MARGIN)
    box.at_least(falling, box.high[falling] + slack / reduced_cost[falling] - _MARGIN)


def suspects(blame: Floats, gap: float) -> Ints:
    """The columns whose ranges do most to keep `gap` open."""
    worst = np.argsort(-blame, kind="stable")[:_SUSPECTS]
    return worst[blame[worst] > 0.1 * min(gap, blame.max())]


def by_solving(program: Simplex, box: CycleBox, point: Floats, columns: Ints) -> None:
    """Push each of `columns` as far down and up as the last program, solved at `point`, allows."""
    lowest = highest = point
    for column in columns:
        for sign in (1.0, -1.0):
            low, high = box[column]
            room = lowest[column] - low if sign > 0 else high - highest[column]
            if room <= _WORTHWHILE * (high - low):
                continue
            cost = np.zeros(len(point))
            cost[column] = sign
            extreme = program.minimise(cost)
            if extreme.point is None:
                continue
            lowest, highest = np.minimum(lowest, extreme.point), np.maximum(highest, extreme.point)
            if sign > 0:
                box.at_least(column, extreme.bound - _MARGIN)
            else:
                box.at_most(column, _MARGIN - extreme.bound)
