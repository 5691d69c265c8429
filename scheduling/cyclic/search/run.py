"""Spatial branch-and-bound over the relaxation, in the plant's units and minimising the loss."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.incumbent import NEAR_ZERO, Incumbent
from gpdesign.solvers.lazy import LazySimplex, Start
from gpdesign.solvers.measure import Measure
from gpdesign.solvers.tree import Tree
from scheduling.cyclic.search import tightening
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.branching import Errors, split, split_blindly
from scheduling.cyclic.search.first import FirstSchedules
from scheduling.cyclic.search.local import LocalSolver
from scheduling.cyclic.search.plan import CyclePlan
from scheduling.cyclic.search.relaxation import LP_OPTIONS, CycleRelaxation
from scheduling.cyclic.search.tightening import Relaxed
from scheduling.cyclic.search.tours import Group, Tour, subtours

_FINEST = 2e-9
"""The linear programs cannot tell apart losses that are closer than this."""
_PROGRESS = 0.7
"""A box is tightened again, and not split, while that cuts its gap to this share."""
_LOCAL_SHARE = 0.25
"""Of the linear programs, about this share at most go to local solves."""
_RETRIES = 4
_LARGE, HUGE = 30, 100
"""With so many runs the first relaxation is slow: a schedule comes first, and a rough bound."""


@dataclass(frozen=True)
class _Node:
    box: CycleBox
    start: Start | None = None
    tightened_from: float | None = None
    """The bound before the box was last tightened; None after a split."""
    failures: int = 0


_Expansion = tuple[float, list[tuple[float, _Node]]]


class CycleSearch:
    """One proof. `incumbent` and `bound` are valid at any time between calls."""

    def __init__(self, relaxation: CycleRelaxation, monitor: Monitor) -> None:
        plant = relaxation.plant
        measure = Measure(maximise=True, scale=plant.money_unit)
        self.incumbent = Incumbent[CyclePlan](measure, monitor, None, plant.unseen_profit, _FINEST)
        self.failed = False
        """Whether a region was given up because its programs could not be solved."""
        self._plant, self._monitor = plant, monitor
        self._relaxation = relaxation
        self._program = LazySimplex(monitor, **LP_OPTIONS)
        self._tree: Tree[_Node] = Tree()
        self._subtours: dict[Group, None] = {}
        self._visits: Counter[tuple[Tour, int]] = Counter()
        monitor.gap_floor = NEAR_ZERO * (float(plant.price.max()) or 1.0) * plant.money_unit
        self._whole = whole = relaxation.whole()
        self._has_root = whole is None
        if whole:
            self._local = LocalSolver(self._relaxation, whole, monitor)

    @property
    def bound(self) -> float:
        """On the profit, in the user's units."""
        return self.incumbent.bound(self._tree.bound if self._has_root else -math.inf)

    @property
    def infeasible(self) -> bool:
        return self.bound == -math.inf

    def run(self, *, until_first: bool = False) -> None:
        """Search until the gap is closed or a limit is hit, or only until there is a schedule."""
        self.start_early(until_first=until_first)
        incumbent, monitor = self.incumbent, self._monitor

        def after_each() -> bool:
            monitor.nodes += 1
            monitor.report(incumbent.objective, self.bound)
            return until_first and incumbent.best is not None

        if not (until_first and incumbent.best):
            self._add_root()
            self._tree.search(self._explore, lambda: incumbent.cutoff, monitor, after_each)

    def polish(self) -> None:
        """Move the best schedule to its local optimum, which may be anywhere within the gap."""
        if self.incumbent.best:
            self._offer(self._local.polish(self.incumbent.best))

    def start_from(self, point: Floats) -> None:
        """Look for schedules at and around a relaxed point."""
        plant, v = self._plant, self._relaxation.columns
        if (tour := self._relaxation.tour(point)) is None:
            return
        self._offer(self._relaxation.plan(tour, point))
        if self.incumbent.best and self._local.solves > 20 + _LOCAL_SHARE * self._program.solves:
            return
        # Local optima differ mostly in their order, and in the product that fills the spare time.
        basin = tour, int(np.argmax(point[v.made[:, -1]] - plant.demand))
        visits = self._visits[basin] = self._visits[basin] + 1
        if math.isqrt(visits) ** 2 == visits:  # Ever more rarely, and from far and near in turn.
            self._offer(self._local.descend(tour, point, self.incumbent.best, far=visits % 2 == 1))

    def _add_root(self) -> None:
        relaxation, box, bound = self._relaxation, self._whole, -math.inf
        if box is None:
            return
        if relaxation.columns.length.size >= HUGE:
            bound = self._program.solve(relaxation.program(relaxation.rough_rows(box), box)).bound
        self._tree.push(bound, _Node(box.copy()))
        self._has_root = True
        if math.isfinite(bound):
            self._monitor.report(self.incumbent.objective, self.bound)

    def start_early(self, *, until_first: bool) -> None:
        """On a large plant, look for a schedule without waiting for the relaxation."""
        if self._whole is None or self._relaxation.columns.length.size < _LARGE:
            return
        for tour, point in FirstSchedules(self._relaxation, self._whole, self._monitor).points():
            # Only a user's constraints, which those points know nothing of, call for a descent.
            plan = self._relaxation.plan(tour, point)
            self._offer(plan or self._local.best_in(tour, self.incumbent.best))
            self._monitor.report(self.incumbent.objective, self.bound)
            if until_first and self.incumbent.best:
                return

    def _offer(self, plan: CyclePlan | None) -> None:
        if plan:
            self.incumbent.take(plan, plan.loss)

    def _explore(self, node: _Node, bound: float) -> _Expansion:
        if not self._relaxation.narrow(node.box):
            return math.inf, []
        cutoff = self.incumbent.cutoff
        relaxed, start = self._relax(node, cutoff)
        if (bound := max(bound, relaxed.solution.bound)) >= cutoff:
            return bound, []
        if (point := relaxed.solution.point) is None:
            return bound, [(bound, part) for part in self._retry(node)]
        bound, point = self._sharpen(node.box, bound, point)
        if bound < cutoff:
            self.start_from(point)
        if bound >= self.incumbent.cutoff:
            return bound, []
        parts = self._refine(replace(node, start=start), relaxed, bound, point)
        return bound, [(bound, part) for part in parts]

    def _relax(self, node: _Node, cutoff: float) -> tuple[Relaxed, Start | None]:
        """Solve the node's relaxation, and again for as long as that shows new subtours."""
        relaxation, v, start = self._relaxation, self._relaxation.columns, node.start
        common = relaxation.rows(node.box)
        while True:
            rows = common.copy()
            relaxation.forbid_subtours(rows, list(self._subtours))
            lp = relaxation.program(rows, node.box)
            solution = self._program.solve(lp, start, cutoff)
            relaxed = Relaxed(lp, rows.numbers("passed_lag"), solution)
            if solution.point is None or solution.bound >= cutoff:
                return relaxed, None
            start, known = self._program.start(), len(self._subtours)
            weight = solution.point[v.transition] / solution.point[v.frequency]
            self._subtours |= dict.fromkeys(subtours(weight))
            if len(self._subtours) == known:
                return relaxed._replace(duals=self._program.duals()), start

    def _sharpen(self, box: CycleBox, bound: float, point: Floats) -> tuple[float, Floats]:
        """The box's bound and the point that sets it, given those of its linear program."""
        return bound, point

    def _retry(self, node: _Node) -> list[_Node]:
        """A failure proves nothing: try smaller boxes, and in the end give up at the old bound."""
        if self._monitor.stopped():
            return [node]
        if node.failures >= _RETRIES:
            self.failed = True
            return []
        boxes = split_blindly(self._relaxation.columns, node.box)
        return [_Node(box, failures=node.failures + 1) for box in boxes]

    def _refine(self, node: _Node, relaxed: Relaxed, bound: float, point: Floats) -> list[_Node]:
        """Tighten the node's box while that pays, and then split it."""
        assert relaxed.solution.point is not None
        v, box, cutoff = self._relaxation.columns, node.box.copy(), self.incumbent.cutoff
        errors, gap = self._relaxation.errors(box, point), cutoff - bound
        self._tree.close(cutoff)  # All that tightening cuts away is at or above the cutoff.
        tightening.by_reduced_cost(v, box, relaxed, cutoff)
        pays = node.tightened_from is None or gap < _PROGRESS * (cutoff - node.tightened_from)
        if pays and len(suspects := tightening.suspects(v, errors, gap)):
            tightening.by_probing(self._program, box, relaxed.solution.point, suspects, cutoff)
            return [_Node(box, node.start, tightened_from=bound)]
        return [_Node(part, node.start) for part in self._split(box, errors, gap)]

    def _split(self, box: CycleBox, errors: Errors, gap: float) -> list[CycleBox]:
        return split(self._relaxation.columns, box, errors, gap, self._relaxation.whole_columns)
