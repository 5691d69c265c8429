"""The best schedule and bound of a search. Nothing gets in without passing the replay."""

import math
from collections import defaultdict
from collections.abc import Sequence

from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Diagnosis
from gpdesign.core.status import Stop
from scheduling.backends.milp import Answer, Ending
from scheduling.network.check import broken_rules
from scheduling.network.notes import pause_notes, token_notes
from scheduling.network.plan import Leaves, Plan
from scheduling.network.plant import Plant, Run
from scheduling.network.replay import Replay
from scheduling.network.result import NetworkSchedule
from scheduling.network.sizes import ROUNDING
from scheduling.network.timetable import replayed

_SOLVER_ERROR = 1e-5
_TIE, _SAME = 1e-8, 5e-7
"""Costs this near are equal, and runs this near are one."""
_BADLY_SCALED = (
    "No bound is given, since the flows of some material differ by more than a million times; "
    "lower any max_batch that is far above real batches."
)


class Halt(Exception):
    """The search is over. What it found is in its `Incumbent`."""


class Incumbent:
    """Costs are the plant's. The bound of a problem proved infeasible is infinite.

    With `idle`, doing nothing is tried first. With `soft`, the aim is to come near a demand
    that is out of reach, so no bound is taken. Of two equally good schedules, the one with more
    of the `old` runs is kept.
    """

    def __init__(
        self,
        plant: Plant,
        monitor: Monitor,
        *,
        idle: bool = True,
        soft: bool = False,
        old: Sequence[Run] = (),
    ) -> None:
        self.plant, self.monitor, self.soft, self.old = plant, monitor, soft, old
        self.runs: list[Run] = []
        self.leaves: Leaves = {}
        self.moved = len(old)
        """How many of the old runs the best schedule lacks."""
        self.seeks_fewer_moves = False
        """Whether the search goes on for that alone once the gap is closed."""
        self.note = ""
        """Why the search stopped with the gap open."""
        self.notes: list[str] = []
        self.replay: Replay | None = None
        self.cost = math.inf
        self.plan: Plan | None = None
        """The plan of most merit, which may fall short of the demands or end late."""
        self.objective: float | None = None
        self.proved = self.solver_failed = False
        self._bounds: list[float] = []
        monitor.gap_floor = 1e-3 * abs(plant.objective(1.0)) * (not plant.for_makespan)
        if idle:
            self.offer_runs([])

    @property
    def bound(self) -> float:
        """The best bound that the schedule in hand does not show to be wrong."""
        limit = self.cost + _SOLVER_ERROR * (1 + abs(self.cost))
        return min(max((x for x in self._bounds if x <= limit), default=-math.inf), self.cost)

    @property
    def merit(self) -> float:
        """The cost, or while there is no schedule, the merit of the plan nearest to one."""
        return self.plan.merit if self.plan and self.replay is None else self.cost

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def cutoff(self) -> float | None:
        """What a model must beat; if it cannot, the gap is closed."""
        if self.replay is None:
            return None
        return self.cost - self.monitor.options.gap / 2 * abs(self.cost)

    @property
    def horizon(self) -> float:
        """The time by which any better schedule ends."""
        return min(self.plant.horizon, self.cost if self.plant.for_makespan else math.inf)

    def figures(self) -> tuple[float | None, float]:
        """The objective and bound in the user's terms."""
        objective = self.objective
        if objective is not None and self.cost - self.bound <= ROUNDING * (1 + abs(self.cost)):
            return objective, objective
        return objective, self.plant.objective(self.bound)

    def offer(self, plan: Plan | None) -> None:
        if plan is None:
            return
        if self.plan is None or plan.merit < self.plan.merit - ROUNDING:
            self.plan = plan
        late = self.plant.for_makespan and plan.cost > self.plant.horizon * (1 + ROUNDING)
        if plan.shortfall < 100 * ROUNDING and plan.cost < self.cost - 100 * ROUNDING and not late:
            self.offer_runs(plan.runs, plan.leaves)

    def offer_runs(self, runs: list[Run], leaves: Leaves | None = None) -> bool:
        """Keep these runs if they are no worse; false if they break a rule."""
        plant, replay = self.plant, replayed(self.plant, runs, leaves)
        if any(broken_rules(replay)):
            return False
        cost, moved = plant.cost(replay.objective), self._moved(runs)
        # In a rescheduling, a tie goes to the fewer moves, and then to the fewer batches.
        change = self.moved - moved or (len(self.runs) - len(runs)) * bool(self.old)
        tie = math.copysign(_TIE * (1 + abs(cost)), change) if change else 0.0
        if cost <= self.cost + ROUNDING + tie:
            self.runs, self.replay, self.moved = runs, replay, moved
            self.leaves = {x.place: replay.leaves[x.place] / plant.time_unit for x in plant.orders}
            self.cost, self.objective = cost, float(f"{replay.objective:.11g}")
            self.report()
        return True

    def learn(self, answer: Answer, horizon: float = math.inf) -> None:
        """Take the bound of a model that loses no schedule which ends by `horizon`."""
        self.solver_failed |= answer.ending is Ending.FAILED
        bound = answer.bound
        if bound is None:
            bound = math.inf if answer.ending is Ending.INFEASIBLE else -math.inf
        self.learn_bound(bound, horizon)

    def learn_bound(self, bound: float, horizon: float = math.inf, exact: bool = False) -> None:
        """One that is not `exact` rests on a solver's tolerances, so the plant must suit those."""
        if exact or (self.plant.well_scaled and not self.soft):
            self._bounds.append(min(bound, horizon) if horizon < self.plant.horizon else bound)
            self.report()

    def report(self) -> None:
        figures = self.figures()
        self.proved = self.infeasible or self.monitor.closed(*figures)
        self.monitor.report(*figures)

    def over(self) -> bool:
        """Whether there is no reason or no time to go on."""
        content = self.proved and not (self.seeks_fewer_moves and self.moved)
        return content or self.monitor.stopped() is not None

    def tick(self) -> None:
        """Leave the search, from however deep, once it is over."""
        if self.over():
            raise Halt

    def result(
        self, events: int | None, note: str, diagnosis: Diagnosis | None = None
    ) -> NetworkSchedule:
        """`note` says why the gap is open, and is left out if it is not."""
        otherwise = Stop.SOLVER_FAILURE if self.solver_failed else Stop.METHOD_EXHAUSTED
        keys = self.monitor.outcome(
            *self.figures(), infeasible=self.infeasible, otherwise=otherwise
        )
        if replay := self.replay:
            instants = {time for batch in replay.batches for time in (batch.start, batch.release)}
            keys |= replay.result_keys()
            keys["events"] = events or len(instants)
        notes = [*self.notes, *([note] if note and not self.proved else [])]
        notes += [*token_notes(self.plant.given, replay), *pause_notes(replay)] if replay else []
        if not self.plant.well_scaled:
            notes.append(_BADLY_SCALED)
        goal = self.plant.problem.objective
        return NetworkSchedule(**keys, goal=goal, notes=tuple(notes), diagnosis=diagnosis)

    def _moved(self, runs: list[Run]) -> int:
        if not self.old:
            return 0
        own = defaultdict(list)
        for run in runs:
            own[run.operation].append(run)
        return sum(
            not any(
                math.isclose(run.start, old.start, rel_tol=_SAME, abs_tol=_SAME)
                and math.isclose(run.size, old.size, rel_tol=_SAME)
                for run in own[old.operation]
            )
            for old in self.old
        )
