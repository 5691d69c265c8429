"""The methods that solve one formulation: a grid, or event models with more and more events."""

import math

from scheduling.backends.milp import Answer, Ending, Milp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.formulation import (
    Formulation,
    exact_answer,
    loses_nothing,
    real_runs,
)
from scheduling.network.models.timeline import LARGEST_MODEL, Terms
from scheduling.network.search.context import Context
from scheduling.network.search.proofs import points_needed

_NODES = 5_000
"""For each model whose size the user did not choose, where there is no limit."""
_IDLE_COUNTS, _EMPTY_COUNTS = 2, 12
"""How many more events are tried after the last gain, and before the first schedule."""


class SingleModel:
    """`events` and `note` describe the last model that mattered, even after a `Halt`."""

    def __init__(self, best: Incumbent, choice: Formulation) -> None:
        self.best, self.choice = best, choice
        self.events: int | None = None
        self.note = ""
        options = best.monitor.options
        chosen = choice.events or choice.step or options.time_limit or options.node_limit
        self._nodes = None if chosen else _NODES

    def run(self) -> None:
        context = Context(self.best)
        context.bound_by_totals(relax=False)
        if self.choice.named == "discrete":
            self._solve_grid(context)
        else:
            self._raise_events(context)

    def _solve_grid(self, context: Context) -> None:
        plant = self.best.plant
        step = self.choice.grid(plant).step * plant.time_unit
        self.note = f"Only a grid with a step of {step:.6g} was searched."
        self._solve(context, 0, complete=False)

    def _raise_events(self, context: Context) -> None:
        best, choice = self.best, self.choice
        events = gained = choice.first_events(best.plant)
        while True:
            needed = points_needed(context) if choice.named == "events" else None
            before = best.cost
            self.note = f"The model with {events} events was not solved to the end."
            answer = self._solve(context, events, complete=needed is not None and events >= needed)
            if answer.ending not in (Ending.OPTIMAL, Ending.INFEASIBLE):
                return
            found = "beats this one" if best.replay else "meets the demand"
            self.note = f"No schedule of this model with {events} events {found}; more events may."
            if best.cost < before - best.monitor.options.gap * abs(best.cost):
                gained = events
            patience = _IDLE_COUNTS if best.runs else _EMPTY_COUNTS
            too_large = choice.size(best.plant, events + 1) > LARGEST_MODEL
            if choice.events or events >= gained + patience or too_large:
                return
            events += 1

    def _solve(self, context: Context, events: int, complete: bool) -> Answer:
        best, horizon = self.best, self.best.horizon
        model = self.choice.build(best.plant, Terms(tick=best.tick), events, horizon)
        milp, monitor = Milp(model.problem), best.monitor

        def note_progress(answer: Answer) -> None:
            best.offer_runs(real_runs(model, answer), model.leaves(answer))

        before = best.cost
        answer = milp.solve(
            monitor, nodes=self._nodes, cutoff=best.cutoff, on_solution=note_progress
        )
        if answer.has_solution:
            exact = exact_answer(model, milp, answer, monitor)
            if not best.offer_runs(real_runs(model, exact), model.leaves(exact)):
                # An empty batch shortened a changeover, or the solver was not exact enough.
                best.offer(context.retimer.retime(model.runs(answer), leaves=model.leaves(answer)))
        if events and (best.cost < before or self.events is None):
            self.events = events
        if complete or loses_nothing(model):
            best.learn(answer, horizon if complete else math.inf)
        best.solver_failed |= answer.ending is Ending.FAILED
        return answer
