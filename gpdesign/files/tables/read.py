"""Read sheets into a builder, each by its layout."""

from collections.abc import Iterator
from typing import Any

from gpdesign.core.shapes import NAME, Items, Keys, Names
from gpdesign.files.numerals import readings
from gpdesign.files.spelling import split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.header import Header, find_header
from gpdesign.files.tables.layout import PAIR, Layout
from gpdesign.files.tables.rows import Label, RowFinder
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, Value, is_blank, is_total, name_in
from gpdesign.plant.records import Recipe

_NO_NAME = "the row has no name here; add it"


def read_table(sheet: Sheet, layout: Layout, cells: CellReader, finder: RowFinder) -> None:
    inline = cells.builder.data.get(layout.keys[0]) if len(layout.keys) == 1 else None
    if inline and isinstance(inline, list):  # Nothing would tell the order of the items.
        cells.builder.refuse(
            sheet.where, f"the list {layout.name} is in the TOML file too; keep one"
        )
        return
    if not sheet.rows:
        if not sheet.is_refused:
            cells.builder.refuse(sheet.where, "is empty; it needs a header and rows")
        sheet.is_refused = True
        return
    upright, header = sheet, find_header(sheet, layout, cells.builder)
    if header and _is_transposed(sheet, layout, header, finder):
        upright = sheet.transposed(header.row, header.skipped)
        header = find_header(upright, layout, cells.builder)
    if header:
        _TableReader(upright, layout, header, cells, finder).read()
        finder.close(layout)
    else:
        sheet.is_refused = True


def _is_transposed(sheet: Sheet, layout: Layout, header: Header, finder: RowFinder) -> bool:
    """Whether the names that belong down the side run across the top, and only there."""
    if not (layout.is_matrix and len(header.index) == 1 and header.columns):
        return False
    down = (row.get(header.index[0], "") for n, row in sheet.rows.items() if n > header.row)
    across = [finder.knows(layout, name) for name in header.columns.values()]
    return 2 * sum(across) > len(across) and not any(finder.knows(layout, name) for name in down)


