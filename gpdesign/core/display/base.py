"""How anything with a headline and tables shows itself."""

from typing import Any

from gpdesign.core.table import Table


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
        from gpdesign.core.display.text import as_text

        return as_text(self.headline(), self.tables())

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())

    def _repr_html_(self) -> str:
        from gpdesign.core.display.html import as_html

        return as_html(self.headline(), self.tables())
