"""The default method: seeds, neighbourhood search and proofs by turns, with growing effort.

Effort is counted in nodes and model sizes, never seconds, so a run repeats exactly.
"""

import math
from itertools import count
from random import Random

from gpdesign.core.errors import Fault, InputError
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.grid import Grid
from scheduling.network.plant import Run
from scheduling.network.search.anneal import Annealer
from scheduling.network.search.event_increment import EventIncrement
from scheduling.network.search.proofs import Proofs, root_work
from scheduling.network.search.retime import Retimer
from scheduling.network.search.seeds import Seeds

MAX_BATCHES = 10_000
_LEAST_ROUNDS = 3
_SEEDS_A_ROUND = 5
_INCREMENT_SHARE = 0.7
_FEW_BATCHES = 24
"""Event models that can be solved do not match a schedule with more batches."""


class Search:
    """Any step raises `Halt` once the monitor stops or nothing is left to prove.

    `planned_work`, in the units of `TimingSolver.work`, ends a search that has no limit.
    """

    def __init__(self, best: Incumbent, planned_work: float = 60_000) -> None:
        self.best, self.proofs = best, Proofs(best)
        plant, random = best.plant, Random(0)
        amounts = self.proofs.totals(relax=True)
        best.tick()
        if not any(amounts.values()):
            amounts = self.proofs.totals(plant.penalty(1 + plant.horizon), relax=True)
        self._batches = 2 + sum(amount / o.most for o, amount in amounts.items())
        if self._batches > MAX_BATCHES:
            message = f"the schedule would have about {self._batches:,.0f} batches"
            raise InputError([Fault("horizon", f"{message}; the limit is {MAX_BATCHES:,}")])
        penalty = plant.penalty(self._batches)
        self.retimer = Retimer(plant, best.monitor, penalty)
        self.annealer = Annealer(best, self.retimer, random)
        self.seeds = Seeds(best, amounts, penalty, random)
        self.increment = EventIncrement(best)
        self._grid: Grid | None = None
        self._grid_work, self._grid_share = 0.0, 1.5
        options = best.monitor.options
        self._limited = options.time_limit is not None or options.node_limit is not None
        self._planned_work = math.inf if self._limited else planned_work

    def run(self) -> str:
        """Go on until a limit, if there is one. Otherwise stop in good time, and say why."""
        self.begin()
        for effort in count(1):
            before = self._merit()
            self.improve(effort)
            self.prove(effort)
            self.best.tick()
            if self._spent():
                break
            stalled = self._merit() >= before - self.best.monitor.options.gap * abs(before)
            if stalled and effort >= _LEAST_ROUNDS and not self._limited:
                return f"round {effort} of the search brought nothing better"
        return "the search has spent its planned effort"

    def begin(self) -> None:
        """A first schedule, and the proofs that are quick on a small problem."""
        self.best.offer(self.retimer.retime([]))
        self._best_dispatch(tries=2)
        amounts = self.proofs.totals()
        if any(amounts.values()):
            self.seeds.amounts = amounts
        self._best_dispatch(tries=4)
        self.proofs.exact_grid(self.retimer, work=2_000)

    def improve(self, effort: int) -> None:
        exhausted = None
        for _ in range(_SEEDS_A_ROUND):
            if self._spent():
                return
            if self.best.plan and self.best.plan is not exhausted:
                self._anneal(self.best.plan.runs, effort)
                exhausted = self.best.plan
            self._anneal(self._best_dispatch(tries=1 + min(int(self._batches / 10), 10)), effort)
            if not self._spent():
                self._try_grid(effort)

    def prove(self, effort: int) -> None:
        if self._spent():
            return
        scale = 2 ** min(effort, 20)
        if not self.proofs.exact_grid(self.retimer, work=3_000 * scale):
            if len(self.best.runs) <= _FEW_BATCHES:
                self.proofs.enough_points(self.retimer, work=500 * scale)
                self._try_events(effort)
            self.proofs.relaxed_grid(work=400 * scale)

    def _best_dispatch(self, tries: int) -> list[Run]:
        plans = []
        for _ in range(tries):
            sketch = self.seeds.dispatched()
            if not self.best.runs:
                self.best.offer_runs(sketch)  # On a large network, retiming may take too long.
            if plan := self.retimer.retime(sketch):
                self.best.offer(plan)
                plans.append(plan)
            if self._spent():
                break
        return min(plans, key=lambda plan: plan.merit).runs if plans else []

    def _try_grid(self, effort: int) -> None:
        """Grids are dear, so they get a share of the effort that follows their success."""
        grid = self._grid = self._grid or self.seeds.next_grid(300 * effort + 10 * self._batches)
        work = root_work(grid.size(self.best.plant)) if grid else math.inf
        if grid and self._grid_work + work <= self._grid_share * self.retimer.simplex.work:
            self._grid, self._grid_work = None, self._grid_work + work
            before = self._merit()
            useful = self._anneal(self.seeds.from_grid(grid), effort) <= before + 0.02 * abs(before)
            self._grid_share = min(max(self._grid_share * (1.5 if useful else 0.7), 0.25), 2.0)

    def _try_events(self, effort: int) -> None:
        """A model that is cut short must start again, so each may overdraw their share."""
        others, most = self._work() - self.increment.work, self._planned_work / 4
        while self.increment.work < min(_INCREMENT_SHARE * others, most) and not self._spent():
            sketch = self.increment.climb(min(2 * others, most))
            if sketch is None:
                return
            if sketch:
                self._anneal(sketch, effort)
            self.best.tick()

    def _anneal(self, sketch: list[Run], effort: int) -> float:
        """Search on from a sketch, and return the best merit met."""
        self.best.tick()
        if plan := self.retimer.retime(sketch):
            patience = min(self._batches * len(self.best.plant.operations) * 4, 700) * effort**0.5
            plan = self.annealer.improve(plan, patience, limit=4 * patience)
        self.best.tick()
        return plan.merit if plan else math.inf

    def _spent(self) -> bool:
        return self._work() > self._planned_work

    def _work(self) -> float:
        return self.retimer.simplex.work + self.proofs.work + self._grid_work + self.increment.work

    def _merit(self) -> float:
        return min(self.best.cost, self.best.plan.merit if self.best.plan else self.best.cost)
