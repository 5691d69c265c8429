"""Safe output: a path checked before the work, a write that is whole or absent, inert cells."""

import csv
import io
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from uuid import uuid4

from gpdesign.core.errors import InputError
from gpdesign.core.table import Cell
from gpdesign.files.locks import why_in_use

FilePath = str | os.PathLike[str]
_PROBE_BYTES = 4096
"""Enough to show that a disk is full."""


def check_output(
    path: FilePath, suffixes: Collection[str], inputs: Iterable[FilePath] = ()
) -> Path:
    """`path`, once it is known to end in one of `suffixes`, to be writable and to be no input.

    `input_files` in `gpdesign.files.load` lists a problem's file with its CSV tables.
    """
    target = Path(path)
    try:
        if cause := _obstacle(target, suffixes, inputs):
            raise InputError(cause, str(path))
        # Permission bits do not tell of read-only mounts and access lists; trying does.
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(target))) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError as error:
        raise unwritable(path, error) from None
    return target


def _obstacle(target: Path, suffixes: Collection[str], inputs: Iterable[FilePath]) -> str | None:
    if target.is_dir():
        return "is a folder; name a file in it"
    if target.suffix.lower() not in suffixes:
        return f"cannot tell what to write; end the name in one of {', '.join(suffixes)}"
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist; make it first"
    if not target.exists():
        return None
    if any(os.path.exists(source) and target.samefile(source) for source in inputs):
        return "is an input, which is never overwritten; choose another name"
    if not (target.is_file() and os.access(target, os.W_OK)):
        return "is read-only or not a plain file; choose another name"
    return why_in_use(target)


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write a file, as UTF-8 if it is text. Whatever fails, an older file stays whole."""
    target = Path(os.path.realpath(path))
    builder = target.with_name(f".gpdesign-{uuid4().hex}.tmp")
    try:
        try:
            with builder.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, builder)
            os.replace(builder, target)
        finally:
            builder.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: FilePath, error: OSError) -> InputError:
    hint = "; close it if another program has it open" if isinstance(error, PermissionError) else ""
    return InputError(f"cannot be written: {error.strerror or error}{hint}", str(path))


def inert(cell: Cell) -> Cell:
    """The cell, behind an apostrophe if a spreadsheet would take its text for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{cell}"
    return cell


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """Rows as CSV with no formula in them, and the byte-order mark that Excel needs for UTF-8."""
    text = io.StringIO()
    # Quoted text stays in one cell where the spreadsheet splits at semicolons or tabs too.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")
