"""Cells as people read them, with users' names kept as plain text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gpdesign.core.table import Cell, Table, figure

# Control codes, line breaks, marks that reorder the text around them, and non-characters.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """One line, with each character that a terminal would obey written as its escape."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def printable_lines(text: str) -> list[str]:
    return [printable(line) for line in text.split("\n")]


def _cell_text(cell: Cell, exact: bool) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, str):
        return printable(cell)
    return f"{cell:,.15g}" if exact else figure(cell)


class Column(NamedTuple):
    heading: str
    is_text: bool
    texts: list[str]
    pads: list[int]
    """The spaces after each number that put the decimal points in line."""

    @staticmethod
    def of(heading: str, cells: Sequence[Cell], exact: bool) -> "Column":
        is_text = any(isinstance(cell, str) for cell in cells)
        texts = [_cell_text(cell, exact) for cell in cells]
        tails = [0 if is_text else len("".join(text.partition(".")[1:])) for text in texts]
        longest = max(tails, default=0)
        return Column(printable(heading), is_text, texts, [longest - tail for tail in tails])


def columns_of(table: Table, most_rows: int | None = None) -> list[Column]:
    rows = table.rows[:most_rows]
    return [
        Column.of(heading, [row[place] for row in rows], table.exact)
        for place, heading in enumerate(table.columns)
    ]
