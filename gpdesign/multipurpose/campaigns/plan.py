"""Turns campaign lengths into a plan in time, with few interruptions."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.cover import Cover

Span = tuple[float, float]
Plan = list[list[Span]]
"""For each product, when it runs, as shares of the horizon."""

_SAME = 1e-11
_FITS = 1 + 5e-9
_NEGLIGIBLE = 3e-7  # Of a product's time: it may lose so much in slivers that are left out.
_SHUFFLES = 20


def plan_campaigns(clashes: Bools, shares: Floats, cover: Cover) -> Plan:
    """A plan without interruptions if a quick look finds one; otherwise one from the cover."""
    plan = in_order_of(cover, shares, _fewest_changes(cover.groups))
    if all(len(spans) == 1 for spans in plan):
        return plan
    for order in _orders(plan, shares):
        whole: Plan = [[] for _ in shares]
        if all(_place_whole(whole, clashes, product, shares[product]) for product in order):
            return whole
    for product in np.argsort(shares, kind="stable").tolist():
        if len(plan[product]) > 1:
            _place_whole(plan, clashes, product, shares[product])
    return plan


def stretches(plan: Plan) -> Iterator[tuple[float, float, list[int]]]:
    """The plan cut wherever a product starts or stops, with who runs in each piece."""
    # Ends that differ by rounding alone are one moment, or the plan would be full of slivers.
    shortest = min(end - start for spans in plan for start, end in spans)
    same = min(_SAME, 1e-9 * shortest)
    edges: list[float] = []
    for time in sorted(time for spans in plan for span in spans for time in span):
        if not edges or time > edges[-1] + same:
            edges.append(time)
    running: list[list[int]] = [[] for _ in edges[1:]]
    middles = [(start + end) / 2 for start, end in pairwise(edges)]
    for product, spans in enumerate(plan):
        for start, end in spans:
            for piece in running[bisect_left(middles, start) : bisect_left(middles, end)]:
                piece.append(product)
    spare = [_NEGLIGIBLE * sum(end - start for start, end in spans) for spans in plan]
    for (start, end), products in zip(pairwise(edges), running, strict=True):
        if any(spare[product] < end - start for product in products):
            yield start, end, products
        else:
            for product in products:
                spare[product] -= end - start


def in_order_of(cover: Cover, shares: Floats, order: list[int]) -> Plan:
    """The plan in which the cover's groups run in this order."""
    edges = [0.0, *accumulate(cover.lengths[order].tolist())]
    plan = []
    for member, need in zip(cover.groups[order].T.tolist(), shares.tolist(), strict=True):
        steps = zip(edges, [False, *member], [*member, False], strict=True)
        changes = [edge for edge, before, after in steps if before != after]
        offered = list(zip(changes[::2], changes[1::2], strict=True))
        # A group may give a product more time than it needs; it keeps its longest spans.
        kept, lacking = [], need
        for start, end in sorted(offered, key=lambda span: span[0] - span[1]):
            if lacking > 1e-9 * need:
                kept.append((start, end if end - start < lacking * _FITS else start + lacking))
                lacking -= end - start
        plan.append(sorted(kept) or offered[:1])
    return plan


def _fewest_changes(groups: Bools) -> list[int]:
    """An order in which few products start and stop: a short tour, improved by reversals."""
    members = np.vstack([np.zeros(groups.shape[1]), groups]).astype(float)
    sizes = members.sum(axis=1)
    changes = sizes[:, None] + sizes - 2 * members @ members.T
    tour = np.arange(len(members))
    while True:
        after = np.roll(tour, -1)
        links = changes[tour, after]
        gains = links[:, None] + links - changes[np.ix_(tour, tour)] - changes[np.ix_(after, after)]
        first, last = np.unravel_index(np.argmax(np.triu(gains, 1)), gains.shape)
        if first == last or gains[first, last] < 0.5:
            return [int(place) - 1 for place in tour[1:]]
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()


def _orders(plan: Plan, shares: Floats) -> Iterator[list[int]]:
    longest = np.array([max(spans, key=lambda span: span[1] - span[0]) for spans in plan])
    firsts = np.array([spans[0][0] for spans in plan])
    noise = np.random.default_rng(0).random((_SHUFFLES, len(shares)))
    for key in (firsts, longest[:, 0], -longest[:, 1], -shares, *noise):
        yield np.argsort(key, kind="stable").tolist()


def _place_whole(plan: Plan, clashes: Bools, product: int, need: float) -> bool:
    """Run the product in one piece, in the first gap that is long enough, if there is one."""
    start = 0.0
    for busy in sorted(span for other in np.flatnonzero(clashes[product]) for span in plan[other]):
        if (busy[0] - start) * _FITS >= need:
            plan[product] = [(start, min(start + need, busy[0]))]
            return True
        start = max(start, busy[1])
    if start + need > _FITS:
        return False
    plan[product] = [(start, start + need)]
    return True
