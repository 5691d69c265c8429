"""Event models with one more point each time, as a source of schedules. They prove nothing.

The best schedule of a small network often has many units hand over at the same few instants.
Annealing seldom gets there, since no single change pays, but a model with few points does.
"""

from scheduling.backends.milp import Ending, Milp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.event_counts import event_model_size
from scheduling.network.models.events import EventMilp
from scheduling.network.models.timeline import Terms
from scheduling.network.plant import Operation, Run
from scheduling.network.search.proofs import NO_HEURISTICS, model_work, nodes_for
from scheduling.network.search.retime import EMPTY
from scheduling.network.search.seeds import LIGHT_SEARCH

_OPTIONS = LIGHT_SEARCH | NO_HEURISTICS
_FEW_POINTS = 5
"""Up to so many, a model is quick even if its batches may span them all."""
_SHORT_SPAN = 2
_WEIGHT = 1 / 3
"""The share of an event model's size that is left once its batches are short."""


class EventIncrement:
    def __init__(self, best: Incumbent) -> None:
        self.best, self.plant = best, best.plant
        self.work = 0.0
        self._points = 2

    def climb(self, work: float) -> list[Run] | None:
        """A sketch that beats the best schedule, or an empty one; None if `work` is too little."""
        best, size = self.best, _WEIGHT * event_model_size(self.plant, self._points)
        if not (nodes := nodes_for(size, work)):
            return None
        model = EventMilp(self.plant, Terms(tick=best.tick), self._points, best.horizon)
        barred = [
            (batch.runs, 0.0, 0.0)
            for batch in model.candidates
            if batch.last - batch.first > self._longest_span(batch.operation)
        ]
        answer = Milp(model.problem).solve(
            best.monitor,
            nodes=nodes,
            cutoff=best.cutoff,
            bounds=barred,
            highs_options=_OPTIONS,
            on_solution=lambda found: best.offer_runs(
                [run for run in model.runs(found) if run.size > 100 * EMPTY]
            ),
        )
        self.work += model_work(size, answer.nodes)
        self._points += answer.ending is not Ending.STOPPED
        return model.runs(answer)

    def _longest_span(self, operation: Operation) -> int:
        """The intervals that a full batch would cover if the points were evenly spread."""
        if self._points <= _FEW_POINTS:
            return self._points
        share = operation.duration(operation.most) / self.best.horizon
        return max(_SHORT_SPAN, round(share * (self._points - 1)))
