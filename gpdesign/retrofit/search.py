"""Branch-and-bound on the equipment. Each product's best way to use it is worked out directly."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.tree import Tree
from gpdesign.engine.highs import new_highs
from gpdesign.retrofit import branching
from gpdesign.retrofit.cells import Cells
from gpdesign.retrofit.plan import Planner
from gpdesign.retrofit.region import Region, Survey, survey
from gpdesign.retrofit.relaxation import Relaxation
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.sites import Lineup, Owned

_GAP_USED = 0.9  # The rest is left for rounding the plan when it is reported.
_CELL_SPREAD = 0.08  # How much a cell's cost may vary, of the slack from bound to cutoff.
_FINEST_SPREAD = 1e-3  # Of the bound.
_WORTH_BUDGETS = 0.02  # The least slack, as a share of the bound.
_MOST_CELLS = 100
_MEMORY = 300e6  # Bytes of open regions, past which the search goes depth first.
_POLISH_RADII = (1e-2, 1e-3, 1e-5)  # Of the rates.
_POLISH_STEPS = 8
_GUESS_RADIUS = 0.2


class _Choice(NamedTuple):
    """For each place, the number of a lineup and the volumes of its slots."""

    lineups: Sequence[int]
    volumes: Sequence[Floats]


class Search:
    """Among these lineups of each place, for plans that earn more than `beat`."""

    def __init__(
        self,
        planner: Planner,
        lineups: Sequence[Sequence[Lineup]],
        monitor: Monitor,
        beat: float = -math.inf,
    ) -> None:
        self._planner, self._lineups, self._monitor = planner, lineups, monitor
        self._market = planner.market
        self._tree: Tree[Region] = Tree()
        self._highs = new_highs()
        self._cells: list[Cells] = []
        self.best: Sequence[Owned] = ()
        self._choice: _Choice | None = None
        self._profit, self._cutoff = -math.inf, beat

    def offer(self, equipment: Sequence[Owned]) -> bool:
        """Take this equipment if it is the best so far, and say whether it is."""
        profit = self._planner.profit(equipment)
        if profit <= self._profit:
            return False
        self.best, self._choice, self._profit = equipment, None, profit
        floor = self._monitor.gap_floor = self._planner.gap_floor(equipment, profit)
        allowance = _GAP_USED * self._monitor.gap * max(abs(profit), floor)
        self._cutoff = max(self._cutoff, profit + allowance)
        return True

    def run(self) -> RetrofitPlan:
        monitor = self._monitor
        for place, lineups in zip(self._planner.places, self._lineups, strict=True):
            if not monitor.stopped():
                self._cells.append(Cells.whole(place, lineups))
        bound = math.inf if monitor.stopped() else self._explore()
        for radius in _POLISH_RADII:
            for _ in range(_POLISH_STEPS):
                if bound - self._profit <= 1e-11 * abs(bound) or not self._polish(radius):
                    break
        if not self.best:
            return RetrofitPlan(**monitor.outcome(None, bound, infeasible=bound == -math.inf))
        return self._planner.plan(self.best, bound, monitor)

    def _explore(self) -> float:
        """Search until all is settled or the monitor says stop. Gives the bound."""
        monitor, tree, routes = self._monitor, self._tree, self._planner.routes
        root = Region(
            self._cells, routes, np.zeros(routes.products), np.full(routes.products, np.inf)
        )
        room = _MEMORY / _size(root)
        stack, bound = [(math.inf, root)], math.inf
        while (stack or tree) and not monitor.stopped():
            if not stack:
                loss, region = tree.pop()
                stack.append((-loss, region))
            limit, region = stack.pop()
            limit, children = self._expand(region, limit) if limit > self._cutoff else (limit, [])
            for child in children:
                if len(tree) < room:
                    tree.push(-limit, child)
                else:
                    stack.append((limit, child))
            if not children:
                tree.close(-limit)
            bound = max(-tree.bound, self._profit, *(waiting for waiting, _ in stack))
            monitor.report(self._profit, bound)
        return bound

    def _expand(self, region: Region, bound: float) -> tuple[float, list[Region]]:
        """A bound for the region, and the parts of it that may still hold a better plan."""
        self._monitor.nodes += 1
        # A cheap look first, so that only the cells that survive it are cut finer.
        for is_close_look in (False, True):
            slack = self._slack(bound)
            if is_close_look:
                spread = max(_CELL_SPREAD * slack, _FINEST_SPREAD * abs(bound))
                region = replace(region, cells=[c.finer(spread, _MOST_CELLS) for c in region.cells])
            with_budgets = is_close_look and slack > _WORTH_BUDGETS * abs(bound)
            found = survey(region, self._market, self._cutoff, with_budgets)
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
        return bound, branching.by_equipment(region, found, self._market, self._slack(bound))

    def _slack(self, bound: float) -> float:
        """How far the bound must fall. With no plan yet, as far as all the equipment costs."""
        if self._cutoff > -math.inf:
            return bound - self._cutoff
        return float(sum(c.most_cost.max() - c.least_cost.min() for c in self._cells)) or 1.0

    def _guess(self, region: Region, found: Survey) -> None:
        """Try the cells that give the bound, each at its largest."""
        best = [(c, int(b.argmax())) for c, b in zip(region.cells, found.bounds, strict=True)]
        if self._try(
            _Choice([int(c.lineup[at]) for c, at in best], [c.high[:, at] for c, at in best])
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
        """Without an answer from the solver, smaller cells still close the gap, if slowly."""
        limit, point = Relaxation(region, self._market).solve(self._highs, self._monitor.remaining)
        bound = min(bound, limit)
        if bound > self._cutoff:
            volumes = point.volumes if point else [c.high.max(axis=1) for c in region.cells]
            self._try(_Choice([int(cells.lineup[0]) for cells in region.cells], volumes))
        if bound <= self._cutoff:
            return bound, []
        children = branching.at_point(region, point, self._market.horizon) if point else []
        return bound, children or branching.by_volume(region)

    def _polish(self, radius: float) -> bool:
        """Move the best plan's volumes, with its paths held and its rates near what they are."""
        if (choice := self._choice) is None or self._monitor.stopped():
            return False
        cells = [c[c.lineup == at] for c, at in zip(self._cells, choice.lineups, strict=True)]
        if all((each.low == each.high).all() for each in cells):
            return False
        routes, widths = self._planner.routes, self._planner.widths(self.best)
        paths = routes.best_paths(widths)
        rates, routes = widths[paths].min(axis=1), routes.only(paths.T.ravel())
        groupings = {
            (layer, column): place.best_grouping(column, volumes)
            for layer, (place, volumes) in enumerate(
                zip(self._planner.places, choice.volumes, strict=True)
            )
            for column in range(len(place.groupings))
        }
        near = Region(cells, routes, rates * (1 - radius), rates * (1 + radius), groupings)
        _, point = Relaxation(near, self._market).solve(self._highs, self._monitor.remaining)
        return point is not None and self._try(choice._replace(volumes=point.volumes))


def _size(root: Region) -> int:
    """About as many bytes as an open region takes, at most."""
    tables = sum(len(c.table) * max(len(c), 2 * _MOST_CELLS) for c in root.cells)
    return 8 * (tables + 8 * len(root.routes.arcs.need))
