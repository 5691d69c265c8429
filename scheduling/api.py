"""gpdesign's own functions, of which `solve` and `check` also take a formulated model."""

from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast, overload

from gpdesign import api, formulation
from gpdesign.core import checking
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.kinds import Model
from gpdesign.core.options import Callback
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.files.load import load, load_result
from gpdesign.files.save import save
from gpdesign.pictures import plot, save_report

if TYPE_CHECKING:
    from scheduling.cyclic.model import CyclicModel
    from scheduling.cyclic.problem import CyclicProblem
    from scheduling.network.model import NetworkModel
    from scheduling.network.problem import NetworkProblem

__all__ = ["check", "formulate", "load", "load_result", "plot", "save", "save_report", "solve"]

Schedule = TypeVar("Schedule", bound=Result, covariant=True)


class ScheduleModel(Model, Protocol[Schedule]):
    """A model from `formulate`."""

    def best_schedule(self, **options: Any) -> Schedule: ...


class _Formulate(Protocol):
    @overload
    def __call__(self, problem: "NetworkProblem", **settings: Any) -> "NetworkModel": ...
    @overload
    def __call__(self, problem: "CyclicProblem") -> "CyclicModel": ...
    @overload
    def __call__(self, problem: Problem, **settings: Any) -> ScheduleModel[Result]: ...


formulate = cast(_Formulate, formulation.formulate)


def solve(
    problem: api.Solvable[Schedule] | ScheduleModel[Schedule],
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
) -> Schedule:
    """Solve a problem, or a model with the constraints added to it. Ctrl-C returns the best so far.

    Args:
        problem: A problem, or a cyclic or network model from `formulate`.
        time_limit: Seconds.
        gap: How near the bound must be, relative to the objective; 1e-4 by default.
        node_limit: A limit on the search that, unlike time, gives the same result on every run.
        threads: Cores that a hard search may use. With more than one, runs may differ.
        solver: Any PuLP solver; HiGHS by default.
        method: One of the kind's methods, which its page in the manual lists.
        relax: For a design problem, whether unit counts may be fractions.
        callback: Gets each `Progress`, and stops the search by returning true.
        progress: Whether to show a live line on standard error.
        settings: The kind's own options, such as `sequence` or `events`.

    Returns:
        The kind's result. Any schedule in it has passed the check, added constraints included.
    """
    options: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "node_limit": node_limit}
    options |= {"threads": threads, "solver": solver, "method": method, "relax": relax}
    options |= {"callback": callback, "progress": progress, **settings}
    if hasattr(problem, "best_schedule"):
        return cast(ScheduleModel[Schedule], problem).best_schedule(**options)
    if not isinstance(problem, Problem) and {"problem", "objective"}.intersection(dir(problem)):
        what = "a problem, or the model that scheduling.formulate returns"
        raise InputError([Fault("problem", f"must be {what}, not a {type(problem).__name__}")])
    return api.solve(problem, **options)


def check(problem: Problem | ScheduleModel[Result], result: Result) -> list[Fault]:
    """Every rule of `problem` that `result` breaks, found without any solver.

    Args:
        problem: The problem, or a cyclic model, whose added constraints are then checked too.
        result: A result of its kind, from `solve` or `load_result`.

    Returns:
        The faults, each with a `path` and a `message`; none if the solution holds.
    """
    if isinstance(problem, Problem):
        return checking.check(problem, result)
    if not hasattr(problem, "check"):
        what = f"a problem or a cyclic model, not a {type(problem).__name__}"
        raise InputError([Fault("problem", f"must be {what}")])
    return cast("CyclicModel", problem).check(result)
