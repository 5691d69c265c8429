"""Event models with one more point each time, as a source of schedules. They prove nothing.

The best schedule of a small network often has many units hand over at the same few instants.
Annealing seldom gets there, since no single change pays, but a model with few points does.
"""

from scheduling.backends.milp import Ending, Milp
from scheduling.network.models.event_counts import event_model_size
from scheduling.network.models.events import EventMilp
from scheduling.network.plant import Operation
from scheduling.network.search.context import Context, Step
from scheduling.network.search.effort import affordable
from scheduling.network.search.proofs import FEW_BATCHES, NO_HEURISTICS
from scheduling.network.search.seeds import LIGHT_SEARCH

_OPTIONS = LIGHT_SEARCH | NO_HEURISTICS
_FEW_POINTS = 5
"""Up to so many, a model is quick even if its batches may span them all."""
_MOST_POINTS = 14
_SHORT_SPAN = 2
_WEIGHT = 1 / 3
"""The share of an event model's size that is left once its batches are short."""


class EventIncrement(Step):
    weight = 1.5

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._points = 2

    def wants(self, seconds: float) -> bool:
        batches = len(self.best.runs) or self.context.batches
        few = batches <= FEW_BATCHES and self._points <= min(_MOST_POINTS, 2 * batches + 2)
        return few and affordable(self._size(), seconds)

    def run(self, seconds: float) -> None:
        best, deadline = self.best, self.effort.spent + seconds
        while (left := deadline - self.effort.spent) > 0 and self.wants(left):
            model = EventMilp(self.plant, self.context.terms, self._points, best.horizon)
            barred = [
                (batch.runs, 0.0, 0.0)
                for batch in model.candidates
                if batch.last - batch.first > self._longest_span(batch.operation)
            ]
            options = {"bounds": barred, "highs_options": _OPTIONS}
            answer = self.context.search(model, Milp(model.problem), self._size(), left, **options)
            best.tick()
            if answer.ending in (Ending.STOPPED, Ending.FAILED):
                return
            self._points += 1

    def _size(self) -> float:
        return _WEIGHT * event_model_size(self.plant, self._points)

    def _longest_span(self, operation: Operation) -> float:
        """The intervals that a full batch would cover if the points were evenly spread."""
        if self._points <= _FEW_POINTS or self.plant.fixed_times:
            return self._points + len(self.plant.fixed_times)
        share = operation.duration(operation.most) / self.best.horizon
        return max(_SHORT_SPAN, round(share * (self._points - 1)))
