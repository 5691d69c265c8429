"""Design batch chemical plants, to a proved optimum."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.api import check, formulate, solve
    from gpdesign.core.errors import CheckError, GpdesignError, InputError, ModelError
    from gpdesign.core.result import Result
    from gpdesign.core.status import Progress, Status, Stop
    from gpdesign.engine.solution import Solution, solve_gp
    from gpdesign.files.load import load, load_result
    from gpdesign.multipurpose import MultipurposeDesign, MultipurposePlant

__all__ = [
    "CheckError",
    "GpdesignError",
    "InputError",
    "ModelError",
    "MultipurposeDesign",
    "MultipurposePlant",
    "Progress",
    "Result",
    "Solution",
    "Status",
    "Stop",
    "check",
    "formulate",
    "load",
    "load_result",
    "solve",
    "solve_gp",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.api": "check formulate solve",
        "gpdesign.core.errors": "CheckError GpdesignError InputError ModelError",
        "gpdesign.core.result": "Result",
        "gpdesign.core.status": "Progress Status Stop",
        "gpdesign.engine.solution": "Solution solve_gp",
        "gpdesign.multipurpose": "MultipurposeDesign MultipurposePlant",
        "gpdesign.files.load": "load load_result",
    },
)
