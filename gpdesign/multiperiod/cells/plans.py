"""The engine on one plan of unit counts at a time, with one LP that stays warm."""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from gpdesign.engine.evaluate import Evaluator
from gpdesign.engine.incumbent import Incumbent
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search import solver_name
from gpdesign.multiperiod.arrays import Arrays
from gpdesign.multiperiod.cells.space import ROUNDING, Cells, Space
from gpdesign.multiperiod.cells.states import line_rates, load_ranges
from gpdesign.multiperiod.columns import Columns


class PlanSolver:
    """Bounds and the cutoff are in money."""

    def __init__(
        self, arrays: Arrays, space: Space, program: Program, columns: Columns, monitor: Monitor
    ) -> None:
        self._arrays, self._space, self._program = arrays, space, program
        self._columns, self._monitor = columns, monitor
        self.incumbent = Incumbent(program, monitor)
        self._evaluator = Evaluator(
            self.incumbent, monitor, solver_name(monitor.options.solver), None
        )
        self._rates = line_rates(arrays)[arrays.earns]

    @property
    def cutoff(self) -> float:
        return self._program.measure.outer(self.incumbent.cutoff)

    @property
    def objective(self) -> float:
        return self._program.measure.outer(self.incumbent.value)

    def bound(self, units: Floats, cell: Cells) -> tuple[float, bool]:
        """A bound for the plan within one cell, and whether a smaller cell would give a better."""
        box = self._box(units, cell)
        if (box.lower > box.upper + ROUNDING).any():
            return math.inf, False
        self._monitor.nodes += 1
        bound, relaxed = self._evaluator.evaluate(Box(np.minimum(*box), box.upper))
        if bound >= self.incumbent.cutoff:
            return max(self._program.measure.outer(bound), self.cutoff), False
        return self._program.measure.outer(bound), relaxed is not None

    def settle(self, units: Floats, cell: Cells, bound: float) -> float:
        """Search the cell for this plan. Gives a bound: at least the cutoff, unless cut short."""
        tree: Tree[Cells] = Tree()
        tree.push(bound, cell)
        while tree and not self._monitor.stopped():
            bound, cell = tree.pop()
            cell, holds = self._space.narrowed(cell)
            if bound < self.cutoff and holds[0]:
                found, is_loose = self.bound(units, cell)
                bound = max(bound, found)
                if is_loose and self._space.errors(cell).max() > ROUNDING:
                    halves = self._space.halved(cell)
                    tree.push(bound, halves.take(slice(0, 1)))
                    tree.push(bound, halves.take(slice(1, 2)))
                    continue
            tree.close(bound if holds[0] else math.inf)
        return tree.bound

    def _box(self, units: Floats, cell: Cells) -> Box:
        columns, box = self._columns, self._program.box.copy()

        def keep_within(places: Ints, low: Floats, high: Floats) -> None:
            box.lower[places] = np.maximum(box.lower[places], low)
            box.upper[places] = np.minimum(box.upper[places], high)

        counts, switches = np.log(units), columns.switch_logs(units)
        keep_within(columns.units, counts, counts)
        keep_within(columns.switches, switches, switches)
        keep_within(columns.volume, cell.lower[0, :-1], cell.upper[0, :-1])
        if len(columns.outputs):
            # Each period makes all that it can, so the cell says nearly how much.
            arrays, earns = self._arrays, self._arrays.earns
            mixes = self._rates * arrays.cycles(units)[arrays.epochs[earns]]
            loads = load_ranges(self._space, mixes[None], cell)[::-1, 0]
            outputs = np.clip(1 / loads, 1, arrays.most_output[earns])
            keep_within(columns.outputs, *np.log(outputs))
        return box
