"""Best-first search on batches of boxes, then on the plans that are left.

A box goes once its shortest path is at least the cutoff: `paths` says why no plan in it is lower.
Each plan that a small box cannot rule out is settled by the engine, within the hull of such boxes.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.columns import Columns
from gpdesign.multiperiod.volume_search.configurations import configurations
from gpdesign.multiperiod.volume_search.paths import Paths
from gpdesign.multiperiod.volume_search.plans import PlanSolver
from gpdesign.multiperiod.volume_search.space import Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import StateBounds, States, line_rates
from gpdesign.solvers.tree import Tree

_FEW_PATHS = math.log(300)
# A box is small once its largest error is below this. Secants need the smaller one.
_SMALL, _SMALL_FOR_SECANTS = 0.05, 0.002
_TIED = 1e-4
"""A box this small that still has many plans holds ties, which no splitting will part."""
_FEWEST_BOXES, _MOST_BOXES = 64, 256
_BATCH_ENTRIES = 1_500_000
_MOST_ENTRIES = 4_000_000


def best_search(
    arrays: PeriodArrays, program: Program, columns: Columns, monitor: Monitor, like: Outcome | None
) -> Outcome:
    """Search by boxes where that pays, and otherwise by the engine's own branching."""
    units = configurations(arrays) if _fits_boxes(arrays) and suits_boxes(arrays) else None
    if units is None or len(units) * len(arrays.periods) * len(arrays.products) > _MOST_ENTRIES:
        return search(program, monitor, like=like)
    with np.errstate(invalid="ignore", over="ignore"):
        ready = presolved(program)
        if ready is None:
            return Outcome(None, None, None, infeasible=True)
        boxes = VolumeSearch(arrays, units, ready, columns, monitor)
        first = boxes.run()
    if not boxes.is_tied or monitor.stopped():
        return first
    second = search(
        program, monitor, start=first.x, beat=boxes.cutoff if first.x is not None else None
    )
    bound = max((each.bound for each in (first, second) if each.bound is not None), default=None)
    found = [each for each in (first, second) if each.x is not None] or [second]
    return replace(min(found, key=lambda each: each.objective or 0), bound=bound)


def suits_boxes(arrays: PeriodArrays) -> bool:
    """The engine's tree grows with expansions and profits; the boxes grow with the stages."""
    later_epochs = (arrays.weights > 1e-3).sum() - 1
    grows = later_epochs >= 2 and (arrays.max_units > arrays.min_units).any()
    return bool(grows or arrays.earns.sum() > 2 * len(arrays.exponents))


def _fits_boxes(arrays: PeriodArrays) -> bool:
    """VolumeBoxes take it that vessels in phase are best as few and as large as can be."""
    if not arrays.plant.is_plain:
        return False
    return len(arrays.products) > 0 and not any(
        stage.max_in_phase > 1 and (stage.standard_volumes or exponent > 1)
        for stage, exponent in zip(arrays.plant.stages.values(), arrays.exponents, strict=True)
    )


class _Batch(NamedTuple):
    boxes: VolumeBoxes
    states: States
    guide: Ints


