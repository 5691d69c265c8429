"""Retrofits of multiproduct batch plants, after Montagna and Vecchietti."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.retrofit.configurations import list_configurations
    from gpdesign.retrofit.problem import Product, RetrofitPlant, Stage, Storage, Vessel
    from gpdesign.retrofit.result import RetrofitPlan

__all__ = [
    "Product",
    "RetrofitPlan",
    "RetrofitPlant",
    "Stage",
    "Storage",
    "Vessel",
    "list_configurations",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "gpdesign.retrofit.configurations": "list_configurations",
        "gpdesign.retrofit.problem": "Product RetrofitPlant Stage Storage Vessel",
        "gpdesign.retrofit.result": "RetrofitPlan",
    },
)
