"""The library's exceptions, all under one base."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple


class Fault(NamedTuple):
    """One thing wrong, with an input or with a solution, and where."""

    path: str
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class GpdesignError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(GpdesignError, ValueError):
    """A file, problem or option is wrong. `faults` lists each place and cause."""

    def __init__(self, faults: str | Iterable[Fault], source: str | None = None) -> None:
        self.faults = (Fault("", faults),) if isinstance(faults, str) else tuple(faults)
        self.source = source
        prefix = f"{source}: " if source else ""
        super().__init__("\n".join(f"{prefix}{fault}" for fault in self.faults))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults, self.source)


class ModelError(GpdesignError, ValueError):
    """A CVXPY model is outside what the engine can solve."""


class CheckError(GpdesignError):
    """A computed solution failed its independent check, so it was not returned."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and offer the nearest one."""
    by_folded = {option.casefold(): option for option in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"unknown {what} {name!r}; did you mean {by_folded[nearest[0]]!r}?"
    if not by_folded:
        return f"unknown {what} {name!r}; there are none"
    options = list(by_folded.values())
    listed = ", ".join(options[:12]) + (", ..." if len(options) > 12 else "")
    return f"unknown {what} {name!r}; use one of {listed}"
