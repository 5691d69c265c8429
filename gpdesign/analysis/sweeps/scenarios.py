"""Reads a file of scenarios."""

from collections import Counter
from itertools import takewhile
from pathlib import Path
from typing import Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.paths import leaves
from gpdesign.files.limits import MAX_FAULTS, MAX_VALUES
from gpdesign.files.numerals import decimal_marks, readings, settle
from gpdesign.files.syntax import read_document
from gpdesign.files.tables.delimited import read_csv
from gpdesign.files.tables.extras import is_note

_NAME_COLUMNS = ("scenario", "name")


def read_scenarios(path: Path) -> dict[str, Any]:
    """A scenario is a row of a CSV file, under a header of paths, or a table in TOML or JSON."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        found, faults = _from_csv(path)
    else:
        data, faults = read_document(path)
        found = {
            name: dict(leaves(table)) if isinstance(table, dict) else table
            for name, table in data.items()
        }
    if faults:
        raise InputError(faults[:MAX_FAULTS], str(path))
    return found


def _from_csv(path: Path) -> tuple[dict[str, Any], list[Fault]]:
    sheet, _ = read_csv(path, "scenarios", MAX_VALUES)
    rows = {line: {k: str(cell) for k, cell in row.items()} for line, row in sheet.rows.items()}
    # Titles may stand above the header, which is the fullest row before any number.
    above = list(takewhile(lambda line: not any(map(readings, rows[line].values())), rows))
    if not above:
        return {}, [Fault("", "needs a header of paths, and a row for each scenario")]
    top = max(above, key=lambda line: len(rows[line]))
    header = rows[top]
    rows = {
        line: {k: cell for k, cell in row.items() if not is_note(header.get(k, ""))}
        for line, row in rows.items()
        if line > top
    }
    names = (k for k in (*header, 1) if header.get(k, "name").casefold() in _NAME_COLUMNS)
    named = next(names, None)
    twice = (heading for heading, count in Counter(header.values()).items() if count > 1)
    faults = [Fault(heading, "heads two columns; keep one") for heading in twice]
    numbers = (cell for row in rows.values() for k, cell in row.items() if k != named)
    marks = decimal_marks(map(readings, numbers))
    found: dict[str, Any] = {}
    for place, (line, row) in enumerate(rows.items(), 1):
        name = row.pop(named or 0, str(place))
        if name in found:
            faults.append(Fault(f"row {line}", f"the scenario {name!r} is given twice"))
        found[name] = {}
        for column, cell in row.items():
            try:
                if column not in header:
                    raise ValueError(f"{cell!r} is under no heading")
                found[name][header[column]] = settle(cell, readings(cell), marks, False)
            except ValueError as error:
                faults.append(Fault(f"row {line}, column {column}", str(error)))
    return found, faults
