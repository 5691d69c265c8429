"""The CSV file of a sweep: rows are added as they finish, and read back to resume."""

import codecs
import csv
import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from gpdesign.analysis.sweeps.saved_rows import has_inputs, row_in, split_fields, unrounded
from gpdesign.analysis.sweeps.study import Cells
from gpdesign.core.errors import InputError
from gpdesign.core.table import Cell
from gpdesign.files.locks import try_lock
from gpdesign.files.output import csv_bytes, inert, unwritable, write_atomically
from gpdesign.files.tables.extras import number_in
from gpdesign.files.text import decoded

FORMAT_VERSION = 1
STAMPS = ("format_version", "sweep_id")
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
        self.notes: list[str] = []

    def __enter__(self) -> Self:
        self._open()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.close()

    def _open(self) -> None:
        try:
            self._stream = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise unwritable(self._path, error) from None
        if not try_lock(self._stream):
            self._stream.close()
            raise self._refusal("another sweep is writing to it")

    def resume(
        self, inputs_of: Callable[[int], Mapping[str, Cell]] = lambda _: {}
    ) -> dict[int, Cells]:
        """The rows so far, by point, without those whose inputs are not `inputs_of` their point.

        The file changes only once it is known to be this sweep's.
        """
        self._stream.seek(0)
        content, header = self._stream.readall(), csv_bytes([self._header])
        if header.startswith(content):
            self._write(header[len(content) :])
            return {}
        is_resaved = not content.startswith(header)
        # A kill in the middle of a write leaves a last line with no end.
        whole = content if is_resaved else content[: content.rfind(b"\n") + 1]
        saved = self._parse(whole)
        kept = (
            (int(str(row["point"])), row) for row in (unrounded(saved) if is_resaved else saved)
        )
        rows = {point: row for point, row in kept if has_inputs(row, inputs_of(point))}
        if dropped := len(saved) - len(rows):
            self.notes.append(
                f"{dropped:,} of the file's rows were edited or rounded, and not kept."
            )
        if dropped or is_resaved:
            self.finish(rows.values())
            self._open()
        else:
            self._stream.truncate(len(whole))
        return rows

    def add(self, *rows: Mapping[str, Cell]) -> None:
        self._write(csv_bytes(map(self._line, rows)).removeprefix(codecs.BOM_UTF8))

    def finish(self, rows: Iterable[Mapping[str, Cell]]) -> None:
        """Put the rows in order."""
        self._stream.close()  # Windows replaces no file that is open.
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

    def _parse(self, content: bytes) -> list[Cells]:
        try:
            (header, *lines), mark = split_fields(decoded(content, self._path))
        except (ValueError, csv.Error):
            header, lines, mark = [], [], "."
        if tuple(header[-2:]) != STAMPS:
            raise self._refusal(f"exists and is not a sweep as gpdesign wrote it; {_AFRESH}")
        numbered = [(place, line) for place, line in enumerate(lines, 2) if any(line)]
        for _, line in numbered[:1]:
            if len(line) == len(header) and number_in(line[-2]) != FORMAT_VERSION:
                reads = f"this gpdesign reads version {FORMAT_VERSION}"
                raise self._refusal(f"has format version {line[-2]}, and {reads}; upgrade it")
        stamped = (line[-1] for _, line in numbered if len(line) == len(header))
        if header != list(map(inert, self._header)) or set(stamped) - {self._identity}:
            raise self._refusal(f"holds a sweep of another problem, points or options; {_AFRESH}")
        return [self._row(place, line, mark) for place, line in numbered]

    def _row(self, place: int, line: Sequence[str], mark: str) -> Cells:
        with suppress(ValueError):
            row = row_in(self._columns, line[:-2], mark)
            if isinstance(point := row["point"], int | float) and point in range(self._total):
                return row | {"point": int(point)}
        raise self._refusal(f"line {place} is damaged; delete it, and its point is solved again")

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, str(self._path))
