"""The open model of a problem, with its type for each design kind."""

from typing import TYPE_CHECKING, Any, overload

from gpdesign.core.kinds import Model
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of

if TYPE_CHECKING:
    from gpdesign.multiperiod.model import MultiperiodModel
    from gpdesign.multiperiod.problem import MultiperiodPlant
    from gpdesign.multipurpose.model import MergedModel
    from gpdesign.multipurpose.problem import MultipurposePlant
    from gpdesign.retrofit.model import HullModel
    from gpdesign.retrofit.problem import RetrofitPlant


@overload
def formulate(problem: "MultipurposePlant") -> "MergedModel": ...
@overload
def formulate(problem: "MultiperiodPlant") -> "MultiperiodModel": ...
@overload
def formulate(problem: "RetrofitPlant") -> "HullModel": ...
@overload
def formulate(problem: Problem, **settings: Any) -> Model: ...
def formulate(problem: Problem, **settings: Any) -> Model:
    """The problem's model, whose `problem` is a CVXPY or PuLP problem, open to more constraints.

    Args:
        problem: A problem of any kind.
        settings: For a network, `method`, `events` and `step` choose the model.
    """
    return kind_of(problem).formulate(problem, **settings)
