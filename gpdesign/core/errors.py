"""The library's exceptions, all under one base."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from gpdesign.core.spelling import misspelt

_MOST_LISTED = 30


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
    """Say that `name` is not a known `what`. Offer the one that it misspells, or else list them."""
    options = list(dict.fromkeys(known))
    if meant := misspelt(name, options):
        return f"unknown {what} {name!r}; did you mean {meant!r}?"
    if not options:
        return f"unknown {what} {name!r}; there are none"
    listed = ", ".join(options[:_MOST_LISTED]) + ", ..." * (len(options) > _MOST_LISTED)
    return f"unknown {what} {name!r}; use one of {listed}"
