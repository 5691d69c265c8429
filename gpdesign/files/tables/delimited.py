"""A CSV file as a sheet, whichever separator it uses."""

import csv
import io
import re
from pathlib import Path

from gpdesign.core.errors import Fault, InputError
from gpdesign.files.limits import MAX_VALUES
from gpdesign.files.numerals import readings
from gpdesign.files.tables.sheet import Sheet
from gpdesign.files.text import read_text

_SEPARATORS = "\t;,|"


def read_csv(path: Path, name: str, room: int) -> tuple[Sheet, int]:
    """The file as a sheet, and its number of cells, which may be at most `room`."""
    text = read_text(path).replace("\0", "")
    if declared := re.match(r'"?sep=([^\w\n" ])"?[ ,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _whole_fields(text, mark))
    size = text.count(separator) + text.count("\n")
    if size > room:
        raise InputError(f"takes the tables past the limit, {MAX_VALUES:,} cells", str(path))
    sheet = Sheet(name, str(path))
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, fields in enumerate(rows, 1):
            sheet.add(number, fields)
            if separator == ",":
                sheet.widths[number] = len(fields)
    except csv.Error as error:
        cause = f"{error}; close each double quote at the end of its cell"
        raise InputError([Fault(f"row {number + 1}", cause)], str(path)) from None
    return sheet, size


def _whole_fields(text: str, separator: str) -> int:
    """How many fields come out as a number, or as text with no other separator left in it."""
    rows = csv.reader(text[:20_000].split("\n"), delimiter=separator, skipinitialspace=True)
    return sum(
        bool(readings(field)) or not any(mark in field for mark in _SEPARATORS)
        for fields in rows
        if len(fields) > 1
        for field in fields
    )
