"""Spatial branch-and-bound over the relaxation, in the plant's units and minimising the loss."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from scheduling.cyclic import tightening
from scheduling.cyclic.box import Box
from scheduling.cyclic.branching import errors_at, split, split_blindly
from scheduling.cyclic.local import LocalSolver
from scheduling.cyclic.lp import Basis, LinearProgram, Solution
from scheduling.cyclic.plan import Plan, plan_at
from scheduling.cyclic.plant import Plant
from scheduling.cyclic.relaxation import Relaxation
from scheduling.cyclic.tours import Group, Tour, nearest_tour, opened_by, subtours

_GAP_FLOOR = 1e-3
"""A profit nearer to zero than this share of the best sales has its gap measured against that."""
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
    box: Box
    basis: Basis | None = None
    tightened_from: float | None = None
    """The bound before the box was last tightened; None after a split."""
    failures: int = 0


class Search:
    """One proof. `best` and `bound` are valid at any time between calls."""

    def __init__(self, plant: Plant, monitor: Monitor) -> None:
        self.best: Plan | None = None
        self.failed = False
        """Whether a region was given up because its programs could not be solved."""
        self._plant, self._monitor = plant, monitor
        self._relaxation = Relaxation(plant)
        self._program = LinearProgram(monitor)
        self._tree: Tree[_Node] = Tree()
        self._subtours: dict[Group, None] = {}
        self._visits: Counter[tuple[Tour, int]] = Counter()
        self._gap_floor = _GAP_FLOOR * (float(plant.price.max()) or 1.0)
        monitor.gap_floor = self._gap_floor * plant.money_unit
        if whole := self._relaxation.whole():
            self._local = LocalSolver(self._relaxation, whole, monitor)
            self._tree.push(-math.inf, _Node(whole.copy()))

    @property
    def profit(self) -> float | None:
        """Of the best schedule, in the user's units."""
        return 0.0 - self.best.loss * self._plant.money_unit if self.best else None

    @property
    def bound(self) -> float:
        """On the profit, in the user's units."""
        loss = min(self._tree.bound, self.best.loss if self.best else math.inf)
        return (self._plant.unseen_profit - loss) * self._plant.money_unit

    @property
    def infeasible(self) -> bool:
        return self.bound == -math.inf

    def run(self, *, until_first: bool = False) -> None:
        """Search until the gap is closed or a limit is hit, or only until there is a schedule."""
        if self._tree and self._plant.products >= _MANY_PRODUCTS:
            self._start_greedily()
        while self._tree and not self._monitor.stopped() and not (until_first and self.best):
            bound, node = self._tree.pop()
            if bound >= self._cutoff():
                self._tree.close(bound)
                continue
            self._explore(bound, node)
            self._monitor.nodes += 1
            self._monitor.report(self.profit, self.bound)

    def polish(self) -> None:
        """Move the best schedule to its local optimum, which may be anywhere within the gap."""
        if self.best:
            self.best = self._local.polish(self.best)

    def start_from(self, point: Floats) -> None:
        """Look for schedules at and around a relaxed point."""
        plant, v = self._plant, self._relaxation.columns
        tour = nearest_tour(point[v.transition], plant.allowed)
        if tour is None:
            return
        tour = opened_by(tour, int(np.argmax(point[v.idle].sum(axis=1))))
        self._offer(plan_at(plant, v, tour, point))
        if self.best and self._local.solves > 20 + _LOCAL_SHARE * self._program.solves:
            return
        # Local optima differ mostly in their order, and in the product that fills the spare time.
        basin = tour, int(np.argmax(point[v.made[:, -1]] - plant.demand))
        visits = self._visits[basin] = self._visits[basin] + 1
        if math.isqrt(visits) ** 2 == visits:  # Ever more rarely, and from far and near in turn.
            self._offer(self._local.descend(tour, point, self.best, far=visits % 2 == 1))

    def _start_greedily(self) -> None:
        plant = self._plant
        burden = plant.transition_cost + plant.transition_time.max(axis=2)
        tour = nearest_tour(-burden, plant.allowed)
        if tour and (point := self._local.relaxed_point(tour)) is not None:
            self.start_from(point)
            self._monitor.report(self.profit, self.bound)

    def _offer(self, plan: Plan | None) -> None:
        if plan and (self.best is None or plan.loss < self.best.loss):
            self.best = plan

    def _cutoff(self) -> float:
        """Nothing with a loss at or above this is worth finding."""
        if self.best is None:
            return math.inf
        allowed = 0.95 * self._monitor.gap * max(abs(self.best.loss), self._gap_floor)
        return self.best.loss - max(allowed - self._plant.unseen_profit, _FINEST)

    def _explore(self, bound: float, node: _Node) -> None:
        if not self._relaxation.narrow(node.box):
            return
        cutoff = self._cutoff()
        # All that the programs below cut away is at or above the cutoff.
        self._tree.close(cutoff)
        solution, basis = self._relax(node, cutoff)
        bound = max(bound, solution.bound)
        if bound >= cutoff:
            return
        if solution.point is None:
            self._retry(bound, node)
            return
        self.start_from(solution.point)
        # A far better schedule is worth a new start, since tightening works from the cutoff.
        if self._cutoff() - bound < (cutoff - bound) / 2:
            self._tree.push(bound, _Node(node.box, basis))
        else:
            self._refine(bound, replace(node, basis=basis), solution, cutoff)

    def _relax(self, node: _Node, cutoff: float) -> tuple[Solution, Basis | None]:
        """Solve the node's relaxation, and again for as long as that shows new subtours."""
        relaxation, v, basis = self._relaxation, self._relaxation.columns, node.basis
        common = relaxation.rows(node.box)
        relaxation.limit_loss(common, cutoff)
        while True:
            rows = common.copy()
            relaxation.forbid_subtours(rows, list(self._subtours))
            solution = self._program.solve(relaxation.cost, rows.matrix(), node.box, basis)
            if solution.point is None:
                return solution, None
            basis, known = self._program.basis(), len(self._subtours)
            weight = solution.point[v.transition] / solution.point[v.frequency]
            self._subtours |= dict.fromkeys(subtours(weight))
            if len(self._subtours) == known:
                return solution, basis

    def _retry(self, bound: float, node: _Node) -> None:
        """A failure proves nothing: try smaller boxes, and in the end give up at the old bound."""
        if self._monitor.stopped():
            self._tree.push(bound, node)
        elif node.failures < _RETRIES:
            for box in split_blindly(self._relaxation.columns, node.box):
                self._tree.push(bound, _Node(box, failures=node.failures + 1))
        else:
            self.failed = True
            self._tree.close(bound)

    def _refine(self, bound: float, node: _Node, solution: Solution, cutoff: float) -> None:
        """Tighten the node's box while that pays, and then split it."""
        assert solution.point is not None and solution.reduced_cost is not None
        v, box, gap = self._relaxation.columns, node.box.copy(), cutoff - bound
        errors = errors_at(self._plant, v, box, solution.point)
        suspects = tightening.suspects(errors.to_tighten, gap)
        pays = node.tightened_from is None or gap < _PROGRESS * (cutoff - node.tightened_from)
        if pays and len(suspects):
            tightening.by_reduced_cost(v, box, solution.reduced_cost, cutoff - solution.bound)
            tightening.by_solving(self._program, box, solution.point, suspects)
            self._tree.push(bound, _Node(box, node.basis, tightened_from=bound))
            return
        parts = split(v, box, errors, gap)
        for part in parts:
            self._tree.push(bound, _Node(part, node.basis))
        if not parts:
            self._tree.close(bound)
