"""Schedule batch networks and cyclic continuous plants: gpdesign's add-on, in PuLP."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.api import check, formulate, solve
    from gpdesign.files.load import load, load_result
    from scheduling.cyclic.problem import CyclicProblem, CyclicProduct
    from scheduling.cyclic.result import CyclicSchedule

__all__ = [
    "CyclicProblem",
    "CyclicProduct",
    "CyclicSchedule",
    "check",
    "formulate",
    "load",
    "load_result",
    "solve",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.api": "check formulate solve",
        "gpdesign.files.load": "load load_result",
        "scheduling.cyclic.problem": "CyclicProblem CyclicProduct",
        "scheduling.cyclic.result": "CyclicSchedule",
    },
)
