"""A result never replaces a file that holds a problem, or a part of one."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from gpdesign.core.errors import InputError
from gpdesign.files.limits import MAX_FILE_BYTES
from gpdesign.files.load import input_files
from gpdesign.files.spelling import match_key
from gpdesign.files.tables.layout import SETTINGS_TITLES
from gpdesign.files.text import read_text


def problem_in(path: Path) -> str | None:
    """How the file is part of a problem, if it is. One with faults counts too."""
    with suppress(InputError, OSError, KeyError, zipfile.BadZipFile):
        suffix = path.suffix.lower()
        if suffix == ".csv":
            return next((f"is a table of {each.name}" for each in _problems_listing(path)), None)
        if _has_settings(path) if suffix == ".xlsx" else _has_kind_and_no_status(path):
            return "holds a problem"
    return None


def _has_settings(workbook: Path) -> bool:
    with zipfile.ZipFile(workbook) as archive, archive.open("xl/workbook.xml") as part:
        xml = part.read(MAX_FILE_BYTES).decode(errors="replace")
    titles = re.findall(r'<(?:\w+:)?sheet\b[^>]*\bname="([^"]*)"', xml)
    return any(match_key(title, SETTINGS_TITLES) for title in titles)


def _has_kind_and_no_status(path: Path) -> bool:
    keys = set(re.findall(r'\b(kind|status|statuses)"?\s*[:=]', read_text(path).lower()))
    return keys == {"kind"}


def _problems_listing(table: Path) -> list[Path]:
    """Those in its folder or the one above."""
    found, table = [], table.resolve()
    for problem in (*table.parent.glob("*.toml"), *table.parent.parent.glob("*.toml")):
        with suppress(InputError, OSError):
            is_named = problem.is_file() and table.name in read_text(problem)
            if is_named and table in map(Path.resolve, input_files(problem)):
                found.append(problem)
    return found
