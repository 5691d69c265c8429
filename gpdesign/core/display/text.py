"""Tables as text for a terminal. Words wrap, numbers never do, and wide tables go in parts."""

import re
import shutil
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from gpdesign.core.display.columns import Column, columns_of, printable, printable_lines
from gpdesign.core.table import Table

_GAP = 3
_NARROWEST_TEXT = 24


def as_text(headline: str, tables: Sequence[Table]) -> str:
    room = max(shutil.get_terminal_size((100, 24)).columns - 2, 2 * _NARROWEST_TEXT + _GAP)
    lines = printable_lines(headline)
    for table in tables:
        columns = [_Sized(column) for column in columns_of(table)]
        for place, part in enumerate(_parts(columns, room)):
            lines += ["", printable(table.title) + ", continued" * bool(place), *_grid(part, room)]
    return "\n".join(line.rstrip() for line in lines)


class _Sized:
    """A column with the width that it would like, and the least that it can do with."""

    def __init__(self, column: Column) -> None:
        self.heading, self.is_text = column.heading, column.is_text
        self.cells = [text + " " * pad for text, pad in zip(column.texts, column.pads, strict=True)]
        content = max(map(cell_len, self.cells), default=1)
        word = max(map(cell_len, self.heading.split()), default=0)
        self.ideal = max(content, cell_len(self.heading))
        self.least = max(min(word, _NARROWEST_TEXT), 1)
        self.least = max(self.least, min(content, _NARROWEST_TEXT) if self.is_text else content)

    def lines(self, text: str, width: int) -> list[str]:
        fills = ((line, " " * (width - cell_len(line))) for line in _wrapped(text, width))
        return [line + fill if self.is_text else fill + line for line, fill in fills]


def _parts(columns: list[_Sized], room: int) -> Iterator[list[_Sized]]:
    """Each part repeats the columns that name the rows: the first, and a text beside it."""
    named = 2 if len(columns) > 2 and columns[0].is_text and columns[1].is_text else 1
    part = columns[:named]
    for column in columns[named:]:
        if len(part) > named and sum(each.least + _GAP for each in part) + column.least > room:
            yield part
            part = columns[:named]
        part.append(column)
    yield part


def _widths(columns: list[_Sized], room: int) -> list[int]:
    widths = [min(column.ideal, room) for column in columns]
    while sum(widths) + _GAP * (len(widths) - 1) > room:
        loose = [k for k, column in enumerate(columns) if widths[k] > column.least]
        if not loose:
            break
        # A heading over numbers wraps once; a text wraps in every row.
        widths[max(loose, key=lambda k: (not columns[k].is_text, widths[k]))] -= 1
    return widths


def _grid(columns: list[_Sized], room: int) -> Iterator[str]:
    widths = _widths(columns, room)

    def lines(texts: Sequence[str]) -> Iterator[str]:
        cells = map(_Sized.lines, columns, texts, widths)
        for line in zip_longest(*cells, fillvalue=""):
            yield " " + (" " * _GAP).join(
                text or " " * width for text, width in zip(line, widths, strict=True)
            )

    yield from lines([column.heading for column in columns])
    yield "-" * (sum(widths) + _GAP * (len(widths) - 1) + 2)
    for row in zip(*(column.cells for column in columns), strict=True):
        yield from lines(row)


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines += _broken(word, width)
    return lines or [""]


def _broken(word: str, width: int) -> list[str]:
    """A path breaks after its dots. Only a part that is wider than the column is cut."""
    lines = [""]
    for part in re.split(r"(?<=[./])(?!\d+$)", word):
        if cell_len(lines[-1] + part) <= width:
            lines[-1] += part
        else:
            lines += chop_cells(part, width)
    return [line for line in lines if line]
