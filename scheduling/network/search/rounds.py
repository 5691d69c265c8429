"""The default method: seeds, neighbourhood search and proofs by turns, with growing effort.

Effort is counted in nodes and model sizes, never seconds, so a run repeats exactly.
"""

from itertools import count
from random import Random

from gpdesign.core.errors import Fault, InputError
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Run
from scheduling.network.search.anneal import Annealer
from scheduling.network.search.proofs import Proofs, root_work
from scheduling.network.search.retime import Retimer
from scheduling.network.search.seeds import Seeds

MAX_BATCHES = 10_000
_LEAST_ROUNDS = 3
_SEEDS_A_ROUND = 3
_PLANNED_WORK = 60_000
SEED = 0


class Search:
    """Any step raises `Halt` once the monitor stops or nothing is left to prove."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.proofs = best, Proofs(best)
        plant, random = best.plant, Random(SEED)
        amounts = self.proofs.totals()
        best.tick()
        if not any(amounts.values()):
            amounts = self.proofs.totals(penalty=1e3 * (1 + plant.horizon))
        self._batches = 2 + sum(amount / o.most for o, amount in amounts.items())
        if self._batches > MAX_BATCHES:
            message = f"the schedule would have about {self._batches:,.0f} batches"
            raise InputError([Fault("horizon", f"{message}; the limit is {MAX_BATCHES:,}")])
        # No cost in the plant's units is far above one for each batch.
        penalty = 1e3 * self._batches
        self.retimer = Retimer(plant, best.monitor, penalty)
        self.annealer = Annealer(best, self.retimer, random)
        self.seeds = Seeds(best, amounts, penalty, random)
        self._grid_work = 0.0
        options = best.monitor.options
        self._limited = options.time_limit is not None or options.node_limit is not None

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
        """A first schedule, and the proof that is quick on a small problem."""
        self.best.offer(self.retimer.retime([]))
        for _ in range(4):
            sketch = self.seeds.dispatched()
            self.best.offer_runs(sketch)
            self.best.offer(self.retimer.retime(sketch))
        self.proofs.exact_grid(self.retimer, work=2_000)

    def improve(self, effort: int) -> None:
        for _ in range(_SEEDS_A_ROUND):
            if self.best.plan:
                self._anneal(self.best.plan.runs, effort)
            self._anneal(self.seeds.dispatched(), effort)
            if self._spent():
                return
            if grid := self.seeds.next_grid(largest=250 * effort + 8 * self._batches):
                self._grid_work += root_work(grid.size(self.best.plant))
                self._anneal(self.seeds.from_grid(grid), effort)

    def prove(self, effort: int) -> None:
        if self._spent():
            return
        scale = 2 ** min(effort, 20)
        if not self.proofs.exact_grid(self.retimer, work=3_000 * scale):
            self.proofs.event_models(self.retimer, work=300 * scale)
            self.proofs.relaxed_grid(work=400 * scale)

    def _anneal(self, sketch: list[Run], effort: int) -> None:
        self.best.tick()
        if plan := self.retimer.retime(sketch):
            patience = min(self._batches * len(self.best.plant.operations) * 2, 600) * effort**0.5
            self.annealer.improve(plan, patience, limit=4 * patience)
        self.best.tick()

    def _spent(self) -> bool:
        work = self.retimer.simplex.work + self.proofs.work + self._grid_work
        return work > _PLANNED_WORK and not self._limited

    def _merit(self) -> float:
        return min(self.best.cost, self.best.plan.merit if self.best.plan else self.best.cost)
