"""The engine on one plan of unit counts at a time, with one LP that stays warm."""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from gpdesign.engine.evaluate import WHOLE, Evaluator
from gpdesign.engine.incumbent import Incumbent
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search import solver_name
from gpdesign.multiperiod.arrays import Arrays
from gpdesign.multiperiod.cells.space import ROUNDING, Cells, Space
from gpdesign.multiperiod.cells.states import line_rates, load_ranges
from gpdesign.multiperiod.columns import Columns

_WORTH_A_SOLVE = 0.05
_EXACT = 1e-5
"""In a cell this small, the secants are as exact as the LP is."""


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
        self._probed: set[tuple[bytes, int]] = set()

    @property
    def cutoff(self) -> float:
        return self._program.measure.outer(self.incumbent.cutoff)

    @property
    def objective(self) -> float:
        return self._program.measure.outer(self.incumbent.value)

    def probe(self, units: Floats, cell: Cells) -> None:
        """Look for a solution with this plan, in or near the cell."""
        arrays, columns, box = self._arrays, self._columns, self._planned(units)
        equipment = self._space.equipment(cell, units)
        is_listed = np.isin(columns.volume, self._program.domains.columns)
        _hold(box, columns.volume[is_listed], np.log(equipment.volume[is_listed]))
        _hold(box, columns.in_phase, np.log(equipment.in_phase[: len(columns.in_phase)]))
        key = box.lower.tobytes(), 0
        if len(columns.outputs):
            if repaired := arrays.repaired(equipment):
                self.incumbent.offer(columns.point(arrays, repaired, self._program.width))
            # Secants are worth a solve only in a small cell, and again in a much smaller one.
            if (error := self._space.errors(cell).max()) > _WORTH_A_SOLVE:
                return
            key, box = (key[0], round(math.log(error + _EXACT))), self._within(box, units, cell)
        if key not in self._probed:
            self._probed.add(key)
            self._evaluate(box)

    def settle(self, units: Floats, cell: Cells, bound: float) -> float:
        """Search the cell for this plan. Gives a bound: at least the cutoff, unless cut short."""
        tree: Tree[tuple[Cells, Box]] = Tree()
        tree.push(bound, (cell, self._planned(units)))
        while tree and not self._monitor.stopped():
            bound, (cell, box) = tree.pop()
            cell, holds = self._space.narrowed(cell)
            if not holds[0]:
                continue
            children = []
            if bound < self.cutoff:
                found, x = self._evaluate(self._within(box, units, cell))
                bound = max(bound, found)
                children = [] if x is None else self._children(cell, box, x)
            for child in children:
                tree.push(bound, child)
            if not children:
                tree.close(bound)
        return tree.bound

    def _evaluate(self, box: Box) -> tuple[float, Floats | None]:
        """A bound, and the relaxed point if branching would give a better one."""
        if (box.lower > box.upper + ROUNDING).any():
            return math.inf, None
        self._monitor.nodes += 1
        bound, relaxed = self._evaluator.evaluate(Box(np.minimum(*box), box.upper))
        return self._program.measure.outer(bound), relaxed.x if relaxed else None

    def _children(self, cell: Cells, box: Box, x: Floats) -> list[tuple[Cells, Box]]:
        """Split a discrete vessel's range if x lies between two values, and otherwise the cell."""
        domains = self._program.domains
        chosen = x[domains.columns]
        place = int(np.abs(domains.nearest(chosen) - chosen).argmax())
        below, above = (each(chosen, WHOLE)[place] for each in (domains.floor, domains.ceiling))
        if below < above:
            down, up = box.copy(), box.copy()
            down.upper[domains.columns[place]], up.lower[domains.columns[place]] = below, above
            return [(cell, down), (cell, up)]
        if self._space.errors(cell).max() < _EXACT:
            return []
        halves = self._space.halved(cell)
        return [(halves.take(slice(half, half + 1)), box) for half in (0, 1)]

    def _planned(self, units: Floats) -> Box:
        box = self._program.box.copy()
        _hold(box, self._columns.units, np.log(units))
        _hold(box, self._columns.switches, self._columns.switch_logs(units))
        return box

    def _within(self, box: Box, units: Floats, cell: Cells) -> Box:
        arrays, columns, box = self._arrays, self._columns, box.copy()
        low, high = (ends[0, :-1] for ends in cell)
        fewest, most = (np.log(self._space.vessels(ends)) for ends in (low, high))
        _hold(box, columns.volume, low - most, high - fewest)
        if len(columns.in_phase):
            _hold(box, columns.in_phase, fewest, most)
        if len(columns.outputs):
            # Each period makes all that it can, so the cell says nearly how much.
            mixes = self._rates * arrays.cycles(units)[arrays.epochs[arrays.earns]]
            loads = load_ranges(self._space, mixes[None], cell)[::-1, 0]
            outputs = np.clip(1 / loads, 1, arrays.most_output[arrays.earns])
            _hold(box, columns.outputs, *np.log(outputs))
        self._program.domains.shrink(box)
        return box


def _hold(box: Box, columns: Ints, low: Floats, high: Floats | None = None) -> None:
    """Narrow the box in place, to a range or to one value."""
    box.lower[columns] = np.maximum(box.lower[columns], low)
    box.upper[columns] = np.minimum(box.upper[columns], low if high is None else high)
