"""Find a table's header among titles and notes, and the columns that name its rows."""

import re
from dataclasses import dataclass, field
from itertools import islice

from gpdesign.files.limits import MAX_AREA, MAX_COLUMNS
from gpdesign.files.numerals import readings
from gpdesign.files.spelling import fold_key, match_key, singular, split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.layout import Layout
from gpdesign.files.tables.sheet import Row, Sheet, Value, is_blank
from gpdesign.files.tables.stated import unit_in

_ROWS_SEARCHED = 50


@dataclass(frozen=True)
class Header:
    row: int
    index: list[int]
    """The column of each of the layout's axes."""
    columns: dict[int, str] = field(default_factory=dict)
    """The key, or in a matrix the name, at the head of each column of values."""
    units: dict[int, str] = field(default_factory=dict)
    """What follows that key or name, as in `demand (kg)`."""
    unit_columns: list[int] = field(default_factory=list)
    """Those that give each row's unit."""
    skipped: set[int] = field(default_factory=set)
    """Columns of notes, and those already refused."""


def find_header(sheet: Sheet, layout: Layout, cells: CellReader) -> Header | None:
    """The header's row and index, or None once the builder has been told why there is none."""
    builder = cells.builder
    width = max(map(len, sheet.rows.values()))
    if width > MAX_COLUMNS or width * len(sheet.rows) > MAX_AREA:
        limit = f"{MAX_COLUMNS:,} columns or {MAX_AREA:,} rows times columns"
        builder.refuse(sheet.where, f"is larger than the limit, {limit}")
        return None
    rows = dict(islice(sheet.rows.items(), _ROWS_SEARCHED))
    if layout.is_matrix:
        left = min(min(row) for row in rows.values())
        number = max(rows, key=lambda n: _matrix_likeness(rows[n], layout, left, cells))
    else:
        number = max(
            rows, key=lambda n: (_known_headers(rows[n], layout), len(set(rows[n].values())))
        )
        if layout.columns and not _known_headers(rows[number], layout):
            wanted = ", ".join([*(axis.label for axis in layout.axes), *layout.columns])
            builder.refuse(sheet.where, f"has no header row; add one with the columns {wanted}")
            return None
    index = _index_columns(sheet, number, layout)
    if index is None:
        wanted = " and ".join(axis.label for axis in layout.axes)
        cause = f"the table must begin with a column for each row's {wanted}; add it"
        builder.refuse(sheet.place(number, min(rows[number])), cause)
        return None
    return Header(number, index)


def key_in(value: Value | None, layout: Layout) -> tuple[str, str] | None:
    """The key that a header names, and its unit."""
    if not isinstance(value, str):
        return None
    for label, unit in ((value, ""), split_unit(value.rstrip("*: "))):
        if key := match_key(label, layout.columns):
            return key, unit
        if layout.is_listing and match_key(label, ("value", "to", "count")):
            return next(iter(layout.columns)), unit
    label, _, unit = value.replace("_", " ").rpartition(" ")  # demand_kg
    key = match_key(label, layout.columns)
    return (key, unit) if key and unit_in(unit) else None


def corner_says_turned(value: Value | None, layout: Layout) -> bool | None:
    """Whether the corner of a matrix gives the rows what belongs across. None if it is silent."""
    down, across = ("from", "to") if layout.is_from_to else (layout.axes[-1].label, layout.across)
    ways = {_word(down.split()[-1]): False, _word(down): False, _word(across): True}
    first, second = _corner(value)
    if first in ways:
        return ways[first]
    return not ways[second] if second in ways else None


def _corner(value: Value | None) -> tuple[str, str]:
    """What a header calls the rows and the columns, as `Products / stages` does."""
    text = re.sub(r"[(\[].*", "", value) if isinstance(value, str) else ""
    first, second, *_ = [*re.split(r"[\\/→]|\s(?:by|vs\.?|x|×)\s", text), ""]
    return _word(first), _word(second)


def _word(text: str) -> str:
    folded = fold_key(text.strip(" ↓→"))
    return singular(folded.removesuffix("name") or folded)


def _axis_in(value: Value | None, layout: Layout) -> int | None:
    """Which of the layout's axes this header names."""
    corner, axes = _corner(value)[0], layout.axes
    for place, axis in enumerate(axes):
        if corner in (_word(axis.label), _word(axis.label.split()[-1])):
            return place
    is_from = corner == "from" and (layout.is_from_to or layout.is_listing)
    return len(axes) - 1 if axes and (corner == "name" or is_from) else None


def _known_headers(row: Row, layout: Layout) -> int:
    keys = {found[0] for value in row.values() if (found := key_in(value, layout))}
    axes = {_axis_in(value, layout) for value in row.values()}
    return len((keys | axes) - {None})


def _matrix_likeness(row: Row, layout: Layout, left: int, cells: CellReader) -> tuple[int, ...]:
    """A matrix's header has a label in its corner, or else the most names across."""
    edge = left + len(layout.axes)
    labelled = _known_headers(row, layout) > 0 or (
        corner_says_turned(row.get(edge - 1), layout) is not None
    )
    across = {value for column, value in row.items() if column >= edge}
    if len(row) > 1 and len(set(row.values())) == 1 and left in row:
        across = set()  # a title in merged cells
    names = sum(isinstance(v, str) and not is_blank(v) and not readings(v) for v in across)
    known = sum(cells.is_defined(split_unit(v)[0] if isinstance(v, str) else v) for v in across)
    return labelled and bool(known), known, labelled and bool(across), names, bool(across), labelled


def _index_columns(sheet: Sheet, number: int, layout: Layout) -> list[int] | None:
    """Each axis has the column with its label, or else the first that is free."""
    header = sheet.rows[number]
    used = sorted({column for n, row in sheet.rows.items() if n >= number for column in row})
    count = len(layout.axes)
    labelled: dict[int, int] = {}
    # In a matrix, a label among the values is a name, unless the table runs from right to left.
    for columns in (used[:count], used[-count:]) if layout.is_matrix else (used,):
        axes = {_axis_in(header.get(column), layout): column for column in reversed(columns)}
        if labelled := {axis: column for axis, column in axes.items() if axis is not None}:
            break
    free = (column for column in used if column not in labelled.values())
    index = []
    for axis in range(count):
        column = labelled.get(axis) or next(free, 0)
        if not column or key_in(header.get(column), layout):
            return None
        index.append(column)
    return index
