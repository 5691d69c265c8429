"""Finds heavy product groups quickly, with no promise that they are the heaviest."""

import numpy as np

from gpdesign.core.arrays import Bools, Floats

_WIDTH = 250


def heavy_groups(friends: Bools, weights: Floats) -> Bools:
    """Maximal groups, heaviest first, by a beam search that adds one product at a time.

    A part-made group is judged by its weight and by that of the products that still fit.
    """
    count, mean = len(weights), weights @ weights / weights.sum()
    gain = mean / -np.log(np.clip(friends.mean(), 0.05, 0.95))
    marks = np.random.default_rng(0).integers(0, 2**50, count)
    joined, own = friends.astype(np.float32), weights.astype(np.float32)
    groups, fits, found = np.eye(count, dtype=bool), friends, []
    while len(groups):
        is_full = ~fits.any(axis=1)
        found.append(groups[is_full])
        left = (fits * own) @ joined
        scores = (groups @ weights)[:, None] + weights + gain * np.log1p(left / mean)
        parents, added = np.nonzero(fits)
        best = np.argsort(-scores[parents, added], kind="stable")[: 4 * _WIDTH]
        parents, added = parents[best], added[best]
        firsts = np.sort(np.unique(groups[parents] @ marks + marks[added], return_index=True)[1])
        parents, added = parents[firsts[:_WIDTH]], added[firsts[:_WIDTH]]
        groups, fits = groups[parents], fits[parents] & friends[added]
        groups[np.arange(len(added)), added] = True
    groups = np.vstack(found)
    return groups[np.argsort(-(groups @ weights), kind="stable")]
