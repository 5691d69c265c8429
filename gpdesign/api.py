"""Solve a problem of any kind."""

from typing import Any, Protocol, TypeVar, cast

from gpdesign.core.checking import checked
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of, options_for
from gpdesign.core.result import Result
from gpdesign.core.status import Status

Answer = TypeVar("Answer", bound=Result, covariant=True)


class Solvable(Protocol[Answer]):
    """Any problem. It tells a type checker which result it has."""

    def _result_type(self) -> type[Answer]: ...


def solve(
    problem: Solvable[Answer],
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    solver: str | None = None,
    method: str | None = None,
    relax: bool = False,
    callback: Callback | None = None,
    progress: bool = False,
    **settings: Any,
) -> Answer:
    """Solve a problem. Ctrl-C returns the best solution so far.

    Args:
        problem: A problem of any kind, from `load` or built from its class.
        time_limit: Seconds, model building included.
        gap: How near the bound must be, relative to the objective. By default 1e-5 for design
            and 1e-4 for scheduling.
        node_limit: A limit on the search that, unlike time, gives the same result on every run.
        threads: Cores that a hard search may use. With more than one, runs may differ.
        solver: For design "highs" (the default), "clarabel", "ecos" or "scs"; for scheduling
            any PuLP solver.
        method: One of the kind's methods, which its page in the manual lists.
        relax: Whether unit counts may be fractions.
        callback: Gets each `Progress`, and stops the search by returning true.
        progress: Whether to show a live line on standard error.
        settings: The kind's own options, such as `sequence` or `events`.

    Returns:
        The kind's result. Any solution in it has passed the independent check.
    """
    given = cast(Problem, problem)
    limits = {"time_limit": time_limit, "node_limit": node_limit, "callback": callback}
    options = options_for(
        given,
        gap,
        threads=threads,
        solver=solver,
        method=method,
        relax=relax,
        progress=progress,
        **limits,
        **settings,
    )
    kind = kind_of(given)
    kind.solver()  # Importing the solvers is no part of the solve or its limit.
    with Monitor(options) as monitor:
        monitor.log("solving a %s problem by %s", kind.name, method or "the default method")
        result = solved(given, monitor)
        if result.has_solution:
            monitor.log("the solution passed its check")
        return cast(Answer, kind.with_extras(given, result, monitor))


def solved(problem: Problem, monitor: Monitor) -> Result:
    """The checked result. An infeasible one says why, as far as the time limit allows."""
    kind = kind_of(problem)
    result: Result = checked(problem, kind.solver()(problem, monitor))
    if result.status is Status.INFEASIBLE:
        result = kind.explained(problem, result, monitor)
    return result
