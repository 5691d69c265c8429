"""Takes over the engine's tree, and gives back the few nodes that waves cannot close."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.cuts.levels import Levels
from gpdesign.engine.relaxation.cuts.mixing import Mixing
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.neighbourhoods import Neighbourhoods, Search
from gpdesign.engine.search.tree_search import TreeSearch
from gpdesign.engine.search.waves.fence import first_vertex
from gpdesign.engine.search.waves.program_rows import ProgramRows
from gpdesign.engine.search.waves.search import Node, WaveSearch

_MOST_COLUMNS, _MOST_ENTRIES = 250, 2e6  # A step's cost grows with the square of the columns.
_MANY_MIXED = 20
_REACH = 0.01  # Of the first fence round the root's point.


def suits_waves(program: Program) -> bool:
    if not program.domains.logarithmic or len(program.rewards.columns):
        return False
    if program.width > _MOST_COLUMNS or len(program.limits) * len(program.shifts) > _MOST_ENTRIES:
        return False
    if len(program.domains.columns) <= _MANY_MIXED:
        return True
    # Short mixing cuts on many choices shrink a tree by more than waves speed it up.
    mixing = Mixing(program, Levels.of(program))
    return mixing.is_dense or len(mixing.levels.columns) <= _MANY_MIXED


def has_a_ceiling(incumbent: BestPoint) -> bool:
    """On the objective, which `ProgramRows` needs: a solution's, or that of any logarithm."""
    program = incumbent.program
    return incumbent.best is not None or not program.cost[program.width :].any()


class ProgramSearch(WaveSearch):
    """Starts again from the root, near its relaxed point."""

    def __init__(self, trees: TreeSearch, root_point: Floats, search: Search) -> None:
        incumbent, self._floor = trees.incumbent, trees.tree.bound
        unit = abs(incumbent.value) if incumbent.program.cost[len(root_point) :].any() else 1.0
        self._trees, self._rows = trees, ProgramRows(incumbent, self._floor, unit)
        centre = np.r_[root_point, 0, 1]
        reach = np.r_[np.full(len(root_point), _REACH), np.inf, np.inf]
        root = first_vertex(self._rows, centre, reach, incumbent.monitor)
        self._neighbourhoods = Neighbourhoods(incumbent, root_point, search)
        trees.clear()
        super().__init__(self._rows, root, incumbent, unit)

    @property
    def bound(self) -> float:
        return min(max(super().bound, self._floor), self._trees.tree.bound)

    def run(self) -> None:
        super().run()
        self._trees.tree.close(max(super().bound, self._floor))

    def _between_waves(self) -> None:
        known = self._trees.incumbent.program
        self._neighbourhoods.take_a_turn(self.bound)
        self._rows.keeps_up(known)

    def _box(self, limits: Floats) -> Box:
        program = self._trees.incumbent.program
        box, columns = program.box.copy(), program.domains.columns
        box.lower[columns], box.upper[columns] = self._rows.choices.ranges(limits)
        return box

    def _settle(self, node: Node, levels: Floats, tolerance: float) -> None:
        """The LP and Newton's method find the solution, and nearly always close the node."""
        known = self._trees.incumbent.program
        bound = self._trees.evaluated(self._box(node.limits), node.bound)
        self._rows.keeps_up(known)
        if not self._is_cut_off(node := node._replace(bound=bound)):
            self._give_up(node)

    def _give_up(self, node: Node) -> None:
        if not node.is_trial:
            self._trees.reopen(self._box(node.limits), max(node.bound, self._floor))
