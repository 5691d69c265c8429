"""Shortest paths through the epochs, for many boxes of volumes at once.

A state is a vector of unit counts in one epoch, with a value that its true net cost in the box is
never below. A plan is a path with one state in each epoch; counts never fall along it, and a change
pays the fixed cost. So net cost >= the length of the plan's path >= that of the shortest path
through any of its states, and a state whose shortest path passes the cutoff can go.
"""

from itertools import pairwise

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.multiperiod.volume_search.states import States

_MOST_PAIRS = 3000
"""Between two epochs with more pairs of states than this, the bounds let counts fall too."""


class Paths:
    """`values` has states down and boxes across. Every epoch must have a state."""

    def __init__(self, states: States, units: Floats, fixed_costs: Floats, values: Floats) -> None:
        self._states, self._fixed_costs, self._values = states, fixed_costs, values
        self._units = units[states.configurations]
        self._starts = np.searchsorted(states.epochs, np.arange(len(fixed_costs) + 1))
        self._spans = spans = [slice(*pair) for pair in pairwise(self._starts.tolist())]
        self._before, after = np.zeros_like(values), np.zeros_like(values)
        steps = [(k + 1, *pair, self._allowed(*pair)) for k, pair in enumerate(pairwise(spans))]
        for k, early, late, allowed in steps:
            reached = self._before[early] + values[early]
            self._before[late] = self._carried(reached, early, late, allowed, k)
        for k, early, late, allowed in reversed(steps):
            left, backward = after[late] + values[late], None if allowed is None else allowed.T
            after[early] = self._carried(left, late, early, backward, k)
        self.through = self._before + values + after
        """The least cost of a path through each state."""
        self.least: Floats = self.through[spans[0]].min(axis=0)

    def _allowed(self, early: slice, late: slice) -> Bools | None:
        """Late states down, early ones across: whether no count falls."""
        before, after = self._units[early], self._units[late]
        if len(before) * len(after) > _MOST_PAIRS:
            return None
        return np.asarray((before.T[:, None, :] <= after.T[:, :, None]).all(axis=0))

    def _carried(
        self, costs: Floats, source: slice, target: slice, allowed: Bools | None, k: int
    ) -> Floats:
        """The least cost of coming to each target state from a source state."""
        had, wanted = (self._states.configurations[span] for span in (source, target))
        if allowed is None:
            least = np.tile(costs.min(axis=0), (len(wanted), 1))
        else:
            targets, sources = np.nonzero(allowed)
            least = np.full((len(wanted), costs.shape[1]), np.inf)
            if len(targets):
                reached = np.flatnonzero(allowed.any(axis=1))
                least[reached] = np.minimum.reduceat(
                    costs[sources], np.searchsorted(targets, reached)
                )
        least += self._fixed_costs[k]
        places = np.minimum(np.searchsorted(had, wanted), len(had) - 1)
        same = np.flatnonzero(had[places] == wanted)
        least[same] = np.minimum(least[same], costs[places[same]])
        return least

    def live(self, boxes: Ints, cutoff: float) -> Bools:
        """Which states are on a path under the cutoff in any of these boxes."""
        return np.asarray((self.through[:, boxes] < cutoff).any(axis=1))

    def breadth(self, cutoff: float) -> Floats:
        """For each box, the logarithm of the most paths that could be below the cutoff."""
        counts = np.add.reduceat(self.through < cutoff, self._starts[:-1], dtype=np.intp)
        return np.asarray(np.log(np.maximum(counts, 1)).sum(axis=0))

    def shortest(self, box: int) -> Ints:
        """The configurations of the box's best path, mended so that no count falls."""
        through = self.through[:, box]
        path = [span.start + int(through[span].argmin()) for span in self._spans]
        for k in reversed(range(len(path) - 1)):
            if (self._units[path[k]] > self._units[path[k + 1]]).any():
                span = self._spans[k]
                fits = (self._units[span] <= self._units[path[k + 1]]).all(axis=1)
                costs = np.where(fits, through[span], np.inf)
                path[k] = span.start + int(costs.argmin()) if costs.min() < np.inf else path[k + 1]
        return self._states.configurations[path]

    def below(self, boxes: Ints, cutoff: float) -> tuple[Ints, Ints, Floats]:
        """The paths under the cutoff in these boxes: each one's box, configurations and cost."""
        is_live = self.live(boxes, cutoff)
        paths, costs = np.zeros((len(boxes), 0), np.intp), np.zeros(len(boxes))
        for k, span in reversed(list(enumerate(self._spans))):
            own = span.start + np.flatnonzero(is_live[span])
            more = costs + self._values[own][:, boxes]
            if paths.shape[1]:
                later, place = np.unique(paths[:, 0], return_inverse=True)
                growth = self._units[later] - self._units[own, None]
                charge = self._fixed_costs[k + 1] * growth.any(axis=2)
                more += np.where((growth >= 0).all(axis=2), charge, np.inf)[:, place]
            state, path = np.nonzero(more + self._before[own][:, boxes] < cutoff)
            boxes, costs = boxes[path], more[state, path]
            paths = np.column_stack([own[state], paths[path]])
        return boxes, self._states.configurations[paths], costs
