"""How to solve, as opposed to what."""

from collections.abc import Callable
from typing import Any

from gpdesign.core.schema import FrozenDict, Named, NonNegative, PositiveCount, Record
from gpdesign.core.status import Progress

Callback = Callable[[Progress], bool | None]


class Options(Record):
    """The arguments of `solve`; `settings` holds those that only one kind has."""

    time_limit: NonNegative | None = None
    gap: NonNegative = 1e-5
    node_limit: PositiveCount | None = None
    threads: PositiveCount = 1
    solver: str | None = None
    method: str | None = None
    relax: bool = False
    callback: Callback | None = None
    progress: bool = False
    settings: Named[Any] = FrozenDict()
