"""Sorts the rows around a header into data, units, captions and totals."""

from gpdesign.core.shapes import NAME, Items
from gpdesign.files.numerals import readings
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.extras import is_caption, is_total, may_be_total, number_in, sums_up
from gpdesign.files.tables.header import Header
from gpdesign.files.tables.layout import Layout
from gpdesign.files.tables.sheet import Row, Sheet, is_blank, is_quoted, name_in

_MOST_TOTALS = 200
"""Each takes a pass over the table."""


class Body:
    """`rows` hold the data, and `units` is the number of a row of units, or 0."""

    def __init__(self, sheet: Sheet, layout: Layout, header: Header, cells: CellReader) -> None:
        self._sheet, self._layout, self._header = sheet, layout, header
        self._cells, self._builder = cells, cells.builder
        named = (k for k, key in header.columns.items() if layout.columns.get(key) == NAME)
        self._naming = [*header.index, *named]
        self.rows: dict[int, Row] = {}
        for number, row in sheet.rows.items():
            if number < header.row:
                self._check_title(number, row)
            # A checkbox holds FALSE in every row that it was copied down to.
            elif number > header.row and any(value is not False for value in row.values()):
                self.rows[number] = row
        self.captions = self._take_captions()
        self.units = next((n for n in list(self.rows)[:1] if self._holds_units(self.rows[n])), 0)
        self.rows.pop(self.units, None)
        self._drop_totals()
        for number, row in self.rows.items():
            self._refuse_strays(number, row)

    def _check_title(self, number: int, row: Row) -> None:
        numbers = [k for k, value in row.items() if number_in(value) is not None]
        if not numbers or len(set(row.values())) == 1:
            return
        place = f"{self._sheet.where}, row {number}"
        in_columns = sum(column in self._header.columns for column in numbers)
        is_named = any(self._cells.is_defined(row.get(column)) for column in self._naming)
        if in_columns + is_named > 1:
            cause = "has numbers but stands above the header; move it below, or delete it"
            self._builder.refuse(place, cause)
        else:
            self._builder.note(place, "this row is above the header, and was skipped")

    def _take_captions(self) -> dict[int, Row]:
        """The texts that stand alone under the table."""
        captions: dict[int, Row] = {}
        needs_values = self._layout.is_matrix or bool(self._layout.required)
        for number, row in reversed(self.rows.items()):
            text, *others = set(row.values())
            if others or not isinstance(text, str) or is_quoted(text) or readings(text):
                break
            captions[number] = row
        taken: dict[int, Row] = {}
        for number, row in reversed(captions.items()):
            text = str(next(iter(row.values())))
            is_apart = needs_values or len(row) > 1 or number - 1 not in self._sheet.rows
            if not self._cells.is_defined(text) and (taken or is_caption(text, is_apart)):
                taken[number] = self.rows.pop(number)
                place = self._sheet.place(number, min(row))
                self._builder.note(place, f"{text[:60]!r} was taken for a caption")
        return taken

    def _holds_units(self, row: Row) -> bool:
        """Whether the row has words where numbers belong, and no name."""
        heads = self._sheet.rows[self._header.row]
        for column in self._naming:
            name = row.get(column)
            is_label = str(name).casefold() in ("unit", "units") and not self._cells.is_defined(
                name
            )
            if not (is_blank(name) or name == heads.get(column) or is_label):
                return False
        values = [row[column] for column in self._header.columns if column in row]
        return bool(values) and all(isinstance(v, str) and not readings(v) for v in values)

    def _drop_totals(self) -> None:
        has_one_name = len(self._header.index) == 1 and not isinstance(self._layout.shape, Items)
        last, tried = max(self.rows, default=0), 0
        for number, row in list(self.rows.items()):
            names = [row[column] for column in self._naming if not is_blank(row.get(column))]
            free = [n for n in names if may_be_total(n) and not is_quoted(n)]
            free = [name for name in free if not self._cells.is_defined(name)]
            if tried < _MOST_TOTALS and (free or (has_one_name and not names and number == last)):
                tried += 1
                found = self._sums(number, row)
                is_sum = any(found) if free else bool(found) and all(found) and len(self.rows) > 2
                if is_sum or any(map(is_total, free)):
                    del self.rows[number]
                    label = f"the row {name_in(free[0])!r}" if free else "this row"
                    place = f"{self._sheet.where}, row {number}"
                    self._builder.note(place, f"{label} was skipped as one of totals")

    def _sums(self, number: int, row: Row) -> list[bool]:
        """For each of the row's numbers, whether it adds up the others in its column."""
        found = []
        for column in self._header.columns:
            if (value := number_in(row.get(column))) is not None:
                cells = {n: number_in(other.get(column)) for n, other in self.rows.items()}
                above = [cell for n, cell in cells.items() if n < number and cell is not None]
                below = [cell for n, cell in cells.items() if n > number and cell is not None]
                found.append(sums_up(value, above or below))
        return found

    def _refuse_strays(self, number: int, row: Row) -> None:
        header, widths = self._header, self._sheet.widths
        for column in sorted(row.keys() - header.columns.keys() - header.skipped - {*header.index}):
            if is_blank(value := row[column]):
                continue
            place = self._sheet.place(number, column)
            if isinstance(value, str) and number_in(value) is None and not widths:
                self._builder.note(place, f"{value[:60]!r} is under no header, and was skipped")
                continue
            hint = ", or quote a number that has a comma in it" if widths else ""
            cause = f"stands under no header; give its column one ('notes' is skipped){hint}"
            self._builder.refuse(place, cause)
            return
        if widths and widths[number] > widths[header.row] and _may_be_split(row):
            cause = "has more fields than the header; quote a number that has a comma in it"
            self._builder.refuse(f"{self._sheet.where}, row {number}", cause)


def _may_be_split(row: Row) -> bool:
    """Whether two neighbouring fields could be one number with a comma in it."""
    return any(
        str(row[column]).lstrip("-").isdigit() and str(row.get(column + 1, ""))[:1].isdigit()
        for column in row
    )
