"""Neighbourhood search on the exact grid: a window of time is solved again, with all sizes open."""

from scheduling.backends.milp import Ending, Milp
from scheduling.network.models.grid import GridMilp, common_step, grid_over
from scheduling.network.models.timeline import LARGEST_MODEL, Candidate
from scheduling.network.search.context import Context, Step
from scheduling.network.search.seeds import LIGHT_SEARCH

_FIRST_CHOICES = 250
_SECONDS = 0.5


class GridWindows(Step):
    """For a profit. A window grows while it is solved to the end, and shrinks when it is not."""

    weight = 1.5

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        step = common_step(self.plant)
        self._grid = grid_over(self.plant.horizon, step or self.plant.horizon)
        self._size = self._grid.size(self.plant)
        self._share = _FIRST_CHOICES / max(self._size, 1)
        self._model: tuple[GridMilp, Milp] | None = None
        if self.plant.for_makespan or not (step and context.sized) or self._size > LARGEST_MODEL:
            self.weight = 0.0

    def wants(self, seconds: float) -> bool:
        return self.best.replay is not None and self._share < 0.7 and self._size < 2e4 * seconds

    def run(self, seconds: float) -> None:
        deadline, random = self.effort.spent + seconds, self.context.random
        if not self._model:
            model = GridMilp(self.plant, self.context.terms, self._grid)
            self._model = model, Milp(model.problem)
        while self.effort.spent < deadline and self.wants(seconds):
            model, milp = self._model
            length = self._share * model.points
            first = min(
                max(random.uniform(-length / 2, model.points - length / 2), 0),
                model.points - length,
            )
            fixed = self._fixed(model, first, first + length)
            options = {"bounds": fixed, "highs_options": LIGHT_SEARCH}
            size = self._size * (self._share + 0.01) / 3
            answer = self.context.search(model, milp, size, _SECONDS, **options)
            self._share *= 0.85 if answer.ending is Ending.STOPPED else 1.07
            self.best.tick()

    def _fixed(
        self, model: GridMilp, first: float, last: float
    ) -> list[tuple[object, float, float]]:
        """Each batch that starts outside the window runs only if it does in the best schedule."""
        step = self._grid.step
        chosen = {(run.operation, int(run.start / step + 1e-6)) for run in self.best.runs}

        def is_chosen(batch: Candidate) -> bool:
            return (batch.operation, round(model.times[batch.first] / step)) in chosen

        outside = (batch for batch in model.candidates if not first <= batch.first <= last)
        return [(batch.runs, 0.0, float(is_chosen(batch))) for batch in outside]
