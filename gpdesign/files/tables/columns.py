"""Tell what each column under a header holds, and in which unit."""

import re
from collections.abc import Collection

from gpdesign.core.errors import unknown_name
from gpdesign.core.spelling import misspelt
from gpdesign.files.spelling import fold, split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.extras import is_note, may_be_meant, may_be_total, number_in
from gpdesign.files.tables.header import Header, key_in
from gpdesign.files.tables.layout import Layout
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, Value, is_blank, is_quoted, name_in
from gpdesign.files.tables.stated import ColumnUnits, Stated, unit_in

_OF_UNITS = re.compile(r"units?( of measure(ment)?)?|uom|currency")


class ColumnReader:
    """Fills in a header. `names` are all those that the problem has defined."""

    def __init__(
        self,
        sheet: Sheet,
        layout: Layout,
        header: Header,
        cells: CellReader,
        names: Collection[str],
    ) -> None:
        self._sheet, self._layout, self._header = sheet, layout, header
        self._cells, self._builder, self._names = cells, cells.builder, names

    def read(self) -> None:
        header = self._header
        for column, value in self._sheet.rows[header.row].items():
            place = self._sheet.place(header.row, column)
            if column in header.index:
                continue
            if isinstance(value, Unreadable):
                self._builder.refuse(place, value.cause)
            elif (found := self._heading(value, column)) is None:
                self._set_aside(name_in(value), column, place)
            elif found[0] in header.columns.values():
                self._builder.refuse(place, f"repeats the column {found[0]}; keep one")
            else:
                header.columns[column], header.units[column] = found
        header.skipped.update(self._sheet.rows[header.row].keys() - header.columns.keys())

    def _heading(self, value: Value, column: int) -> tuple[str, str] | None:
        """The key or the name, and the unit. None for a column that is no part of the table."""
        if not self._layout.is_matrix:
            return key_in(value, self._layout)
        name = name_in(value)
        if self._cells.is_defined(value) or is_quoted(value):
            return name, ""
        stem, unit = split_unit(name)
        if self._cells.is_defined(stem):
            return stem, unit
        if is_note(name) or may_be_total(name):
            return None
        words = [v for v in self._under(column) if isinstance(v, str) and number_in(v) is None]
        is_text = bool(words) and len(words) == len(self._under(column))
        return None if is_text and not misspelt(stem, self._names) else (name, "")

    def _set_aside(self, name: str, column: int, place: str) -> None:
        values, label = self._under(column), split_unit(name)[0][:60]
        is_text = all(isinstance(v, str) and number_in(v) is None for v in values)
        if is_note(name) and is_text:
            return
        has_units = _OF_UNITS.search(fold(name)) and any(unit_in(str(v)) for v in values[:50])
        keys = {*self._layout.columns, *(() if is_text else self._cells.keys)}
        if is_text and (has_units or _OF_UNITS.fullmatch(fold(name))):
            self._header.unit_columns.append(column)
        elif not (self._layout.is_matrix or is_note(name)) and may_be_meant(label, values, keys):
            self._builder.refuse(place, self._unknown(label))
        elif values:
            self._builder.note(place, f"the column {name[:60]!r} was skipped")

    def _unknown(self, label: str) -> str:
        cause = unknown_name("column", label, self._layout.columns)
        return f"{cause} (a column headed 'notes' is skipped)"

    def _under(self, column: int) -> list[Value]:
        rows = (row for number, row in self._sheet.rows.items() if number > self._header.row)
        return [row[column] for row in rows if not is_blank(row.get(column))]


def column_units(
    sheet: Sheet, layout: Layout, header: Header, cells: CellReader, captions: dict[int, Row]
) -> ColumnUnits:
    """From the widest statement to the narrowest: sheet name, titles, corner, headers."""
    below = [row for number, row in sheet.rows.items() if number > header.row]
    units = ColumnUnits(
        cells.builder,
        {
            column: (layout.keys[-1] if layout.is_matrix else key, layout.shape_under(key))
            for column, key in header.columns.items()
            if any(not is_blank(row.get(column)) for row in below)
        },
    )
    units.for_table(Stated(split_unit(sheet.name)[1], sheet.where))
    above = {number: row for number, row in sheet.rows.items() if number < header.row}
    for number, row in (above | captions).items():
        is_over_columns = number in above and not row.keys() & {*header.index, 1}
        for text, column in {v: k for k, v in reversed(row.items()) if isinstance(v, str)}.items():
            place = sheet.place(number, column)
            if is_over_columns and column in header.columns and (unit := unit_in(text)):
                spanned = [k for k in row if row[k] == text]
                if len(row) > 1 or not layout.is_matrix:
                    for each in spanned:
                        units.for_column(each, Stated(unit, place))
                    continue
            units.from_title(text, place)
    for column in header.index:
        corner, place = sheet.rows[header.row].get(column), sheet.place(header.row, column)
        if isinstance(corner, str):
            bracketed = re.fullmatch(r".*\S [(\[](.*)[)\]]", corner)
            if bracketed and layout.is_matrix:
                units.for_table(Stated(bracketed[1], place))
            else:
                units.from_title(corner, place)
    for column, unit in header.units.items():
        units.for_column(column, Stated(unit, sheet.place(header.row, column)))
    return units
