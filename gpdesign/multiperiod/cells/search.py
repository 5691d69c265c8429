"""Best-first search on batches of cells, then on the plans that are left."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Program
from gpdesign.engine.search import Outcome, search
from gpdesign.multiperiod.arrays import Arrays
from gpdesign.multiperiod.cells.configurations import configurations
from gpdesign.multiperiod.cells.paths import Paths
from gpdesign.multiperiod.cells.plans import PlanSolver
from gpdesign.multiperiod.cells.space import Cells, Space
from gpdesign.multiperiod.cells.states import StateBounds, States, line_rates
from gpdesign.multiperiod.columns import Columns

_FEW_PATHS = math.log(300)
# A cell is small once its largest error is below this. Secants need the smaller one.
_SMALL, _SMALL_FOR_SECANTS = 0.05, 0.002
_TIED = 1e-4
"""A cell this small that still has many plans holds ties, which no splitting will part."""
_FEWEST_CELLS, _MOST_CELLS = 64, 256
_BATCH_ENTRIES = 1_500_000
_MOST_ENTRIES = 4_000_000


def best_search(
    arrays: Arrays, program: Program, columns: Columns, monitor: Monitor, like: Outcome | None
) -> Outcome:
    """Search by cells where that pays, and otherwise by the engine's own branching."""
    units = configurations(arrays) if _fits_cells(arrays) and suits_cells(arrays) else None
    if units is None or len(units) * len(arrays.periods) * len(arrays.products) > _MOST_ENTRIES:
        return search(program, monitor, like=like)
    with np.errstate(invalid="ignore", over="ignore"):
        ready = presolved(program)
        if ready is None:
            return Outcome(None, None, None, infeasible=True)
        cells = CellSearch(arrays, units, ready, columns, monitor)
        first = cells.run()
    if not cells.is_tied or monitor.stopped():
        return first
    second = search(
        program, monitor, start=first.x, beat=cells.cutoff if first.x is not None else None
    )
    bound = max((each.bound for each in (first, second) if each.bound is not None), default=None)
    found = [each for each in (first, second) if each.x is not None] or [second]
    return replace(min(found, key=lambda each: each.objective or 0), bound=bound)


def suits_cells(arrays: Arrays) -> bool:
    """The engine's tree grows with expansions and profits; the cells grow with the stages."""
    later_epochs = (arrays.weights > 1e-3).sum() - 1
    grows = later_epochs >= 2 and (arrays.max_units > arrays.min_units).any()
    return bool(grows or arrays.earns.sum() > 2 * len(arrays.exponents))


def _fits_cells(arrays: Arrays) -> bool:
    """Cells take it that vessels in phase are best as few and as large as can be."""
    return len(arrays.products) > 0 and not any(
        stage.max_in_phase > 1 and (stage.standard_volumes or stage.cost_exponent > 1)
        for stage in arrays.plant.stages.values()
    )


class _Batch(NamedTuple):
    cells: Cells
    states: States
    guide: Ints


