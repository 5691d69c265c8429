"""Multipurpose batch plants, after Vaselenak, Grossmann and Westerberg (1986)."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.multipurpose.comparison import multi_period_model, partially_merged_model
    from gpdesign.multipurpose.groups import product_groups
    from gpdesign.multipurpose.horizon import HorizonConstraint, horizon_constraints
    from gpdesign.multipurpose.model import merged_model
    from gpdesign.multipurpose.problem import MultipurposePlant, Product, Stage, Tank
    from gpdesign.multipurpose.result import MultipurposeDesign

__all__ = [
    "HorizonConstraint",
    "MultipurposeDesign",
    "MultipurposePlant",
    "Product",
    "Stage",
    "Tank",
    "horizon_constraints",
    "merged_model",
    "multi_period_model",
    "partially_merged_model",
    "product_groups",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.multipurpose.comparison": "multi_period_model partially_merged_model",
        "gpdesign.multipurpose.groups": "product_groups",
        "gpdesign.multipurpose.horizon": "HorizonConstraint horizon_constraints",
        "gpdesign.multipurpose.model": "merged_model",
        "gpdesign.multipurpose.problem": "MultipurposePlant Product Stage Tank",
        "gpdesign.multipurpose.result": "MultipurposeDesign",
    },
)
