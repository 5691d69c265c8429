"""Chooses and builds one MILP, for the methods that solve a single formulation."""

import math
from collections import defaultdict
from typing import Literal, get_args

import pulp

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.schema import Positive, PositiveCount, Record
from scheduling.backends.milp import Answer, Milp
from scheduling.network.models.ending_events import EndingEventMilp, least_events
from scheduling.network.models.event_counts import event_model_size
from scheduling.network.models.events import EventMilp
from scheduling.network.models.grid import Grid, GridMilp, common_step, exact_grid, grid_over
from scheduling.network.models.timeline import LARGEST_MODEL, NetworkMilp, Terms
from scheduling.network.numeric.parts import Opening
from scheduling.network.plant import Operation, Plant, Run
from scheduling.network.refusal import refuse

Method = Literal["events", "ending-events", "discrete"]
_DEFAULT_GRID_SIZE = 3_000
_MOST_EVENTS = 1_000


EMPTY = 1e-7
"""A batch of no more than this share of the largest is empty."""


class Formulation(Record):
    """The user's choice. `events` alone means the event model, and `step` the grid."""

    method: Literal["search"] | Method | None = None
    events: PositiveCount | None = None
    step: Positive | None = None

    def _faults(self) -> list[Fault]:
        if self.events and self.named not in ("events", "ending-events"):
            return [Fault("events", "applies to the methods events and ending-events only")]
        if self.step and self.named != "discrete":
            return [Fault("step", "applies to the method discrete only")]
        if self.events == 1 and self.named == "events":
            return [Fault("events", "must be at least 2, for a start and an end")]
        return []

    @property
    def named(self) -> str:
        return self.method or ("events" if self.events else "discrete" if self.step else "search")

    def single(self, plant: Plant) -> str:
        """The method, with the default search replaced by the model that suits the plant."""
        if self.named in get_args(Method):
            return self.named
        return "discrete" if _exact_grid(plant) else "events"

    def grid(self, plant: Plant) -> Grid:
        if self.step:
            return grid_over(plant.horizon, self.step / plant.time_unit)
        if exact := _exact_grid(plant):
            return exact
        step = min((o.duration(o.most) for o in plant.operations), default=plant.horizon) / 4
        while (grid := grid_over(plant.horizon, step)).size(plant) > _DEFAULT_GRID_SIZE:
            step *= 1.25
        return grid

    def first_events(self, plant: Plant) -> int:
        return self.events or least_events(plant) + (self.single(plant) == "events")

    def build(self, plant: Plant, terms: Terms, events: int, horizon: float) -> NetworkMilp:
        method = self.single(plant)
        if method == "discrete":
            grid = self.grid(plant)
            _require_small("step", max(grid.size(plant), grid.periods), "use a longer step")
            return GridMilp(plant, terms, grid)
        _require_small("events", self.size(plant, events), "use fewer events")
        if method == "events":
            return EventMilp(plant, terms, events, horizon)
        refuse(plant.problem, method)
        return EndingEventMilp(plant, terms, events, horizon)

    def size(self, plant: Plant, events: int) -> float:
        if events > _MOST_EVENTS:
            return math.inf
        if self.single(plant) == "events":
            return event_model_size(plant, events)
        return len(plant.operations) * events**2 / 2


def loses_nothing(model: NetworkMilp) -> bool:
    """Whether this is a grid onto which every schedule can be moved."""
    if not isinstance(model, GridMilp) or (model.terms.solid and model.plant.bridges):
        return False
    parts = (common_step(model.plant) or math.nan) / model.grid.step
    divides = parts > 0.5 and math.isclose(parts, round(parts), rel_tol=1e-12)
    return model.grid.lossless or divides


def exact_answer(
    model: NetworkMilp, milp: Milp, answer: Answer, monitor: Monitor, *held: pulp.LpVariable
) -> Answer:
    """A solution, solved again with its choices fixed to be rid of their tolerance."""
    fixed = [(x, at, at) for x in (*model.binaries, *held) for at in [round(answer.value(x))]]
    polished = milp.solve(monitor, bounds=fixed, relax=True)
    return polished if polished.has_solution else answer


def real_runs(model: NetworkMilp, answer: Answer) -> list[Run]:
    """A model may run a batch of nothing, which is no batch.

    Of the two changeovers around one, the longer is kept for the batch that follows.
    """
    plant, runs = model.plant, []
    last: dict[str, Operation | Opening] = dict(plant.openings)
    washes: dict[str, list[tuple[float, float | None]]] = defaultdict(list)
    for run in sorted(model.runs(answer), key=lambda run: (run.start, not run.operation.underway)):
        operation, unit = run.operation, run.operation.unit
        if unit in last:
            washes[unit].append((plant.changeover(last[unit], operation), run.wash))
        last[unit] = operation
        if run.size > EMPTY * operation.most:
            _, wash = max(washes.pop(unit, [(0.0, None)]), key=lambda x: x[0])
            runs.append(run._replace(wash=wash))
    return runs


def _exact_grid(plant: Plant) -> Grid | None:
    """Equal ticks are easier to write constraints on, so they come first."""
    step = common_step(plant)
    grids = grid_over(plant.horizon, step) if step else None, exact_grid(plant, plant.horizon)
    return next((grid for grid in grids if grid and grid.size(plant) <= LARGEST_MODEL), None)


def _require_small(key: str, size: float, remedy: str) -> None:
    if size > LARGEST_MODEL:
        message = f"the model would weigh more than {LARGEST_MODEL:,} choices; {remedy}"
        raise InputError([Fault(key, message)])
