"""The engine on one plan of unit counts at a time, with one LP that stays warm.

Each period makes all that pays, so within a box of volumes its output lies between 1 / (most load)
and 1 / (least load). That range makes the secants of the profit tight, and the engine's bound on
the program within it holds for the box.
"""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search.evaluate import WHOLE, Evaluator
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.run import solver_name
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.columns import Columns
from gpdesign.multiperiod.volume_search.space import ROUNDING, Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import line_rates, load_ranges
from gpdesign.solvers.tree import Tree

_WORTH_A_SOLVE = 0.05
_EXACT = 1e-5
"""In a box this small, the secants are as exact as the LP is."""


_Node = tuple[VolumeBoxes, Box]


class PlanSolver:
    """Bounds and the cutoff are in money."""

    def __init__(
        self,
        arrays: PeriodArrays,
        space: Space,
        program: Program,
        columns: Columns,
        monitor: Monitor,
    ) -> None:
        self._arrays, self._space, self._program = arrays, space, program
        self._columns, self._monitor = columns, monitor
        self.incumbent = BestPoint(program, monitor)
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

    def probe(self, units: Floats, box: VolumeBoxes) -> None:
        """Look for a solution with this plan, in or near the box."""
        arrays, columns, bounds = self._arrays, self._columns, self._planned(units)
        equipment = self._space.equipment(box, units)
        is_listed = np.isin(columns.volume, self._program.domains.columns)
        _hold(bounds, columns.volume[is_listed], np.log(equipment.volume[is_listed]))
        _hold(bounds, columns.in_phase, np.log(equipment.in_phase[: len(columns.in_phase)]))
        key = bounds.lower.tobytes(), 0
        if len(columns.outputs):
            if repaired := arrays.repaired(equipment):
                self.incumbent.offer(columns.point(arrays, repaired, self._program.width))
            # Secants are worth a solve only in a small box, and again in a much smaller one.
            if (error := self._space.errors(box).max()) > _WORTH_A_SOLVE:
                return
            key, bounds = (
                (key[0], round(math.log(error + _EXACT))),
                self._within(bounds, units, box),
            )
        if key not in self._probed:
            self._probed.add(key)
            self._evaluate(bounds)

    def settle(self, units: Floats, box: VolumeBoxes, bound: float) -> float:
        """Search the box for this plan. Gives a bound: at least the cutoff, unless cut short."""
        tree: Tree[_Node] = Tree()
        tree.push(bound, (box, self._planned(units)))

        def expand(node: _Node, bound: float) -> tuple[float, list[tuple[float, _Node]]]:
            (box, holds), bounds = self._space.narrowed(node[0]), node[1]
            if not holds[0]:
                return math.inf, []
            found, x = self._evaluate(self._within(bounds, units, box))
            bound, children = max(bound, found), [] if x is None else self._children(box, bounds, x)
            return bound, [(bound, child) for child in children]

        tree.search(expand, lambda: self.cutoff, self._monitor)
        return tree.bound

    def _evaluate(self, bounds: Box) -> tuple[float, Floats | None]:
        """A bound, and the relaxed point if branching would give a better one."""
        if (bounds.lower > bounds.upper + ROUNDING).any():
            return math.inf, None
        self._monitor.nodes += 1
        bound, relaxed = self._evaluator.evaluate(Box(np.minimum(*bounds), bounds.upper))
        return self._program.measure.outer(bound), relaxed.x if relaxed else None

    def _children(self, box: VolumeBoxes, bounds: Box, x: Floats) -> list[_Node]:
        """Split a discrete vessel's range if x lies between two values, and otherwise the box."""
        domains = self._program.domains
        chosen = x[domains.columns]
        place = int(np.abs(domains.nearest(chosen) - chosen).argmax())
        below, above = (each(chosen, WHOLE)[place] for each in (domains.floor, domains.ceiling))
        if below < above:
            down, up = bounds.copy(), bounds.copy()
            down.upper[domains.columns[place]], up.lower[domains.columns[place]] = below, above
            return [(box, down), (box, up)]
        if self._space.errors(box).max() < _EXACT:
            return []
        halves = self._space.halved(box)
        return [(halves.take(slice(half, half + 1)), bounds) for half in (0, 1)]

    def _planned(self, units: Floats) -> Box:
        bounds = self._program.box.copy()
        _hold(bounds, self._columns.units, np.log(units))
        _hold(bounds, self._columns.switches, self._columns.switch_logs(units))
        return bounds

    def _within(self, bounds: Box, units: Floats, box: VolumeBoxes) -> Box:
        arrays, columns, bounds = self._arrays, self._columns, bounds.copy()
        low, high = (ends[0, :-1] for ends in box)
        fewest, most = (np.log(self._space.vessels(ends)) for ends in (low, high))
        _hold(bounds, columns.volume, low - most, high - fewest)
        if len(columns.in_phase):
            _hold(bounds, columns.in_phase, fewest, most)
        if len(columns.outputs):
            # Each period makes all that it can, so the box says nearly how much.
            mixes = self._rates * arrays.cycles(units)[arrays.epochs[arrays.earns]]
            loads = load_ranges(self._space, mixes[None], box)[::-1, 0]
            outputs = np.clip(1 / loads, 1, arrays.most_output[arrays.earns])
            _hold(bounds, columns.outputs, *np.log(outputs))
        self._program.domains.shrink(bounds)
        return bounds


def _hold(bounds: Box, columns: Ints, low: Floats, high: Floats | None = None) -> None:
    """Narrow the bounds in place, to a range or to one value."""
    bounds.lower[columns] = np.maximum(bounds.lower[columns], low)
    bounds.upper[columns] = np.minimum(bounds.upper[columns], low if high is None else high)
