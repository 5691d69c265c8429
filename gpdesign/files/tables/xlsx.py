"""Tables as an xlsx workbook, in which text is never a formula and numbers keep every digit."""

import io
import math
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from gpdesign.core.table import Cell, Table
from gpdesign.files.output import inert
from gpdesign.files.tables.guide import Guide, Guides
from gpdesign.files.tables.layout import SETTINGS

_TITLE_LENGTH = 31
_WIDEST = 80
_SPARE_ROWS = 500


def workbook_bytes(tables: Iterable[Table], guides: Guides | None = None) -> bytes:
    """A workbook with a sheet for each table. With `guides` it explains itself."""
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "gpdesign"
    for table in tables:
        sheet = book.create_sheet(_free_title(table.title, book.sheetnames))
        own = (guides or {}).get(table.title, [])
        _fill(sheet, table, [] if table.title == SETTINGS else own)
        for place, guide in enumerate(own, 1):
            if table.title == SETTINGS:
                _offer(sheet, guide, f"B{place + 1}")
            else:
                sheet.cell(1, place).comment = Comment(str(guide), "gpdesign", 130, 320)
                letter = get_column_letter(place)
                _offer(sheet, guide, f"{letter}2:{letter}{len(table.rows) + _SPARE_ROWS}")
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


def _fill(sheet: Any, table: Table, guides: list[Guide]) -> None:
    for column, heading in enumerate(table.columns, 1):
        values = [row[column - 1] for row in table.rows]
        texts = [heading, *(value for value in values if isinstance(value, str))]
        is_number = guides[column - 1].is_number if guides else len(texts) == 1
        alignment = Alignment(horizontal="right" if is_number else "left", vertical="top")
        if max(map(len, texts)) > _WIDEST:
            alignment.wrap_text = True
        for number, value in enumerate([heading, *values], 1):
            if value is None:
                continue
            cell = sheet.cell(number, column)
            if heading in table.dates and number > 1 and isinstance(value, str):
                cell.value = datetime.fromisoformat(value)
            else:
                _set(cell, value)
            # A number stands at the right by itself, and styling each would take long.
            if not (is_number and type(value) in (int, float)):
                cell.alignment = alignment
        head, whole = sheet.cell(1, column), sheet.column_dimensions[get_column_letter(column)]
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
        whole.width, whole.alignment = min(max(*map(len, texts), 9) + 3, _WIDEST), alignment
    sheet.freeze_panes = "B2"
    if not table.rows:
        sheet.sheet_properties.tabColor = "BBBBBB"


def _offer(sheet: Any, guide: Guide, cells: str) -> None:
    """A drop-down list, if there are choices."""
    if guide.names_from:
        source = f"'{guide.names_from}'!$A$2:$A${_SPARE_ROWS}"
    elif guide.choices:
        source = '"' + ",".join(guide.choices) + '"'
    else:
        return
    is_closed = guide.is_closed and not guide.names_from
    rule = DataValidation("list", source, allow_blank=True, showErrorMessage=is_closed, sqref=cells)
    sheet.add_data_validation(rule)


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
