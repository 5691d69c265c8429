"""A small plant as tables, and ways to put it in files."""

import csv
import io
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook

import gpdesign

FORMAT_1 = Path(__file__).parent / "format_1"
EVERY_KEY = Path(__file__).parent / "every_key"
KINDS = ("multipurpose", "multiperiod", "retrofit", "network", "cyclic")

STAGE = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 250, "max_volume": 2500}
PLANT = gpdesign.MultipurposePlant(
    horizon=6000,
    stages={"Mixer": STAGE, "Reactor": STAGE},
    products={
        "Amber": {
            "demand": 200000,
            "size_factor": {"Mixer": 2.5, "Reactor": 1.125},
            "processing_time": {"Mixer": 8, "Reactor": 20.5},
        },
        "Blue": {"demand": 1200, "size_factor": {"Reactor": 6}, "processing_time": {"Reactor": 12}},
    },
)
TABLES = {
    "problem": [["key", "value"], ["kind", "multipurpose"], ["horizon", 6000]],
    "stages": [["stage", *STAGE], ["Mixer", *STAGE.values()], ["Reactor", *STAGE.values()]],
    "products": [["product", "demand"], ["Amber", 200000], ["Blue", 1200]],
    "size_factor": [["product", "Mixer", "Reactor"], ["Amber", 2.5, 1.125], ["Blue", None, 6]],
    "processing_time": [["product", "Mixer", "Reactor"], ["Amber", 8, 20.5], ["Blue", None, 12]],
}


def workbook(folder, base=TABLES, edit=None, **sheets):
    """The tables as a workbook, with `sheets` replaced, or removed where they are None."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in (base | sheets).items():
        if rows is not None:
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / "plant.xlsx")
    return folder / "plant.xlsx"


def tables_in(problem, folder):
    """The rows of each sheet of the workbook for a problem, or for the one in a file."""
    problem = gpdesign.load(problem) if isinstance(problem, Path) else problem
    gpdesign.save(problem, folder / "tables.xlsx")
    book = load_workbook(folder / "tables.xlsx")
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


def with_csv(folder, **files):
    """A TOML file that lists the tables as CSV files, with `files` as their text or bytes."""
    lines = ['kind = "multipurpose"', "horizon = 6000", "[tables]"]
    for name in list(TABLES | files)[1:]:
        content = files[name] if name in files else csv_text(TABLES[name])
        (folder / f"{name}.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        lines.append(f'{name} = "{name}.csv"')
    return written(folder / "plant.toml", "\n".join(lines))


def csv_text(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def rewrite_part(path, name, change):
    """Pass one part of a workbook through `change`."""
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    changed = change(parts[name])
    assert changed != parts[name]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part, content in (parts | {name: changed}).items():
            archive.writestr(part, content)
    return path


def faults_of(path, load=gpdesign.load):
    """Each fault as text, with the file's folder left out."""
    with pytest.raises(gpdesign.InputError) as caught:
        load(path)
    assert caught.value.source == str(path)
    return [str(fault).replace(str(path.parent), "").lstrip("/\\") for fault in caught.value.faults]


def assert_faults(path, *beginnings):
    """The file has just these faults, in any order."""
    faults = faults_of(path)
    unmatched = [start for start in beginnings if not any(f.startswith(start) for f in faults)]
    assert not unmatched and len(faults) == len(beginnings), faults
