"""The steps that solve a MILP whose bound holds for any number of events.

Each may also find a schedule.
"""

import math

from scheduling.backends.milp import Answer, Ending, Milp
from scheduling.network.bounds.periods import PeriodsLp, periods_size
from scheduling.network.bounds.slots import SlotsMilp
from scheduling.network.bounds.totals import TotalsMilp
from scheduling.network.bounds.useful import paid_to_draw
from scheduling.network.models.event_counts import enough_events, event_model_size
from scheduling.network.models.events import EventMilp
from scheduling.network.models.grid import GridMilp, exact_grid
from scheduling.network.models.timeline import Terms
from scheduling.network.search.context import Context, Step
from scheduling.network.search.effort import affordable

FEW_BATCHES = 24
"""Models in continuous time that can be solved do not match a schedule with more batches."""
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_EVENT_WEIGHT = 3
"""How much harder an event model is than a grid of its size."""
_WIDE_GAP, _LARGE_GRID = 0.03, 700
_MOST_SLOTS = 60
_FIRST_PERIODS, _MOST_COLUMNS, _COLUMNS_A_SECOND = 16, 60_000, 6_000
_HALVINGS = 5
_WORTHWHILE = 0.2
"""The share of the gap that more periods must close for still more to be tried."""


def most_batches(context: Context, unit: str | None = None) -> int | None:
    """In any schedule that beats the best: of all batches, or else of a unit's useful ones."""
    plant, model = context.plant, TotalsMilp(context.plant, context.terms, useful=unit is not None)
    own = [o for o in model.totals if unit in (None, o.unit)]
    if any(not operation.duration(operation.least) for operation in own):
        return None
    model.count_batches(context.best.cutoff, own)
    answer = context.solve_totals(model)
    if answer.ending is Ending.INFEASIBLE:
        return 0
    return (
        None if answer.bound is None or not plant.well_scaled else math.floor(1e-3 - answer.bound)
    )


def points_needed(context: Context) -> int | None:
    """Event points that lose no schedule better than the best, if there is such a number."""
    batches = most_batches(context)
    return None if batches is None else enough_events(context.plant, batches)


class MilpProof(Step):
    weight, restarts = 1.5, True

    def learn(self, answer: Answer, horizon: float) -> None:
        """A model that was solved to the end has no more to give, unless it had too little time."""
        self.best.learn(answer, horizon)
        self.bound = -math.inf if answer.bound is None else answer.bound
        if answer.ending is not Ending.STOPPED and horizon >= self.best.horizon:
            self.weight = 0.0


class GridProof(MilpProof):
    """The grid that loses nothing, where there is one."""

    weight = 2.0

    @property
    def size(self) -> float:
        grid = exact_grid(self.plant, self._horizon())
        return grid.size(self.plant) if grid else math.inf

    @property
    def urgency(self) -> float:
        """With a wide gap on a large grid, windows of it bring more than the whole."""
        best = self.best
        wide = best.replay and best.cost - best.bound > _WIDE_GAP * abs(best.cost)
        return 0.15 if wide and not self.plant.for_makespan and self.size > _LARGE_GRID else 1.0

    def wants(self, seconds: float) -> bool:
        return affordable(self.size, seconds)

    def run(self, seconds: float) -> None:
        best, horizon = self.best, self._horizon()
        if grid := exact_grid(self.plant, horizon):
            terms = Terms(self.context.retimer.penalty if best.soft else None, tick=best.tick)
            model, size = GridMilp(self.plant, terms, grid), grid.size(self.plant)
            self.learn(self.context.search(model, Milp(model.problem), size, seconds), horizon)

    def _horizon(self) -> float:
        """With no schedule to beat, a makespan is sought within twice its bound."""
        best = self.best
        if self.plant.for_makespan and best.replay is None:
            return min(best.horizon, 2 * (max(best.bound, self.plant.now) + 1))
        return best.horizon


