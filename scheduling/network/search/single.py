"""The methods that solve one formulation: a grid, or event models with more and more events."""

import math

from scheduling.backends.milp import Answer, Ending, Milp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.formulation import Formulation, exact_runs, loses_nothing
from scheduling.network.models.timeline import LARGEST_MODEL, Terms
from scheduling.network.search.proofs import Proofs
from scheduling.network.search.retime import Retimer

_NODES = 5_000
"""For each model whose size the user did not choose, where there is no limit."""
_IDLE_COUNTS, _EMPTY_COUNTS = 2, 12
"""How many more events are tried after the last gain, and before the first schedule."""


class SingleModel:
    """`events` and `note` describe the last model that mattered, even after a `Halt`."""

    def __init__(self, best: Incumbent, choice: Formulation) -> None:
        self.best, self.choice, self.proofs = best, choice, Proofs(best)
        self.events: int | None = None
        self.note = ""
        options = best.monitor.options
        chosen = choice.events or choice.step or options.time_limit or options.node_limit
        self._nodes = None if chosen else _NODES

    def run(self) -> None:
        self.proofs.totals()
        if self.choice.named == "discrete":
            self._solve_grid()
        else:
            self._raise_events()

    def _solve_grid(self) -> None:
        plant = self.best.plant
        step = self.choice.grid(plant).step * plant.time_unit
        self.note = f"Only a grid with a step of {step:.6g} was searched."
        self._solve(0, complete=False)

    def _raise_events(self) -> None:
        best, choice = self.best, self.choice
        events = gained = choice.first_events(best.plant)
        while True:
            needed = self.proofs.points_needed() if choice.named == "events" else None
            before = best.cost
            self.note = f"The model with {events} events was not solved to the end."
            answer = self._solve(events, complete=needed is not None and events >= needed)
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

    def _solve(self, events: int, complete: bool) -> Answer:
        best, horizon = self.best, self.best.horizon
        model = self.choice.build(best.plant, Terms(tick=best.tick), events, horizon)
        milp, monitor = Milp(model.problem), best.monitor

        def note_progress(answer: Answer) -> None:
            best.offer_runs([run for run in model.runs(answer) if run.size > 1e-6])

        before = best.cost
        answer = milp.solve(
            monitor, nodes=self._nodes, cutoff=best.cutoff, on_solution=note_progress
        )
        if answer.has_solution and not best.offer_runs(exact_runs(model, milp, answer, monitor)):
            # An empty batch shortened a changeover, or the solver was not exact enough.
            penalty = best.plant.penalty(len(model.candidates))
            best.offer(Retimer(best.plant, monitor, penalty).retime(model.runs(answer)))
        if events and (best.cost < before or self.events is None):
            self.events = events
        if complete or loses_nothing(model):
            best.learn(answer, horizon if complete else math.inf)
        best.solver_failed |= answer.ending is Ending.FAILED
        return answer
