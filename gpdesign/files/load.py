"""Read a problem or a saved result from a file."""

import logging
from pathlib import Path
from typing import Any, overload

from gpdesign.core.display.columns import printable
from gpdesign.core.errors import InputError
from gpdesign.core.kinds import P, R
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.schema import T
from gpdesign.core.shapes import keys_of
from gpdesign.files.builder import Notation, ProblemBuilder
from gpdesign.files.heading import pop_key, take_kind
from gpdesign.files.limits import RESULT_SCALE
from gpdesign.files.output import FilePath
from gpdesign.files.syntax import read_document
from gpdesign.files.text import read_bytes

_WORKBOOKS = (".xlsx", ".xlsm")
_NOT_PROBLEMS = {
    ".csv": "a CSV file holds one table; list it under [tables] in a TOML file, and give that",
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "save the workbook as .xlsx"),
}


@overload
def load(path: FilePath) -> Problem: ...
@overload
def load(path: FilePath, expect: type[P]) -> P: ...
def load(path: FilePath, expect: type[Problem] = Problem) -> Problem:
    """Read a problem, as an object of the class that its `kind` names.

    What was skipped or assumed is in the problem's `notes()`, and on the `gpdesign` logger.

    Args:
        path: A TOML, JSON or xlsx file.
        expect: The class that it must be, such as `MultipurposePlant`. A type checker then knows
            the problem's fields, and those of its result.

    Raises:
        InputError: With every fault in the file, each with its place and cause.
    """
    problem = _expected(read_problem(Path(path)), expect, path)
    for note in problem.notes():
        logging.getLogger("gpdesign").warning("note: %s", printable(note))
    return problem


@overload
def load_result(path: FilePath) -> Result: ...
@overload
def load_result(path: FilePath, expect: type[R]) -> R: ...
def load_result(path: FilePath, expect: type[Result] = Result) -> Result:
    """Read a result, as an object of its kind's result class.

    Args:
        path: The JSON file that `save` or `--out` wrote.
        expect: The class that it must be, such as `MultipurposeDesign`.
    """
    return _expected(_result_in(Path(path)), expect, path)


def _expected(found: Any, expect: type[T], path: FilePath) -> T:
    if not isinstance(found, expect):
        raise InputError(f"holds a {type(found).__name__}, not a {expect.__name__}", str(path))
    return found


def read_problem(file: Path) -> Any:
    """As `load`, but it leaves the problem's notes to the caller."""
    if advice := _NOT_PROBLEMS.get(file.suffix.lower()):
        raise InputError(f"cannot be read as a problem: {advice}", str(file))
    builder = ProblemBuilder(str(file))
    if file.suffix.lower() in _WORKBOOKS:
        from gpdesign.files.tables.sources import read_workbook

        return builder.finish(read_workbook(read_bytes(file), builder))

    builder.data, repeated = read_document(file)
    for fault in repeated:
        builder.refuse(*fault)
    shape = keys_of(take_kind(builder).problem)
    if "status" in builder.data and "bound" in builder.data:
        raise InputError("holds a result, not a problem", str(file))
    pointers = pop_key(builder.data, "tables")
    start = pop_key(builder.data, "start")
    builder.conform_keys(shape, builder.data, "", Notation(point_is_usual=True))
    if start is not None:  # It may stand at the top, and the conversion moves it to the measures.
        builder.data["start"] = start
    if pointers is not None:
        from gpdesign.files.tables.sources import read_csv_tables

        read_csv_tables(pointers, file, shape, builder)
    return builder.finish(shape)


def _result_in(file: Path) -> Any:
    if file.suffix.lower() in (*_WORKBOOKS, *_NOT_PROBLEMS):
        raise InputError("only a result saved as .json can be read back", str(file))
    builder = ProblemBuilder(str(file))
    builder.data, faults = read_document(file, RESULT_SCALE)
    kind = take_kind(builder)
    if "status" not in builder.data and keys_of(kind.problem).required <= builder.data.keys():
        raise InputError("holds a problem, not a result", str(file))
    try:
        result = kind.result.from_dict(builder.data)
    except InputError as error:
        faults += error.faults
    for fault in faults:
        builder.refuse(*fault)
    builder.stop_at_faults()
    return result


def input_files(path: FilePath) -> list[Path]:
    """Every file that `load(path)` reads: the problem's own, and its CSV tables."""
    file = Path(path)
    # A pipe can be read only once.
    if file.suffix.lower() in _WORKBOOKS or not file.is_file():
        return [file]
    pointers = pop_key(read_document(file)[0], "tables")
    if not isinstance(pointers, dict):
        return [file]
    from gpdesign.files.tables.sources import table_files

    return [file, *filter(None, table_files(pointers, file).values())]
