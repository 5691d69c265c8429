"""Solves the sequencing model of the batches that every schedule contains, for a bound."""

import math

from scheduling.backends.cp_sat import CpAnswer
from scheduling.backends.milp import Ending
from scheduling.network.bounds.chains import Chains
from scheduling.network.bounds.totals import TotalsMilp
from scheduling.network.bounds.useful import paid_to_draw
from scheduling.network.search.context import Context, Step
from scheduling.network.sequencing.model import Sequencing
from scheduling.network.sequencing.shop import Shop
from scheduling.network.sequencing.variables import Scope

_ARCS_A_SECOND = 3_000
_MOST_ARCS = 40_000
_FEW_JOBS = 120
"""With more, a proof is seldom in reach."""


class ChainProof(Step):
    """Where the chains are all that a schedule needs, a solution is a schedule too."""

    restarts = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        plant = self.plant
        self._chains = chains = Chains(plant)
        self._free = [*chains.amounts, *chains.orders]
        self._shop = Shop(plant, [*chains.running, *self._free], chains.changeovers())
        visits = [unit for job in chains.amounts for unit in {o.unit for o, _ in job.ways}]
        self._size = sum(visits.count(unit) ** 2 for unit in plant.changing_units) + 3 * len(visits)
        self._base: float | None = None
        self.weight = 2.0 * min(_FEW_JOBS / max(len(self._free), 1), 1.0) ** 2
        endless = self._shop.horizon < plant.horizon / self._shop.ticks.step - 1
        valid = self._shop.ticks.exact and not paid_to_draw(plant) and not self.best.soft
        if (
            not (valid and self._free)
            or (endless and not plant.for_makespan)
            or self._size > _MOST_ARCS
        ):
            self.weight = 0.0
        self.applies = self.weight > 0

    def wants(self, seconds: float) -> bool:
        return self._size <= _ARCS_A_SECOND * max(seconds, 0.5)

    def run(self, seconds: float) -> None:
        shop, best, chains = self._shop, self.best, self._chains
        if (base := self._base_cost()) == -math.inf:
            self.weight = 0.0
            return
        timetable = {job: shop.fixed_slot(job) for job in chains.running}
        end = shop.ticks.within(best.horizon)
        scope = Scope(timetable, dict.fromkeys(self._free), (), shop.now, end, end, relaxed=True)
        model = Sequencing(shop, chains.links, scope)
        for first, second in chains.in_turn:
            model.variables.require(model.variables[first].start <= model.variables[second].start)
        beyond = math.inf
        if best.cutoff is not None:
            beyond = math.floor((best.cutoff - base) / model.cost_step - 1e-6) + 1
            model.variables.require(model.objective <= min(beyond - 1, 2**60))
        self.effort.add(3e-5 * self._size)
        linear = model.has_circuits or any(len(job.ways) > 1 for job in self._free)
        answer = self.effort.solve_cp(
            model.model,
            seconds,
            on_solution=lambda found: self._offer(model, found),
            linearization_level=int(linear),
        )
        self.bound = base + model.cost_step * min(answer.bound, beyond)
        best.solver_failed |= answer.ending is Ending.FAILED
        best.learn_bound(self.bound, (end + 1) * shop.ticks.step)
        if answer.ending is not Ending.STOPPED:
            self.weight = 0.0

    def _base_cost(self) -> float:
        """What the model's objective leaves out: the totals, at the best terms of each task."""
        if self.plant.for_makespan:
            return 0.0
        if self._base is None:
            totals = TotalsMilp(self.plant, self.context.terms)
            totals.price_by_task()
            bound = self.context.solve_totals(totals).bound
            self._base = -math.inf if bound is None else bound
        return self._base

    def _offer(self, model: Sequencing, answer: CpAnswer) -> None:
        timetable = model.timetable(answer)
        for job, amount in self._chains.amounts.items():
            if mode := timetable[job].mode:
                operation = mode.operation
                size = min(max(amount / operation.size_unit, operation.least), operation.most)
                timetable[job] = timetable[job]._replace(mode=mode._replace(size=size))
        runs, leaves = self._shop.runs(timetable)
        if not self.best.offer_runs(runs, leaves) and len(runs) <= _FEW_JOBS:
            self.best.offer(self.context.retimer.retime(runs))
