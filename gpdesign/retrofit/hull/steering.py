"""The equipment search steers, and the CVXPY model decides.

A constraint only takes plans away. So no plan of the model earns more than its equipment would at
its best rates, and whatever the equipment search prunes against a plan of the model is rightly
pruned. A plan that the search finds counts only if the model accepts it. Where the model does not,
the engine solves the model for that choice of vessels, within the volumes, rates and amounts at
which the equipment could still beat the best plan.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.retrofit.hull.needs import amounts_earning, least_rates
from gpdesign.retrofit.operation.equipment_options import Lineup, Owned
from gpdesign.retrofit.operation.plan import Planner, ProductRunning
from gpdesign.retrofit.search.region import Region, survey
from gpdesign.retrofit.search.run import EquipmentSearch

_NARROWINGS = 5
_BOXES = 64

_Vessels = tuple[frozenset[str], ...]
"""The names of what each place owns."""


class Candidate(NamedTuple):
    """A plan of the model."""

    equipment: Sequence[Owned]
    runs: Sequence[ProductRunning]


class Scope(NamedTuple):
    """The plans that own just these vessels, within these ranges. Vectors go by product."""

    volumes: Mapping[str, Mapping[str, tuple[float, float]]]
    """By a place's path and a vessel's name."""
    slowest: Floats
    fastest: Floats
    least_made: Floats
    most_made: Floats


class Judge(Protocol):
    """What the search asks of the model."""

    @property
    def accepts(self) -> Callable[[Candidate], bool]: ...

    def best_within(
        self, scope: Scope, beat: float, monitor: Monitor
    ) -> tuple[Candidate | None, float]:
        """Any plan that earns more than `beat`, and a bound on them all."""


class SteeredSearch(EquipmentSearch):
    """If it `defers`, the engine settles each choice of vessels that the boxes do not rule out."""

    def __init__(
        self,
        planner: Planner,
        lineups: Sequence[Sequence[Lineup]],
        monitor: Monitor,
        judge: Judge,
        defers: bool,
        beat: float | None = None,
    ) -> None:
        super().__init__(planner, lineups, monitor, beat)
        self._judge, self._defers, self._was_refused = judge, defers, False
        self._settled: dict[_Vessels, float] = {}
        self.best: Candidate | None = None

    def start(self) -> None:
        super().start()
        if self._defers:
            # The nearer the best plan, the less is left for the engine.
            limit = self._monitor.options.node_limit
            scout = self._monitor.nested(node_limit=limit)
            plain = SteeredSearch(self._planner, self._lineups, scout, self._judge, defers=False)
            plain.start()
            plain.explore()
            if plain.best:
                self._take(plain.best)

    def offer(self, equipment: Sequence[Owned]) -> bool:
        if -self._planner.profit(equipment) >= self.incumbent.value:
            return False
        plan = Candidate(equipment, self._planner.runs(equipment))
        if self._judge.accepts(plan):
            return self._take(plan)
        self._was_refused = True
        return False

    def _take(self, plan: Candidate) -> bool:
        planner = self._planner
        revenue = float(planner.market.profit @ [run.production for run in plan.runs])
        profit = revenue - sum(planner.net_costs(plan.equipment))
        is_best = self.incumbent.take(
            plan.equipment, -profit, planner.largest_term(plan.equipment, profit)
        )
        if is_best:
            self.best, self._choice = plan, None
        return is_best

    def _relax(self, region: Region, bound: float) -> tuple[float, list[Region]]:
        pairs = zip(self._lineups, region.boxes, strict=True)
        vessels = tuple(frozenset(own[int(boxes.lineup[0])].names) for own, boxes in pairs)
        if self._defers:
            self._settle_once(vessels)
        if (bound := min(bound, self._settled.get(vessels, math.inf))) <= self._cutoff:
            return bound, []
        self._was_refused = False
        bound, parts = super()._relax(region, bound)
        if bound <= self._cutoff or (parts and not self._was_refused):
            return bound, parts
        return min(bound, self._settle_once(vessels)), []

    def _settle_once(self, vessels: _Vessels) -> float:
        if vessels not in self._settled:
            self._settled[vessels] = self._settle(vessels)
        return self._settled[vessels]

    def _settle(self, vessels: _Vessels) -> float:
        """Find the best plan with these vessels, unless it is no better. Gives a bound."""
        region, dropped = self._narrowed(vessels)
        if region is None:
            return dropped
        cost = sum(float(boxes.least_cost.min()) for boxes in region.boxes)
        cutoff, market, fast = self._cutoff, region.market, region.fast
        slow = least_rates(market, cutoff + cost, fast)
        amounts = amounts_earning(market, cutoff + cost, fast)
        scope = Scope(self._volumes(region), slow, fast, *amounts)
        plan, bound = self._judge.best_within(scope, cutoff, self._monitor)
        if plan:
            self._take(plan)
        return max(bound, cutoff)

    def _narrowed(self, vessels: _Vessels) -> tuple[Region | None, float]:
        """What is left of all the equipment with these vessels, and a bound on the rest."""
        boxes = [
            whole[np.array([set(each.names) == names for each in lineups])]
            for whole, lineups, names in zip(self._boxes, self._lineups, vessels, strict=True)
        ]
        region, dropped = self._root(boxes), -math.inf
        for _ in range(_NARROWINGS):
            finer = replace(region, boxes=[each.finer(0.0, _BOXES) for each in region.boxes])
            found = survey(finer, self._rules, self._cutoff, with_budgets=True)
            dropped = max(dropped, found.dropped)
            if found.region is None:
                return None, dropped
            region = found.region
        return region, dropped

    def _volumes(self, region: Region) -> dict[str, dict[str, tuple[float, float]]]:
        found: dict[str, dict[str, tuple[float, float]]] = {}
        for boxes, lineups in zip(region.boxes, self._lineups, strict=True):
            ranges = found[boxes.place.path] = {}
            for number in np.unique(boxes.lineup):
                own = boxes[boxes.lineup == number]
                ends = own.low.min(axis=1).tolist(), own.high.max(axis=1).tolist()
                for name, low, high in zip(lineups[int(number)].names, *ends, strict=False):
                    least, most = ranges.get(name, (low, high))
                    ranges[name] = min(least, low), max(most, high)
        return found
