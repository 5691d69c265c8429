"""The sheet of keys and values that stand at the top of a problem, its measures among them."""

from typing import NamedTuple

from gpdesign.core.errors import unknown_name
from gpdesign.core.measures.record import Measures
from gpdesign.core.shapes import NAME, Keys, Names, Shape, keys_of
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.heading import take_kind
from gpdesign.files.spelling import fold_key, match_key, singular, split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.extras import is_note, may_be_meant, number_in
from gpdesign.files.tables.layout import MEASURES, cell_keys
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, is_blank, name_in
from gpdesign.files.tables.stated import ColumnUnits, Stated, unit_in

_HEADING = ("kind", "format_version")


class _Columns(NamedTuple):
    header: int
    key: int
    value: int
    unit: int
    notes: set[int]


def read_kind(sheet: Sheet, builder: ProblemBuilder) -> Keys:
    """The shape of the kind that the settings name."""
    columns = _columns_of(sheet)
    builder.places["kind"] = sheet.where
    for number, row in sheet.rows.items():
        if key := match_key(name_in(row.get(columns.key, "")), _HEADING):
            builder.places[key] = sheet.place(number, columns.value)
            value = row.get(columns.value)
            if isinstance(value, Unreadable):
                builder.refuse_value(key, value.cause)
            elif key in builder.data:
                builder.refuse_value(key, "is given twice; keep one")
            elif not is_blank(value):
                builder.data[key] = value
    shape = keys_of(take_kind(builder).problem)
    builder.places.update({key: sheet.where for key in cell_keys(shape) if key != "kind"})
    return shape


def read_settings(sheet: Sheet, cells: CellReader) -> None:
    builder, columns = cells.builder, _columns_of(sheet)
    known: dict[int, tuple[tuple[str, ...], Shape, str]] = {}
    titles: dict[int, Row] = {}
    for number, row in sheet.rows.items():
        label = name_in(row.get(columns.key, ""))
        if number == columns.header or match_key(label, _HEADING):
            continue
        if found := _key_in(label, cells.shape):
            known[number] = found
            _refuse_strays(sheet, number, columns, builder)
        elif is_blank(row.get(columns.value)) or len(set(row.values())) == 1:
            titles[number] = row
        else:
            _set_aside(sheet, number, columns, cells)
    filled = {
        n: each for n, each in known.items() if not is_blank(sheet.rows[n].get(columns.value))
    }
    units = ColumnUnits(builder, {n: (path[-1], shape) for n, (path, shape, _) in filled.items()})
    for number, row in titles.items():
        for title in {value for value in row.values() if isinstance(value, str)}:
            units.from_title(title, sheet.place(number, min(row)))
    for number, (path, shape, unit) in known.items():
        builder.places[".".join(path)] = sheet.place(number, columns.value)
        if number in filled:
            row, holder = sheet.rows[number], builder.data
            units.for_column(number, Stated(unit, sheet.place(number, columns.key)))
            if not is_blank(beside := row.get(columns.unit)):
                units.for_column(number, Stated(str(beside), sheet.place(number, columns.unit)))
            for key in path[:-1]:
                holder = holder.setdefault(key, {})
            stated = cells.unit_at(sheet, number, columns.value, units.by_column.get(number))
            cells.put(shape, holder, path[-1], ".".join(path), row[columns.value], stated)


def _key_in(label: str, shape: Keys) -> tuple[tuple[str, ...], Shape, str] | None:
    """The path, shape and unit of `Horizon (h)`, `measures.mass` or `Time unit`."""
    stem, unit = split_unit(label)
    if key := match_key(stem, keys := cell_keys(shape)):
        return (key,), keys[key], unit
    measures = keys_of(Measures).fields
    rest = label[len(MEASURES) + 1 :] if fold_key(label).startswith(MEASURES) else label
    table, _, name = rest.partition(".")
    folded = fold_key(table).removesuffix("unit").removeprefix("unitof")
    if (key := match_key({"currency": "money"}.get(folded, folded), measures)) is None:
        return None
    if isinstance(measures[key], Names):
        return ((MEASURES, key, name_in(name)), NAME, "") if name else None
    return (MEASURES, key), measures[key], ""


def _set_aside(sheet: Sheet, number: int, columns: _Columns, cells: CellReader) -> None:
    row, place = sheet.rows[number], sheet.place(number, columns.key)
    label, value = split_unit(name_in(row.get(columns.key, "")))[0][:60], row[columns.value]
    keys = [*cell_keys(cells.shape), *(f"{MEASURES}.{key}" for key in cell_keys(keys_of(Measures)))]
    if may_be_meant(label, [value], {*keys, *cells.keys}) or not label:
        cells.builder.refuse(place, unknown_name("key", label, keys))
    elif number > columns.header or number_in(value) is not None:
        cells.builder.note(place, f"the row {label!r} was skipped")


def _refuse_strays(sheet: Sheet, number: int, columns: _Columns, builder: ProblemBuilder) -> None:
    used = {columns.key, columns.value, columns.unit, *columns.notes}
    for column in sorted(sheet.rows[number].keys() - used):
        cause = "stands beside a value; put a list in one cell (a; b), or head it 'notes'"
        builder.refuse(sheet.place(number, column), cause)


def _columns_of(sheet: Sheet) -> _Columns:
    """The header tells them, if there is one."""
    # Of several, the others are names of groups above it.
    start = max((n for n, row in sheet.rows.items() if _column_headed(row, "value")), default=0)
    header = sheet.rows.get(start, {})
    notes = {column for column, value in header.items() if is_note(value)}
    unit, value = _column_headed(header, "unit"), _column_headed(header, "value")
    pairs = (row for n, row in sheet.rows.items() if n > start and len(set(row.values())) > 1)
    key = min({column for row in pairs for column in row} - notes - {unit, value}, default=1)
    value = value or key + 1
    beside = [row[value + 1] for n, row in sheet.rows.items() if n > start and value + 1 in row]
    if not unit and value + 1 not in header and beside and all(unit_in(str(c)) for c in beside):
        unit = value + 1
    return _Columns(start, key, value, unit, notes)


def _column_headed(row: Row, word: str) -> int:
    """The column, or 0. A header has several cells; one alone is a title."""
    for column, value in row.items():
        if len(row) > 1 and isinstance(value, str) and singular(fold_key(value)) == word:
            return column
    return 0
