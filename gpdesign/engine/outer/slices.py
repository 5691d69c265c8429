"""Closes the gap that the rewards' secants leave, once the discrete choices are made.

A secant's error falls with the square of its range. Splitting one reward's range does little for
the others, but one design drives them all. So the search splits their weighted mean, and within a
slice of that it narrows each reward's range to the least and the most that the master LP allows
with

    cost - secants <= cutoff.

The secants lie above the rewards, so every solution that beats the cutoff obeys that row. Each end
is proved from the LP's duals. Narrower ranges give closer secants, which narrow the ranges again.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.outer.form import Form
from gpdesign.engine.outer.master import Master
from gpdesign.engine.program import Box
from gpdesign.solvers.highs import WARM
from gpdesign.solvers.lp import LinearProgram
from gpdesign.solvers.simplex import Simplex
from gpdesign.solvers.tree import Tree

_WORTH_REPEATING = 0.7  # A round that leaves more of the secants' error is followed by a split.
_FAR = 0.3  # A row with more slack is left out of the narrowing.
_NARROWEST = 1e-7


class SliceSearch:
    """`relax` gives a bound for a box, and the point that has it."""

    def __init__(
        self,
        form: Form,
        master: Master,
        monitor: Monitor,
        relax: Callable[[Box], tuple[float, Floats | None]],
        cutoff: Callable[[], float],
    ) -> None:
        self._form, self._master, self._monitor = form, master, monitor
        self._relax, self._cutoff = relax, cutoff
        self._simplex = Simplex(monitor, **WARM)

    def run(self, box: Box, bound: float, report: Callable[[float], object]) -> float:
        """A bound for the box, which has this `bound` already. `report` hears of better ones."""
        tree = self._tree = Tree[Box]()
        tree.push(bound, box)
        tree.search(self._expand, self._cutoff, self._monitor, lambda: report(tree.bound))
        return tree.bound

    def _expand(self, box: Box, bound: float) -> tuple[float, list[tuple[float, Box]]]:
        error = math.inf
        while not self._monitor.stopped():
            proved, x = self._relax(box)
            bound, cutoff = max(bound, proved), self._cutoff()
            if bound >= cutoff or x is None:
                break
            error, last = float(self._errors(box).sum()), error
            if error > _WORTH_REPEATING * last or cutoff == math.inf:
                return bound, [(bound, half) for half in self._halves(box)]
            if (narrowed := self._narrowed(box, x, cutoff)) is None:
                return cutoff, []
            box = narrowed
            self._tree.close(cutoff)
        return bound, []

    def _errors(self, box: Box) -> Floats:
        """About the most by which each secant overstates its reward."""
        rewards = self._form.rewards
        widths = (box.upper - box.lower)[rewards.columns]
        return rewards.values(box.upper) * (rewards.rates * widths) ** 2 / 8

    def _halves(self, box: Box) -> list[Box]:
        form, widths = self._form, box.upper - box.lower
        column = form.rewards.columns[self._errors(box).argmax()]
        if form.mean is not None and widths[form.mean] > widths[form.rewards.columns].mean() / 4:
            column = form.mean
        if widths[column] < _NARROWEST:
            return []
        down, up = box.copy(), box.copy()
        down.upper[column] = up.lower[column] = box.lower[column] + widths[column] / 2
        return [down, up]

    def _narrowed(self, box: Box, x: Floats, cutoff: float) -> Box | None:
        """None if nothing in the box beats the cutoff."""
        form, lp, box = self._form, self._program(box, x, cutoff), box.copy()
        if self._simplex.solve(lp).bound == math.inf:
            return None
        columns: list[int] = [len(x) - 1, *form.rewards.columns.tolist()]  # The mean is the last.
        for sign, ends in ((-1, box.upper), (1, box.lower)):
            for column in columns:
                least = self._simplex.minimise(sign * np.eye(1, len(x), column)[0]).bound
                ends[column] = sign * max(least, sign * float(ends[column]))
        return box if (box.lower <= box.upper).all() else None

    def _program(self, box: Box, x: Floats, cutoff: float) -> LinearProgram:
        cost, constant = self._form.convex_cost(box)
        rows, lower, upper = self._master.rows_near(x, _FAR)
        matrix = sp.vstack([rows, sp.csr_array(cost[None])], format="csr")
        sides = np.append(lower, -np.inf), np.append(upper, cutoff - constant)
        return LinearProgram(
            cost, *self._form.closed(box), *sides, matrix.indptr, matrix.indices, matrix.data
        )
