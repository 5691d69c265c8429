"""Neighbourhood search on the exact grid: a window of time is solved again, with all sizes open."""

from scheduling.backends.milp import Ending, Milp
from scheduling.network.models.grid import GridMilp, common_step, grid_over
from scheduling.network.models.timeline import LARGEST_MODEL, Term
from scheduling.network.plant import Operation
from scheduling.network.search.context import Context, Step
from scheduling.network.search.seeds import LIGHT_SEARCH

_FIRST_CHOICES = 250
_SECONDS = 0.5


class GridWindows(Step):
    """For a profit. A window grows while it is solved to the end, and shrinks when it is not."""

    weight = 3.0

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

    def _fixed(self, model: GridMilp, first: float, last: float) -> list[tuple[Term, float, float]]:
        """Outside the window, batches start and wait only as they do in the best schedule."""
        step = self._grid.step
        starts, waits = set(), set[tuple[Operation, int]]()
        for run in self.best.runs:
            start, end, release = (int(time / step + 1e-6) for time in run[1:4])
            starts.add((run.operation, start))
            waits.update((run.operation, tick) for tick in range(end, release))
        ticks = [int(time / step + 1e-6) for time in model.times]
        choices = [(x.runs, x.operation, x.first, starts) for x in model.candidates]
        choices += [(x, operation, point, waits) for (operation, point), x in model.waiting.items()]
        return [
            (choice, chosen * (not (operation.least or operation.fixed_cost)), chosen)
            for choice, operation, point, taken in choices
            for chosen in [float((operation, ticks[point]) in taken)]
            if not first <= point <= last
        ]
