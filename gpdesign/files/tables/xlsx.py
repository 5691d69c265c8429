"""Tables as an xlsx workbook, in which text is never a formula and numbers keep every digit."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from gpdesign.core.table import Cell, Table
from gpdesign.files.output import inert

_TITLE_LENGTH = 31


def workbook_bytes(tables: Iterable[Table]) -> bytes:
    """A workbook with a sheet for each table."""
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "gpdesign"
    for table in tables:
        _fill(book.create_sheet(_free_title(table.title, book.sheetnames)), table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _free_title(title: str, taken: list[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title)[:_TITLE_LENGTH].strip() or "Table"
    title, number = stem, 1
    while title.casefold() in map(str.casefold, taken):
        number += 1
        title = f"{stem[: _TITLE_LENGTH - 5]} {number}"
    return title


def _fill(sheet: Any, table: Table) -> None:
    rows = [table.columns, *table.rows]
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if value is not None:
                _set(sheet.cell(number, column), value)
    for column in range(len(table.columns)):
        head = sheet.cell(1, column + 1)
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
        longest = max(len(text) for row in rows if isinstance(text := row[column], str))
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(longest + 3, 12), 80)
    sheet.freeze_panes = "B2"


def _set(cell: Any, value: Cell) -> None:
    if isinstance(value, str):
        cell.value = re.sub(f"{ILLEGAL_CHARACTERS_RE.pattern}|[\ufffe\uffff]", "\ufffd", value)
        cell.data_type = "s"
        if inert(value) != value:
            cell.quotePrefix = True  # so that it stays text when someone edits it
    elif isinstance(value, float) and math.isfinite(value):
        # openpyxl would round to 16 digits, and a float can need 17.
        cell.value = repr(float(value))
        cell.data_type = "n"
    else:
        cell.value = str(value) if isinstance(value, float) else value
