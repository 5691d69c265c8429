"""Finds heavy product groups where there are too many groups to list."""

from collections.abc import Callable

import numpy as np

from gpdesign.core.arrays import Bools, Floats


def greedy_groups(friends: Bools, weights: Floats, firsts: list[int]) -> Bools:
    """For each first product, the group reached by adding the heaviest one that fits, in turn."""
    rows = np.arange(len(firsts))
    groups, fits = np.zeros((len(firsts), len(weights)), bool), friends[firsts]
    groups[rows, firsts] = True
    while fits.any():
        picks = np.where(fits, weights, -1).argmax(axis=1)
        groups[rows, picks] |= fits[rows, picks]
        fits = fits & friends[picks]
    return groups


def groups_above(
    friends: Bools, weights: Floats, limit: float, most: int, stopped: Callable[[], object]
) -> list[list[int]] | None:
    """Up to `most` sets of friends that weigh more than `limit`. None if stopped with none.

    An empty list proves that there is none. It is a depth-first search on bit sets, since
    NetworkX's has whole weights only, goes on to the heaviest, and cannot be stopped.
    """
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    sizes = weights[order].tolist()
    packed = np.packbits(friends[np.ix_(order, order)], axis=1, bitorder="little")
    fits = [int.from_bytes(row.tobytes(), "little") for row in packed]
    found: list[list[int]] = []
    stack: list[tuple[tuple[int, ...], float, int]] = [((), 0.0, (1 << len(order)) - 1)]
    while stack and len(found) < most:
        if stopped():
            return found or None
        members, weight, free = stack.pop()
        if weight > limit:
            found.append(order[list(members)].tolist())
            continue
        earlier, reach = 0, weight
        while free:
            # A group takes at most one of a set that all clash, and the first is the heaviest.
            clashing = free
            reach += sizes[(free & -free).bit_length() - 1]
            while clashing:
                bit = clashing & -clashing
                product = bit.bit_length() - 1
                if reach > limit:
                    grown = (*members, product), weight + sizes[product], earlier & fits[product]
                    stack.append(grown)
                earlier, free = earlier | bit, free ^ bit
                clashing &= ~(bit | fits[product])
    return found
