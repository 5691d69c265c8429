"""Solve, check and formulate a problem of any kind."""

from typing import Any

from gpdesign.core.errors import CheckError, Fault, InputError, unknown_name
from gpdesign.core.kinds import Kind, kind_named
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback, Options
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.status import Status


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    node_limit: int | None = None,
    solver: str | None = None,
    method: str | None = None,
    relax: bool = False,
    callback: Callback | None = None,
    progress: bool = False,
    **settings: Any,
) -> Any:
    """Solve a problem and return its kind's result, which has passed the independent check.

    `gap` is relative: 1e-5 for design and 1e-4 for scheduling unless given. `relax` makes unit
    counts continuous. `callback` gets each `Progress` and stops the search by returning true.
    `progress` shows a live line on standard error. Ctrl-C returns the best solution so far.
    """
    options = options_for(
        problem,
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        solver=solver,
        method=method,
        relax=relax,
        callback=callback,
        progress=progress,
        **settings,
    )
    kind = kind_of(problem)
    kind.part("solve", "solve")  # Importing the solvers is no part of the solve or its limit.
    with Monitor(options) as monitor:
        result = solved(problem, monitor)
        if kind.compares:
            return kind.part("comparison", "with_comparisons")(problem, result, monitor)
        return result


def check(problem: Problem, result: Result) -> list[Fault]:
    """Every rule of `problem` that `result` breaks, found without any solver or model."""
    kind = kind_of(problem)
    if result.kind != problem.kind:
        raise InputError([Fault("kind", f"the result is {result.kind}, the problem {kind.name}")])
    if not result.has_solution:
        return [Fault("status", f"is {result.status}, so there is no solution to check")]
    return list(kind.part("check", "check")(problem, result))


def formulate(problem: Problem, **settings: Any) -> Any:
    """The problem's model: its `problem` is a CVXPY or PuLP problem, open to more constraints."""
    return kind_of(problem).part("model", "formulate")(problem, **settings)


def solved(problem: Problem, monitor: Monitor) -> Result:
    """The checked result. An infeasible design says why, as far as the time limit allows."""
    kind = kind_of(problem)
    result = checked(problem, kind.part("solve", "solve")(problem, monitor))
    if kind.design and result.status is Status.INFEASIBLE:
        from gpdesign.analysis.diagnosis import diagnosis_of

        diagnosis = diagnosis_of(problem, monitor.nested())
        return result.model_copy(update={"diagnosis": diagnosis, "seconds": monitor.seconds})
    return result


def checked(problem: Problem, result: Result) -> Result:
    """`result` itself, unless its solution fails the check."""
    if result.has_solution and (faults := check(problem, result)):
        listed = "; ".join(map(str, faults[:5]))
        raise CheckError(f"the solution failed its independent check: {listed}")
    return result


def kind_of(problem: object) -> Kind:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, not {type(problem).__name__}; gpdesign.load(path) reads one"
        )
    return kind_named(problem.kind)


def options_for(problem: Problem, gap: float | None = None, **given: Any) -> Options:
    """The keyword arguments of `solve`, validated for this problem's kind."""
    kind = kind_of(problem)
    common = {name: given.pop(name) for name in list(given) if name in Options.model_fields}
    options = Options(**common, gap=kind.default_gap if gap is None else gap, settings=given)
    _require_known_options(kind, options)
    return options


def _require_known_options(kind: Kind, options: Options) -> None:
    faults = []
    if options.method is not None and options.method not in kind.methods:
        message = unknown_name(f"{kind.name} method", options.method, kind.methods)
        faults.append(Fault("method", message))
    if options.relax and not kind.design:
        faults.append(Fault("relax", f"applies to design problems, not to {kind.name}"))
    own = [setting.name for setting in kind.settings]
    known = [*own, *(name for name in Options.model_fields if name != "settings")]
    faults += [
        Fault(name, unknown_name(f"{kind.name} option", name, known))
        for name in options.settings
        if name not in own
    ]
    if faults:
        raise InputError(faults)
