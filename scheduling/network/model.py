"""A network's MILP in the user's own units, open to more constraints and to export."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pulp

from gpdesign.core.checking import checked
from gpdesign.core.errors import CheckError, Fault, InputError
from gpdesign.core.kinds import Kind
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.register import options_for
from scheduling.backends.milp import Answer, Ending, Milp, write_model
from scheduling.network.check import broken_rules
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.formulation import (
    EMPTY,
    Formulation,
    exact_answer,
    loses_nothing,
    real_runs,
)
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import TOKEN_SIZE, Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.result import NetworkSchedule
from scheduling.network.timetable import replayed

_SPARE_EVENTS = 4
_TOLERANCE = 1e-5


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
        self._own_rows = len(self.problem.constraints())
        self._no_empty: pulp.LpVariable | None = None

    def write(self, path: str | Path) -> None:
        """Export to an .mps or .lp file."""
        write_model(self.problem, path)

    def solve(self, **options: Any) -> NetworkSchedule:
        """Solve `problem` as it now stands, with `gpdesign.solve`'s limits, solver and callback."""
        with Monitor(Options(**{"gap": Kind.default_gap} | options)) as monitor:
            result = self._solve(monitor)
        return checked(self._milp.plant.given, result)

    def best_schedule(self, **options: Any) -> NetworkSchedule:
        """What `scheduling.solve` returns for this model. It takes the same options."""
        given = options_for(self._milp.plant.given, **options)
        if fixed := [*given.settings, *(["method"] if given.method else [])]:
            message = "does not apply to a formulated model; give it to formulate"
            raise InputError([Fault(name, message) for name in fixed])
        return self.solve(**{name: getattr(given, name) for name in Options.model_fields})

    def _solve(self, monitor: Monitor) -> NetworkSchedule:
        model, milp = self._milp, Milp(self.problem)
        # Doing nothing may break the user's constraints, so it is no first schedule here.
        best = Incumbent(model.plant, monitor, idle=False)
        answer = milp.solve(monitor, on_solution=lambda new: monitor.report(new.objective, None))
        found = exact_answer(model, milp, answer, monitor) if answer.has_solution else answer
        if found.has_solution and self._broken_by_report(found):
            found = self._without_empty_batches(monitor)
        if found.has_solution and (broken := self._broken_by_report(found)):
            raise CheckError(f"the schedule breaks an added constraint: {broken!s:.200}")
        schedule = real_runs(model, found), model.leaves(found)
        if found.has_solution and not best.offer_runs(*schedule):
            fault = next(broken_rules(replayed(model.plant, *schedule)))
            raise CheckError(f"the model's solution does not replay; is a rule missing? {fault}")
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

    def _broken_by_report(self, answer: Answer) -> str | None:
        """An added constraint that fails without the empty batches, which go unreported."""
        empty = {
            runs.name: 0.0
            for operation, _, _, runs, size in self._milp.candidates
            if answer.value(size) <= EMPTY * operation.most
        }
        reported = replace(answer, values=answer.values | empty)
        for row in self.problem.constraints()[self._own_rows :]:
            terms = [weight * reported.value(variable) for variable, weight in row.items()]
            total, room = sum(terms), _TOLERANCE * (1 + sum(map(abs, terms)))
            low, high = row.getLb(), row.getUb()
            if (low is not None and total < low - room) or (
                high is not None and total > high + room
            ):
                return str(row)
        return None

    def _without_empty_batches(self, monitor: Monitor) -> Answer:
        """The rows for that stay in `problem`, but act only while their switch is held at 1."""
        model = self._milp
        if self._no_empty is None:
            self._no_empty = model.variable("no_empty_batch", high=1)
            for operation, _, _, runs, size in model.candidates:
                model.require(size >= TOKEN_SIZE * operation.most * (runs + self._no_empty - 1))
        milp = Milp(self.problem)
        answer = milp.solve(monitor, bounds=[(self._no_empty, 1, 1)])
        return (
            exact_answer(model, milp, answer, monitor, self._no_empty)
            if answer.has_solution
            else answer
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
