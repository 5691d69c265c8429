"""How the independent checks compare numbers, and say what they find."""

from collections.abc import Collection, Iterator
from math import isfinite

from gpdesign.core.errors import Fault, unknown_name

RELATIVE = 1e-7


def at_most(path: str, value: float, limit: float, what: str) -> Iterator[Fault]:
    if not (isfinite(value) and value <= limit + RELATIVE * abs(limit)):
        yield Fault(path, f"{value:.10g} is above {what}, {limit:.10g}")


def at_least(path: str, value: float, limit: float, what: str) -> Iterator[Fault]:
    if not (isfinite(value) and value >= limit - RELATIVE * abs(limit)):
        yield Fault(path, f"{value:.10g} is below {what}, {limit:.10g}")


def equal(
    path: str, reported: float | None, computed: float, scale: float = 0.0
) -> Iterator[Fault]:
    """The fault, if a reported figure is not the recomputed one. One left out is no fault."""
    allowed = RELATIVE * max(abs(computed), scale)
    if reported is not None and not (isfinite(allowed) and abs(reported - computed) <= allowed):
        yield Fault(path, f"is reported as {reported:.10g} but works out at {computed:.10g}")


def same_names(
    path: str, reported: Collection[str] | None, wanted: Collection[str], what: str
) -> Iterator[Fault]:
    """Faults unless the result's table at `path` has exactly the problem's names."""
    for name in wanted:
        if name not in (reported or ()):
            yield Fault(f"{path}.{name}", "is missing from the result")
    for name in reported or ():
        if name not in wanted:
            yield Fault(f"{path}.{name}", unknown_name(what, name, wanted))
