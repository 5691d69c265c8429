"""What the library asks of a kind of problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from gpdesign.core.errors import Fault
from gpdesign.core.monitor import Monitor
from gpdesign.core.outputs import Output
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result

P = TypeVar("P", bound=Problem)
R = TypeVar("R", bound=Result)


class Setting(NamedTuple):
    """An option of one kind: a keyword of `solve` and a flag of `gpdesign solve`."""

    name: str
    parse: Callable[[str], Any]
    help: str


class Model(Protocol):
    """The mathematics of a problem, open to more constraints."""

    problem: Any
    """A CVXPY or a PuLP problem."""

    def solve(self) -> object: ...


class Kind(ABC, Generic[P, R]):
    """Register an instance under the entry point group `gpdesign.kinds`, by its `name`.

    Every kind is loaded to print the command's help, so a method imports its solvers itself.
    """

    name: str
    problem: type[P]
    result: type[R]
    methods: tuple[str, ...] = ()
    """The default first."""
    settings: tuple[Setting, ...] = ()
    default_gap = 1e-4
    is_design = False

    @abstractmethod
    def solver(self) -> Callable[[P, Monitor], R]:
        """The function that solves. It is fetched before the clock starts."""

    @abstractmethod
    def check(self, problem: P, result: R) -> Iterable[Fault]:
        """Every rule that a solution breaks, found without a model or a solver."""

    @abstractmethod
    def formulate(self, problem: P, **settings: Any) -> Model: ...

    def outputs(self, problem: P) -> Iterable[Output]:
        """What a sweep keeps of each solution. The list follows from the problem alone."""
        return ()

    def plots(self) -> Mapping[str, Any]:
        """Each `report.drawing.Plot` of a result, by name."""
        return {}

    def explained(self, problem: P, result: R, monitor: Monitor) -> R:
        """An infeasible result with its diagnosis, if the solver has not given one."""
        return result

    def with_extras(self, problem: P, result: R, monitor: Monitor) -> R:
        """The result with what a user's solve reports, but an analysis has no use for."""
        return result
