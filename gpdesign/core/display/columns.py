"""Cells as people read them, with users' names kept as plain text."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpdesign.core.table import Cell, Table, figure

_MOST_DIGITS = 7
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
    sizes = [abs(cell) for cell in cells if isinstance(cell, int | float) and math.isfinite(cell)]
    largest = max(sizes, default=0)
    return _fixed_point(sizes, largest) if 1e-3 <= largest < 1e15 else figure


def _fixed_point(sizes: Sequence[float], largest: float) -> Callable[[float], str]:
    """One number of decimals for a column, but for a value that would keep under three digits."""
    noise = 1e-12 * largest
    shown = (figure(size) for size in sizes if size > noise)
    wanted = (len(text.partition(".")[2].rstrip("0")) for text in shown if "e" not in text)
    places = min(max(wanted, default=0), max(2, _MOST_DIGITS - len(f"{largest:.0f}")))

    def write(value: float) -> str:
        if abs(value) <= noise:
            return f"{0:.{places}f}"
        is_kept = abs(round(value, places) - value) <= 5e-3 * abs(value)
        return f"{value:,.{places}f}" if is_kept else f"{value:.3g}"

    return write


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
