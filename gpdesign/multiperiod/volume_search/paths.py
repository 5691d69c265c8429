"""Shortest paths through the epochs, for many boxes of volumes at once.

A state is a vector of unit counts in one epoch, with a value in each box. A plan is a path with one
state in each epoch; counts never fall along it, and a change pays the fixed cost. If no plan's net
cost in a box is below its path's length, then it is not below that of the shortest path through any
of its states, and a state whose shortest path passes the cutoff can go.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.volume_search.states import States

_FEW_PAIRS, _PAIRS_FOR_A_STATE = 10_000, 150
"""Between two epochs with more pairs of states than both, the bounds let counts fall too."""
_MOST_ENTRIES = 2_000_000


def tallies(units: Floats) -> Ints:
    """Counts as words of bits, one bit for a unit, so that comparing two is one operation."""
    stages, levels = np.nonzero(np.arange(units.max()) < np.ptp(units, axis=0)[:, None])
    bits = np.zeros((len(units), len(stages) // 64 * 64 + 64), bool)
    bits[:, : len(stages)] = (units - units.min(axis=0)).astype(np.int16)[:, stages] > levels
    return np.packbits(bits, axis=1).view(np.int64)


class Paths:
    """`values` has states down and boxes across. Every epoch must have a state."""

    def __init__(self, states: States, tallies: Ints, fixed_costs: Floats, values: Floats) -> None:
        self._states, self._fixed_costs, self._values = states, fixed_costs, values
        self._tallies = tallies[states.configurations]
        self._starts = np.searchsorted(states.epochs, np.arange(len(fixed_costs) + 1))
        self._spans = spans = [slice(*pair) for pair in pairwise(self._starts.tolist())]
        self._steps = [
            (k + 1, *pair, self._allowed(*pair)) for k, pair in enumerate(pairwise(spans))
        ]
        self._up_to = values.copy()
        for k, early, late, allowed in self._steps:
            self._up_to[late] += self._carried(self._up_to[early], early, late, allowed, k)
        self.least: Floats = self._up_to[spans[-1]].min(axis=0)

    @cached_property
    def through(self) -> Floats:
        """The least cost of a path through each state."""
        after = np.zeros_like(self._values)
        for k, early, late, allowed in reversed(self._steps):
            left = after[late] + self._values[late]
            after[early] = self._carried(
                left, late, early, None if allowed is None else allowed.T, k
            )
        return self._up_to + after

    def _grows_to(self, early: slice | Ints, late: slice | Ints) -> Bools:
        """Late states down, early ones across: whether no count falls."""
        lost = self._tallies[early] & ~self._tallies[late][:, None]
        return np.asarray(lost[:, :, 0] == 0 if lost.shape[2] == 1 else ~lost.any(axis=2))

    def _allowed(self, early: slice, late: slice) -> Bools | None:
        before, after = (span.stop - span.start for span in (early, late))
        most = max(_FEW_PAIRS, _PAIRS_FOR_A_STATE * (before + after))
        if before * after > min(most, _MOST_ENTRIES // self._values.shape[1] * 4):
            return None
        return self._grows_to(early, late)

    def _carried(
        self, costs: Floats, source: slice, target: slice, allowed: Bools | None, k: int
    ) -> Floats:
        """The least cost of coming to each target state from a source state."""
        had, wanted = (self._states.configurations[span] for span in (source, target))
        least = np.full((len(wanted), costs.shape[1]), np.inf)
        if allowed is None:
            least[:] = costs.min(axis=0)
        elif len(reached := np.flatnonzero(allowed.any(axis=1))):
            targets, sources = np.nonzero(allowed)
            least[reached] = np.minimum.reduceat(costs[sources], np.searchsorted(targets, reached))
        least += self._fixed_costs[k]
        places = np.minimum(np.searchsorted(had, wanted), len(had) - 1)
        same = np.flatnonzero(had[places] == wanted)
        least[same] = np.minimum(least[same], costs[places[same]])
        return least

    def _charges(self, k: int, early: Ints, late: Ints) -> Floats:
        """Late states down, early ones across: what going on to epoch k costs."""
        had, wanted = (self._states.configurations[each] for each in (early, late))
        charges = self._fixed_costs[k] * (had != wanted[:, None])
        return np.where(self._grows_to(early, late), charges, np.inf)

    def live(self, boxes: Ints, cutoff: float) -> Bools:
        """Which states are on a path under the cutoff in any of these boxes."""
        return np.asarray((self.through[:, boxes] < cutoff).any(axis=1))

    def breadth(self, cutoff: float) -> Floats:
        """For each box, the logarithm of the most paths that could be below the cutoff."""
        counts = np.add.reduceat(self.through < cutoff, self._starts[:-1], dtype=np.intp)
        return np.asarray(np.log(np.maximum(counts, 1)).sum(axis=0))

    def shortest(self) -> Ints:
        """The configurations of each box's best path, mended so that no count falls."""
        last = self._spans[-1]
        path = [last.start + self._up_to[last].argmin(axis=0)]
        for k, early, *_ in reversed(self._steps):
            own = np.arange(early.start, early.stop)
            costs = self._up_to[early].T + self._charges(k, own, path[-1])
            path.append(np.where(costs.min(axis=1) < np.inf, own[costs.argmin(axis=1)], path[-1]))
        return np.asarray(self._states.configurations[np.column_stack(path[::-1])])

    def below(self, boxes: Ints, cutoff: float, most: int) -> tuple[Ints, Ints, Floats, Ints]:
        """The paths under the cutoff in these boxes: each one's box, configurations and cost.

        Last come the boxes that were given up, since they showed more than `most` paths.
        """
        is_live, is_wide = self.live(boxes, cutoff), np.zeros(len(self.least), bool)
        paths, costs = np.zeros((len(boxes), 0), np.intp), np.zeros(len(boxes))
        for k, span in reversed(list(enumerate(self._spans))):
            own = span.start + np.flatnonzero(is_live[span])
            up_to, size, found = self._up_to[own].T, _MOST_ENTRIES // (len(own) + 1) + 1, []
            for first in range(0, len(boxes) or 1, size):
                part = slice(first, first + size)
                later = costs[part, None] + np.zeros(len(own))
                if paths.shape[1]:
                    later += self._charges(k + 1, own, paths[part, 0])
                path, state = np.nonzero(later + up_to[boxes[part]] < cutoff)
                found.append((path + first, own[state], later[path, state]))
            path, state, costs = (np.concatenate(each) for each in zip(*found, strict=True))
            is_wide |= np.bincount(boxes[path], minlength=len(is_wide)) > most
            is_kept = ~is_wide[boxes[path]]
            path, state, costs = path[is_kept], state[is_kept], costs[is_kept]
            boxes, paths = boxes[path], np.column_stack([state, paths[path]])
            costs += self._values[state, boxes]
        return boxes, self._states.configurations[paths], costs, np.flatnonzero(is_wide)