class EventProof(MilpProof):
    """The event model with so many points that it loses nothing."""

    weight = 0.7

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._points, self._size = 0, math.inf

    def wants(self, seconds: float) -> bool:
        if max(self.context.batches, len(self.best.runs)) > FEW_BATCHES:
            return False
        self._points = points_needed(self.context) or 0
        self._size = _EVENT_WEIGHT * event_model_size(self.plant, self._points)
        return self._points > 0 and affordable(self._size, seconds)

    def run(self, seconds: float) -> None:
        horizon = self.best.horizon
        model = EventMilp(self.plant, self.context.terms, self._points, horizon)
        self.learn(self.context.search(model, Milp(model.problem), self._size, seconds), horizon)


class SlotProof(MilpProof):
    """Slots on each unit, as many as a better schedule could use."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        plant = self.plant
        self._counts: dict[str, int] = {}
        self._counted_for = math.nan
        if paid_to_draw(plant) or any(operation.early for operation in plant.operations):
            self.weight = 0.0

    @property
    def urgency(self) -> float:
        """With few slots, one long run is likely to close the gap."""
        return 3.0 if sum(self._counts.values()) <= _MOST_SLOTS / 2 else 1.0

    def wants(self, seconds: float) -> bool:
        if max(self.context.batches, len(self.best.runs)) > _MOST_SLOTS / 2:
            return False
        if self._counted_for != self.best.cost:
            counts = {unit: most_batches(self.context, unit) for unit in self.plant.units}
            self._counts = {unit: _MOST_SLOTS + 1 if x is None else x for unit, x in counts.items()}
            self._counted_for = self.best.cost
        return sum(self._counts.values()) <= _MOST_SLOTS and affordable(self._size(), seconds)

    def run(self, seconds: float) -> None:
        horizon = self.best.horizon
        model = SlotsMilp(self.plant, self.context.terms, self._counts, horizon)
        milp, size = Milp(model.problem), self._size()
        answer = self.context.search(model, milp, size, seconds, highs_options=NO_HEURISTICS)
        self.learn(answer, horizon)

    def _size(self) -> float:
        choices = sum(count * len(self.plant.units[unit]) for unit, count in self._counts.items())
        return sum(self._counts.values()) * choices / 3


class PeriodProof(Step):
    """The linear relaxation over periods, with twice as many each time while that helps."""

    weight = 0.3

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._periods = _FIRST_PERIODS
        if paid_to_draw(self.plant) or self.best.soft or self.plant.now >= self.plant.horizon:
            self.weight = 0.0

    def wants(self, seconds: float) -> bool:
        size = periods_size(self.plant, self.best.horizon, self._periods)
        tries = _HALVINGS if self.plant.for_makespan else 1
        return size <= min(_MOST_COLUMNS, _COLUMNS_A_SECOND * max(2 * seconds / tries, 0.4))

    def run(self, seconds: float) -> None:
        best, deadline = self.best, self.effort.spent + seconds
        while self.weight and self.effort.spent < deadline and self.wants(seconds):
            before = best.bound
            if self.plant.for_makespan and best.replay:
                self._halve(seconds)
            else:
                best.learn(self._solve(self.plant.horizon, seconds))
            best.tick()
            self._periods *= 2
            # What is left to gain falls with the square of the period.
            enough = _WORTHWHILE * (best.cost - before if best.replay else abs(before))
            if best.bound - before <= enough and self._periods > 4 * _FIRST_PERIODS:
                self.weight = 0.0

    def _halve(self, seconds: float) -> None:
        """Look for the latest time by which not even the relaxation can be done."""
        best, high = self.best, self.best.cost
        for _ in range(_HALVINGS):
            low = max(best.bound, self.plant.now)
            time = low + (high - low) / 3
            if self._solve(time, seconds).ending is Ending.INFEASIBLE:
                best.learn_bound(time)
            else:
                high = time

    def _solve(self, horizon: float, seconds: float) -> Answer:
        model = PeriodsLp(self.plant, self.context.terms, horizon, self._periods)
        estimate = periods_size(self.plant, horizon, self._periods) / _COLUMNS_A_SECOND
        self.effort.add(estimate)
        return self.effort.solve(Milp(model.problem), 0, max(2 * seconds, 0.2), relax=True)
