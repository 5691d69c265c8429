"""Narrows a box to the part that can still beat the best schedule (Ryoo and Sahinidis, 1996).

Any duals show that loss >= bound + r d, where a column with reduced cost r has moved by d from the
end at which the bound takes it. So d <= (cutoff - bound) / r in every better schedule. Probing
forces a column away from its best value, to get duals that put a price on it.
"""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, Ints, totals
from gpdesign.solvers.lazy import LazySimplex
from gpdesign.solvers.lp import LinearProgram
from gpdesign.solvers.simplex import Proved
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.branching import WIDE_GAP, Errors, is_decided
from scheduling.cyclic.search.columns import CycleColumns

_MARGIN = 1e-10
_PRICED = 1e-9
_SUSPECTS = 30
_WORTHWHILE = 0.2
"""The least share of a range that a probe must be able to remove."""


class Relaxed(NamedTuple):
    """A box's linear program, its rows that limit the passed lags, and its answer."""

    lp: LinearProgram
    lag_rows: Ints
    solution: Proved
    duals: Floats | None = None


def by_reduced_cost(v: CycleColumns, box: CycleBox, relaxed: Relaxed, cutoff: float) -> None:
    """No variable can leave its bound by more than the gap pays for."""
    reduced, slack = relaxed.solution.reduced_cost, cutoff - relaxed.solution.bound
    assert reduced is not None
    too_dear = _transition_prices(v, relaxed) * box.low[v.frequency] > slack + _MARGIN
    rising, falling = np.flatnonzero(reduced > _PRICED), np.flatnonzero(reduced < -_PRICED)
    box.at_most(rising, relaxed.lp.lower[rising] + slack / reduced[rising] + _MARGIN)
    box.at_least(falling, relaxed.lp.upper[falling] + slack / reduced[falling] - _MARGIN)
    box.high[v.transition[too_dear]] = 0.0


def _transition_prices(v: CycleColumns, relaxed: Relaxed) -> Floats:
    """The reduced cost of each transition together with the lags that it passes on.

    A row lag <= M transition with dual -y hides y M of it. With that dual set to zero and each lag
    at its cheaper end, the price is r + M min(y, r_lag), summed over the tanks.
    """
    lp, lag_rows, (_, _, reduced), duals = relaxed
    assert reduced is not None and duals is not None
    is_transition = np.zeros(v.count, bool)
    is_transition[v.transition] = True
    most = totals(lp.rows, -lp.entries * is_transition[lp.columns], len(duals))[lag_rows]
    hidden = np.minimum(np.maximum(-duals[lag_rows], 0.0), reduced[v.passed_lag])
    price = reduced[v.transition] + (np.maximum(most, 0.0) * hidden).sum(axis=2)
    from_zero = (lp.lower[v.transition] == 0) & (lp.lower[v.passed_lag].sum(axis=2) == 0)
    return np.where(from_zero, price, 0.0)


def suspects(v: CycleColumns, errors: Errors, gap: float) -> Ints:
    """The columns whose ranges do most to keep `gap` open.

    Many small errors are worth their probes only once the order is settled, since a split on the
    order gains more and costs less.
    """
    blame = errors.to_tighten
    scale = min(gap, blame.max()) if is_decided(v, errors.point) else min(gap, WIDE_GAP)
    worst = np.argsort(-blame, kind="stable")[:_SUSPECTS]
    return worst[blame[worst] > 0.1 * scale]


def by_probing(
    program: LazySimplex, box: CycleBox, point: Floats, columns: Ints, cutoff: float
) -> None:
    """Force each of `columns` away from `point`, the last program's answer, towards either end."""
    lowest = highest = point
    for column in columns:
        low, high = map(float, box[column])
        for end, reached in ((high, highest[column]), (low, lowest[column])):
            if abs(end - reached) <= _WORTHWHILE * (high - low):
                continue
            trial = reached + (end - reached) / 3
            probed = program.probe(column, min(trial, end), max(trial, end), cutoff)
            limit = _furthest(probed, column, trial, end, cutoff)
            if end > trial:
                box.at_most(column, limit + _MARGIN)
            else:
                box.at_least(column, limit - _MARGIN)
            if probed.point is not None and probed.bound < cutoff:
                lowest = np.minimum(lowest, probed.point)
                highest = np.maximum(highest, probed.point)


def _furthest(probed: Proved, column: int, trial: float, end: float, cutoff: float) -> float:
    """How far towards `end` a better schedule can be, given the probe from `trial` to `end`."""
    slope = 0.0 if probed.reduced_cost is None else float(probed.reduced_cost[column])
    if slope * np.sign(end - trial) > _PRICED:
        return trial + (cutoff - probed.bound) / slope
    return trial if probed.bound >= cutoff else end
