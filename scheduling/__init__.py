"""Schedule batch networks and cyclic continuous plants: gpdesign's add-on, in PuLP."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.api import check, formulate, solve
    from gpdesign.files.load import load, load_result
    from gpdesign.files.save import save
    from gpdesign.report.figures import plot
    from gpdesign.report.page import save_report
    from scheduling.cyclic.problem import CyclicProblem, CyclicProduct
    from scheduling.cyclic.result import CyclicSchedule
    from scheduling.network.link import network_from_design
    from scheduling.network.problem import NetworkProblem
    from scheduling.network.result import NetworkSchedule

__all__ = [
    "CyclicProblem",
    "CyclicProduct",
    "CyclicSchedule",
    "NetworkProblem",
    "NetworkSchedule",
    "check",
    "formulate",
    "load",
    "load_result",
    "network_from_design",
    "plot",
    "save",
    "save_report",
    "solve",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.api": "check formulate solve",
        "gpdesign.files.load": "load load_result",
        "scheduling.network.link": "network_from_design",
        "scheduling.network.problem": "NetworkProblem",
        "scheduling.network.result": "NetworkSchedule",
        "gpdesign.files.save": "save",
        "gpdesign.report.figures": "plot",
        "gpdesign.report.page": "save_report",
        "scheduling.cyclic.problem": "CyclicProblem CyclicProduct",
        "scheduling.cyclic.result": "CyclicSchedule",
    },
)
