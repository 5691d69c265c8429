"""An xlsx file as sheets."""

import re
import warnings
from itertools import product
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from gpdesign.core.errors import InputError
from gpdesign.files.limits import MAX_VALUES
from gpdesign.files.spelling import fold
from gpdesign.files.tables.archive import Archive, too_many_cells
from gpdesign.files.tables.formats import unit_of_format
from gpdesign.files.tables.sheet import Sheet, Unreadable, Value

_FOR_PEOPLE = re.compile(
    r"[_#]|(notes?|read ?me|about|info|comments?|help|instructions|export summary)\b"
)
_UNSAVED = Unreadable(
    "is a formula with no saved value; open the workbook in a spreadsheet, "
    "recalculate and save it, or type the value"
)


def read_sheets(content: bytes, source: str) -> list[Sheet]:
    """The sheets that hold anything, apart from those whose names mark them as notes."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "has a password or is an old .xls workbook; save it as .xlsx with no password"
        raise InputError(cause, source)
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, and none holds a value.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _WorkbookReader(Archive(content)).sheets()
    except InputError as error:
        raise InputError(error.faults, source) from None
    except Exception as error:  # zipfile and openpyxl raise errors of every class on damage
        cause = f"is damaged, or is not an xlsx workbook ({error!s:.100}); save it again as .xlsx"
        raise InputError(cause, source) from error


class _WorkbookReader:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._room: float = MAX_VALUES

    def sheets(self) -> list[Sheet]:
        book = load_workbook(
            self._archive.content, read_only=True, data_only=True, keep_links=False
        )
        sheets = [self._sheet(s) for s in book.worksheets if not _FOR_PEOPLE.match(fold(s.title))]
        return [sheet for sheet in sheets if sheet.rows]

    def _sheet(self, source: Any) -> Sheet:
        sheet = Sheet(source.title, f"sheet {source.title!r}")
        source.reset_dimensions()  # some programs understate them, which would drop cells
        for number, cells in enumerate(source.iter_rows(), 1):
            sheet.add(number, map(_value, cells))
            for column, cell in enumerate(cells, 1):
                is_number = cell.data_type == "n" and cell.value is not None
                if is_number and (unit := unit_of_format(cell.number_format or "")):
                    sheet.formats[number, column] = unit
            # Gaps cost time too, though far less than cells do.
            self._spend(len(sheet.rows.get(number, ())) + (1 + len(cells)) / 16)
        part = source._worksheet_path
        for reference in self._archive.unsaved_formulas(part):
            row, column = coordinate_to_tuple(reference)
            sheet.rows.setdefault(row, {})[column] = _UNSAVED
        for reference in self._archive.notes[part].merged:
            self._fill_merged(sheet, *range_boundaries(reference))
        sheet.rows = dict(sorted(sheet.rows.items()))
        return sheet

    def _fill_merged(self, sheet: Sheet, left: int, top: int, right: int, bottom: int) -> None:
        """A merged cell shows its value in every row and column that it spans."""
        if (value := sheet.rows.get(top, {}).get(left)) is not None:
            self._spend((right - left + 1) * (bottom - top + 1))
            if unit := sheet.formats.get((top, left)):
                spanned = product(range(top, bottom + 1), range(left, right + 1))
                sheet.formats.update(dict.fromkeys(spanned, unit))
            for row in range(top, bottom + 1):
                sheet.rows.setdefault(row, {}).update(dict.fromkeys(range(left, right + 1), value))

    def _spend(self, cells: float) -> None:
        self._room -= max(cells, 0)
        if self._room < 0:
            raise too_many_cells()


def _value(cell: Any) -> Value | None:
    if cell.data_type == "e":
        return Unreadable(f"holds the error {cell.value}; mend its formula")
    value: Value | None = cell.value
    if isinstance(value, str) and "_x" in value:
        return re.sub(r"_x00([01][0-9A-F])_", lambda code: chr(int(code[1], 16)), value)
    return value
