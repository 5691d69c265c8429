"""Reads a file of scenarios."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.paths import leaves
from gpdesign.files.limits import MAX_FAULTS
from gpdesign.files.numerals import decimal_marks, readings, settle
from gpdesign.files.syntax import read_document
from gpdesign.files.text import read_text

_NAME_COLUMNS = ("scenario", "name", "")


def read_scenarios(path: Path) -> dict[str, Any]:
    """A scenario is a row of a CSV file, under a header of paths, or a table in TOML or JSON."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        found, faults = _from_csv(read_text(path))
    else:
        data, faults = read_document(path)
        found = {
            name: dict(leaves(table)) if isinstance(table, dict) else table
            for name, table in data.items()
        }
    if faults:
        raise InputError(faults[:MAX_FAULTS], str(path))
    return found


def _from_csv(text: str) -> tuple[dict[str, Any], list[Fault]]:
    try:
        (_, header), *lines = _lines(text)
    except (ValueError, csv.Error):
        return {}, [Fault("", "needs a header of paths, and a row for each scenario")]
    named = int(header[0].casefold() in _NAME_COLUMNS)
    faults = [
        Fault(name, "heads two columns; keep one")
        for name in dict.fromkeys(header)
        if name and header.count(name) > 1
    ]
    marks = decimal_marks(readings(cell) for _, cells in lines for cell in cells[named:])
    found: dict[str, Any] = {}
    for place, (line, cells) in enumerate(lines, 1):
        name = cells[0] if named and cells[0] else str(place)
        if name in found:
            faults.append(Fault(f"line {line}", f"the scenario {name!r} is given twice"))
        found[name] = {}
        for column in (k for k in range(named, len(cells)) if cells[k]):
            path, cell = "".join(header[column : column + 1]), cells[column]
            try:
                if not path:
                    raise ValueError(f"{cell!r} is under no heading")
                found[name][path] = settle(cell, readings(cell), marks, point_is_usual=False)
            except ValueError as error:
                faults.append(Fault(f"line {line}, column {column + 1}", str(error)))
    return found, faults


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line that holds anything, with its number."""
    first = text.lstrip().partition("\n")[0]
    if first.startswith("sep=") and len(first) == 5:
        delimiter, text = first[4], text.replace(first, "", 1)
    else:
        delimiter = max(";\t,", key=first.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells
