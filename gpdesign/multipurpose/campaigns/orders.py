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
from gpdesign.multipurpose.campaigns.comparability import Pair, obstruction, transitive_order
from gpdesign.multipurpose.campaigns.groups import compatibilities, distinct, grown
from gpdesign.multipurpose.campaigns.pricing import groups_above

Order = Sequence[int]

_FITS = 1 + 5e-9
_SHUFFLES = 8
_MOST_BRANCHES = 100


def spans(clashes: Bools, order: Order, hours: Floats) -> tuple[Floats, Floats]:
    """Starts and ends, if each product waits for those before it that it clashes with."""
    starts, ends = np.zeros((2, len(hours)))
    for product in order:
        starts[product] = (ends * clashes[product]).max()
        ends[product] = starts[product] + hours[product]
    return starts, ends


def last_end(clashes: Bools, order: Order, hours: Floats) -> float:
    return float(spans(clashes, order, hours)[1].max())


class Chains:
    """The horizon rows of one order, as the engine's separator."""

    def __init__(self, clashes: Bools, order: Order) -> None:
        self._clashes, self.order = clashes, order

    def __call__(self, shares: Floats) -> Floats:
        chain = self.longest(shares)
        return chain[None] if chain @ shares > _FITS else np.zeros((0, len(shares)))

    def longest(self, hours: Floats) -> Floats:
        """A row with 1 for each product on the chain that ends last."""
        ends, chain = spans(self._clashes, self.order, hours)[1], np.zeros(len(hours))
        places, may_precede = np.argsort(self.order), np.ones(len(hours), bool)
        while may_precede.any():
            chain[last := np.where(may_precede, ends, -1).argmax()] = 1
            may_precede = self._clashes[last] & (places < places[last])
        return chain

    def precedences(self) -> Bools:
        """For each pair, whether one must end before the other starts."""
        follows = np.zeros_like(self._clashes)
        for place, product in enumerate(self.order):
            before = [each for each in self.order[:place] if self._clashes[product, each]]
            follows[product] = follows[before].any(axis=0)
            follows[product, before] = True
        return np.asarray(follows | follows.T)


class Fit(NamedTuple):
    """With neither an order nor cliques, the search was stopped."""

    order: Order | None = None
    cliques: Sequence[list[int]] = ()
    """Sets of products, all too long now, of which every plan runs one in series."""


def fit(clashes: Bools, shares: Floats, stopped: Callable[[], object] = lambda: None) -> Fit:
    """For hours as shares of the horizon. `stopped` is asked once for each branch."""
    order = quick_order(clashes, shares)
    if last_end(clashes, order, shares) <= _FITS:
        return Fit(order)
    return _searched(clashes, shares, stopped)


def _searched(clashes: Bools, shares: Floats, stopped: Callable[[], object]) -> Fit:
    if heavy := groups_above(clashes, shares, _FITS, 1, lambda: None):
        return Fit(cliques=[grown(clashes, heavy[0])])
    cliques, stack = [], [(clashes, np.zeros_like(clashes))]
    while stack:
        if stopped():
            return Fit()
        apart, overlapping = stack.pop()
        if (pairs := obstruction(apart, overlapping)) is None:
            return Fit(transitive_order(apart))
        possible = []
        for pair in pairs:
            if clique := _too_long_with(apart, pair, shares):
                cliques.append(clique)
                overlapping = _with(overlapping, pair)
            else:
                possible.append(pair)
        if possible:
            pair = min(possible, key=lambda pair: shares[list(pair)].min())
            stack += [(apart, _with(overlapping, pair))] if possible[1:] else []
            stack.append((_with(apart, pair), overlapping))
    return Fit(cliques=distinct(cliques))


def _with(graph: Bools, pair: Pair) -> Bools:
    graph = graph.copy()
    graph[pair] = graph[pair[::-1]] = True
    return graph


def _too_long_with(apart: Bools, pair: Pair, shares: Floats) -> list[int] | None:
    """A clique that would be too long if this pair were kept apart too."""
    beside_both = shares * apart[list(pair)].all(axis=0)
    heavy = groups_above(apart, beside_both, _FITS - shares[list(pair)].sum(), 1, lambda: None)
    return grown(_with(apart, pair), [*pair, *heavy[0]]) if heavy else None


def quick_order(clashes: Bools, hours: Floats) -> Order:
    """The best for a comparability graph; otherwise the best of a few greedy ones."""
    if not compatibilities(clashes).any():
        return range(len(hours))
    if obstruction(clashes, np.zeros_like(clashes)) is None:
        return transitive_order(clashes)
    noise = np.random.default_rng(0).random((_SHUFFLES, len(hours)))
    orders = (_greedy(clashes, hours, key) for key in (hours, clashes @ hours + hours, *noise))
    return min(orders, key=lambda order: last_end(clashes, order, hours))


def _greedy(clashes: Bools, hours: Floats, priority: Floats) -> Order:
    """Of the products that can start first, always the one with the highest priority."""
    ready, order = np.zeros(len(hours)), []
    for _ in hours:
        order.append(product := int(np.where(ready == ready.min(), priority, -1).argmax()))
        ready = np.maximum(ready, clashes[product] * (ready[product] + hours[product]))
        ready[product] = np.inf
    return order


def short_order(clashes: Bools, hours: Floats, known: Order | None = None) -> Order:
    """The order that ends soonest or, where that takes a long search, a good one."""

    def span(order: Order) -> float:
        return last_end(clashes, order, hours)

    order, branches = min(filter(None, [quick_order(clashes, hours), known]), key=span), count()
    while shorter := _searched(
        clashes, hours / span(order) * _FITS**2, lambda: next(branches) > _MOST_BRANCHES
    ).order:
        order = shorter
    return order
