"""Reads a file of scenarios. A value with a unit stays a `Measured`, for the sweep to convert."""

import logging
from collections import Counter
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.measures.numbers import Measured, measured
from gpdesign.core.measures.units import Unit, parse_unit, ratio, split_quantity
from gpdesign.core.measures.words import meaning
from gpdesign.core.paths import leaves
from gpdesign.files.limits import MAX_FAULTS, MAX_VALUES
from gpdesign.files.numerals import decimal_marks, readings, settle
from gpdesign.files.spelling import fold_key, split_unit
from gpdesign.files.syntax import read_document
from gpdesign.files.tables.delimited import read_csv
from gpdesign.files.tables.extras import is_caption, is_note, number_in
from gpdesign.files.tables.formats import PERCENT
from gpdesign.files.tables.sheet import Row, Sheet, Unreadable, is_blank, name_in
from gpdesign.files.tables.stated import unit_in
from gpdesign.files.text import read_bytes

_NAME_COLUMNS = ("scenario", "scenarios", "scenarioname", "name", "case")


def read_scenarios(path: Path) -> dict[str, Any]:
    """A scenario is a row of a table, under a header of paths, or a table in TOML or JSON."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm"):
        table = _ScenarioTable(_sheet_in(path), path)
        found, faults = table.read(), table.faults
    else:
        data, faults = read_document(path)
        found = {
            name: {key: measured(value) or value for key, value in leaves(each)}
            if isinstance(each, dict)
            else each
            for name, each in data.items()
        }
    if faults:
        raise InputError(list(dict.fromkeys(faults))[:MAX_FAULTS], str(path))
    return found


def _sheet_in(path: Path) -> Sheet:
    if not path.suffix.lower().startswith(".xls"):
        return read_csv(path, "scenarios", MAX_VALUES)[0]
    from gpdesign.files.tables.workbook import read_sheets

    sheets = read_sheets(read_bytes(path), str(path))
    named = [sheet for sheet in sheets if fold_key(sheet.name).startswith("scenario")]
    if len(named or sheets) != 1:
        raise InputError("needs one sheet of scenarios; name it 'scenarios'", str(path))
    return (named or sheets)[0]


class _ScenarioTable:
    def __init__(self, sheet: Sheet, path: Path) -> None:
        self._sheet, self._path = sheet, path
        self.faults: list[Fault] = []
        self._marks: set[str] = set()
        self._first_words: dict[str, str] = {}

    def read(self) -> dict[str, dict[str, Any]]:
        rows = self._sheet.rows
        # Titles may stand above the header, which is the fullest row before any number.
        above = list(takewhile(lambda line: not _has_numbers(rows[line]), rows))
        if not above:
            self.faults.append(Fault("", "needs a header of paths, and a row for each scenario"))
            return {}
        top = max(above, key=lambda line: len(set(rows[line].values())))
        header = {column: name_in(cell) for column, cell in rows[top].items()}
        names = (k for k in (*header, 1) if fold_key(header.get(k, "name")) in _NAME_COLUMNS)
        named = next(names, 0)
        body = {line: row for line, row in rows.items() if line > top}
        self._check_titles([line for line in above if line < top], body)
        skipped = {
            named,
            *(k for k in header if self._is_remark(header[k], k, body) and k != named),
        }
        columns = {k: _path_and_unit(text) for k, text in header.items() if k not in skipped}
        self._take_units(body, columns, named)
        twice = (path for path, n in Counter(p for p, _ in columns.values()).items() if n > 1)
        self.faults += [Fault(path, "heads two columns; keep one") for path in twice]
        texts = (c for row in body.values() for k, c in row.items() if k in columns)
        self._marks = decimal_marks(readings(_parts(c)[0]) for c in texts if isinstance(c, str))
        found: dict[str, dict[str, Any]] = {}
        for place, (line, row) in enumerate(body.items(), 1):
            name = name_in(row.get(named, place))
            if name in found:
                self.faults.append(Fault(f"row {line}", f"the scenario {name!r} is given twice"))
            found[name] = {}
            for column in (k for k in row if k not in skipped and not is_blank(row[k])):
                try:
                    if column not in columns:
                        raise ValueError(f"{row[column]!r} is under no heading")
                    found[name][columns[column][0]] = self._value(line, column, columns[column][1])
                except ValueError as error:
                    self.faults.append(Fault(f"row {line}, column {column}", str(error)))
        return found

    def _check_titles(self, lines: list[int], body: dict[int, Row]) -> None:
        """Takes the captions out of the body. The columns may measure anything, so no title can."""
        while body and len(last := body[max(body)]) == 1:
            if not is_caption(str(*last.values()), max(body) - 1 not in self._sheet.rows):
                break
            lines.append(max(body))
            del body[max(body)]
        texts = {f"row {line}": self._sheet.rows[line].values() for line in lines}
        for place, cells in (texts | {self._sheet.where: [self._sheet.name]}).items():
            for unit in filter(None, map(unit_in, map(str, cells))):
                cause = f"cannot tell which columns {unit!r} is for; put it in their headers"
                self.faults.append(Fault(place, cause))

    def _is_remark(self, heading: str, column: int, body: dict[int, Row]) -> bool:
        """A column of words beside those of numbers, such as who asked for the scenario."""
        cells = [row[column] for row in body.values() if column in row]
        is_text = bool(cells) and all(isinstance(c, str) and number_in(c) is None for c in cells)
        is_extra = is_text and "." not in heading and any(map(_has_numbers, body.values()))
        if is_extra and not is_note(heading):
            said = "note: %s: the column %r holds no numbers, and was skipped."
            logging.getLogger("gpdesign").warning(said, self._path, heading)
        return is_extra or is_note(heading)

    def _take_units(
        self, body: dict[int, Row], columns: dict[int, tuple[str, str]], named: int
    ) -> None:
        """From a row of units under the header."""
        first = body.get(min(body, default=0), {})
        if first and named not in first and all(unit_in(str(c)) for c in first.values()):
            del body[min(body)]
            columns |= {k: (columns[k][0], str(c)) for k, c in first.items() if k in columns}

    def _value(self, line: int, column: int, unit: str) -> float | Measured:
        cell, own = self._sheet.rows[line][column], self._sheet.formats.get((line, column), "")
        if isinstance(cell, str):
            text, own = _parts(cell)
            value = settle(text, readings(text), self._marks, bool(self._sheet.widths))
        elif isinstance(cell, int | float) and not isinstance(cell, bool):
            value = float(cell)
        else:
            cause = cell if isinstance(cell, Unreadable) else f"must be a number, not {cell}"
            raise ValueError(str(cause))
        if own == PERCENT or not (own or unit):
            return value
        return self._in_first_units(value, own or unit, f"{self._path}, column {column}")

    def _in_first_units(self, value: float, text: str, place: str) -> Measured:
        """So that h and min agree in one file, even if its problem names no unit of time."""
        with suppress(ValueError):  # The sweep says what is wrong with a unit.
            unit = parse_unit(text)
            first = Unit(tuple((self._first_word(word), power) for word, power in unit.factors))
            if first != unit:
                return Measured(float(value * ratio(unit, first)), str(first), place)
        return Measured(value, text, place)

    def _first_word(self, word: str) -> str:
        powers = {} if word[0].isdigit() else meaning(word).powers
        return self._first_words.setdefault(str(powers), word) if powers else word


def _has_numbers(row: Row) -> bool:
    return any(number_in(cell) is not None for cell in row.values())


def _parts(text: str) -> tuple[str, str]:
    """The number's text and its unit. That of `25%` is a part of the number."""
    if readings(text):
        return text, PERCENT * text.endswith("%")
    return split_quantity(text) or (text, "")


def _path_and_unit(heading: str) -> tuple[str, str]:
    """Brackets may also end a name, as in `materials.Acid (aq)`, and then they are no unit."""
    path, unit = split_unit(heading)
    with suppress(ValueError):
        if unit and ("." not in path or unit_in(unit) or parse_unit(unit)):
            return path, unit
    return heading, ""
