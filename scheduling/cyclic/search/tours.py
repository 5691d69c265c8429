"""Orders of products, read from the weight that a relaxed point puts on each transition."""

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints

Tour = tuple[int, ...]
"""The products in order, from the one that opens the cycle."""
Group = tuple[bool, ...]
"""Whether each product is in it."""


def subtours(weight: Floats) -> list[Group]:
    """Groups of products that the weights leave less than once, which no true cycle does."""
    count = len(weight)
    both_ways = weight + weight.T
    group = np.arange(count)
    found = []
    # Merge along the heaviest links, and test each group as it forms.
    for link in np.argsort(-both_ways, axis=None, kind="stable"):
        first, second = divmod(int(link), count)
        if both_ways[first, second] < 1e-6:
            break
        if group[first] != group[second]:
            group[group == group[second]] = group[first]
            inside = group == group[first]
            if not inside.all() and inside @ weight @ ~inside < 0.95:
                found.append(tuple(inside.tolist()))
    return found


def nearest_tour(weight: Floats, allowed: Bools) -> Tour | None:
    """One cycle from the heaviest transitions, unless that choice runs into a forbidden one."""
    count = len(weight)
    after = np.full(count, -1)
    is_reached, links = np.zeros(count, bool), 0
    chain = np.arange(count)
    for link in np.argsort(-weight, axis=None, kind="stable"):
        first, second = divmod(int(link), count)
        free = after[first] < 0 and not is_reached[second] and allowed[first, second]
        if free and (chain[first] != chain[second] or links == count - 1):
            after[first], is_reached[second], links = second, True, links + 1
            chain[chain == chain[second]] = chain[first]
    return _cycle_from_first(after) if links == count else None


def cheap_tour(burden: Floats, allowed: Bools) -> Tour | None:
    """The cheapest successor for each product, with its subtours patched together (Karp, 1979)."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and only for large plants.

    cost = np.where(allowed, burden, 1 + len(burden) * burden.max())
    products, after = linear_sum_assignment(cost)
    while len(tour := _cycle_from_first(after)) < len(after):
        inside = np.isin(products, tour)
        now = cost[products, after]
        swapped = cost[:, after] + cost[:, after].T - now - now[:, None]
        best = np.argmin(np.where(inside[:, None] & ~inside, swapped, np.inf))
        first, second = divmod(int(best), len(after))
        after[[first, second]] = after[[second, first]]
    return tour if allowed[products, after].all() else None


def _cycle_from_first(after: Ints) -> Tour:
    tour = [0]
    while after[tour[-1]] != 0:
        tour.append(int(after[tour[-1]]))
    return tuple(tour)


def opened_by(tour: Tour, product: int) -> Tour:
    place = tour.index(product)
    return tour[place:] + tour[:place]
