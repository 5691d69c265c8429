"""Two things that a geometric program has no atom for: ragged sums, and tables to look up."""

from collections.abc import Iterator, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Ints
from gpdesign.engine.frontend.annotations import counts

Part = tuple[Ints, cp.Expression]
"""A vector of terms, after the place that each of them goes to."""


def added(*parts: Part) -> cp.Expression:
    """The vector with the sum of the terms at each place. Every place needs one at least.

    A term that is zero is left out, since no posynomial is ever zero.
    """
    places = np.concatenate([where for where, _ in parts])
    terms = joined([terms for _, terms in parts])
    if np.array_equal(places, np.arange(len(places))):
        return terms
    order, sizes = np.argsort(places, kind="stable"), np.bincount(places)
    firsts = np.cumsum(sizes) - sizes
    groups = {size: np.flatnonzero(sizes == size) for size in np.unique(sizes).tolist()}
    sums = [
        cp.sum(terms[order[firsts[group, None] + np.arange(size)]], axis=1)
        for size, group in groups.items()
    ]
    return joined(sums)[np.argsort(np.concatenate([*groups.values()]))]


def joined(vectors: Sequence[cp.Expression]) -> cp.Expression:
    return vectors[0] if len(vectors) == 1 else cp.hstack(vectors)


class Lookup:
    """Picks one place in each of several lists, and gives any table's entries there as monomials.

    A list of k entries has k - 1 switches of 1 or 2, and those that are 2 come first. An entry is
    the first one times, for each switch that is 2, the ratio of the next entry to the one before.
    With the switches relaxed, that is the convex hull of the entries' logarithms.
    """

    def __init__(self, lengths: Sequence[int], name: str) -> None:
        self._lists = np.repeat(np.arange(len(lengths)), np.array(lengths, np.intp) - 1)
        self._switch = counts(len(self._lists) or 1, name)

    def constraints(self) -> Iterator[cp.Constraint]:
        if len(self._lists):
            yield self._switch >= 1
            yield self._switch <= 2
        if len(later := np.flatnonzero(np.diff(self._lists) == 0) + 1):
            yield self._switch[later] <= self._switch[later - 1]

    def entries(self, tables: Sequence[Sequence[float]]) -> cp.Expression:
        """Of positive numbers, one table for each list."""
        firsts = np.array([table[0] for table in tables], float)
        if not len(self._lists):
            return cp.Constant(firsts)
        powers = np.zeros((len(tables), len(self._lists)))
        steps = [np.diff(np.log2(np.array(table, float))) for table in tables]
        powers[self._lists, np.arange(len(self._lists))] = np.concatenate(steps)
        return cp.multiply(firsts, cp.gmatmul(powers, self._switch))
