"""Read sheets into a builder, each by its layout."""

from dataclasses import replace
from typing import Any

from gpdesign.core.shapes import Items
from gpdesign.files.spelling import fold, split_unit
from gpdesign.files.tables.body import Body
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.columns import ColumnReader, column_units
from gpdesign.files.tables.extras import number_in
from gpdesign.files.tables.header import Header, corner_says_turned, find_header
from gpdesign.files.tables.layout import Layout
from gpdesign.files.tables.rows import Label, RowFinder
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, is_blank, name_in
from gpdesign.files.tables.stated import Stated, narrowed
from gpdesign.plant.records import Recipe

_NO_NAME = "the row has no name here; add it"


def read_table(sheet: Sheet, layout: Layout, cells: CellReader, finder: RowFinder) -> None:
    builder = cells.builder
    inline = builder.data.get(layout.keys[0]) if len(layout.keys) == 1 else None
    if inline and isinstance(inline, list):  # Nothing would tell the order of the items.
        builder.refuse(sheet.where, f"the list {layout.name} is in the TOML file too; keep one")
        return
    if not (sheet.rows or sheet.is_refused):
        builder.refuse(sheet.where, "is empty; it needs a header and rows")
    names = cells.gather_names()
    if sheet.rows and (header := find_header(sheet, layout, cells)):
        ColumnReader(sheet, layout, header, cells, [n for k in names for n in names[k]]).read()
        _TableReader(sheet, layout, header, cells, finder).read(names)
    else:
        sheet.is_refused = True


