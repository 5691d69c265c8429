"""The filled cells of a worksheet or a CSV file, and how a name is written in one."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from gpdesign.files.spelling import tidy
from gpdesign.files.tables.extras import is_caption, is_note, may_be_total

_DASHES = ("-", "–", "—", "−")
_QUOTED = r'"(?:[^"\\]|\\.)*+"'


@dataclass(frozen=True)
class Unreadable:
    """A cell that has no usable value."""

    cause: str

    def __str__(self) -> str:
        return self.cause


Value = str | int | float | bool | date | time | timedelta | Unreadable
Row = dict[int, Value]


@dataclass
class Sheet:
    """Cells by row and column, both from 1. Blank cells and empty rows are absent."""

    name: str
    where: str
    rows: dict[int, Row] = field(default_factory=dict)
    widths: dict[int, int] = field(default_factory=dict)
    """The number of fields in each row, where commas part them."""
    formats: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column, the unit that a cell's number format shows."""
    is_refused: bool = False
    """Whether a fault already says why none of it could be read."""

    def add(self, number: int, values: Iterable[Value | None]) -> None:
        row = {
            column: tidied
            for column, value in enumerate(values, 1)
            if value is not None and (tidied := _tidy_cell(value)) != ""
        }
        if row:
            self.rows[number] = row

    def place(self, row: int, column: int) -> str:
        return f"{self.where}, cell {_letters(column)}{row}"


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _tidy_cell(value: Value) -> Value:
    return tidy(value) if isinstance(value, str) else value


def is_blank(value: Value | None) -> bool:
    return value is None or value in _DASHES


def is_quoted(value: Value) -> bool:
    return isinstance(value, str) and re.fullmatch(_QUOTED, value) is not None


def name_in(value: Value) -> str:
    """The name that a cell holds. In double quotes, it is taken exactly, as in JSON."""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, str) and is_quoted(value):
        try:
            return str(json.loads(value))
        except ValueError:
            return value
    return str(value)


def split_list(text: str) -> list[str]:
    """The items in one cell, parted by semicolons, or else by commas."""
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    mark = ";" if ";" in re.sub(_QUOTED, "", text) else ","
    items = re.findall(rf"\s*+{_QUOTED}(?=\s*(?:{mark}|$))|[^{mark}]+", text)
    return [item.strip() for item in items if item.strip()]


def needs_quotes(name: str) -> bool:
    """Whether a reader would tidy this name, or take it for something else."""
    is_special = is_blank(name) or is_note(name) or may_be_total(name) or name.startswith('"')
    return is_special or is_caption(name, stands_apart=False) or not _survives(name)


def quoted(name: str) -> str:
    readable = json.dumps(name, ensure_ascii=False)
    if _survives(readable):
        return readable
    return re.sub(r"(?<= ) |_", lambda at: f"\\u{ord(at[0]):04x}", json.dumps(name))


def _survives(text: str) -> bool:
    # The xlsx format has escapes of its own, such as _x000D_.
    escape = re.search(r"x[0-9A-Fa-f]{4}_", text)
    return text == tidy(text) and text.isprintable() and not escape
