"""Branch-and-bound on a program's discrete columns and on the ranges of its rewards.

A node is a box. Dropping the domains only adds points, and a reward's secant lies above it within
the box, so the convex program that is left costs no more than any solution there. A column with
reduced cost r that moves by d from its bound lifts that bound by r d, which narrows the box.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, ModelError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Box, Program, Separator
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.engine.search.branching import Brancher, Child, PseudoCosts
from gpdesign.engine.search.evaluate import Evaluator, ImprovingRay
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.solvers.conic import CONIC_SOLVERS, is_installed
from gpdesign.solvers.tree import Tree

SOLVERS = ("highs", *CONIC_SOLVERS)
_MOST_FAILURES = 100  # In a row; past this, splitting failed nodes would only enumerate.
_ROUNDING_BACKOFF = 4
# Cuts make a node dearer, so they wait for a tree that has grown, or is sure to.
_PLAIN_NODES, _MANY_CHOICES = 60, 20


@dataclass(frozen=True)
class Outcome:
    """What a search found. The objective and the bound are in the user's terms."""

    x: Floats | None
    objective: float | None
    bound: float | None
    infeasible: bool
    generated: tuple[Floats, ...] = ()
    """For each lazy family, the rows of weights that were needed."""
    separators: tuple[Separator, ...] = ()
    costs: PseudoCosts | None = None

    def verdict(self, monitor: Monitor) -> dict[str, Any]:
        return monitor.outcome(self.objective, self.bound, infeasible=self.infeasible)


def solver_name(name: str | None) -> str:
    """The node solver that the user means."""
    solver = (name or SOLVERS[0]).lower()
    if solver not in SOLVERS:
        raise InputError([Fault("solver", unknown_name("solver", solver, SOLVERS))])
    if solver in CONIC_SOLVERS and not is_installed(solver):
        raise InputError([Fault("solver", f"{solver} is not installed; run: pip install {solver}")])
    return solver


def search(
    program: Program,
    monitor: Monitor,
    start: Floats | None = None,
    like: Outcome | None = None,
    beat: float | None = None,
) -> Outcome:
    """Solve to the monitor's gap or limits.

    `start` is a point whose discrete values are worth trying first. `like` is the outcome for a
    program of the same shape, whose solution and branching experience are reused. Whatever
    cannot improve on the objective `beat` is given up, so the search may end with a bound alone.
    """
    solver = solver_name(monitor.options.solver)
    with np.errstate(invalid="ignore", over="ignore"):
        ready = presolved(program)
        if ready is None:
            return Outcome(None, None, None, infeasible=True)
        sizes = ready.width, len(ready.domains.columns), len(ready.limits)
        monitor.log("searching %d variables, %d of them discrete, under %d rows", *sizes)
        if start is None and like:
            start = like.x
        costs = like.costs.copy() if like and like.costs else None
        try:
            return _Search(ready, monitor, solver, start, costs, beat).run()
        except ImprovingRay:
            none = replace(ready.rewards, weights=0 * ready.rewards.weights)
            any_point = search(replace(ready, cost=0 * ready.cost, rewards=none), monitor.nested())
    if any_point.x is not None:
        raise ModelError("the objective has no limit; give the variables bounds")
    return Outcome(None, None, None, any_point.infeasible)


class _Search:
    def __init__(
        self,
        program: Program,
        monitor: Monitor,
        solver: str,
        start: Floats | None,
        costs: PseudoCosts | None,
        beat: float | None,
    ) -> None:
        self._monitor, self._start = monitor, start
        self._root, self._domains = program.box, program.domains
        self._branched = np.union1d(program.domains.columns, program.rewards.columns)
        self._incumbent = BestPoint(program, monitor, beat)
        self._evaluator = Evaluator(self._incumbent, monitor, solver, start)
        self._costs = costs or PseudoCosts(len(program.domains.columns))
        self._brancher = Brancher(self._incumbent, self._evaluator, self._costs)
        self._tree: Tree[Child] = Tree(dives=True)
        self._failures = self._nodes = 0
        self._next_rounding = 0
        self._rounded: set[bytes] = set()

    def run(self) -> Outcome:
        """Follow the better child down until it is settled, then take the lowest open node."""
        tree, incumbent, monitor = self._tree, self._incumbent, self._monitor
        if self._start is not None and len(self._domains.columns):
            self._try(self._root, self._domains.nearest(self._start[self._domains.columns]))
        tree.push(-math.inf, self._packed(Child(-math.inf, self._root)))
        patience = 1 if len(self._domains.columns) >= _MANY_CHOICES else _PLAIN_NODES
        self._grow(until=lambda: self._nodes >= patience)
        if tree and not monitor.stopped() and self._evaluator.start_cutting(tree.bound):
            least = tree.bound
            monitor.log("starting again with cuts")
            self._tree = tree = Tree(dives=True)
            self._next_rounding = 0
            tree.push(least, self._packed(Child(least, self._root)))
        self._grow(until=lambda: False)
        objective, bound = incumbent.standing(tree.bound)
        return Outcome(
            incumbent.best,
            objective,
            bound,
            infeasible=incumbent.best is None and tree.bound == math.inf,
            generated=tuple(incumbent.generated),
            separators=tuple(incumbent.separators),
            costs=self._costs,
        )

    def _grow(self, until: Callable[[], bool]) -> None:
        def after_each() -> bool:
            self._monitor.report(*self._incumbent.standing(self._tree.bound))
            return until()

        self._tree.search(self._expand, lambda: self._incumbent.cutoff, self._monitor, after_each)

    def _packed(self, child: Child) -> Child:
        """Only these columns differ from the root's, and a large tree must fit in memory."""
        return child._replace(
            box=Box(child.box.lower[self._branched], child.box.upper[self._branched])
        )

    def _expand(self, node: Child, bound: float) -> tuple[float, list[tuple[float, Child]]]:
        incumbent, box = self._incumbent, self._root.copy()
        box.lower[self._branched], box.upper[self._branched] = node.box
        bound, relaxed = self._evaluator.evaluate(box, bound)
        if node.lesson:
            self._costs.learn(node.lesson, bound if bound < math.inf else incumbent.cutoff)
        if relaxed and self._nodes >= self._next_rounding:
            self._next_rounding = _ROUNDING_BACKOFF * self._nodes + 50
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
        self._nodes += 1
        self._monitor.nodes += 1
        return bound, [(child.bound, self._packed(child)) for child in children]

    def _narrowed(self, box: Box, relaxed: Relaxed) -> Box:
        """The box without the parts where reduced costs alone lift the bound past the best."""
        room = self._incumbent.value - relaxed.certificate.bound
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
        """Try the nearest allowed values, and if there is still no solution, the next ones up."""
        if len(values):
            self._try(box, self._domains.nearest(values))
            if self._incumbent.best is None:
                self._try(box, self._domains.ceiling(values))

    def _try(self, box: Box, values: Floats) -> None:
        columns = self._domains.columns
        values = np.clip(values, box.lower[columns], box.upper[columns])
        if values.tobytes() not in self._rounded:
            self._rounded.add(values.tobytes())
            self._evaluator.evaluate(box.fixing(columns, values))
