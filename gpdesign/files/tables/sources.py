"""Gather a problem's tables, from a workbook or from the CSV files that a TOML file lists."""

import os
from pathlib import Path
from typing import Any

from gpdesign.core.errors import InputError, unknown_name
from gpdesign.core.shapes import Keys
from gpdesign.files.builder import Notation, ProblemBuilder
from gpdesign.files.limits import MAX_VALUES
from gpdesign.files.spelling import match_key, split_unit
from gpdesign.files.tables.cells import CellReader
from gpdesign.files.tables.delimited import read_csv
from gpdesign.files.tables.extras import may_be_meant
from gpdesign.files.tables.layout import (
    MEASURES,
    SETTINGS,
    SETTINGS_TITLES,
    Layout,
    cell_keys,
    layout_named,
)
from gpdesign.files.tables.read import read_table
from gpdesign.files.tables.rows import RowFinder
from gpdesign.files.tables.settings import read_kind, read_settings
from gpdesign.files.tables.sheet import Sheet


def read_workbook(content: bytes, builder: ProblemBuilder) -> Keys:
    """Put a workbook's data in the builder, and return the shape of its kind."""
    from gpdesign.files.tables.workbook import read_sheets

    return read_problem_sheets(read_sheets(content, builder.source), builder)


def read_problem_sheets(sheets: list[Sheet], builder: ProblemBuilder) -> Keys:
    settings = next((sheet for sheet in sheets if match_key(sheet.name, SETTINGS_TITLES)), None)
    if settings is None:
        raise InputError(
            f"has no sheet named {SETTINGS!r} with the problem's kind; "
            "`gpdesign convert` makes a workbook to start from out of any example",
            builder.source,
        )
    shape = read_kind(settings, builder)
    cells = CellReader(builder, shape, Notation(point_is_usual=False))
    layouts = cells.layouts
    found: dict[str, Sheet] = {}
    for sheet in sheets:
        if sheet is settings or match_key(sheet.name, [MEASURES]):
            read_settings(sheet, cells)
        elif _is_an_extra(sheet, cells):
            builder.note(sheet.where, "is no table of this problem, and was skipped")
        else:
            hint = " (a sheet whose name begins with _ is skipped)"
            if layout := _layout_for(sheet.name, sheet.where, layouts, found, builder, hint):
                found[layout.name] = sheet
    finder = RowFinder(builder, layouts)
    for layout in layouts:
        if layout.name in found:
            read_table(found[layout.name], layout, cells, finder)
    for layout in layouts:
        _note_gaps(layout, found.get(layout.name), shape, builder)
    return shape


def _is_an_extra(sheet: Sheet, cells: CellReader) -> bool:
    values = (value for row in sheet.rows.values() for value in row.values())
    titles = [layout.name for layout in cells.layouts]
    is_known = layout_named(sheet.name, cells.layouts) is not None
    return not (is_known or may_be_meant(split_unit(sheet.name)[0], values, titles))


def read_csv_tables(pointers: Any, problem: Path, shape: Keys, builder: ProblemBuilder) -> None:
    """Add to the builder the CSV files that `pointers`, the file's [tables], names."""
    if not isinstance(pointers, dict):
        builder.refuse("tables", 'must list files, as in [tables] products = "products.csv"')
        return
    cells = CellReader(builder, shape, Notation(point_is_usual=True))
    layouts = cells.layouts
    found = _csv_sheets(pointers, problem, layouts, builder)
    finder = RowFinder(builder, layouts)
    for layout in layouts:
        if sheet := found.get(layout.name):
            # Where commas part the fields, decimals have points.
            cells.notation = Notation(point_is_usual=bool(sheet.widths))
            read_table(sheet, layout, cells, finder)
    for layout in layouts:
        if layout.name in found:
            _note_gaps(layout, found[layout.name], shape, builder)


def table_files(pointers: dict[str, Any], problem: Path) -> dict[str, Path | None]:
    """Each table's file, found from the problem's folder; None where it is not given as text."""
    files: dict[str, Path | None] = {}
    for name, file in pointers.items():
        if isinstance(file, dict):  # TOML takes storage.size_factor for a table within a table
            files |= {f"{name}.{inner}": path for inner, path in table_files(file, problem).items()}
        else:
            files[name] = (
                problem.parent / file.replace("\\", "/") if isinstance(file, str) else None
            )
    return files


def _csv_sheets(
    pointers: dict[str, Any], problem: Path, layouts: list[Layout], builder: ProblemBuilder
) -> dict[str, Sheet]:
    found: dict[str, Sheet] = {}
    room = MAX_VALUES
    for name, path in table_files(pointers, problem).items():
        key = f"tables.{name}"
        if (layout := _layout_for(name, key, layouts, found, builder)) is None:
            continue
        found[layout.name] = Sheet(name, key, is_refused=True)
        if path is None or path.suffix.lower() not in (".csv", ".tsv", ".txt"):
            builder.refuse(key, "must be the name of a .csv, .tsv or .txt file")
        elif not os.path.isfile(path):
            builder.refuse(key, f"there is no file {path}; give its path from this file's folder")
        else:
            try:
                found[layout.name], size = read_csv(path, name, room)
                room -= size
            except InputError as error:
                place, cause = error.faults[0]
                builder.refuse(f"{path}, {place}" if place else str(path), cause)
    return found


def _layout_for(
    name: str,
    place: str,
    layouts: list[Layout],
    found: dict[str, Sheet],
    builder: ProblemBuilder,
    hint: str = "",
) -> Layout | None:
    layout = layout_named(name, layouts)
    if layout is None:
        builder.refuse(place, unknown_name("table", name, [each.name for each in layouts]) + hint)
    elif layout.name in found:
        builder.refuse(place, f"repeats {found[layout.name].where}; keep one")
        return None
    return layout


def _note_gaps(layout: Layout, sheet: Sheet | None, shape: Keys, builder: ProblemBuilder) -> None:
    """Name this table for each record that needs it and has no row in it."""
    depth = max(depth for depth, step in enumerate(layout.steps) if step.key)
    step, owner = layout.steps[depth], layout.steps[depth - 1].shape if depth else shape
    if not isinstance(owner, Keys) or step.key not in owner.required.difference(cell_keys(owner)):
        return
    for above, record in layout.nodes(builder.data, depth):
        path = ".".join(map(str, (*above, step.key)))
        if step.key in record:
            continue
        builder.explained.add(path)
        if sheet is None:
            builder.refuse("", f"has no sheet {layout.name!r}, or it is empty; add it")
        elif not sheet.is_refused:
            wanted = f"no row for {above[-1]!r}" if above else "no rows under its header"
            builder.refuse(sheet.where, f"has {wanted}; add one")