class _TableReader:
    def __init__(
        self, sheet: Sheet, layout: Layout, header: Header, cells: CellReader, finder: RowFinder
    ) -> None:
        self.sheet, self.layout, self.header = sheet, layout, header
        self.cells, self.finder, self.builder = cells, finder, cells.builder
        self.shape = layout.steps[-1].shape
        self._above: dict[int, Label] = {}
        self._seen: dict[str, int] = {}
        self._heads = {column: sheet.place(header.row, column) for column in header.columns}
        self._absent = [key for key in layout.required if key not in header.columns.values()]

    def read(self) -> None:
        for column, place in self._heads.items():
            heading = name_in(self.sheet.rows[self.header.row][column])
            if self.layout.is_matrix:
                self.cells.note_name(heading, place)
            else:
                self.cells.note_unit(split_unit(heading)[1], place)
        for number, row in self._data_rows():
            self._refuse_strays(number, row)
            labels = self._labels(number, row)
            has_values = any(not is_blank(row.get(column)) for column in self.header.columns)
            if len(labels) < len(self.header.index) and has_values:
                place = self.sheet.place(number, self.header.index[len(labels)])
                self.builder.refuse(place, _NO_NAME)
            elif has_values:
                self._read_row(number, row, labels)
            elif labels and not (isinstance(self.shape, Names) and self.shape.single):
                self._read_row(number, {}, labels)

    def _data_rows(self) -> Iterator[tuple[int, Row]]:
        """The rows under the header, without a row of units, and without a row of totals."""
        rows = {n: row for n, row in self.sheet.rows.items() if n > self.header.row}
        first, last = min(rows, default=0), max(rows, default=0)
        for number, row in rows.items():
            totals = [column for column in self.header.index if is_total(row.get(column, ""))]
            if number == first and self._holds_units(row):
                for column in self.header.columns.keys() & row.keys():
                    self.cells.note_unit(str(row[column]), self.sheet.place(number, column))
            elif number == last and totals:
                cause = "looks like a row of totals; delete it, or put the name in double quotes"
                self.builder.refuse(self.sheet.place(number, totals[0]), cause)
            else:
                yield number, row

    def _holds_units(self, row: Row) -> bool:
        """Whether the row has words where numbers belong, and no name."""
        columns, heads = self.header.columns, self.sheet.rows[self.header.row]
        named = [column for column in columns if self.layout.columns.get(columns[column]) == NAME]
        for column in (*self.header.index, *named):
            if not is_blank(row.get(column)) and row[column] != heads.get(column):
                return False
        values = [row[column] for column in columns if column in row]
        return bool(values) and all(isinstance(v, str) and not readings(v) for v in values)

    def _refuse_strays(self, number: int, row: Row) -> None:
        header, widths = self.header, self.sheet.widths
        for column in sorted(row.keys() - header.columns.keys() - header.skipped - {*header.index}):
            if not is_blank(row[column]):
                hint = ", or quote a number that has a comma in it" if widths else ""
                cause = f"stands under no header; give its column one ('notes' is skipped){hint}"
                self.builder.refuse(self.sheet.place(number, column), cause)
                return
        if widths and widths[number] > widths[header.row] and _may_be_split(row):
            cause = "has more fields than the header; quote a number that has a comma in it"
            self.builder.refuse(f"{self.sheet.where}, row {number}", cause)

    def _labels(self, number: int, row: Row) -> list[Label]:
        """The row's names. An outer one that is left blank is that of the row above."""
        labels = []
        index = self.header.index
        given = [axis for axis, column in enumerate(index) if not is_blank(row.get(column))]
        reach = len(index) if isinstance(self.shape, Items) else max(given, default=-1)
        for axis, column in enumerate(index):
            if axis in given:
                self._above = {outer: label for outer, label in self._above.items() if outer < axis}
                self._above[axis] = Label(row[column], self.sheet.place(number, column))
            elif axis > reach or axis not in self._above:
                break
            labels.append(self._above[axis])
        if len(labels) < len(given):
            self.builder.refuse(self.sheet.place(number, index[len(labels)]), _NO_NAME)
        return labels

    def _read_row(self, number: int, row: Row, labels: list[Label]) -> None:
        for label in labels:
            if isinstance(label.value, Unreadable):
                self.builder.refuse(label.place, label.value.cause)
                return
            self.cells.note_name(name_in(label.value), label.place)
        found = self.finder.find(self.layout, labels)
        if found is None or len(labels) < len(self.header.index):
            return
        node, path = found
        if isinstance(self.shape, Items):
            if row:
                self._append(self.shape, node, path, number, row)
        elif (first := self._seen.setdefault(path, number)) != number:
            place = labels[-1].place if labels else f"{self.sheet.where}, row {number}"
            self.builder.refuse(place, f"repeats the name in {self.sheet.line(first)}; keep one")
        else:
            self._fill(node, path, number, row)

    def _append(self, shape: Items, node: list[Any], path: str, number: int, row: Row) -> None:
        path = f"{path}.{len(node)}"
        if isinstance(shape.item, Keys):
            node.append({})
            self._fill(node[-1], path, number, row)
            return
        node.append([None] * len(PAIR))
        self.builder.places[path] = f"{self.sheet.where}, {self.sheet.line(number)}"
        columns = {key: column for column, key in self.header.columns.items()}
        for place, key in enumerate(PAIR):
            if key in columns:
                self.builder.places[f"{path}.{place}"] = self.sheet.place(number, columns[key])
            value = row.get(columns.get(key, 0), Unreadable(f"{key!r} is missing; add it"))
            self.cells.put(self.layout.columns[key], node[-1], place, f"{path}.{place}", value)

    def _fill(self, node: dict[str, Any], path: str, number: int, row: Row) -> None:
        self.builder.places[path] = f"{self.sheet.where}, {self.sheet.line(number)}"
        skips_zeros = self._is_recipe()
        for column, key in self.header.columns.items():
            value, inner = row.get(column), f"{path}.{key}"
            if key not in node or not is_blank(value):
                self.builder.places[inner] = self.sheet.place(number, column)
            if value is None or is_blank(value) or (skips_zeros and _is_zero(value)):
                continue
            shape = self.shape.item if isinstance(self.shape, Names) else self.layout.columns[key]
            self.cells.put(shape, node, key, inner, value)
            if self.layout.is_matrix:
                self.builder.heads[inner] = self._heads[column]
        for key in self._absent:
            if key not in node:
                self.builder.explained.add(f"{path}.{key}")
                place = f"{self.sheet.where}, {self.sheet.line(self.header.row)}"
                self.builder.refuse(place, f"has no column {key}; add it")

    def _is_recipe(self) -> bool:
        """Whether this is one of the two tables in which 0 marks a stage that is not visited."""
        owner = self.layout.steps[-2].shape if len(self.layout.steps) > 1 else None
        in_recipe = isinstance(owner, Keys) and issubclass(owner.record, Recipe)
        return in_recipe and self.layout.steps[-1].key in Recipe.model_fields


def _is_zero(value: Value) -> bool:
    return 0 in readings(value).values() if isinstance(value, str) else value == 0


def _may_be_split(row: Row) -> bool:
    """Whether two neighbouring fields could be one number with a comma in it."""
    return any(
        str(row[column]).lstrip("-").isdigit() and str(row.get(column + 1, ""))[:1].isdigit()
        for column in row
    )
