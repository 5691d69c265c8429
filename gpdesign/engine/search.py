"""Branch-and-bound on a program's discrete columns and on the ranges of its rewards."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, ModelError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from gpdesign.engine.branching import Brancher, Child, PseudoCosts
from gpdesign.engine.conic import CONIC_SOLVERS, is_installed
from gpdesign.engine.evaluate import Evaluator, ImprovingRay
from gpdesign.engine.incumbent import Incumbent
from gpdesign.engine.nodes import Relaxed
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Box, Program, Separator

SOLVERS = ("highs", *CONIC_SOLVERS)
_MOST_FAILURES = 100  # In a row; past this, splitting failed nodes would only enumerate.
_ROUNDING_BACKOFF = 4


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
        self._root, self._domains, self._measure = program.box, program.domains, program.measure
        self._branched = np.union1d(program.domains.columns, program.rewards.columns)
        self._incumbent = Incumbent(program, monitor, beat)
        self._evaluator = Evaluator(self._incumbent, monitor, solver, start)
        self._costs = costs or PseudoCosts(len(program.domains.columns))
        self._brancher = Brancher(self._incumbent, self._evaluator, self._costs)
        self._tree: Tree[Child] = Tree()
        self._failures = self._nodes = 0
        self._next_rounding = 0
        self._rounded: set[bytes] = set()

    def run(self) -> Outcome:
        """Follow the better child down until it is settled, then take the lowest open node."""
        tree, incumbent, monitor = self._tree, self._incumbent, self._monitor
        if self._start is not None and len(self._domains.columns):
            self._try(self._root, self._domains.nearest(self._start[self._domains.columns]))
        node: Child | None = Child(-math.inf, self._root)
        while node and not monitor.stopped():
            children = self._expand(node)
            for child in children[1:]:
                self._store(child)
            node = children[0] if children else self._next()
            monitor.report(*self._standing(node))
        objective, bound = self._standing(node)
        return Outcome(
            incumbent.x,
            objective,
            bound,
            infeasible=incumbent.x is None and node is None and tree.bound == math.inf,
            generated=tuple(incumbent.generated),
            separators=tuple(incumbent.separators),
            costs=self._costs,
        )

    def _standing(self, current: Child | None) -> tuple[float | None, float | None]:
        """The best objective and the bound on all others."""
        value = self._incumbent.value
        bound = min(self._tree.bound, value, current.bound if current else math.inf)
        objective, outer_bound = (
            self._measure.outer(each) if math.isfinite(each) else None for each in (value, bound)
        )
        return objective, outer_bound

    def _store(self, child: Child) -> None:
        if child.bound >= self._incumbent.cutoff:
            self._tree.close(child.bound)
            return
        # Only these columns differ from the root's, and a large tree must fit in memory.
        narrow = Box(child.box.lower[self._branched], child.box.upper[self._branched])
        self._tree.push(child.bound, child._replace(box=narrow))

    def _next(self) -> Child | None:
        while self._tree:
            bound, child = self._tree.pop()
            if bound < self._incumbent.cutoff:
                box = self._root.copy()
                box.lower[self._branched], box.upper[self._branched] = child.box
                return child._replace(box=box)
            self._tree.close(bound)
        return None

    def _expand(self, node: Child) -> list[Child]:
        """What is left of the node. Whatever is given up is closed at a valid bound."""
        incumbent = self._incumbent
        bound, relaxed = node.bound, None
        if bound < incumbent.cutoff:
            bound, relaxed = self._evaluator.evaluate(node.box, bound)
            if node.lesson:
                self._costs.learn(node.lesson, bound if bound < math.inf else incumbent.cutoff)
            if relaxed and self._nodes >= self._next_rounding:
                self._next_rounding = _ROUNDING_BACKOFF * self._nodes + 50
                self._round(node.box, relaxed.x[self._domains.columns])
        children = []
        if bound < incumbent.cutoff:
            if self._monitor.stopped():
                return [Child(bound, node.box)]
            self._failures = 0 if relaxed else self._failures + 1
            if relaxed:
                children = self._brancher.split(self._narrowed(node.box, relaxed), bound, relaxed)
            elif self._failures < _MOST_FAILURES:
                children = self._brancher.split_blindly(node.box, bound)
        if not children:
            self._tree.close(bound)
        self._nodes += 1
        self._monitor.nodes += 1
        return children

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
            if self._incumbent.x is None:
                self._try(box, self._domains.ceiling(values))

    def _try(self, box: Box, values: Floats) -> None:
        columns = self._domains.columns
        values = np.clip(values, box.lower[columns], box.upper[columns])
        if values.tobytes() not in self._rounded:
            self._rounded.add(values.tobytes())
            self._evaluator.evaluate(box.fixing(columns, values))
