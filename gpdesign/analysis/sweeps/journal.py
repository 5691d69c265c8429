"""The CSV file of a sweep: rows are added as they finish, and read back to resume."""

import codecs
import csv
import hashlib
import io
import json
import os
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from gpdesign.analysis.sweeps.study import FAILED, Cells
from gpdesign.core.errors import InputError
from gpdesign.core.status import Status
from gpdesign.core.table import Cell
from gpdesign.files.output import csv_bytes, inert, write_atomically

FORMAT_VERSION = 1
STAMPS = ("format_version", "sweep_id")
_TEXT = ("scenario", "status", "message")
_SYNC_SECONDS = 1.0
_AFRESH = "choose another name, or remove it to start again"


def sweep_id(*parts: Any) -> str:
    """A short digest. It begins with a letter, so that no spreadsheet takes it for a number."""
    return "s" + hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


class Journal:
    """Holds the file open, and locked against a second run of the sweep."""

    def __init__(self, path: Path, columns: Sequence[str], identity: str, total: int) -> None:
        self._path, self._columns, self._identity, self._total = path, columns, identity, total
        self._header = [*columns, *STAMPS]
        self._synced = time.monotonic()

    def __enter__(self) -> Self:
        self._stream = self._path.open("a+b", buffering=0)
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._stream.close()
                raise self._refusal("another sweep is writing to it") from None
            except OSError:
                pass  # Some network file systems have no locks.
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.close()

    def resume(self) -> dict[int, Cells]:
        """The rows so far, by point. The file changes only once it is known to be this sweep's."""
        self._stream.seek(0)
        content, header = self._stream.readall(), csv_bytes([self._header])
        if header.startswith(content):
            self._write(header[len(content) :])
            return {}
        # A kill in the middle of a write leaves a last line with no end.
        whole = content[: content.rfind(b"\n") + 1]
        rows = self._parse(whole)
        self._stream.truncate(len(whole))
        return rows

    def add(self, *rows: Mapping[str, Cell]) -> None:
        self._write(csv_bytes(map(self._line, rows)).removeprefix(codecs.BOM_UTF8))

    def finish(self, rows: Iterable[Mapping[str, Cell]]) -> None:
        """Put the rows in order."""
        if sys.platform == "win32":
            self._stream.close()
        write_atomically(self._path, csv_bytes([self._header, *map(self._line, rows)]))

    def _line(self, row: Mapping[str, Cell]) -> list[Cell]:
        cells = (row[column] for column in self._columns)
        # One line for each row, whatever a scenario is called.
        flat = [" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in cells]
        return [*flat, FORMAT_VERSION, self._identity]

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._stream.write(data) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._stream.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise self._refusal(f"cannot be written: {error.strerror}; its rows are kept") from None

    def _parse(self, content: bytes) -> dict[int, Cells]:
        try:
            header, *lines = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
        except (ValueError, csv.Error):
            header, lines = [], []
        if tuple(header[-2:]) != STAMPS:
            raise self._refusal(f"exists and is not a sweep as gpdesign wrote it; {_AFRESH}")
        numbered = [(place, line) for place, line in enumerate(lines, 2) if any(line)]
        for _, line in numbered[:1]:
            if len(line) == len(header) and line[-2] != str(FORMAT_VERSION):
                reads = f"this gpdesign reads version {FORMAT_VERSION}"
                raise self._refusal(f"has format version {line[-2]}, and {reads}; upgrade it")
        stamped = (line[-1] for _, line in numbered if len(line) == len(header))
        if header != list(map(inert, self._header)) or set(stamped) - {self._identity}:
            raise self._refusal(f"holds a sweep of another problem, points or options; {_AFRESH}")
        return dict(self._row(place, line) for place, line in numbered)

    def _row(self, place: int, line: Sequence[str]) -> tuple[int, Cells]:
        try:
            pairs = zip(self._columns, line[:-2], strict=True)
            row = {column: _cell(column, text) for column, text in pairs}
            point = row["point"]
            if isinstance(point, int) and 0 <= point < self._total and _is_sound(row):
                return point, row
        except ValueError:
            pass
        raise self._refusal(f"line {place} is damaged; delete it, and its point is solved again")

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, str(self._path))


def _cell(column: str, text: str) -> Cell:
    if not text:
        return None
    if column in _TEXT:
        return text[1:] if inert(text[1:]) == text else text
    value = int(text) if text.removeprefix("-").isdigit() else float(text)
    if value - value != 0:
        raise ValueError(text)
    return value


def _is_sound(row: Cells) -> bool:
    is_solved = row["status"] in (Status.OPTIMAL, Status.FEASIBLE)
    has_objective = row["objective"] is not None if "objective" in row else is_solved
    return row["status"] in (*Status, FAILED) and is_solved == has_objective
