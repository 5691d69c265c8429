"""Write a problem or a result to a file."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from gpdesign.core.display.base import tables_of
from gpdesign.core.errors import InputError
from gpdesign.core.paths import leaves
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.shapes import keys_of
from gpdesign.core.table import Cell, Table
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.output import FilePath, check_output, csv_bytes, write_atomically
from gpdesign.files.overwriting import problem_in
from gpdesign.files.syntax import require_readable

PROBLEM_SUFFIXES = (".toml", ".json", ".xlsx")
RESULT_SUFFIXES = (".json", ".csv", ".xlsx")


def save(item: Problem | Result, path: FilePath) -> None:
    """Write a problem or a result. The file is replaced whole or not at all.

    `load` reads any saved problem back, and `load_result` a result saved as JSON.

    Args:
        item: The problem or result.
        path: For a problem .toml, .json or .xlsx; for a result .json, .csv or .xlsx.
    """
    if isinstance(item, Problem):
        content = _problem_content(item, check_output(path, PROBLEM_SUFFIXES))
    elif isinstance(item, Result):
        content = _result_content(item, check_result_output(path))
    else:
        raise InputError(f"expected a problem or a result first, not {type(item).__name__}")
    write_atomically(path, content)


def check_result_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> Path:
    """As `check_output`, for a result."""
    target = check_output(path, RESULT_SUFFIXES, inputs)
    if target.exists() and (cause := problem_in(target)):
        raise InputError(f"{cause}, which a result never replaces; choose another name", str(path))
    return target


def _problem_content(problem: Problem, path: Path) -> str | bytes:
    data = _with_whole_numbers(problem.to_dict())
    if (suffix := path.suffix.lower()) != ".xlsx":
        text = tomli_w.dumps(data) if suffix == ".toml" else _as_json(data)
        try:
            require_readable(text, data)
        except InputError as error:
            raise InputError(f"could not be read back: it {error}", str(path)) from None
        return text
    from gpdesign.files.tables.guide import explained
    from gpdesign.files.tables.write import problem_tables
    from gpdesign.files.tables.xlsx import workbook_bytes

    content = workbook_bytes(*explained(problem, problem_tables(keys_of(type(problem)), data)))
    _require_no_loss(problem, content, path)
    return content


def _require_no_loss(problem: Problem, workbook: bytes, path: Path) -> None:
    """Cells cannot hold everything, such as text of any length, so read the workbook back."""
    from gpdesign.files.tables.sources import read_workbook

    refusal = "a workbook cannot hold this problem exactly ({}); save it as .toml or .json"
    builder = ProblemBuilder(str(path))
    try:
        copy = builder.finish(read_workbook(workbook, builder))
    except InputError as error:
        raise InputError(refusal.format(f"{error.faults[0]!s:.200}"), str(path)) from None
    changed = [key for key, value in problem if getattr(copy, key) != value]
    if changed:
        raise InputError(refusal.format(f"{changed[0]} would change"), str(path))


def _result_content(result: Result, path: Path) -> str | bytes:
    if path.suffix.lower() == ".json":
        return _as_json(result.to_dict())
    tables = [_summary(result), *tables_of(result, for_reading=False)]
    if path.suffix.lower() == ".xlsx":
        from gpdesign.files.tables.xlsx import workbook_bytes

        return workbook_bytes(tables)
    rows = [row for table in tables for row in ((), (table.title,), table.columns, *table.rows)]
    return csv_bytes(rows[1:])


def _summary(result: Result) -> Table:
    """The result's single values, then what its headline adds to them."""
    data = result.to_dict()
    rows: list[tuple[Cell, Cell]] = [
        (key, value)
        for key, value in data.items()
        if isinstance(value, str | int | float) or key in ("objective", "bound", "gap")
    ]
    named = result.measures.to_dict() if result.measures else {}
    rows += [(f"measures.{path}", unit) for path, unit in leaves(named) if unit]
    rows += [("note", line.strip(" -")) for line in result.headline().split("\n")[1:]]
    return Table("Summary", ("key", "value"), rows)


def _as_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _with_whole_numbers(node: Any) -> Any:
    """The data with 6000 for 6000.0, as people write it."""
    if isinstance(node, dict):
        return {key: _with_whole_numbers(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_with_whole_numbers(value) for value in node]
    return int(node) if isinstance(node, float) and node.is_integer() and abs(node) < 1e15 else node
