"""Orders of products, read from the weight that a relaxed point puts on each transition."""

import numpy as np

from gpdesign.core.arrays import Bools, Floats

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
    after: dict[int, int] = {}
    chain = np.arange(count)
    for link in np.argsort(-weight, axis=None, kind="stable"):
        first, second = divmod(int(link), count)
        free = first not in after and second not in after.values() and allowed[first, second]
        if free and (chain[first] != chain[second] or len(after) == count - 1):
            after[first] = second
            chain[chain == chain[second]] = chain[first]
    if len(after) < count:
        return None
    tour = [0]
    while len(tour) < count:
        tour.append(after[tour[-1]])
    return tuple(tour)


def opened_by(tour: Tour, product: int) -> Tour:
    place = tour.index(product)
    return tour[place:] + tour[:place]
