"""Starting points for the neighbourhood search: sketches from dispatching and from grids."""

import math
from random import Random

from scheduling.milp import Milp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.grid import Grid, GridMilp, grid_over
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Operation, Run
from scheduling.network.search.dispatch import Dispatcher
from scheduling.network.search.retime import EMPTY

LARGEST_GRID = 6_000
_ROOT_ONLY = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Seeds:
    def __init__(
        self, best: Incumbent, amounts: dict[Operation, float], penalty: float, random: Random
    ) -> None:
        self.best, self.plant, self.random = best, best.plant, random
        self.terms = Terms(penalty, tick=best.tick)
        self._amounts = amounts
        busy = [o for o in self.plant.operations if amounts[o] > EMPTY] or self.plant.operations
        self._lengths = [o.duration(min(o.most, amounts[o] or o.most)) for o in busy]
        self._weights = [max(amounts[o] / o.most, 0.1) for o in busy]
        self._grids = 0

    def dispatched(self) -> list[Run]:
        """Work off the amounts of the relaxation, give or take."""
        share = 1.0 if self.plant.for_makespan else self.random.uniform(0.85, 1.1)
        amounts = {operation: share * amount for operation, amount in self._amounts.items()}
        dispatcher = Dispatcher(self.plant, amounts, self.random)
        while dispatcher.step():
            self.terms.tick()
        return dispatcher.runs

    def next_grid(self, largest: float) -> Grid | None:
        """A grid not tried before: coarse at first, and with steps that suit the batches."""
        random, self._grids = self.random, self._grids + 1
        horizon = self.best.horizon
        if self.plant.for_makespan and self.best.replay is None:
            horizon = min(horizon, (max(self.best.bound, 0) + 1) * 1.3**self._grids)
        typical = sum(w * x for w, x in zip(self._weights, self._lengths, strict=True))
        typical /= sum(self._weights)
        finest = min(self._grids + 1, 6)
        while finest >= 1:
            overrun = random.uniform(0.05, 0.35)
            parts = [random.uniform(0.6, 1.0) * finest for _ in range(12)]
            steps = [x / max(round(x * n / typical), 1) for n in parts for x in self._sample()]
            grids = [
                grid_over(horizon + overrun * x, x, overrun, bool(self.plant.tight)) for x in steps
            ]
            grid = min(grids, key=self._misfit)
            if grid.size(self.plant) <= min(largest, LARGEST_GRID):
                return grid
            finest -= 1
        return None

    def from_grid(self, grid: Grid) -> list[Run]:
        model = GridMilp(self.plant, self.terms, grid)
        answer = Milp(model.problem).solve(
            self.best.monitor, nodes=1, gap=0.01, highs_options=_ROOT_ONLY
        )
        return model.runs(answer)

    def _sample(self) -> list[float]:
        return self.random.choices(self._lengths, self._weights)

    def _misfit(self, grid: Grid) -> float:
        """How far the batches' lengths are from whole steps."""
        return math.fsum(
            weight * abs(max(grid.steps(length), 1) * grid.step - length)
            for weight, length in zip(self._weights, self._lengths, strict=True)
        )
