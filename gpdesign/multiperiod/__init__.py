"""Multiperiod design and capacity expansion, after Varvarezos, Grossmann and Biegler (1991)."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.multiperiod.problem import Expansion, MultiperiodPlant, Period, Product, Stage
    from gpdesign.multiperiod.result import MultiperiodDesign

__all__ = [
    "Expansion",
    "MultiperiodDesign",
    "MultiperiodPlant",
    "Period",
    "Product",
    "Stage",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.multiperiod.problem": "Expansion MultiperiodPlant Period Product Stage",
        "gpdesign.multiperiod.result": "MultiperiodDesign",
    },
)
