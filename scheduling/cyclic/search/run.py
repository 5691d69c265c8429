"""Spatial branch-and-bound over the relaxation, in the plant's units and minimising the loss."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.highs import Basis
from gpdesign.solvers.incumbent import NEAR_ZERO, Incumbent
from gpdesign.solvers.measure import Measure
from gpdesign.solvers.simplex import Proved, Simplex
from gpdesign.solvers.tree import Tree
from scheduling.cyclic.search import tightening
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.branching import Errors, split, split_blindly
from scheduling.cyclic.search.local import LocalSolver
from scheduling.cyclic.search.plan import CyclePlan
from scheduling.cyclic.search.relaxation import LP_OPTIONS, CycleRelaxation
from scheduling.cyclic.search.tours import Group, Tour, nearest_tour, subtours

_FINEST = 2e-9
"""The linear programs cannot tell apart losses that are closer than this."""
_PROGRESS = 0.7
"""A box is tightened again, and not split, while that cuts its gap to this share."""
_LOCAL_SHARE = 0.15
"""Of the linear programs, about this share at most go to local solves."""
_RETRIES = 4
_MANY_PRODUCTS = 15
"""From here on the first relaxation is slow, so a schedule is sought before it."""


@dataclass(frozen=True)
class _Node:
    box: CycleBox
    basis: Basis | None = None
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
        self._program = Simplex(monitor, **LP_OPTIONS)
        self._tree: Tree[_Node] = Tree()
        self._subtours: dict[Group, None] = {}
        self._visits: Counter[tuple[Tour, int]] = Counter()
        monitor.gap_floor = NEAR_ZERO * (float(plant.price.max()) or 1.0) * plant.money_unit
        if whole := self._relaxation.whole():
            self._local = LocalSolver(self._relaxation, whole, monitor)
            self._tree.push(-math.inf, _Node(whole.copy()))

    @property
    def bound(self) -> float:
        """On the profit, in the user's units."""
        return self.incumbent.bound(self._tree.bound)

    @property
    def infeasible(self) -> bool:
        return self.bound == -math.inf

    def run(self, *, until_first: bool = False) -> None:
        """Search until the gap is closed or a limit is hit, or only until there is a schedule."""
        if self._tree and self._plant.products >= _MANY_PRODUCTS:
            self._start_greedily()
        incumbent, monitor = self.incumbent, self._monitor

        def after_each() -> bool:
            monitor.nodes += 1
            monitor.report(incumbent.objective, self.bound)
            return until_first and incumbent.best is not None

        if not (until_first and incumbent.best):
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

    def _start_greedily(self) -> None:
        plant = self._plant
        burden = plant.transition_cost + plant.transition_time.max(axis=2)
        tour = nearest_tour(-burden, plant.allowed)
        if tour and (point := self._local.relaxed_point(tour)) is not None:
            self.start_from(point)
            self._monitor.report(self.incumbent.objective, self.bound)

    def _offer(self, plan: CyclePlan | None) -> None:
        if plan:
            self.incumbent.take(plan, plan.loss)

    def _explore(self, node: _Node, bound: float) -> _Expansion:
        if not self._relaxation.narrow(node.box):
            return math.inf, []
        cutoff = self.incumbent.cutoff
        # All that the programs below cut away is at or above the cutoff.
        self._tree.close(cutoff)
        solution, basis = self._relax(node, cutoff)
        bound = max(bound, solution.bound)
        if bound >= cutoff:
            return bound, []
        if solution.point is None:
            return bound, [(bound, part) for part in self._retry(node)]
        sharper, point = self._sharpen(node.box, solution, cutoff)
        if (bound := max(bound, sharper)) >= cutoff:
            return bound, []
        self.start_from(point)
        # A far better schedule is worth a new start, since tightening works from the cutoff.
        if self.incumbent.cutoff - bound < (cutoff - bound) / 2:
            parts = [_Node(node.box, basis)]
        else:
            parts = self._refine(bound, replace(node, basis=basis), solution, point, cutoff)
        return bound, [(bound, part) for part in parts]

    def _sharpen(self, box: CycleBox, solution: Proved, cutoff: float) -> tuple[float, Floats]:
        """The box's bound and the point that sets it, given its linear program's."""
        assert solution.point is not None
        return solution.bound, solution.point

    def _split(self, box: CycleBox, errors: Errors, gap: float) -> list[CycleBox]:
        return split(self._relaxation.columns, box, errors, gap, self._relaxation.whole_columns)

    def _relax(self, node: _Node, cutoff: float) -> tuple[Proved, Basis | None]:
        """Solve the node's relaxation, and again for as long as that shows new subtours."""
        relaxation, v, basis = self._relaxation, self._relaxation.columns, node.basis
        common = relaxation.rows(node.box)
        relaxation.limit_loss(common, cutoff)
        while True:
            rows = common.copy()
            relaxation.forbid_subtours(rows, list(self._subtours))
            solution = self._program.solve(relaxation.program(rows, node.box), basis)
            if solution.point is None:
                return solution, None
            basis, known = self._program.basis(), len(self._subtours)
            weight = solution.point[v.transition] / solution.point[v.frequency]
            self._subtours |= dict.fromkeys(subtours(weight))
            if len(self._subtours) == known:
                return solution, basis

    def _retry(self, node: _Node) -> list[_Node]:
        """A failure proves nothing: try smaller boxes, and in the end give up at the old bound."""
        if self._monitor.stopped():
            return [node]
        if node.failures >= _RETRIES:
            self.failed = True
            return []
        boxes = split_blindly(self._relaxation.columns, node.box)
        return [_Node(box, failures=node.failures + 1) for box in boxes]

    def _refine(
        self, bound: float, node: _Node, solution: Proved, point: Floats, cutoff: float
    ) -> list[_Node]:
        """Tighten the node's box while that pays, and then split it."""
        assert solution.point is not None and solution.reduced_cost is not None
        box, gap = node.box.copy(), cutoff - bound
        errors = self._relaxation.errors(box, point)
        suspects = tightening.suspects(errors.to_tighten, gap)
        pays = node.tightened_from is None or gap < _PROGRESS * (cutoff - node.tightened_from)
        if pays and len(suspects):
            tightening.by_reduced_cost(box, solution.reduced_cost, cutoff - solution.bound)
            tightening.by_solving(self._program, box, solution.point, suspects)
            return [_Node(box, node.basis, tightened_from=bound)]
        return [_Node(part, node.basis) for part in self._split(box, errors, gap)]
