"""The sheet of keys and values that stand at the top of a problem."""

from typing import NamedTuple

from gpdesign.core.errors import unknown_name
from gpdesign.core.shapes import Keys, keys_of
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.heading import take_kind
from gpdesign.files.spelling import fold_key, match_key, singular, split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.layout import cell_keys
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, Value, is_blank, is_note, name_in

_HEADING = ("kind", "format_version")


class _Entry(NamedTuple):
    label: str
    label_place: str
    value: Value | None
    place: str


def read_settings(sheet: Sheet, cells: CellReader) -> Keys:
    """Put the settings in the builder, and return the shape of the kind that they name."""
    builder = cells.builder
    entries = _entries(sheet, cells)
    builder.places["kind"] = sheet.where
    for entry in entries:
        if key := match_key(entry.label, _HEADING):
            _read_heading(key, entry, builder)
    shape = keys_of(take_kind(builder).problem)
    keys = cell_keys(shape)
    builder.places.update(dict.fromkeys(keys, sheet.where))
    for entry in entries:
        if match_key(entry.label, _HEADING):
            continue
        if key := match_key(entry.label, keys):
            builder.places[key] = entry.place
            if entry.value is not None:
                cells.put(keys[key], builder.data, key, key, entry.value)
        elif entry.value is not None:
            builder.refuse(entry.label_place, unknown_name("key", entry.label[:60], keys))
    return shape


def _read_heading(key: str, entry: _Entry, builder: ProblemBuilder) -> None:
    builder.places[key] = entry.place
    if isinstance(entry.value, Unreadable):
        builder.refuse_value(key, entry.value.cause)
    elif key in builder.data:
        builder.refuse_value(key, "is given twice; keep one")
    elif entry.value is not None:
        builder.data[key] = entry.value


def _entries(sheet: Sheet, cells: CellReader) -> list[_Entry]:
    """A key and its value from each row. The header, if any, tells their columns."""
    start = next((n for n, row in sheet.rows.items() if _column_headed(row, "value")), 0)
    header = sheet.rows.get(start, {})
    rows = {n: row for n, row in sheet.rows.items() if n > start and not _is_title(row)}
    notes = {column for column, value in header.items() if is_note(value)}
    unit_column = _column_headed(header, "unit")
    value_column = _column_headed(header, "value")
    used = {column for row in rows.values() for column in row}
    key_column = min(used - notes - {unit_column, value_column}, default=1)
    value_column = value_column or key_column + 1
    entries = []
    for number, row in rows.items():
        for column in sorted(row.keys() - notes - {key_column, value_column, unit_column}):
            cause = "stands beside a value; put a list in one cell (a; b), or head it 'notes'"
            cells.builder.refuse(sheet.place(number, column), cause)
        label, unit = split_unit(name_in(row.get(key_column, "")))
        label_place, value = sheet.place(number, key_column), row.get(value_column)
        cells.note_unit(f"{unit} {name_in(row.get(unit_column, ''))}".strip(), label_place)
        value = None if is_blank(value) else value
        entries.append(_Entry(label, label_place, value, sheet.place(number, value_column)))
    return entries


def _is_title(row: Row) -> bool:
    """Whether the row is one text in merged cells."""
    return len(row) > 1 and len(set(row.values())) == 1


def _column_headed(row: Row, word: str) -> int:
    """The column, or 0. A header has several cells; one alone is a title."""
    for column, value in row.items():
        if len(row) > 1 and isinstance(value, str) and singular(fold_key(value)) == word:
            return column
    return 0
