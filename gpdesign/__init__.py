"""Design batch chemical plants, to a proved optimum."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.analysis.capacity import Capacity, capacity
    from gpdesign.analysis.certificate import Uniqueness
    from gpdesign.analysis.elasticities import Sensitivity
    from gpdesign.analysis.sensitivity import sensitivity
    from gpdesign.analysis.sweeps.result import Sweep
    from gpdesign.analysis.sweeps.run import sweep
    from gpdesign.analysis.uniqueness import uniqueness
    from gpdesign.api import check, formulate, solve
    from gpdesign.core.errors import CheckError, GpdesignError, InputError, ModelError
    from gpdesign.core.result import Result
    from gpdesign.core.status import Progress, Status, Stop
    from gpdesign.engine.outer.solution import outer_approximation
    from gpdesign.engine.solution import Solution, solve_gp
    from gpdesign.files.load import load, load_result
    from gpdesign.files.save import save
    from gpdesign.multiperiod import MultiperiodDesign, MultiperiodPlant
    from gpdesign.multipurpose import MultipurposeDesign, MultipurposePlant
    from gpdesign.report.figures import plot
    from gpdesign.report.page import save_report
    from gpdesign.retrofit import RetrofitPlan, RetrofitPlant

__all__ = [
    "Capacity",
    "CheckError",
    "GpdesignError",
    "InputError",
    "ModelError",
    "MultiperiodDesign",
    "MultiperiodPlant",
    "MultipurposeDesign",
    "MultipurposePlant",
    "Progress",
    "Result",
    "RetrofitPlan",
    "RetrofitPlant",
    "Sensitivity",
    "Solution",
    "Status",
    "Stop",
    "Sweep",
    "Uniqueness",
    "capacity",
    "check",
    "formulate",
    "load",
    "load_result",
    "outer_approximation",
    "plot",
    "save",
    "save_report",
    "sensitivity",
    "solve",
    "solve_gp",
    "sweep",
    "uniqueness",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.analysis.capacity": "Capacity capacity",
        "gpdesign.analysis.certificate": "Uniqueness",
        "gpdesign.analysis.elasticities": "Sensitivity",
        "gpdesign.analysis.sensitivity": "sensitivity",
        "gpdesign.analysis.uniqueness": "uniqueness",
        "gpdesign.analysis.sweeps.result": "Sweep",
        "gpdesign.analysis.sweeps.run": "sweep",
        "gpdesign.api": "check formulate solve",
        "gpdesign.core.errors": "CheckError GpdesignError InputError ModelError",
        "gpdesign.core.result": "Result",
        "gpdesign.core.status": "Progress Status Stop",
        "gpdesign.engine.outer.solution": "outer_approximation",
        "gpdesign.engine.solution": "Solution solve_gp",
        "gpdesign.multiperiod": "MultiperiodDesign MultiperiodPlant",
        "gpdesign.multipurpose": "MultipurposeDesign MultipurposePlant",
        "gpdesign.retrofit": "RetrofitPlan RetrofitPlant",
        "gpdesign.files.load": "load load_result",
        "gpdesign.files.save": "save",
        "gpdesign.report.figures": "plot",
        "gpdesign.report.page": "save_report",
    },
)