class _TableReader:
    def __init__(
        self, sheet: Sheet, layout: Layout, header: Header, cells: CellReader, finder: RowFinder
    ) -> None:
        self.sheet, self.layout, self.header = sheet, layout, header
        self.cells, self.finder, self.builder = cells, finder, cells.builder
        self.body = Body(sheet, layout, header, cells)
        self.units = column_units(sheet, layout, header, cells, self.body.captions)
        for column, unit in sheet.rows.get(self.body.units, {}).items():
            stated = Stated(
                "" if is_blank(unit) else str(unit), sheet.place(self.body.units, column)
            )
            self.units.for_column(column, stated)
        self._above: dict[int, Label] = {}
        self._seen: dict[str, int] = {}
        self._row_units: dict[int, Stated] = {}
        self._heads = {k: Label(n, sheet.place(header.row, k)) for k, n in header.columns.items()}
        self._absent = [key for key in layout.required if key not in header.columns.values()]
        # In a recipe's two tables, 0 marks a stage that is not visited.
        is_recipe = issubclass(layout.owner.record, Recipe)
        self._skips_zeros = is_recipe and layout.steps[-1].key in Recipe.model_fields

    def read(self, names: dict[str, list[str]]) -> None:
        is_turned = self.layout.is_matrix and bool(self.body.rows) and self._is_turned(names)
        shape = self.layout.shape
        for number, row in self.body.rows.items():
            labels = self._labels(number, row)
            has_values = any(not is_blank(row.get(column)) for column in self.header.columns)
            if len(labels) < len(self.header.index) and has_values:
                place = self.sheet.place(number, self.header.index[len(labels)])
                self.builder.refuse(place, _NO_NAME)
            elif unreadable := [each for each in labels if isinstance(each.value, Unreadable)]:
                self.builder.refuse(unreadable[0].place, str(unreadable[0].value))
            elif is_turned or self.layout.is_listing:
                self._read_cells(number, row if has_values else {}, labels, is_turned)
            elif has_values or (labels and not getattr(shape, "single", None)):
                self._read_row(number, row if has_values else {}, labels)
        if self.body.rows:
            self.finder.close(self.layout)

    def _is_turned(self, names: dict[str, list[str]]) -> bool:
        """Whether what belongs down the side runs across. The names decide, or else the corner."""
        layout, corner = self.layout, self.header.index[-1]
        belongs_down = set(map(fold, names.get(layout.axes[-1].label, ())))
        belongs_across = set(map(fold, names.get(layout.across, ())))
        down = {fold(name_in(row[corner])) for row in self.body.rows.values() if corner in row}
        down |= {split_unit(name)[0] for name in down}
        across = set(map(fold, self.header.columns.values()))
        upright = len(down & belongs_down) + len(across & belongs_across)
        turned = len(down & belongs_across) + len(across & belongs_down)
        says = corner_says_turned(self.sheet.rows[self.header.row].get(corner), layout)
        fits_turned = across <= belongs_down or not belongs_down
        fits_upright = across <= belongs_across
        if says is not None and (fits_turned if says else fits_upright):
            return says
        if upright == turned > 0 and not layout.is_from_to:
            way = f"a {layout.axes[-1].label} for each row; to be sure, say so in its corner"
            self.builder.note(self.sheet.where, f"fits both ways, and was read with {way}")
        return turned > upright

    def _labels(self, number: int, row: Row) -> list[Label]:
        """The row's names. An outer one that is left blank is that of the row above."""
        labels = []
        index = self.header.index
        given = [axis for axis, column in enumerate(index) if not is_blank(row.get(column))]
        reach = len(index) if isinstance(self.layout.shape, Items) else max(given, default=-1)
        for axis, column in enumerate(index):
            if axis in given:
                self._above = {outer: label for outer, label in self._above.items() if outer < axis}
                self._above[axis] = Label(row[column], self.sheet.place(number, column))
            elif axis > reach or axis not in self._above:
                break
            labels.append(self._above[axis])
        if len(labels) < len(given):
            self.builder.refuse(self.sheet.place(number, index[len(labels)]), _NO_NAME)
        return self._without_units(number, row, labels)

    def _without_units(self, number: int, row: Row, labels: list[Label]) -> list[Label]:
        """Takes the row's own units from names such as `Amber (t)`, and from a column of units."""
        stated = [
            Stated(str(row[column]), self.sheet.place(number, column))
            for column in self.header.unit_columns
            if not is_blank(row.get(column))
        ]
        # Where this table defines the names, `Acid (50%)` is one of them even beside `Acid`.
        referring = len(labels) if self.layout.record is None else len(self.header.index) - 1
        for place, label in enumerate(labels[:referring]):
            stem, unit = split_unit(label.value) if isinstance(label.value, str) else ("", "")
            if unit and self.cells.is_defined(stem) and not self.cells.is_defined(label.value):
                labels[place] = label._replace(value=stem)
                stated.append(Stated(unit, label.place))
        self._row_units = {k: each for each in stated for k in self.units.columns_for(each)}
        return labels

    def _read_row(self, number: int, row: Row, labels: list[Label]) -> None:
        found = self.finder.find(self.layout, labels)
        if found is None or len(labels) < len(self.header.index):
            return
        node, path = found
        if isinstance(self.layout.shape, Items):
            if row:
                self._append(node, f"{path}.{len(node)}", number, row)
        elif (first := self._seen.setdefault(path, number)) != number:
            place = labels[-1].place if labels else f"{self.sheet.where}, row {number}"
            self.builder.refuse(place, f"repeats the name in row {first}; keep one")
        else:
            self._fill(node, path, number, row)

    def _read_cells(self, number: int, row: Row, labels: list[Label], is_turned: bool) -> None:
        """In a turned matrix or a listing, the row's last name is the key of each of its values."""
        layout = self.layout if is_turned else replace(self.layout, steps=self.layout.steps[:-1])
        for column, head in self._heads.items():
            lead = [*labels[:-1], head] if is_turned else labels[:-1]
            if not is_blank(row.get(column)) and (found := self.finder.find(layout, lead)):
                node, path = found
                key = name_in(labels[-1].value)
                self._put(node, key, f"{path}.{key}", number, column)
                self.builder.heads[f"{path}.{key}"] = labels[-1].place

    def _append(self, node: list[Any], path: str, number: int, row: Row) -> None:
        if self.layout.record:
            node.append({})
            self._fill(node[-1], path, number, row)
            return
        node.append([None] * len(self.layout.columns))
        self.builder.places[path] = f"{self.sheet.where}, row {number}"
        columns = {key: column for column, key in self.header.columns.items()}
        for place, key in enumerate(self.layout.columns):
            if is_blank(row.get(columns.get(key, 0))):
                self.builder.refuse_value(f"{path}.{place}", f"{key!r} is missing; add it")
            else:
                self._put(node[-1], place, f"{path}.{place}", number, columns[key])

    def _fill(self, node: dict[str, Any], path: str, number: int, row: Row) -> None:
        self.builder.places[path] = f"{self.sheet.where}, row {number}"
        for column, key in self.header.columns.items():
            inner = f"{path}.{key}"
            if not is_blank(row.get(column)):
                self._put(node, key, inner, number, column)
                if self.layout.is_matrix:
                    self.builder.heads[inner] = self._heads[column].place
            elif key not in node:
                self.builder.places[inner] = self.sheet.place(number, column)
        for key in self._absent:
            if key not in node:
                self.builder.explained.add(f"{path}.{key}")
                place = f"{self.sheet.where}, row {self.header.row}"
                self.builder.refuse(place, f"has no column {key}; add it")

    def _put(self, holder: Any, key: str | int, path: str, number: int, column: int) -> None:
        value = self.sheet.rows[number][column]
        self.builder.places[path] = self.sheet.place(number, column)
        if self._skips_zeros and number_in(value) == 0:
            return
        unit = self.units.by_column.get(column)
        if column in self._row_units:
            unit = narrowed(unit, self._row_units[column], self.builder)
        shape = self.layout.shape_under(self.header.columns[column])
        unit = self.cells.unit_at(self.sheet, number, column, unit)
        self.cells.put(shape, holder, key, path, value, unit)
