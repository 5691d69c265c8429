"""Cells as people read them, with users' names kept as plain text."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpdesign.core.table import Cell, Table, figure

# Control codes, line breaks, marks that reorder the text around them, and non-characters.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """One line, with each character that a terminal would obey written as its escape."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def printable_lines(text: str) -> list[str]:
    return [printable(line) for line in text.split("\n")]


def _cell_text(cell: Cell, write: Callable[[float], str]) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, str):
        return printable(cell)
    return write(cell)


def _notation(table: Table, heading: str, cells: Sequence[Cell]) -> Callable[[float], str]:
    if heading in table.percents:
        return lambda share: f"{share:,.1%}" if not 0 < abs(share) < 1e-3 else f"{100 * share:.1g}%"
    if table.exact:
        return "{:,.15g}".format
    # Large numbers have two decimals throughout a column, or none if all those would be zeros.
    large = [cell for cell in cells if isinstance(cell, float) and 100 <= abs(cell) < 1e15]
    places = 2 * any(round(cell, 2) % 1 for cell in large)
    return lambda value: f"{value:,.{places}f}" if 100 <= abs(value) < 1e15 else figure(value)


class Column(NamedTuple):
    heading: str
    is_text: bool
    texts: list[str]
    pads: list[int]
    """The spaces after each number that put the decimal points in line."""

    @staticmethod
    def of(table: Table, heading: str, cells: Sequence[Cell]) -> "Column":
        write = _notation(table, heading, cells)
        is_text = any(isinstance(cell, str) for cell in cells)
        texts = [_cell_text(cell, write) for cell in cells]
        tails = [0 if is_text else len("".join(text.partition(".")[1:])) for text in texts]
        longest = max(tails, default=0)
        return Column(printable(heading), is_text, texts, [longest - tail for tail in tails])


def columns_of(table: Table, most_rows: int | None = None) -> list[Column]:
    rows = table.rows[:most_rows]
    return [
        Column.of(table, heading, [row[place] for row in rows])
        for place, heading in enumerate(table.columns)
    ]
