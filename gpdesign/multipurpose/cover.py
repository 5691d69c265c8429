"""The least total time in which groups of products give each product its hours.

The LP's dual is the horizon row `weights @ hours <= total` that binds, so the same solve yields
the campaign lengths and any row that the model lacks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus, HighsVarType, ObjSense

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.highs import new_highs, run
from gpdesign.multipurpose.groups import (
    compatibilities,
    distinct,
    grown,
    listed_cliques,
    membership,
)

_MOST_GROUPS = 20_000
_AT_ONCE = 8
_SLACK = 1e-9


class Cover(NamedTuple):
    groups: Bools
    lengths: Floats
    weights: Floats | None
    """Where the lengths add up to more than 1, a valid row that the shares break."""


class CoverLP:
    """Maximises `weights @ shares` with each group's weights adding up to at most 1."""

    def __init__(self, clashes: Bools, monitor: Monitor | None = None) -> None:
        self._clashes, self._monitor = clashes, monitor
        self._friends = compatibilities(clashes)
        count = len(clashes)
        listed = listed_cliques(self._friends, _MOST_GROUPS)
        self._listed = None if listed is None else membership(listed, count).astype(float)
        self._highs = new_highs()
        self._highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        self._highs.changeObjectiveSense(ObjSense.kMaximize)
        self._groups = np.zeros((0, count), bool)
        starters = distinct(grown(self._friends, [product]) for product in range(count))
        self._add(membership(starters, count))

    def __call__(self, shares: Floats) -> Floats | None:
        """As the engine's separator."""
        cover = self.solve(shares)
        if cover is None:
            return None
        return np.zeros((0, len(shares))) if cover.weights is None else cover.weights[None, :]

    def solve(self, shares: Floats, allowance: float = 3 * _SLACK) -> Cover | None:
        """A cover no longer than 1, or the row that rules one out. None if it could not tell."""
        highs = self._highs
        highs.changeColsCost(len(shares), np.arange(len(shares)), shares)
        while run(highs) == HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            lengths = self._topped_up(np.maximum(solution.row_dual, 0), shares)
            if lengths.sum() <= 1 + allowance:
                return Cover(self._groups[lengths > 0], lengths[lengths > 0], None)
            weights = np.array(solution.col_value)
            weights[weights < _SLACK] = 0
            heavy, heaviest = self._heavy_groups(weights)
            if not len(heavy):
                # Dividing by the heaviest group makes the row valid, however exact the LP was.
                weights = weights / heaviest
                is_broken = weights @ shares > 1 + 1.5 * _SLACK
                return Cover(self._groups, lengths, weights) if is_broken else None
            self._add(heavy)
        return None

    def _topped_up(self, lengths: Floats, shares: Floats) -> Floats:
        """Make good what the solver's tolerance left uncovered."""
        for product in np.flatnonzero(lengths @ self._groups < shares):
            member = self._groups[:, product]
            lacking = max(shares[product] - lengths @ member, 0)
            lengths[np.argmax(np.where(member, lengths, -1))] += lacking
        return lengths

    def _add(self, groups: Bools) -> None:
        _add_packing_rows(self._highs, groups)
        self._groups = np.vstack([self._groups, groups])

    def _heavy_groups(self, weights: Floats) -> tuple[Bools, float]:
        """Some groups that weigh more than 1; if there are none, a limit on every group."""
        groups, limit = self._listed, None
        if groups is None:
            order = np.argsort(-weights, kind="stable").tolist()
            greedy = distinct(grown(self._friends, [first, *order]) for first in order[:30])
            groups = membership(greedy, len(weights)).astype(float)
            if (groups @ weights).max() <= 1 + _SLACK / 2:
                groups, limit = self._heaviest_group(weights)
        totals = groups @ weights
        heavy = np.flatnonzero(totals > 1 + _SLACK / 2)
        best = heavy[np.argsort(-totals[heavy], kind="stable")[:_AT_ONCE]]
        return groups[best] > 0, limit or float(totals.max())

    def _heaviest_group(self, weights: Floats) -> tuple[Floats, float]:
        count = len(weights)
        highs = new_highs(
            presolve="on", mip_rel_gap=0.0, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-9
        )
        highs.addVars(count, np.zeros(count), (weights > 0).astype(float))
        highs.changeColsCost(count, np.arange(count), weights)
        highs.changeColsIntegrality(count, np.arange(count), [HighsVarType.kInteger] * count)
        highs.changeObjectiveSense(ObjSense.kMaximize)
        pairs = np.argwhere(np.triu(self._clashes & np.outer(weights > 0, weights > 0)))
        _add_packing_rows(highs, membership(pairs.tolist(), count))
        if self._monitor and self._monitor.stopped():
            return np.zeros((1, count)), math.inf
        if run(highs, self._monitor.remaining if self._monitor else math.inf) != (
            HighsModelStatus.kOptimal
        ):
            return np.zeros((1, count)), math.inf
        chosen = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5).tolist()
        group = membership([grown(self._friends, chosen)], count).astype(float)
        return group, max(float(highs.getInfo().mip_dual_bound), float((group @ weights)[0]))


def _add_packing_rows(highs: Any, sets: Bools) -> None:
    rows, members = np.nonzero(sets)
    starts, count = np.searchsorted(rows, np.arange(len(sets))), len(sets)
    bounds = np.full(count, -np.inf), np.ones(count)
    highs.addRows(count, *bounds, len(members), starts, members, np.ones(len(members)))
