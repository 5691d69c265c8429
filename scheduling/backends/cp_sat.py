"""The one place that talks to CP-SAT. OR-Tools is imported when the first model is made.

    model = new_model()
    answer = solve(model, monitor, work=1.0)
    if answer.values:
        answer.value(variable)

Work is counted in CP-SAT's deterministic time, so on one thread a run repeats exactly.
"""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from gpdesign.core.monitor import Monitor
from scheduling.backends.milp import Ending

Model = Any
"""A `CpModel`."""
Term = Any
"""One of its variables, literals or linear expressions, or a whole number."""

_NODES_FOR_WORK = 1_000
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class CpAnswer:
    """`bound` is on the minimised objective, and infinite if there is no solution.

    A search that stops early may give 0, so it holds only for an objective that is never negative.
    """

    ending: Ending
    values: Sequence[int] = ()
    bound: float = -math.inf
    work: float = 0.0

    def value(self, variable: Term) -> int:
        """Of a variable or a number."""
        return int(variable) if isinstance(variable, int) else self.values[variable.index]


def new_model() -> Model:
    from ortools.sat.python import cp_model

    return cp_model.CpModel()


def solve(
    model: Model,
    monitor: Monitor,
    work: float,
    on_solution: Callable[[CpAnswer], object] | None = None,
    **parameters: Any,
) -> CpAnswer:
    """Minimise within `work` and the monitor's limits. `parameters` are CP-SAT's own."""
    from ortools.sat.python import cp_model

    if monitor.stopped():
        return CpAnswer(Ending.STOPPED)
    if (limit := monitor.options.node_limit) is not None:
        work = min(work, (limit - monitor.nodes) / _NODES_FOR_WORK)
    solver = cp_model.CpSolver()
    own = {"num_workers": monitor.options.threads, "catch_sigint_signal": False}
    for name, value in {**own, "max_deterministic_time": work, **parameters}.items():
        setattr(solver.parameters, name, value)
    status = _run_watched(solver, model, monitor, on_solution)
    if status is None or status == cp_model.MODEL_INVALID:
        monitor.nodes += 1
        return CpAnswer(Ending.FAILED)
    work = solver.deterministic_time
    monitor.nodes += 1 + int(work * _NODES_FOR_WORK)
    if status == cp_model.INFEASIBLE:
        return CpAnswer(Ending.INFEASIBLE, bound=math.inf, work=work)
    ending = Ending.OPTIMAL if status == cp_model.OPTIMAL else Ending.STOPPED
    values = [] if status == cp_model.UNKNOWN else list(solver.response_proto.solution)
    return CpAnswer(ending, values, solver.best_objective_bound, work)


def _run_watched(
    solver: Any, model: Model, monitor: Monitor, on_solution: Callable[[CpAnswer], object] | None
) -> Any:
    """CP-SAT's status, or None if it raised. This thread stays free to see a limit or Ctrl-C."""
    from ortools.sat.python import cp_model

    news: SimpleQueue[Any] = SimpleQueue()

    class Relay(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            values = list(self.response_proto.solution)
            news.put(CpAnswer(Ending.STOPPED, values, self.best_objective_bound))

    def run() -> None:
        try:
            news.put(solver.solve(model, Relay() if on_solution else None))
        except Exception:  # Whatever it raises means "nothing is known".
            news.put(None)

    worker = threading.Thread(target=run, name="cp-sat")
    worker.start()
    try:
        while True:
            if monitor.stopped():
                solver.stop_search()
            try:
                latest = news.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if not isinstance(latest, CpAnswer):
                return latest
            if on_solution:
                on_solution(latest)
    finally:
        while worker.is_alive():  # A stop that comes before the search has begun is lost.
            solver.stop_search()
            worker.join(_POLL_SECONDS)
