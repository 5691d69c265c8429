"""What the steps of the search share, and what the search asks of each."""

import math
from abc import ABC, abstractmethod
from random import Random
from typing import Any

from scheduling.backends.milp import Answer, Milp
from scheduling.network.bounds.totals import TotalsMilp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.formulation import real_runs
from scheduling.network.models.timeline import NetworkMilp, Terms
from scheduling.network.plant import Operation
from scheduling.network.search.effort import Effort
from scheduling.network.search.retime import Retimer

_TOTALS_NODES = 300


class Context:
    """Making one solves the linear relaxation of the totals, which may raise `Halt`.

    Attributes:
        planned: How much each operation handles in a good solution of the totals.
        batches: About how many batches a schedule has.
        sized: Whether the size of some batch is open to choice.
    """

    def __init__(self, best: Incumbent) -> None:
        self.best, self.plant, self.monitor = best, best.plant, best.monitor
        self.effort, self.random, plant = Effort(best.monitor), Random(0), best.plant
        self.terms = Terms(tick=best.tick)
        self.planned: dict[Operation, float] = {}
        if not self.plan_totals(relax=True):
            self.bound_by_totals(relax=True)
            best.tick()
            self.plan_totals(relax=True, penalty=plant.penalty(1 + plant.horizon))
        self.batches = 2 + sum(amount / o.most for o, amount in self.planned.items())
        self.sized = any(operation.least < operation.most for operation in plant.operations)
        self.retimer = Retimer(plant, best.monitor, plant.penalty(self.batches), self.effort)

    def plan_totals(self, relax: bool, penalty: float | None = None, seconds: float = 1.0) -> bool:
        model = TotalsMilp(self.plant, Terms(penalty, tick=self.best.tick))
        model.prefer_few_batches()
        answer = self.solve_totals(model, relax, seconds)
        if answer.has_solution or not self.planned:
            self.planned = {o: answer.value(total.size) for o, total in model.totals.items()}
        return answer.has_solution

    def bound_by_totals(self, relax: bool, useful: bool = False, seconds: float = 1.0) -> None:
        model = TotalsMilp(self.plant, self.terms, useful, reached=max(self.best.bound, 0.0))
        self.best.learn(self.solve_totals(model, relax, seconds))

    def solve_totals(self, model: TotalsMilp, relax: bool = False, seconds: float = 1.0) -> Answer:
        milp, size = Milp(model.problem), len(model.totals)
        if relax:
            return milp.solve(self.monitor, relax=True)
        return self.effort.solve(
            milp, size, seconds, nodes=min(_TOTALS_NODES, 1 + 5_000 // (size + 1))
        )

    def search(
        self, model: NetworkMilp, milp: Milp, size: float, seconds: float, **options: Any
    ) -> Answer:
        """Look for a schedule that beats the best in a model whose solutions are sketches."""

        def offer(answer: Answer) -> None:
            leaves = model.leaves(answer)
            self.best.offer_runs(real_runs(model, answer), leaves)
            self.best.offer(self.retimer.retime(model.runs(answer), leaves=leaves))

        cutoff = self.best.cutoff
        answer = self.effort.solve(milp, size, seconds, cutoff=cutoff, on_solution=offer, **options)
        if answer.has_solution:
            offer(answer)
        return answer


class Step(ABC):
    """One way to a better schedule or bound.

    Attributes:
        weight: Its share of the effort while it does well; 0 once it has no more to give.
        bound: The last bound that it gave, if it gives any.
        restarts: Whether each run begins afresh, so that only a longer one can get further.
    """

    weight = 1.0
    bound = -math.inf
    restarts = False

    def __init__(self, context: Context) -> None:
        self.context, self.best, self.plant = context, context.best, context.plant
        self.effort = context.effort

    @property
    def urgency(self) -> float:
        """A factor on its weight for the time being."""
        return 1.0

    def wants(self, seconds: float) -> bool:
        """Whether so much time would be of use to it now."""
        return True

    @abstractmethod
    def run(self, seconds: float) -> None:
        """Work for about so long. It raises `Halt` if the search is over."""
