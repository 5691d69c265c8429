"""A network's MILP in the user's own units, open to more constraints and to export."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pulp

from gpdesign.api import checked
from gpdesign.core.errors import CheckError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.milp import Ending, Milp, write_model
from scheduling.network.incumbent import Incumbent
from scheduling.network.kind import KIND
from scheduling.network.models.formulation import Formulation, exact_runs, loses_nothing
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import NetworkSchedule

_SPARE_EVENTS = 4


@dataclass(frozen=True, eq=False)
class PossibleBatch:
    """`runs` is a binary variable and `size` a continuous one. `first` and `last` index `times`."""

    task: str
    unit: str
    first: int
    last: int
    runs: pulp.LpVariable
    size: pulp.LpVariable


class NetworkModel:
    """`problem` is the PuLP problem. `stocks[material][k]` is the stock at `times[k]`."""

    def __init__(self, problem: NetworkProblem, choice: Formulation) -> None:
        plant = Plant(problem, scaled=False)
        self._events = choice.first_events(plant) + (0 if choice.events else _SPARE_EVENTS)
        self._milp = choice.build(plant, Terms(solid=True), self._events, plant.horizon)
        self._on_grid = choice.single(plant) == "discrete"
        self.problem: pulp.LpProblem = self._milp.problem
        self.times: list[Any] = self._milp.times
        self.stocks: dict[str, list[Any]] = self._milp.stocks
        self.batches = [
            PossibleBatch(operation.task, operation.unit, *rest)
            for operation, *rest in self._milp.candidates
        ]
        if not plant.for_makespan:
            self.problem.sense = pulp.LpMaximize
            self.problem.setObjective(-self._milp.cost)

    def write(self, path: str | Path) -> None:
        """Export to an .mps or .lp file."""
        write_model(self.problem, path)

    def solve(self, **options: Any) -> NetworkSchedule:
        """Solve `problem` as it now stands, with `gpdesign.solve`'s limits, solver and callback."""
        with Monitor(Options(**{"gap": KIND.default_gap} | options)) as monitor:
            result = self._solve(monitor)
        checked(self._milp.plant.problem, result)
        return result

    def _solve(self, monitor: Monitor) -> NetworkSchedule:
        model, milp = self._milp, Milp(self.problem)
        # Doing nothing may break the user's constraints, so it is no first schedule here.
        best = Incumbent(model.plant, monitor, idle=False)
        answer = milp.solve(monitor, on_solution=lambda new: monitor.report(new.objective, None))
        if answer.has_solution and not best.offer_runs(exact_runs(model, milp, answer, monitor)):
            raise CheckError("the model's solution does not replay; is a rule of it missing?")
        best.solver_failed = answer.ending is Ending.FAILED
        if loses_nothing(model) and self._keeps_objective():
            bound = None if answer.bound is None else model.plant.cost(answer.bound)
            best.learn(replace(answer, bound=bound))
        verdict = {Ending.OPTIMAL: "has no better solution", Ending.INFEASIBLE: "has no solution"}
        note = verdict.get(answer.ending, "was not solved to the end")
        size = "this grid" if self._on_grid else f"{self._events} events"
        return best.result(
            None if self._on_grid else self._events, f"The model with {size} {note}."
        )

    def _keeps_objective(self) -> bool:
        """Whether the solver's bound is still one on the profit or makespan."""
        plant = self._milp.plant
        change = self.problem.objective - plant.objective(1.0) * self._milp.cost
        sense = pulp.LpMinimize if plant.for_makespan else pulp.LpMaximize
        return self.problem.sense == sense and not change.constant and not any(change.values())


def formulate(problem: NetworkProblem, **settings: Any) -> NetworkModel:
    """`method`, `events` and `step` choose the model, as they do for `solve`."""
    return NetworkModel(problem, Formulation.from_dict(settings))
