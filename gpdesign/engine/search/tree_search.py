"""Branch-and-bound on a program's discrete columns and on the ranges of its rewards.

A node is a box. Dropping the domains only adds points, and a reward's secant lies above it within
the box, so the convex program that is left costs no more than any solution there. A column with
reduced cost r that moves by d from its bound lifts that bound by r d, which narrows the box.
"""

import math
from collections.abc import Callable

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.engine.search.branching import Brancher, Child, PseudoCosts
from gpdesign.engine.search.evaluate import Evaluator
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.solvers.tree import Tree

_MOST_FAILURES = 100  # In a row; past this, splitting failed nodes would only enumerate.
_ROUNDING_BACKOFF = 4
_MANY = 30  # Discrete columns, from which a first solution is worth several tries.


class TreeSearch:
    """Follows the better child down until it is settled, then takes the lowest open node."""

    def __init__(
        self, incumbent: BestPoint, solver: str, near: Floats | None, costs: PseudoCosts
    ) -> None:
        program, self._monitor = incumbent.program, incumbent.monitor
        self.incumbent, self.solver, self.costs = incumbent, solver, costs
        self.tree: Tree[Child] = Tree(dives=True)
        self.nodes = 0
        self.cuts_from: float | None = None
        """The bound at which cuts came in, if they have."""
        self.root_point: Floats | None = None
        self._root, self._domains = program.box, program.domains
        self._branched = np.union1d(program.domains.columns, program.rewards.columns)
        self._is_rounded = ~program.are_derived()  # Rounding the rest would break a row.
        self._evaluator = Evaluator(incumbent, self._monitor, solver, near)
        self._brancher = Brancher(incumbent, self._evaluator, costs)
        self._failures = self._next_rounding = 0
        self._rounded: set[bytes] = set()

    def start(self, bound: float = -math.inf) -> None:
        """From the root, in which nothing is below `bound`."""
        self.clear()
        self.reopen(self._root, bound)

    def clear(self) -> None:
        """Forget every node, for a search that will cover the root again."""
        self.tree, self._next_rounding = Tree(dives=True), 0

    def reopen(self, box: Box, bound: float) -> None:
        self.tree.push(bound, self._packed(Child(bound, box)))

    def evaluated(self, box: Box, bound: float) -> float:
        """A bound on the box, in which any solution that turns up is taken."""
        return self._evaluator.evaluate(box, bound).bound

    def start_cutting(self, bound: float, is_early: bool = False) -> None:
        """A tree that is still young is grown again, since cuts pick better first branches."""
        if self._evaluator.start_cutting(bound, is_early):
            self._monitor.log("going on with cuts")
            self.cuts_from = bound
            if is_early:
                self.start(bound)

    def grow(self, until: Callable[[], object]) -> None:
        self.tree.search(self._expand, lambda: self.incumbent.cutoff, self._monitor, until)

    def try_near(self, x: Floats) -> None:
        """Look for a solution with the nearest discrete values."""
        if len(self._domains.columns):
            self._try(self._root, self._domains.nearest(x[self._domains.columns]))

    def _packed(self, child: Child) -> Child:
        """Only these columns differ from the root's, and a large tree must fit in memory."""
        return child._replace(
            box=Box(child.box.lower[self._branched], child.box.upper[self._branched])
        )

    def _expand(self, node: Child, bound: float) -> tuple[float, list[tuple[float, Child]]]:
        incumbent, box = self.incumbent, self._root.copy()
        box.lower[self._branched], box.upper[self._branched] = node.box
        bound, relaxed = self._evaluator.evaluate(box, bound)
        if relaxed and not self.nodes:
            self.root_point = relaxed.x
        if node.lesson:
            self.costs.learn(node.lesson, bound if bound < math.inf else incumbent.cutoff)
        if relaxed and self.nodes >= self._next_rounding:
            self._next_rounding = _ROUNDING_BACKOFF * self.nodes + 50
            self._round(box, relaxed.x[self._domains.columns])
        children = []
        if bound < incumbent.cutoff:
            if self._monitor.stopped():
                return bound, []
            self._failures = 0 if relaxed else self._failures + 1
            if relaxed:
                children = self._brancher.split(self._narrowed(box, relaxed), bound, relaxed)
            elif self._failures < _MOST_FAILURES:
                children = self._brancher.split_blindly(box, bound)
        self.nodes += 1
        self._monitor.nodes += 1
        return bound, [(child.bound, self._packed(child)) for child in children]

    def _narrowed(self, box: Box, relaxed: Relaxed) -> Box:
        """The box without the parts where reduced costs alone lift the bound past the best."""
        room = self.incumbent.value - relaxed.certificate.bound
        if not 0 < room < math.inf:
            return box
        columns = self._branched
        reduced, low, high = relaxed.certificate.reduced[columns], *(s[columns] for s in box)
        reach, x = room / (np.abs(reduced) + 1e-300), relaxed.x[columns]
        narrow = box.copy()
        # The point stays inside, so that branching on it still splits the box.
        is_low, is_high = (reduced > 0) & (x == low), (reduced < 0) & (x == high)
        narrow.upper[columns] = np.where(is_low, np.minimum(high, low + reach), high)
        narrow.lower[columns] = np.where(is_high, np.maximum(low, high - reach), low)
        self._domains.shrink(narrow)
        return narrow

    def _round(self, box: Box, values: Floats) -> None:
        """Try the nearest allowed values and, until there is a solution, more and more above."""
        if not len(values):
            return
        rounded, above = self._domains.nearest(values), self._domains.ceiling(values)
        order, is_many = np.argsort(rounded - values, kind="stable"), len(values) >= _MANY
        for share in (0, 1 / 16, 1 / 4) if is_many else (0,):
            raised = order[: int(share * len(values))]
            rounded[raised] = above[raised]
            self._try(box, rounded)
            if self.incumbent.best is not None:
                break
        # Where the slowest stage sets the pace, a few that were rounded down waste all the rest.
        if self.incumbent.best is None or (is_many and not self.nodes):
            self._try(box, above)

    def _try(self, box: Box, values: Floats) -> None:
        columns = self._domains.columns[self._is_rounded]
        values = np.clip(values[self._is_rounded], box.lower[columns], box.upper[columns])
        if values.tobytes() not in self._rounded:
            self._rounded.add(values.tobytes())
            self._evaluator.evaluate(box.fixing(columns, values))
