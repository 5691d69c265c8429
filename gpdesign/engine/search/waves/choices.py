"""The discrete choices of a model in waves, and the limits that a node puts on them."""

from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.engine.domains import Domains
from gpdesign.engine.program import Box
from gpdesign.engine.search.evaluate import WHOLE
from gpdesign.solvers.vertices import Cuts

_FAR = 1.0  # A point this far past a limit goes back to it first, since other rows may overflow.


class Gaps(NamedTuple):
    """Nodes down, choices across. The second axis of the first two has the way down, then up."""

    levels: Floats
    """The allowed values on each side."""
    distances: Floats
    is_open: Bools


class Choices:
    """Each is a linear form of the point, with its allowed values in `domains` and within `ends`.

    A node's `limits` say `forms @ point >= limits`. Those forms are the choices, then the columns,
    then minus all of them. A choice that `is_derived` follows from the others.
    """

    def __init__(self, forms: Floats, domains: Domains, ends: Box, is_derived: Bools) -> None:
        self.count, self.priorities = len(forms), np.ones(len(forms))
        every = np.vstack([forms, np.eye(forms.shape[1])[:-1]])
        self.forms, self._upper = np.vstack([every, -every]), len(every)
        self._domains, self._ends, self._own = domains, ends, np.flatnonzero(~is_derived)
        self.columns = forms[self._own].argmax(axis=1)
        """Those of the choices that are not derived."""

    def fenced(self, lower: Floats, upper: Floats) -> Floats:
        """The limits that keep a point between these two, and leave every choice open."""
        return np.concatenate([self._ends.lower, lower[:-1], -self._ends.upper, -upper[:-1]])

    def ranges(self, limits: Floats) -> Box:
        """Of the choices."""
        return Box(limits[..., : self.count], -limits[..., self._upper : self._upper + self.count])

    def or_a_limit(self, cuts: Cuts, points: Floats, limits: Floats) -> Cuts:
        """The cuts, with a limit in the place of each that is broken less than it."""
        values = np.concatenate([points @ self.forms[: self.count].T, points[:, :-1]], axis=1)
        shortfalls = limits - np.concatenate([values, -values], axis=1)
        outside = shortfalls.max(axis=1)
        if len(at := (~(outside < np.minimum(cuts.excess, _FAR))).nonzero()[0]):
            worst = shortfalls.argmax(axis=1).take(at)
            rows = self.forms.take(worst, axis=0)
            rows[:, -1] = -limits[at, worst]
            cuts.rows[at], cuts.excess[at], cuts.labels[at] = rows, outside.take(at), 0
        return cuts

    def gaps(self, points: Floats, limits: Floats) -> Gaps:
        values = np.clip(points @ self.forms[: self.count].T, *self.ranges(limits))
        below = self._domains.floor(values, WHOLE)
        levels = np.stack([below, self._domains.ceiling(values, WHOLE)], axis=1)
        is_open = levels[:, 0] < levels[:, 1]
        return Gaps(levels, np.abs(levels - values[:, None]) * is_open[:, None], is_open)

    def narrowed(self, limits: Floats, choice: int, is_up: bool, level: float) -> Floats:
        limits = limits.copy()
        limits[choice if is_up else self._upper + choice] = level if is_up else -level
        return limits

    def fixed(self, limits: Floats, levels: Floats) -> Floats:
        limits, own = limits.copy(), self._own
        limits[own], limits[self._upper + own] = levels[own], -levels[own]
        return limits

    def placed(self, point: Floats, levels: Floats) -> Floats:
        point = point.copy()
        point[self.columns] = levels[self._own]
        return point
