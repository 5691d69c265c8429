"""Reads a sweep's CSV file back, as gpdesign wrote it or as a spreadsheet has saved it again."""

import csv
import io
import math
from collections.abc import Mapping, Sequence

from gpdesign.analysis.sweeps.study import FAILED, Cells
from gpdesign.core.status import Status, relative_gap
from gpdesign.core.table import Cell
from gpdesign.files.numerals import readings
from gpdesign.files.output import inert

_TEXT = ("scenario", "status", "message")
_KEPT_DIGITS = 1e-14
"""A spreadsheet keeps 15 digits at best. A number that is further off was rounded for show."""


def split_fields(text: str) -> tuple[list[list[str]], str]:
    """The lines' fields, and the decimal mark. Raises `csv.Error`."""
    separator = max(",;\t", key=text.partition("\n")[0].count)
    lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    if lines and lines[0]:
        # A spreadsheet that does not know the byte-order mark takes it into the first cell.
        lines[0][0] = lines[0][0].lstrip("\ufeffï»¿").strip('"')
    fields = (field for line in lines[1:200] for field in line[1:] if "," in field)
    return lines, "," if any(list(readings(field)) == [","] for field in fields) else "."


def row_in(columns: Sequence[str], line: Sequence[str], mark: str) -> Cells:
    """Raises ValueError if the line is damaged."""
    row = {column: _cell(column, text, mark) for column, text in zip(columns, line, strict=True)}
    is_solved = row["status"] in (Status.OPTIMAL, Status.FEASIBLE)
    has_objective = row["objective"] is not None if "objective" in row else is_solved
    if row["status"] not in (*Status, FAILED) or is_solved != has_objective:
        raise ValueError(line)
    return row


def _cell(column: str, text: str, mark: str) -> Cell:
    if not text:
        return None
    if column in _TEXT:
        return text[1:] if inert(text[1:]) == text else text
    if text.removeprefix("-").isdigit():
        return int(text)
    is_plain = mark == "." and not {",", "%"} & set(text)
    value = float(text) if is_plain else readings(text).get(mark, math.nan)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def has_inputs(row: Cells, inputs: Mapping[str, Cell]) -> bool:
    """Whether the row is that of the point with these inputs."""
    return all(_is_same(row.get(column), value) for column, value in inputs.items())


def _is_same(saved: Cell, value: Cell) -> bool:
    if isinstance(value, str):
        return saved == " ".join(value.splitlines())
    if saved is None or value is None or isinstance(saved, str):
        return saved is value
    return math.isclose(saved, value, rel_tol=_KEPT_DIGITS)


def unrounded(rows: Sequence[Cells]) -> list[Cells]:
    """Of the rows that a spreadsheet has saved, those that still have all their digits."""
    objectives = [value for row in rows if isinstance(value := row.get("objective"), int | float)]
    if objectives and all(float(f"{value:.12g}") == value for value in objectives):
        return [row for row in rows if row["objective"] is None]
    return [row for row in rows if not _gap_has_moved(row)]


def _gap_has_moved(row: Cells) -> bool:
    """The gap was worked out from the objective and the bound, so it shows if either has moved."""
    objective, bound, gap = (row.get(key) for key in ("objective", "bound", "gap"))
    if isinstance(objective, str) or isinstance(bound, str) or not isinstance(gap, int | float):
        return False
    found = relative_gap(objective, bound)
    return found is not None and abs(found - gap) > 2 * _KEPT_DIGITS * (1 + gap)
