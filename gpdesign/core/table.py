"""Tables as plain data, which the terminal, HTML, CSV and xlsx writers all take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    exact: bool = False
    """Whether numbers are shown with all their digits, as inputs are."""


class Displayable:
    """Gives anything with a headline and tables its display in a terminal and in Jupyter."""

    def headline(self) -> str:
        """The answer, in a sentence or a few lines."""
        raise NotImplementedError

    def tables(self) -> list[Table]:
        """The details."""
        raise NotImplementedError

    def summary(self) -> str:
        """The headline and the tables as plain text."""
        from gpdesign.report.text import as_text

        return as_text(self.headline(), self.tables())

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())

    def _repr_html_(self) -> str:
        from gpdesign.report.html import as_html

        return as_html(self.headline(), self.tables())


def figure(value: float) -> str:
    """A number as people read it: grouped thousands, and no more digits than matter."""
    if isinstance(value, int) or (value == round(value) and abs(value) < 1e15):
        return f"{round(value):,}"
    return f"{value:,.2f}" if 100 <= abs(value) < 1e15 else f"{value:.5g}"
