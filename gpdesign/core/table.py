"""Tables as plain data, which the terminal, HTML, CSV and xlsx writers all take."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from gpdesign.core.dimensions import Dimension

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    exact: bool = False
    """Whether numbers are shown with all their digits, as inputs are."""
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    """By column, what its numbers measure, so that a header can carry the unit."""
    percents: Collection[str] = ()
    """The columns of fractions that are shown as percentages."""
    dates: Collection[str] = ()
    """The columns whose text is a date, which a workbook or a DataFrame stores as one."""


def figure(value: float) -> str:
    """A number as people read it: grouped thousands, and no more digits than matter."""
    if isinstance(value, int) or (value == round(value) and abs(value) < 1e15):
        return f"{round(value):,}"
    return f"{value:,.2f}" if 100 <= abs(value) < 1e15 else f"{value:.5g}"


def listed(items: Sequence[str], most: int = 10) -> str:
    """As in "A, B and C". A long list is cut short."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