class VolumeSearch:
    """`program` is presolved. `units` has a row for each configuration, the largest last."""

    def __init__(
        self,
        arrays: PeriodArrays,
        units: Floats,
        program: Program,
        columns: Columns,
        monitor: Monitor,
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
        self._left: dict[bytes, tuple[float, VolumeBoxes]] = {}
        """The plans that boxes could not rule out, each with a bound and a box that holds them."""

    @property
    def cutoff(self) -> float:
        return self._solver.cutoff

    def run(self) -> Outcome:
        solver, tree, monitor = self._solver, self._tree, self._monitor
        epochs, count = len(self._arrays.factors), len(self._units)
        states = States(*np.divmod(np.arange(epochs * count), count))
        tree.push(-math.inf, _Batch(self._whole, states, np.full(epochs, count - 1)))

        def after_each() -> bool:
            monitor.report(solver.objective, self._bound())
            return self.is_tied

        tree.search(
            lambda *node: (math.inf, self._expand(*node)),
            lambda: solver.cutoff,
            monitor,
            after_each,
        )
        for key in sorted(self._left, key=lambda key: self._left[key][0]):
            bound, box = self._left.pop(key)
            if bound < solver.cutoff:
                bound = solver.settle(self._units[np.frombuffer(key, np.intp)], box, bound)
            tree.close(bound)
        x, bound = solver.incumbent.best, self._bound()
        objective = None if x is None else solver.objective
        return Outcome(x, objective, bound if math.isfinite(bound) else None, bound == math.inf)

    def _bound(self) -> float:
        """Whatever was dropped had a bound of at least the cutoff, which only falls."""
        left = min((bound for bound, _ in self._left.values()), default=math.inf)
        return min(self._tree.bound, left, self._solver.cutoff)

    def _expand(self, batch: _Batch, floor: float) -> list[tuple[float, _Batch]]:
        boxes, holds = self._space.narrowed(batch.boxes)
        self._monitor.nodes += len(holds)
        if not holds.any():
            return []
        boxes = boxes.take(holds)
        values = self._bounds.values(batch.states, boxes, batch.guide)
        paths = Paths(batch.states, self._units, self._arrays.fixed_costs, values)
        if not paths.least.min() < self._solver.cutoff:
            return []
        errors = self._space.errors(boxes).max(axis=1)
        best = int(paths.least.argmin())
        guide = paths.shortest(best)
        self._solver.probe(self._units[guide], boxes.take(slice(best, best + 1)))

        cutoff, least = self._solver.cutoff, paths.least.copy()
        is_narrow = paths.breadth(cutoff) <= _FEW_PATHS
        self.is_tied = bool((errors[~is_narrow] < _TIED).any())
        is_narrow &= least < cutoff
        if is_narrow.any():
            is_small = errors < self._small
            least[is_narrow] = self._sift(boxes, paths, is_narrow, is_small)[is_narrow]
        return self._split(_Batch(boxes, batch.states, guide), paths, np.maximum(least, floor))

    def _sift(self, boxes: VolumeBoxes, paths: Paths, is_narrow: Bools, is_small: Bools) -> Floats:
        """Bound the narrow boxes plan by plan. Small ones hand their plans on, and are done."""
        cutoff, least = self._solver.cutoff, np.full(len(is_narrow), np.inf)
        places, plans, bounds = paths.below(np.flatnonzero(is_narrow), cutoff)
        if not len(places):
            return least
        boxes, is_small = boxes.take(places), is_small[places]
        bounds = np.maximum(bounds, self._bounds.plan_bounds(plans, boxes))
        np.minimum.at(least, places[~is_small], bounds[~is_small])
        for row in np.flatnonzero(is_small & (bounds < cutoff)).tolist():
            key, box = plans[row].tobytes(), boxes.take(slice(row, row + 1))
            bound, hull = self._left.get(key, (math.inf, box))
            self._left[key] = min(bound, float(bounds[row])), hull.joined(box)
        return least

    def _split(self, batch: _Batch, paths: Paths, bounds: Floats) -> list[tuple[float, _Batch]]:
        """The halves of the open boxes, in batches of neighbours with their live states."""
        space, cutoff = self._space, self._solver.cutoff
        places = np.flatnonzero(bounds < cutoff)
        if not len(places):
            return []
        rows = self._bounds.rows(batch.states.take(paths.live(places, cutoff)))
        size = max(min(_MOST_BOXES, _BATCH_ENTRIES // rows) // 2, 1)
        batches = []
        for part in np.array_split(places, math.ceil(len(places) / size)):
            halves = space.halved(batch.boxes.take(part))
            while 2 * len(halves.lower) <= min(size, _FEWEST_BOXES):
                halves = space.halved(halves)
            live = batch.states.take(paths.live(part, cutoff))
            batches.append((float(bounds[part].min()), _Batch(halves, live, batch.guide)))
        return batches