class CellSearch:
    """`program` is presolved. `units` has a row for each configuration, the largest last."""

    def __init__(
        self, arrays: Arrays, units: Floats, program: Program, columns: Columns, monitor: Monitor
    ) -> None:
        self.is_tied = False
        self._arrays, self._units, self._monitor = arrays, units, monitor
        mix = line_rates(arrays).mean(axis=0) * arrays.cycles(units).mean(axis=0)
        self._space = Space(arrays, mix)
        self._bounds = StateBounds(arrays, units, self._space)
        self._solver = PlanSolver(arrays, self._space, program, columns, monitor)
        low, high = (side[columns.volume] for side in program.box)
        self._whole = self._space.whole(low, high + np.log(arrays.max_in_phase))
        self._small = _SMALL_FOR_SECANTS if arrays.earns.any() else _SMALL
        self._tree: Tree[_Batch] = Tree()
        self._left: dict[bytes, tuple[float, Cells]] = {}
        """The plans that cells could not rule out, each with a bound and a cell that holds them."""

    @property
    def cutoff(self) -> float:
        return self._solver.cutoff

    def run(self) -> Outcome:
        solver, tree, monitor = self._solver, self._tree, self._monitor
        epochs, count = len(self._arrays.factors), len(self._units)
        states = States(*np.divmod(np.arange(epochs * count), count))
        tree.push(-math.inf, _Batch(self._whole, states, np.full(epochs, count - 1)))
        while tree and not self.is_tied and not monitor.stopped():
            bound, batch = tree.pop()
            if bound < solver.cutoff:
                self._expand(batch, bound)
            monitor.report(solver.objective, self._bound())
        for key in sorted(self._left, key=lambda key: self._left[key][0]):
            bound, cell = self._left.pop(key)
            if bound < solver.cutoff:
                bound = solver.settle(self._units[np.frombuffer(key, np.intp)], cell, bound)
            tree.close(bound)
        x, bound = solver.incumbent.x, self._bound()
        objective = None if x is None else solver.objective
        return Outcome(x, objective, bound if math.isfinite(bound) else None, bound == math.inf)

    def _bound(self) -> float:
        """Whatever was dropped had a bound of at least the cutoff, which only falls."""
        left = min((bound for bound, _ in self._left.values()), default=math.inf)
        return min(self._tree.bound, left, self._solver.cutoff)

    def _expand(self, batch: _Batch, floor: float) -> None:
        cells, holds = self._space.narrowed(batch.cells)
        self._monitor.nodes += len(holds)
        if not holds.any():
            return
        cells = cells.take(holds)
        values = self._bounds.values(batch.states, cells, batch.guide)
        paths = Paths(batch.states, self._units, self._arrays.fixed_costs, values)
        if not paths.least.min() < self._solver.cutoff:
            return
        errors = self._space.errors(cells).max(axis=1)
        best = int(paths.least.argmin())
        guide = paths.shortest(best)
        self._solver.probe(self._units[guide], cells.take(slice(best, best + 1)))

        cutoff, least = self._solver.cutoff, paths.least.copy()
        is_narrow = paths.breadth(cutoff) <= _FEW_PATHS
        self.is_tied = bool((errors[~is_narrow] < _TIED).any())
        is_narrow &= least < cutoff
        if is_narrow.any():
            is_small = errors < self._small
            least[is_narrow] = self._sift(cells, paths, is_narrow, is_small)[is_narrow]
        self._split(_Batch(cells, batch.states, guide), paths, np.maximum(least, floor))

    def _sift(self, cells: Cells, paths: Paths, is_narrow: Bools, is_small: Bools) -> Floats:
        """Bound the narrow cells plan by plan. Small ones hand their plans on, and are done."""
        cutoff, least = self._solver.cutoff, np.full(len(is_narrow), np.inf)
        places, plans, bounds = paths.below(np.flatnonzero(is_narrow), cutoff)
        if not len(places):
            return least
        cells, is_small = cells.take(places), is_small[places]
        bounds = np.maximum(bounds, self._bounds.plan_bounds(plans, cells))
        np.minimum.at(least, places[~is_small], bounds[~is_small])
        for row in np.flatnonzero(is_small & (bounds < cutoff)).tolist():
            key, cell = plans[row].tobytes(), cells.take(slice(row, row + 1))
            bound, hull = self._left.get(key, (math.inf, cell))
            self._left[key] = min(bound, float(bounds[row])), hull.joined(cell)
        return least

    def _split(self, batch: _Batch, paths: Paths, bounds: Floats) -> None:
        """Queue the halves of the open cells, in batches of neighbours with their live states."""
        space, cutoff = self._space, self._solver.cutoff
        places = np.flatnonzero(bounds < cutoff)
        if not len(places):
            return
        rows = self._bounds.rows(batch.states.take(paths.live(places, cutoff)))
        size = max(min(_MOST_CELLS, _BATCH_ENTRIES // rows) // 2, 1)
        for part in np.array_split(places, math.ceil(len(places) / size)):
            halves = space.halved(batch.cells.take(part))
            while 2 * len(halves.lower) <= min(size, _FEWEST_CELLS):
                halves = space.halved(halves)
            live = batch.states.take(paths.live(part, cutoff))
            self._tree.push(float(bounds[part].min()), _Batch(halves, live, batch.guide))
