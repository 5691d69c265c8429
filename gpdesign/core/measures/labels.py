"""Puts units in a table's headers, and dates in place of its times."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from gpdesign.core.dimensions import Dimension
from gpdesign.core.measures.record import Measures
from gpdesign.core.table import Cell, Table


def with_unit(text: str, dimension: Dimension, measures: Measures | None, name: str = "") -> str:
    """As in `volume (L)`, or the text alone. `name` is that of a utility or a stage."""
    unit = measures.unit(dimension, name) if measures else ""
    return f"{text} ({unit})" if unit else text


def date_text(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}" + f":{moment:%S}" * bool(moment.second)


def labelled(table: Table, measures: Measures | None, for_reading: bool = True) -> Table:
    """For reading, dates replace times. For a file or a DataFrame, they follow as more columns."""
    if measures is None or not table.dimensions:
        return table
    columns: list[tuple[str, Sequence[Cell]]] = []
    added: list[tuple[str, Sequence[Cell]]] = []
    for place, heading in enumerate(table.columns):
        cells, dimension = [row[place] for row in table.rows], table.dimensions.get(heading)
        if dimension and dimension.is_instant and measures.start:
            dates = [_date(cell, measures, for_reading) for cell in cells]
            if for_reading:
                columns.append((heading, dates))
                continue
            added.append((f"{heading} date", dates))
        if dimension and (dimension.load or dimension.rate):
            columns += _with_own_units(heading, cells, dimension, table, measures)
        else:
            columns.append((with_unit(heading, dimension or Dimension(), measures), cells))
    headings, cells_by_column = zip(*columns, *added, strict=True)
    rows = list(zip(*cells_by_column, strict=True))
    return replace(table, columns=headings, rows=rows, dimensions={}, dates=dict(added).keys())


def _date(cell: Cell, measures: Measures, to_the_minute: bool) -> Cell:
    moment = measures.moment(cell) if isinstance(cell, int | float) else None
    if moment is None:
        return cell
    hides_seconds = to_the_minute and measures.time not in ("s", "sec", "second")
    return date_text(moment.replace(second=0) if hides_seconds else moment)


def _with_own_units(
    heading: str, cells: Sequence[Cell], dimension: Dimension, table: Table, measures: Measures
) -> list[tuple[str, Sequence[Cell]]]:
    """The first column names each row's utility or stage. Units that differ get a column."""
    units = [
        None if cell is None else measures.unit(dimension, str(row[0]))
        for cell, row in zip(cells, table.rows, strict=True)
    ]
    distinct = {unit for unit in units if unit is not None}
    if len(distinct) > 1:
        return [(heading, cells), (f"unit of {heading}", [unit or None for unit in units])]
    return [(f"{heading} ({unit})" if (unit := "".join(distinct)) else heading, cells)]
