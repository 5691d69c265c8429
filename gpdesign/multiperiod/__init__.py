"""Multiperiod design and capacity expansion, after Varvarezos, Grossmann and Biegler (1991)."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.multiperiod.comparison import period_by_period_plan, worst_case_design
    from gpdesign.multiperiod.problem import Expansion, MultiperiodPlant, Period, Product, Stage
    from gpdesign.multiperiod.result import MultiperiodDesign

__all__ = [
    "Expansion",
    "MultiperiodDesign",
    "MultiperiodPlant",
    "Period",
    "Product",
    "Stage",
    "period_by_period_plan",
    "worst_case_design",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.multiperiod.comparison": "period_by_period_plan worst_case_design",
        "gpdesign.multiperiod.problem": "Expansion MultiperiodPlant Period Product Stage",
        "gpdesign.multiperiod.result": "MultiperiodDesign",
    },
)
