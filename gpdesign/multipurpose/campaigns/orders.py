"""Finds an order in which uninterrupted campaigns fit into the horizon, or proves that none does.

In any plan, the pairs of products that never overlap form a comparability graph, which holds the
clashes, and the hours of each of its cliques add up to at most the horizon. Any such graph also
gives a plan. So the search adds pairs to the clashes until they form one, and gives up a branch
when a clique is too long (after Fekete and Schepers, 2004). If it gives up every branch, each plan
for any hours at all runs one of those cliques in series.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.comparability import (
    Pair,
    is_comparability,
    obstruction,
    transitive_order,
)
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts, distinct, grown
from gpdesign.multipurpose.campaigns.packing import FITS, Order, good_order, last_end
from gpdesign.multipurpose.campaigns.pricing import groups_above
from gpdesign.multipurpose.problem import MultipurposePlant

_MOST_WORK = 2000  # Branches times the pairs that may overlap.


def order_matters(plant: MultipurposePlant) -> bool:
    """Whether uninterrupted campaigns may need more time than interruptible ones."""
    if not plant.has_single_campaigns:
        return False
    clashes = conflicts(plant)
    return bool(compatibilities(clashes).any()) and not is_comparability(clashes)


class Fit(NamedTuple):
    """With neither an order nor cliques, the search was stopped."""

    order: Order | None = None
    cliques: Sequence[list[int]] = ()
    """Sets of products, all too long now, of which every plan runs one in series."""


def fit(clashes: Bools, shares: Floats, stopped: Callable[[], object] = lambda: None) -> Fit:
    """For hours as shares of the horizon. `stopped` is asked once for each branch."""
    order = good_order(clashes, shares, FITS)
    if last_end(clashes, order, shares) <= FITS:
        return Fit(order)
    return _searched(clashes, shares, stopped)


def _searched(clashes: Bools, shares: Floats, stopped: Callable[[], object]) -> Fit:
    if heavy := groups_above(clashes, shares, FITS, 1, lambda: None):
        return Fit(cliques=[grown(clashes, heavy[0])])
    cliques, stack = list[list[int]](), [_Branch(clashes, {})]
    while stack:
        if stopped():
            return Fit()
        apart, overlapping = stack.pop()
        # Pairs that must overlap, each with the clique that keeping them apart would overfill.
        for a, b in np.argwhere(np.triu(~apart, 1)).tolist():
            if (a, b) not in overlapping and (clique := _too_long_with(apart, (a, b), shares)):
                overlapping = overlapping | {(a, b): clique}
        if (pairs := obstruction(apart, _with(np.zeros_like(apart), *overlapping))) is None:
            return Fit(transitive_order(apart))
        cliques += filter(None, map(overlapping.get, pairs))
        if possible := [pair for pair in pairs if pair not in overlapping]:
            pair = max(possible, key=lambda pair: shares[list(pair)].min())
            stack += [_Branch(apart, overlapping | {pair: []})] if possible[1:] else []
            stack.append(_Branch(_with(apart, pair), overlapping))
    return Fit(cliques=distinct(cliques))


class _Branch(NamedTuple):
    apart: Bools
    overlapping: dict[Pair, list[int]]
    """With no clique, a pair overlaps because the other branch keeps it apart."""


def _with(graph: Bools, *pairs: Pair) -> Bools:
    graph = graph.copy()
    for pair in pairs:
        graph[pair] = graph[pair[::-1]] = True
    return graph


def _too_long_with(apart: Bools, pair: Pair, shares: Floats) -> list[int] | None:
    """A clique that would be too long if this pair were kept apart too."""
    beside_both = shares * apart[list(pair)].all(axis=0)
    room = FITS - shares[list(pair)].sum()
    if beside_both.sum() <= room:
        return None
    heavy = groups_above(apart, beside_both, room, 1, lambda: None)
    return grown(_with(apart, pair), [*pair, *heavy[0]]) if heavy else None


def short_order(clashes: Bools, hours: Floats, known: Order | None = None) -> Order:
    """The order that ends soonest or, where that takes a long search, a good one."""
    order, branches = good_order(clashes, hours, known=known), count()
    most = _MOST_WORK // (1 + compatibilities(clashes).sum() // 2)
    while most and (
        shorter := _searched(
            clashes,
            hours / last_end(clashes, order, hours) * FITS**2,
            lambda: next(branches) > most,
        ).order
    ):
        order = shorter
    return order
