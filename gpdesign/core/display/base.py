"""How anything with a headline and tables shows itself."""

from typing import Any

from gpdesign.core.measures.labels import labelled
from gpdesign.core.table import Table


class Displayable:
    """Gives anything with a headline and tables its display in a terminal and in Jupyter."""

    def headline(self) -> str:
        """The answer, in a sentence or a few lines."""
        raise NotImplementedError

    def tables(self) -> list[Table]:
        """The details."""
        raise NotImplementedError

    def to_dataframes(self) -> dict[str, Any]:
        """Each table as a pandas DataFrame, by its title."""
        from gpdesign.core.display.frames import as_frame

        return {table.title: as_frame(table) for table in tables_of(self, for_reading=False)}

    def summary(self) -> str:
        """The headline and the tables as plain text."""
        from gpdesign.core.display.text import as_text

        return as_text(self.headline(), tables_of(self))

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())

    def _repr_html_(self) -> str:
        from gpdesign.core.display.html import as_html

        return as_html(self.headline(), tables_of(self))


def tables_of(answer: Displayable, for_reading: bool = True) -> list[Table]:
    """The answer's tables, with the units and the dates of its `measures`, if it has any."""
    measures = getattr(answer, "measures", None)
    return [labelled(table, measures, for_reading) for table in answer.tables()]
