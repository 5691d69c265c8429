"""The public function: a new schedule from `now` on."""

from datetime import datetime
from typing import Annotated

from gpdesign.core.checking import checked
from gpdesign.core.dimensions import INSTANT
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback
from gpdesign.core.problem import Problem
from gpdesign.core.register import options_for
from gpdesign.core.schema import NonNegative
from scheduling.backends.milp import solver_named
from scheduling.network.explain import explain
from scheduling.network.plant import Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.rescheduling.history import past_of
from scheduling.network.rescheduling.moves import change_notes, moves_between
from scheduling.network.result import NetworkSchedule
from scheduling.network.solve import search


def reschedule(
    problem: NetworkProblem,
    old: NetworkSchedule,
    now: float | str | datetime,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    solver: str | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> NetworkSchedule:
    """Plan again from `now` on. What has started stays, and the rest moves only if that pays.

    Args:
        problem: The network as it now is, with any breakdown, rush order or late delivery. Its
            time 0, initial stocks and past orders are still those of the old schedule.
        old: The schedule that the plant has followed so far.
        now: The time from which it may change. With `measures`, it may have a unit or be a date.
        time_limit: Seconds, model building included.
        gap: How near the bound must be, relative to the objective. By default 1e-4.
        node_limit: A limit on the search that, unlike time, gives the same result on every run.
        threads: The cores that the search may use.
        solver: Any PuLP solver, for the MILPs.
        callback: Gets each `Progress`, and stops the search by returning true.
        progress: Whether to show a live line on standard error.

    Returns:
        A checked schedule of the whole horizon, with `now` and the `moves`. Its status and bound
        are among the schedules that keep what has started.
    """
    _require_networks(problem, old)
    past = past_of(problem, old, _time(problem, now))
    limits = {"time_limit": time_limit, "node_limit": node_limit, "threads": threads}
    options = options_for(
        problem, gap, **limits, solver=solver, callback=callback, progress=progress
    )
    solver_named(solver)
    planned = [batch for batch in old.batches or () if batch.start >= past.cut]
    with Monitor(options) as monitor:
        monitor.log("rescheduling %d batches from time %g", len(planned), past.now)
        best = search(Plant(problem, past=past), monitor, planned, keep=True)
        result = best.result(None, best.note, None if best.replay else explain(best))
    result = result.model_copy(update={"now": past.now})
    if result.batches is not None:
        moves = moves_between(planned, [x for x in result.batches if x.start >= past.cut])
        result = result.model_copy(update={"moves": tuple(moves)})
        notes = (*change_notes(problem, old, result), *result.notes)
        result = result.model_copy(update={"notes": notes})
    return checked(problem, result)


def _require_networks(problem: object, old: object) -> None:
    for name, given, kind in (("problem", problem, NetworkProblem), ("old", old, NetworkSchedule)):
        if not isinstance(given, kind):
            message = f"must be a {kind.__name__}, not a {type(given).__name__}"
            raise InputError([Fault(name, message)])
    assert isinstance(problem, NetworkProblem) and isinstance(old, NetworkSchedule)
    if old.batches is None:
        raise InputError([Fault("old", f"has no batches; its status is {old.status}")])
    for key in ("time", "mass", "start") if old.measures and problem.measures else ():
        was, now = getattr(old.measures, key), getattr(problem.measures, key)
        if was and now and was != now:
            message = f"is {now}, but the old schedule's is {was}; they must be the same"
            raise InputError([Fault(f"measures.{key}", message)])


class _Instant(Problem):
    """Reads a time as a problem's own times are read."""

    has_calendar = True

    now: Annotated[NonNegative, INSTANT]


def _time(problem: NetworkProblem, now: float | str | datetime) -> float:
    keys = problem.model_dump(mode="json", include={"kind", "measures"}, exclude_none=True)
    time = _Instant.from_dict({**keys, "now": now}).now
    if time > problem.horizon:
        raise InputError([Fault("now", f"{time:.12g} is past the horizon, {problem.horizon:.12g}")])
    return time
