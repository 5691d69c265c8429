"""Best-first search on batches of boxes, then on the plans that are left.

A box goes once its shortest path is at least the cutoff: `states` and `paths` say why no plan in it
is lower. A box with few paths under the cutoff hands them to `plans`, and any other is split.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.volume_search.best import BestPlant
from gpdesign.multiperiod.volume_search.configurations import Configurations
from gpdesign.multiperiod.volume_search.nodes import Nodes, joined
from gpdesign.multiperiod.volume_search.paths import Paths, tallies
from gpdesign.multiperiod.volume_search.plans import PlanSolver
from gpdesign.multiperiod.volume_search.space import Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import StateBounds, States, line_rates
from gpdesign.solvers.tree import Tree

_FEW_PATHS = 100
_OVERCOUNT = 1.5
"""For each epoch, the logarithm of how far counting states may overstate the paths."""
_TIED = 3e-3
"""A box this small that still has many plans holds ties, which no splitting will part."""
_BATCH_ENTRIES, _MOST_ENTRIES = 30_000, 8_000_000
"""States times boxes: what a batch aims at, and what memory allows."""
_FEWEST_SLICES, _MOST_BOXES = 8, 32
_PROBES = 8
_MOST_WAITING = 20_000


class _Batch(NamedTuple):
    boxes: VolumeBoxes
    states: States
    guides: Ints
    """For each box, a plan that may be good in it."""


class VolumeSearch:
    """The largest plant must meet the demand."""

    def __init__(self, arrays: PeriodArrays, choices: Configurations, monitor: Monitor) -> None:
        self.best = BestPlant(arrays, monitor)
        self._arrays, self._choices, self._monitor = arrays, choices, monitor
        fastest = line_rates(arrays) * choices.cycles[-1]
        self._space = Space(arrays, fastest.mean(axis=0))
        self._whole = self._space.whole(fastest)
        self._solver = PlanSolver(choices, self._space, self.best, monitor)
        self._boxes: Tree[_Batch] = Tree()
        self._plans: Tree[Nodes] = Tree()
        self._waiting: list[Nodes] = []
        self._is_tied = False

    @cached_property
    def _tallies(self) -> Ints:
        return tallies(self._choices.units)

    @cached_property
    def _bounds(self) -> StateBounds:
        return StateBounds(self._choices, self._space, self._monitor)

    @property
    def bound(self) -> float:
        """Whatever was dropped had a bound of at least the cutoff, which only falls."""
        waiting = min((each.bounds.min() for each in self._waiting), default=math.inf)
        return min(self._boxes.bound, self._plans.bound, float(waiting), self.best.cutoff)

    def run(self) -> None:
        """Until the bound is the cutoff, a limit is reached, or ties or rounding leave a gap."""
        monitor, count = self._monitor, len(self._choices.units)
        monitor.log("searching volumes, with %d configurations of units", count)
        floor = self._floor()
        if len(self._arrays.factors) == 1 and count <= _FEW_PATHS // 2:
            boxes = self._whole.take(np.zeros(count, np.intp))
            self._hand_on(np.arange(count)[:, None], boxes, np.full(count, floor))
        else:
            self._boxes.push(floor, self._first_batch())

        def report() -> None:
            monitor.report(self.best.value, self.bound)

        def is_due() -> bool:
            report()
            return self._is_tied or sum(len(each.plans) for each in self._waiting) > _MOST_WAITING

        while (self._boxes or self._waiting) and not self._is_tied and not monitor.stopped():
            self._boxes.search(self._expand, lambda: self.best.cutoff, monitor, is_due)
            if self._waiting:
                for bound, nodes in joined(self._waiting).merged().batches(self._solver.batch_size):
                    self._plans.push(bound, nodes)
                self._waiting = []
                self._plans.search(self._settle, lambda: self.best.cutoff, monitor, report)
        self._solver.polish(self._whole)

    def _floor(self) -> float:
        """No plant is cheaper than the smallest, or earns more than the most."""
        arrays, least = self._arrays, np.exp(self._whole.lower[0, :-1])
        prices = self._space.coefficients(self._whole)[0] * least**arrays.exponents
        return float(
            arrays.min_units @ prices - arrays.profits @ arrays.most_output - arrays.other_profit
        )

    def _first_batch(self) -> _Batch:
        """Slices of the whole space, each with the best plan at one point of it."""
        epochs, count = len(self._arrays.factors), len(self._choices.units)
        states = States(*np.divmod(np.arange(epochs * count), count))
        slices = min(max(_BATCH_ENTRIES // (epochs * count), _FEWEST_SLICES), _MOST_BOXES)
        boxes = self._whole.sliced(min(slices, _MOST_ENTRIES // (epochs * count)))
        return _Batch(boxes, states, self._try_points(states, self._space.middle(boxes)))

    def _try_points(self, states: States, logs: Floats) -> Ints:
        """Offer the best plans for the vessels nearest these volumes, and give them."""
        logs = np.log(self._space.vessels_for(logs).room)
        largest = np.full((len(logs), len(self._arrays.factors)), len(self._choices.units) - 1)
        if (values := self._bounds.at_points(states, logs)) is None:
            return largest
        paths = self._paths(states, values)
        plans = paths.shortest()
        self._probe(plans, logs, paths.least, np.inf)
        return np.where(paths.least[:, None] < np.inf, plans, largest)

    def _paths(self, states: States, values: Floats) -> Paths:
        return Paths(states, self._tallies, self._arrays.fixed_costs, values)

    def _probe(self, plans: Ints, logs: Floats, costs: Floats, cutoff: float) -> None:
        rows = np.argsort(costs)[: min(_PROBES, (costs < cutoff).sum())]
        self._solver.probe(plans[rows], logs[rows], self._whole)

    def _hand_on(self, plans: Ints, boxes: VolumeBoxes, bounds: Floats) -> None:
        if len(plans):
            self._waiting.append(self._solver.nodes(plans, boxes, bounds))

    def _settle(self, nodes: Nodes, _: float) -> tuple[float, list[tuple[float, Nodes]]]:
        given_up, children = self._solver.expand(nodes)
        self._plans.close(given_up)
        return math.inf, children.batches(self._solver.batch_size) if children else []

    def _expand(self, batch: _Batch, floor: float) -> tuple[float, list[tuple[float, _Batch]]]:
        boxes, holds = self._space.narrowed(batch.boxes)
        self._monitor.nodes += len(holds)
        if not holds.any():
            return math.inf, []
        boxes, states, guides = boxes.take(holds), batch.states, batch.guides[holds]
        shapes = self._bounds.shapes(boxes, guides)
        if (values := self._bounds.values(states, boxes, shapes)) is None:
            return floor, []
        paths = self._paths(states, values)
        least = np.maximum(paths.least, floor)
        if not least.min() < self.best.cutoff:
            return math.inf, []
        wide = self._sift(boxes, paths, np.flatnonzero(least < self.best.cutoff), floor)
        if not len(wide):
            return math.inf, []
        guides, cutoff = paths.shortest(), self.best.cutoff
        self._probe(guides, shapes.logs, least, cutoff)
        if self._space.has_steps:  # The guides may be poor for the vessels on offer.
            self._try_points(states, shapes.logs[wide])
        if self.best.cutoff < cutoff:
            wide = self._sift(boxes, paths, wide[least[wide] < self.best.cutoff], floor)
        self._is_tied = bool(((boxes.upper - boxes.lower)[wide].max(axis=1) < _TIED).any())
        return math.inf, self._split(_Batch(boxes, states, guides), paths, least, wide)

    def _sift(self, boxes: VolumeBoxes, paths: Paths, places: Ints, floor: float) -> Ints:
        """Hand on the plans of those boxes that have few. Gives the other boxes."""
        cutoff, epochs = self.best.cutoff, len(self._arrays.factors)
        is_narrow = paths.breadth(cutoff)[places] < math.log(_FEW_PATHS) + _OVERCOUNT * epochs
        if not is_narrow.any():
            return places
        found, plans, costs, wide = paths.below(places[is_narrow], cutoff, _FEW_PATHS)
        self._hand_on(plans, boxes.take(found), np.maximum(costs, floor))
        return np.union1d(places[~is_narrow], wide)

    def _split(
        self, batch: _Batch, paths: Paths, bounds: Floats, places: Ints
    ) -> list[tuple[float, _Batch]]:
        """The parts of these boxes, in batches of neighbours with their live states."""
        if not len(places):
            return []
        cutoff, batches = self.best.cutoff, []
        size = max(_BATCH_ENTRIES // paths.live(places, cutoff).sum() // 2, 1)
        for part in np.array_split(places, math.ceil(len(places) / size)):
            live = batch.states.take(paths.live(part, cutoff))
            boxes, guides = self._halved(batch.boxes.take(part), batch.guides[part])
            while 2 * len(guides) <= min(_BATCH_ENTRIES // len(live.epochs), _MOST_BOXES):
                boxes, guides = self._halved(boxes, guides)
            batches.append((float(bounds[part].min()), _Batch(boxes, live, guides)))
        return batches

    def _halved(self, boxes: VolumeBoxes, guides: Ints) -> tuple[VolumeBoxes, Ints]:
        """Each is cut where that should do most for its bound."""
        counts = self._arrays.weights @ self._choices.units[guides]
        errors = self._space.errors(boxes, counts)
        sides = errors.argmax(axis=1)
        cuts = (boxes.lower + boxes.upper)[np.arange(len(sides)), sides] / 2
        return self._space.halved(boxes, sides, cuts), guides.repeat(2, axis=0)
