"""gpdesign's own functions, which take the scheduling kinds as they take any other."""

from typing import TYPE_CHECKING, Any, Protocol, cast, overload

from gpdesign import formulation
from gpdesign.api import solve
from gpdesign.core.checking import check
from gpdesign.core.kinds import Model
from gpdesign.core.problem import Problem
from gpdesign.files.load import load, load_result
from gpdesign.files.save import save
from gpdesign.pictures import plot, save_report

if TYPE_CHECKING:
    from scheduling.cyclic.model import CyclicModel
    from scheduling.cyclic.problem import CyclicProblem
    from scheduling.network.model import NetworkModel
    from scheduling.network.problem import NetworkProblem

__all__ = ["check", "formulate", "load", "load_result", "plot", "save", "save_report", "solve"]


class _Formulate(Protocol):
    @overload
    def __call__(self, problem: "NetworkProblem", **settings: Any) -> "NetworkModel": ...
    @overload
    def __call__(self, problem: "CyclicProblem") -> "CyclicModel": ...
    @overload
    def __call__(self, problem: Problem, **settings: Any) -> Model: ...


formulate = cast(_Formulate, formulation.formulate)
