"""Schedule batch networks and cyclic continuous plants: gpdesign's add-on, in PuLP."""

from typing import TYPE_CHECKING

from gpdesign.core.lazy import lazy_exports

if TYPE_CHECKING:
    from gpdesign.api import check, formulate, solve
    from gpdesign.files.load import load, load_result

__all__ = [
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
    },
)
