"""Branch-and-bound on the equipment. Each product's best way to use it is worked out directly."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.retrofit.operation.equipment_options import Lineup, Owned
from gpdesign.retrofit.operation.plan import Planner
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.search import branching
from gpdesign.retrofit.search.boxes import SiteBoxes
from gpdesign.retrofit.search.region import Region, Survey, survey
from gpdesign.retrofit.search.relaxation import RegionRelaxation
from gpdesign.retrofit.search.rules import BoxRules
from gpdesign.solvers.highs import WARM
from gpdesign.solvers.incumbent import Incumbent
from gpdesign.solvers.measure import Measure
from gpdesign.solvers.simplex import Simplex
from gpdesign.solvers.tree import Tree

_BOX_SPREAD = 0.08  # How much a box's cost may vary, of the slack from bound to cutoff.
_FINEST_SPREAD = 1e-3  # Of the bound.
_WORTH_BUDGETS = 0.02  # The least slack, as a share of the bound.
_MOST_BOXES = 100
_MEMORY = 300e6  # Bytes of open regions, past which the search goes depth first.
_POLISH_RADII = (1e-2, 1e-3, 1e-5)  # Of the rates.
_POLISH_STEPS = 8
_GUESS_RADIUS = 0.2


class _Choice(NamedTuple):
    """For each place, the number of a lineup and the volumes of its slots."""

    lineups: Sequence[int]
    volumes: Sequence[Floats]


class EquipmentSearch:
    """Among these lineups of each place, for plans that earn more than `beat`."""

    def __init__(
        self,
        planner: Planner,
        lineups: Sequence[Sequence[Lineup]],
        monitor: Monitor,
        beat: float | None = None,
    ) -> None:
        self._planner, self._lineups, self._monitor = planner, lineups, monitor
        self._rules = BoxRules(planner.rules, planner.places, lineups) if planner.rules else None
        self._simplex = Simplex(monitor, **WARM)
        self._boxes: list[SiteBoxes] = []
        self._choice: _Choice | None = None
        self.incumbent = Incumbent[Sequence[Owned]](Measure(maximise=True), monitor, beat)

    @property
    def _cutoff(self) -> float:
        """The profit to beat. The tree minimises, so it sees every profit negated."""
        return -self.incumbent.cutoff

    def offer(self, equipment: Sequence[Owned]) -> bool:
        """Take this equipment if it is the best so far, and say whether it is."""
        profit = self._planner.profit(equipment)
        if -profit >= self.incumbent.value:
            return False
        self._choice = None
        return self.incumbent.take(
            equipment, -profit, self._planner.largest_term(equipment, profit)
        )

    def start(self) -> None:
        """Try the plant as it is, and with all that can be bought."""
        self.offer([place.as_it_is() for place in self._planner.places])
        self.offer([place.largest() for place in self._planner.places])

    def run(self, keeps_empty: bool = False) -> RetrofitPlan:
        """With `keeps_empty`, the plan buys what its lineups say, even a vessel of no volume."""
        bound, monitor = self.explore(), self._monitor
        if (best := self.incumbent.best) is None:
            return RetrofitPlan(**monitor.outcome(None, bound, infeasible=bound == -math.inf))
        runs = self._planner.runs(best) if keeps_empty else None
        return self._planner.plan(best, bound, monitor, runs)

    def explore(self) -> float:
        """Search until all is settled or the monitor says stop. Gives the bound."""
        monitor = self._monitor
        for place, lineups in zip(self._planner.places, self._lineups, strict=True):
            if not monitor.stopped():
                self._boxes.append(SiteBoxes.whole(place, lineups))
        bound = math.inf if monitor.stopped() else self._branch_and_bound()
        for radius in _POLISH_RADII:
            for _ in range(_POLISH_STEPS):
                if bound + self.incumbent.value <= 1e-11 * abs(bound) or not self._polish(radius):
                    break
        return bound

    def _root(self, boxes: Sequence[SiteBoxes]) -> Region:
        routes = self._planner.routes
        rates = np.zeros(routes.products), np.full(routes.products, np.inf)
        return Region(boxes, routes, *rates, self._planner.market)

    def _branch_and_bound(self) -> float:
        monitor, incumbent, root = self._monitor, self.incumbent, self._root(self._boxes)
        tree = self._tree = Tree[Region](room=_MEMORY / _size(root))
        tree.push(-math.inf, root)

        def expand(region: Region, loss: float) -> tuple[float, list[tuple[float, Region]]]:
            bound, parts = self._expand(region, -loss)
            return -bound, [(-bound, part) for part in parts]

        tree.search(
            expand,
            lambda: incumbent.cutoff,
            monitor,
            lambda: monitor.report(*incumbent.standing(tree.bound)),
        )
        return incumbent.bound(tree.bound)

    def _expand(self, region: Region, bound: float) -> tuple[float, list[Region]]:
        """A bound for the region, and the parts of it that may still hold a better plan."""
        self._monitor.nodes += 1
        # A cheap look first, so that only the boxes that survive it are cut finer.
        for is_close_look in (False, True):
            slack = self._slack(bound)
            if is_close_look:
                spread = max(_BOX_SPREAD * slack, _FINEST_SPREAD * abs(bound))
                region = replace(region, boxes=[c.finer(spread, _MOST_BOXES) for c in region.boxes])
            with_budgets = is_close_look and slack > _WORTH_BUDGETS * abs(bound)
            found = survey(region, self._rules, self._cutoff, with_budgets)
            self._tree.close(-min(found.dropped, bound))
            if found.region is None:
                return -math.inf, []
            region, bound = found.region, min(bound, found.bound)
            if region.is_settled:
                return self._relax(region, bound)
            if self._monitor.stopped():
                break
        self._guess(region, found)
        if bound <= self._cutoff:
            return bound, []
        slack = self._slack(bound)
        parts = branching.by_setup(region, found, slack)
        return bound, parts or branching.by_equipment(region, found, slack)

    def _slack(self, bound: float) -> float:
        """How far the bound must fall. With no plan yet, as far as all the equipment costs."""
        if self._cutoff > -math.inf:
            return bound - self._cutoff
        return float(sum(c.most_cost.max() - c.least_cost.min() for c in self._boxes)) or 1.0

    def _guess(self, region: Region, found: Survey) -> None:
        """Try the boxes that give the bound, at their largest or, if a rule may object, least."""
        best = [(c, int(b.argmax())) for c, b in zip(region.boxes, found.bounds, strict=True)]
        lineups = [int(c.lineup[at]) for c, at in best]
        if self._try(_Choice(lineups, [c.high[:, at] for c, at in best])) or (
            self._rules and self._try(_Choice(lineups, [c.low[:, at] for c, at in best]))
        ):
            self._polish(_GUESS_RADIUS)

    def _try(self, choice: _Choice) -> bool:
        equipment = [
            dict(zip(lineups[number].names, volumes.tolist(), strict=False))
            for lineups, number, volumes in zip(self._lineups, *choice, strict=True)
        ]
        if is_better := self.offer(equipment):
            self._choice = choice
        return is_better

    def _relax(self, region: Region, bound: float) -> tuple[float, list[Region]]:
        """Without an answer from the solver, smaller boxes still close the gap, if slowly."""
        if not region.market.is_decided:
            # Among many like products, deciding one setup after another would never end.
            cost = sum(float(boxes.least_cost.min()) for boxes in region.boxes)
            bound = min(bound, region.market.revenue(region.fast) - cost)
        limit, point = RegionRelaxation(region, self._rules).solve(self._simplex)
        bound = min(bound, limit)
        if bound > self._cutoff:
            volumes = point.volumes if point else [c.high.max(axis=1) for c in region.boxes]
            self._try(_Choice([int(boxes.lineup[0]) for boxes in region.boxes], volumes))
        if bound <= self._cutoff:
            return bound, []
        children = branching.at_point(region, point) if point else []
        return bound, children or branching.by_volume(region)

    def _polish(self, radius: float) -> bool:
        """Move the best plan's volumes, with its paths held and its rates near what they are."""
        if (choice := self._choice) is None or self._monitor.stopped():
            return False
        boxes = [c[c.lineup == at] for c, at in zip(self._boxes, choice.lineups, strict=True)]
        if all((each.low == each.high).all() for each in boxes):
            return False
        routes, widths = self._planner.routes, self._planner.widths(self.incumbent.best or ())
        paths = routes.best_paths(widths)
        rates, routes = widths[paths].min(axis=1), routes.only(paths.T.ravel())
        groupings = {
            (layer, column): place.best_grouping(column, volumes)
            for layer, (place, volumes) in enumerate(
                zip(self._planner.places, choice.volumes, strict=True)
            )
            for column in range(len(place.groupings))
        }
        market = self._planner.market.decided(rates)
        near = Region(boxes, routes, rates * (1 - radius), rates * (1 + radius), market, groupings)
        _, point = RegionRelaxation(near, self._rules).solve(self._simplex)
        return point is not None and self._try(choice._replace(volumes=point.volumes))


def _size(root: Region) -> int:
    """About as many bytes as an open region takes, at most."""
    tables = sum(len(c.table) * max(len(c), 2 * _MOST_BOXES) for c in root.boxes)
    return 8 * (tables + 9 * len(root.routes.arcs.need))
