"""Find a table's header among titles and notes, and tell what each column holds."""

import re
from dataclasses import dataclass
from itertools import islice

from gpdesign.core.errors import unknown_name
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.limits import MAX_AREA, MAX_COLUMNS
from gpdesign.files.numerals import readings
from gpdesign.files.spelling import fold_key, match_key, singular, split_unit
from gpdesign.files.tables.layout import Layout
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, Value, is_blank, is_note, name_in

_ROWS_SEARCHED = 50


@dataclass(frozen=True)
class Header:
    row: int
    index: list[int]
    """The column of each of the layout's axes."""
    columns: dict[int, str]
    """The key, or in a matrix the name, at the head of each column of values."""
    skipped: set[int]
    """Columns of notes, and those already refused."""


def find_header(sheet: Sheet, layout: Layout, builder: ProblemBuilder) -> Header | None:
    """The header, or None once the builder has been told why there is none."""
    width = max(map(len, sheet.rows.values()))
    if width > MAX_COLUMNS or width * len(sheet.rows) > MAX_AREA:
        limit = f"{MAX_COLUMNS:,} columns or {MAX_AREA:,} rows times columns"
        builder.refuse(sheet.where, f"is larger than the limit, {limit}")
        return None
    rows = dict(islice(sheet.rows.items(), _ROWS_SEARCHED))
    left = min(min(row) for row in rows.values())
    if layout.is_matrix:
        number = max(rows, key=lambda n: _matrix_likeness(rows[n], layout, left))
    else:
        number = max(rows, key=lambda n: (_known_headers(rows[n], layout), len(rows[n])))
        if layout.columns and not _known_headers(rows[number], layout):
            wanted = ", ".join([*(axis.label or "name" for axis in layout.axes), *layout.columns])
            builder.refuse(sheet.where, f"has no header row; add one with the columns {wanted}")
            return None
    index = _index_columns(sheet, number, layout)
    if index is None:
        wanted = " and ".join(axis.label or "name" for axis in layout.axes)
        cause = f"the table must begin with a column for each row's {wanted}; add it"
        builder.refuse(sheet.place(number, min(rows[number])), cause)
        return None
    if _is_from_to(layout) and _corner(rows[number].get(index[-1])) == "to":
        cause = "rows are 'from' and columns are 'to'; transpose the table"
        builder.refuse(sheet.place(number, index[-1]), cause)
    header = Header(number, index, {}, rows[number].keys() - index)
    for column in sorted(header.skipped):
        _read_heading(sheet, layout, header, column, builder)
    header.skipped.difference_update(header.columns)
    return header


def _read_heading(
    sheet: Sheet, layout: Layout, header: Header, column: int, builder: ProblemBuilder
) -> None:
    value, place = sheet.rows[header.row][column], sheet.place(header.row, column)
    if isinstance(value, Unreadable):
        builder.refuse(place, value.cause)
    elif not is_note(value):
        text = name_in(value)
        heading = text if layout.is_matrix else _key_in(value, layout)
        if heading is None:
            known = unknown_name("column", split_unit(text)[0][:60], layout.columns)
            builder.refuse(place, f"{known} (a column headed 'notes' is skipped)")
        elif heading in header.columns.values():
            builder.refuse(place, f"repeats the column {heading}; keep one")
        else:
            header.columns[column] = heading


def _key_in(value: Value | None, layout: Layout) -> str | None:
    if not isinstance(value, str):
        return None
    return match_key(value, layout.columns) or match_key(split_unit(value)[0], layout.columns)


def _corner(value: Value | None) -> str:
    """What a header calls the rows: `Products`, `product / stage` and `Product name` agree."""
    text = re.split(r"[\\/(→]", value)[0] if isinstance(value, str) else ""
    folded = fold_key(text)
    return singular(folded.removesuffix("name") or folded)


def _is_from_to(layout: Layout) -> bool:
    return layout.is_matrix and layout.steps[-1].key is None


def _axis_in(value: Value | None, layout: Layout) -> int | None:
    """Which of the layout's axes this header names."""
    corner, axes = _corner(value), layout.axes
    for place, axis in enumerate(axes):
        if axis.label and corner in (_corner(axis.label), _corner(axis.label.split()[-1])):
            return place
    if axes and (corner == "name" or (corner == "from" and _is_from_to(layout))):
        return len(axes) - 1
    return None


def _known_headers(row: Row, layout: Layout) -> int:
    keys = {_key_in(value, layout) for value in row.values()}
    axes = {_axis_in(value, layout) for value in row.values()}
    return len((keys | axes) - {None})


def _matrix_likeness(row: Row, layout: Layout, left: int) -> tuple[bool, int, bool, bool]:
    """A matrix's header has a label in its corner, or else the most names across."""
    labelled = _known_headers(row, layout) > 0
    across = {value for column, value in row.items() if column >= left + len(layout.axes)}
    if len(row) > 1 and len(set(row.values())) == 1 and left in row:
        across = set()  # a title in merged cells
    names = sum(isinstance(v, str) and not is_blank(v) and not readings(v) for v in across)
    return labelled and bool(across), names, bool(across), labelled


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
        if not column or _key_in(header.get(column), layout):
            return None
        index.append(column)
    return index
