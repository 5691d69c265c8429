"""Read a problem or a saved result from a file."""

from pathlib import Path
from typing import Any

from gpdesign.core.errors import InputError
from gpdesign.files.draft import Draft, Notation
from gpdesign.files.heading import pop_key, take_kind
from gpdesign.files.limits import RESULT_SCALE
from gpdesign.files.output import FilePath
from gpdesign.files.shapes import keys_of
from gpdesign.files.syntax import read_document
from gpdesign.files.text import read_bytes

_WORKBOOKS = (".xlsx", ".xlsm")
_NOT_PROBLEMS = {
    ".csv": "a CSV file holds one table; list it under [tables] in a TOML file, and give that",
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "save the workbook as .xlsx"),
}


def load(path: FilePath) -> Any:
    """The problem in a TOML, JSON or xlsx file, as an object of the class that `kind` names.

    Raises `InputError` with every fault in the file, each with its place and cause.
    """
    file = Path(path)
    if advice := _NOT_PROBLEMS.get(file.suffix.lower()):
        raise InputError(f"cannot be read as a problem: {advice}", str(file))
    draft = Draft(str(file))
    if file.suffix.lower() in _WORKBOOKS:
        from gpdesign.files.tables.sources import read_workbook

        return draft.finish(read_workbook(read_bytes(file), draft))

    draft.data, repeated = read_document(file)
    for fault in repeated:
        draft.refuse(*fault)
    shape = keys_of(take_kind(draft).problem)
    if "status" in draft.data and "bound" in draft.data:
        raise InputError("holds a result, not a problem", str(file))
    pointers = pop_key(draft.data, "tables")
    draft.conform_keys(shape, draft.data, "", Notation(point_is_usual=True))
    if pointers is not None:
        from gpdesign.files.tables.sources import read_csv_tables

        read_csv_tables(pointers, file, shape, draft)
    return draft.finish(shape)


def load_result(path: FilePath) -> Any:
    """A result that was saved as JSON, as an object of its kind's result class."""
    file = Path(path)
    if file.suffix.lower() in (*_WORKBOOKS, *_NOT_PROBLEMS):
        raise InputError("only a result saved as .json can be read back", str(file))
    draft = Draft(str(file))
    draft.data, faults = read_document(file, RESULT_SCALE)
    kind = take_kind(draft)
    if "status" not in draft.data and keys_of(kind.problem).required <= draft.data.keys():
        raise InputError("holds a problem, not a result", str(file))
    try:
        result = kind.result.from_dict(draft.data)
    except InputError as error:
        faults += error.faults
    for fault in faults:
        draft.refuse(*fault)
    draft.stop_at_faults()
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
