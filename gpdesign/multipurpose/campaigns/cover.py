"""The least total time in which groups of products give each product its hours.

The LP's dual is the horizon row `weights @ hours <= total` that binds, so the same solve yields
the campaign lengths and any row that the model lacks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.multipurpose.campaigns.groups import (
    compatibilities,
    grown,
    listed_cliques,
    membership,
)
from gpdesign.multipurpose.campaigns.pricing import greedy_groups, groups_above
from gpdesign.solvers.highs import WARM, Claim, Highs

_MOST_GROUPS = 10_000
_AT_ONCE = 16
_SLACK = 1e-9
_HEAVY = 1 + _SLACK / 2


class Cover(NamedTuple):
    groups: Bools
    lengths: Floats
    weights: Floats | None
    """Where the lengths add up to more than 1, a valid row that the shares break."""


class CoverLP:
    """Maximises `weights @ shares` with each group's weights adding up to at most 1."""

    def __init__(self, clashes: Bools, monitor: Monitor | None = None) -> None:
        self._monitor = monitor
        self._friends = compatibilities(clashes)
        count = len(clashes)
        listed = listed_cliques(self._friends, _MOST_GROUPS)
        self._listed = None if listed is None else membership(listed, count).astype(float)
        self._highs = Highs(**WARM)
        self._highs.add_columns(np.zeros(count), np.full(count, np.inf))
        self._groups = np.zeros((0, count), bool)
        starters = greedy_groups(self._friends, np.ones(count), list(range(count)))
        self._add(np.unique(starters, axis=0))

    def __call__(self, shares: Floats) -> Floats | None:
        """As the engine's separator."""
        cover = self.solve(shares)
        if cover is None:
            return None
        return np.zeros((0, len(shares))) if cover.weights is None else cover.weights[None, :]

    def solve(self, shares: Floats, for_plan: bool = False) -> Cover | None:
        """A cover no longer than 1, or the row that rules one out. None if it could not tell.

        A cover `for_plan` is of a solution: it must be found, and may be a rounding error longer.
        """
        highs, allowance = self._highs, (20 if for_plan else 3) * _SLACK
        stopped = self._monitor.stopped if self._monitor and not for_plan else lambda: None
        highs.set_cost(-shares)
        while highs.run() is Claim.OPTIMAL:
            weights, duals = highs.solution()
            lengths = self._topped_up(np.maximum(-duals, 0), shares)
            if lengths.sum() <= 1 + allowance:
                return Cover(self._groups[lengths > 0], lengths[lengths > 0], None)
            weights[weights < _SLACK] = 0
            heavy = self._heavy_groups(weights, stopped)
            if heavy is None or (len(heavy) and stopped()):
                break
            if not len(heavy):
                # No group is past the limit, so the row is valid however exact the LP was.
                heaviest = _HEAVY if self._listed is None else (self._listed @ weights).max()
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
        rows, members = np.nonzero(groups)
        starts = np.searchsorted(rows, np.arange(len(groups) + 1))
        self._highs.add_rows(-np.inf, 1, starts, members, np.ones(len(members)))
        self._groups = np.vstack([self._groups, groups])

    def _heavy_groups(self, weights: Floats, stopped: Callable[[], object]) -> Bools | None:
        """Some groups that weigh more than 1; none if there is none; None if stopped."""
        groups = self._listed
        if groups is None:
            firsts = np.flatnonzero(weights).tolist()
            groups = np.unique(greedy_groups(self._friends, weights, firsts), axis=0).astype(float)
        totals = groups @ weights
        heavy = np.flatnonzero(totals > _HEAVY)
        if len(heavy) or self._listed is not None:
            return groups[heavy[np.argsort(-totals[heavy], kind="stable")[:_AT_ONCE]]] > 0
        found = groups_above(self._friends, weights, _HEAVY, _AT_ONCE, stopped)
        if found is None:
            return None
        return membership([grown(self._friends, members) for members in found], len(weights))
