"""Starting points for the neighbourhood search: sketches from dispatching and from grids."""

import math
from collections.abc import Iterator
from statistics import fmean

from scheduling.backends.milp import Milp
from scheduling.network.models.grid import Grid, GridMilp, can_overrun, grid_over
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Run
from scheduling.network.search.context import Context
from scheduling.network.search.dispatch import Dispatcher
from scheduling.network.search.effort import root_seconds
from scheduling.network.search.retime import EMPTY

_LARGEST_GRID = 6_000
_FINEST = 6
LIGHT_SEARCH = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Seeds:
    def __init__(self, context: Context) -> None:
        self.context, self.best, self.plant = context, context.best, context.plant
        self.random, amounts = context.random, context.planned
        self.terms = Terms(context.retimer.penalty, tick=self.best.tick)
        busy = [o for o in self.plant.operations if amounts[o] > EMPTY] or self.plant.operations
        self._lengths = [o.duration(min(o.most, amounts[o] or o.most)) for o in busy]
        self._weights = [max(amounts[o] / o.most, 0.1) for o in busy]
        self._grids = 0

    def dispatched(self) -> list[Run]:
        """Work off the amounts of the relaxation, give or take."""
        share = 1.0 if self.plant.for_makespan else self.random.uniform(0.85, 1.1)
        amounts = {operation: share * amount for operation, amount in self.context.planned.items()}
        dispatcher = Dispatcher(self.plant, amounts, self.random)
        while dispatcher.step():
            self.context.effort.add(1e-5 + 1e-6 * len(amounts))
            self.terms.tick()
        return dispatcher.runs

    def next_grid(self, largest: float) -> Grid | None:
        """Another grid of at most this size, if there is one: coarse at first, then finer."""
        self._grids += 1
        horizon = self._makespan_sought() if self.plant.for_makespan else self.plant.horizon
        for parts in range(min(self._grids + 1, _FINEST), 0, -1):
            overrun = self.random.uniform(0.05, 0.35) * can_overrun(self.plant)
            grids = (
                grid_over(horizon + overrun * step, step, overrun, waits=bool(self.plant.tight))
                for step in self._steps(parts)
            )
            grid = min(grids, key=self._misfit)
            if grid.size(self.plant) <= min(largest, _LARGEST_GRID):
                return grid
        return None

    def from_grid(self, grid: Grid) -> list[Run]:
        model = GridMilp(self.plant, self.terms, grid)
        size, options = grid.size(self.plant), {"gap": 0.01, "highs_options": LIGHT_SEARCH}
        seconds = 3 * root_seconds(size)
        answer = self.context.effort.solve(Milp(model.problem), size, seconds, nodes=1, **options)
        return model.runs(answer)

    def _makespan_sought(self) -> float:
        """A little more than the best so far, since a grid wastes some time."""
        plan = self.best.plan
        if plan and plan.shortfall < EMPTY:
            return plan.cost * self.random.uniform(1.0, 1.08)
        return min(self.plant.reach, (max(self.best.bound, 0) + 1) * 1.3 ** min(self._grids, 50))

    def _steps(self, parts: int) -> Iterator[float]:
        """Steps that divide some batch exactly, and a typical one into up to so many parts."""
        typical = fmean(self._lengths, self._weights)
        for length in self.random.choices(self._lengths, self._weights, k=12):
            yield length / max(round(self.random.uniform(0.6, 1.0) * parts * length / typical), 1)

    def _misfit(self, grid: Grid) -> float:
        """How far the batches' lengths are from whole steps."""
        return math.fsum(
            weight * abs(max(grid.steps(length), 1) * grid.step - length)
            for weight, length in zip(self._weights, self._lengths, strict=True)
        )
