"""The step that changes the batches themselves: annealing from dispatching rules and grids."""

import math

from scheduling.network.models.grid import Grid
from scheduling.network.plant import Run
from scheduling.network.search.anneal import Annealer
from scheduling.network.search.context import Context, Step
from scheduling.network.search.effort import root_seconds
from scheduling.network.search.seeds import Seeds

_MANY_BATCHES = 60
"""Each change costs a linear program, so with more batches annealing makes slow headway."""
_URGENT = 8.0


class Reshaper(Step):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._annealer = Annealer(self.best, context.retimer, context.random)
        self._seeds = Seeds(context)
        self._grid: Grid | None = None
        self._seconds, self._grid_seconds, self._grid_share = 0.0, 0.0, 0.6
        self._rounds = 0
        self._exhausted: list[Run] | None = None
        sells = not self.plant.for_makespan and any(o.margin > 0 for o in self.plant.operations)
        self.weight = 2.0 if sells else 2.0 * min(_MANY_BATCHES / context.batches, 1.0) ** 2
        self.weight *= 1.0 if context.sized or sells else 0.1

    def dispatch(self, tries: int) -> list[Run]:
        """Offer the schedules of so many dispatching rules, and return the best sketch."""
        best, plans = self.best, []
        for _ in range(tries):
            sketch = self._seeds.dispatched()
            if not best.runs:
                best.offer_runs(sketch)  # On a large network, retiming may take too long.
            if plan := self.context.retimer.retime(sketch):
                best.offer(plan)
                plans.append(plan)
        return min(plans, key=lambda plan: plan.merit).runs if plans else []

    @property
    def urgency(self) -> float:
        return 1.0 if self.best.replay else _URGENT

    def wants(self, seconds: float) -> bool:
        return bool(self.plant.operations) and seconds > 2e-6 * self.context.batches**2

    def run(self, seconds: float) -> None:
        best, deadline = self.best, self.effort.spent + seconds
        self._rounds += 1
        self._seconds += seconds
        while self.effort.spent < deadline:
            if self.context.batches > _MANY_BATCHES:
                self._try_grid(deadline)
            runs = (
                best.plan.runs if best.plan and best.plan.merit <= best.cost + 1e-7 else best.runs
            )
            if runs and runs is not self._exhausted and self.effort.spent < deadline:
                self._anneal(runs, deadline)
                self._exhausted = runs
            if self.effort.spent < deadline:
                self._anneal(self.dispatch(1 + min(int(self.context.batches / 10), 5)), deadline)
            if self.effort.spent < deadline:
                self._try_grid(deadline)

    def _try_grid(self, deadline: float) -> None:
        """Grids are dear, so they get a share of the effort that follows their success."""
        largest = 300 * self._rounds + 10 * self.context.batches
        grid = self._grid = self._grid or self._seeds.next_grid(largest)
        seconds = root_seconds(grid.size(self.plant)) / 3 if grid else math.inf
        if grid and self._grid_seconds + seconds <= self._grid_share * self._seconds:
            self._grid, before, began = None, self.best.merit, self.effort.spent
            sketch = self._seeds.from_grid(grid)
            self._grid_seconds += self.effort.spent - began
            useful = self._anneal(sketch, deadline) <= before + 0.02 * abs(before)
            self._grid_share = min(max(self._grid_share * (1.3 if useful else 0.7), 0.2), 0.8)

    def _anneal(self, sketch: list[Run], deadline: float) -> float:
        """Search on from a sketch, and return the best merit met."""
        self.best.tick()
        self.effort.add(1e-3)
        if plan := self.context.retimer.retime(sketch):
            patience = min(self.context.batches * len(self.plant.operations) * 2e-3, 0.35)
            patience *= self._rounds**0.5 * min(_MANY_BATCHES / self.context.batches, 1.0)
            limit = min(4 * patience, max(deadline - self.effort.spent, patience / 4))
            plan = self._annealer.improve(plan, patience, limit)
        self.best.tick()
        return plan.merit if plan else math.inf
