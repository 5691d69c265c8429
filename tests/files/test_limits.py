"""Files past the limits are refused by a process that has little memory and time to do it in."""

import struct
import subprocess
import sys

import pytest

import gpdesign
from gpdesign.files import limits
from gpdesign.files.limits import MAX_FAULTS, MAX_FILE_BYTES, MAX_SHEETS
from gpdesign.multiperiod.problem import MAX_DEMANDS, MAX_PERIODS
from tests.files.support import rewrite_part, with_csv, workbook, written
from tests.support import LONG_RUN, example, long_run_only

# Files at the true limits take long to make and to scan.
MAX_VALUES = limits.MAX_VALUES if LONG_RUN else 300_000
MAX_UNZIPPED_BYTES = limits.MAX_UNZIPPED_BYTES if LONG_RUN else 16 * 2**20
SHEET = "xl/worksheets/sheet3.xml"
CAPPED = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (900 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import gpdesign.files.limits as limits
limits.MAX_VALUES, limits.MAX_UNZIPPED_BYTES = {MAX_VALUES}, {MAX_UNZIPPED_BYTES}
import gpdesign
for path in sys.argv[1:]:
    try:
        gpdesign.load(path)
        print("accepted")
    except gpdesign.InputError as error:
        print(error.faults[0], error.faults[-1])
"""


def text(name, content):
    return lambda folder: written(folder / name, content)


def in_sheet(old, new):
    return lambda folder: rewrite_part(workbook(folder), SHEET, lambda x: x.replace(old, new(), 1))


def huge_file(folder):
    with (folder / "p.toml").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES * 100)
    return folder / "p.toml"


def zip_bomb(folder):
    return in_sheet(b"<sheetData>", lambda: b" " * MAX_UNZIPPED_BYTES + b"<sheetData>")(folder)


def zip_bomb_that_understates_its_size(folder):
    path = zip_bomb(folder)
    content = bytearray(path.read_bytes())
    entry = content.rindex(SHEET.encode()) - 46  # where its entry in the directory begins
    struct.pack_into("<I", content, entry + 24, 1000)
    path.write_bytes(content)
    return path


ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><worksheet'
END = b"</sheetData>"
UNKNOWN_KEYS = "".join(f"k{n} = 1\n" for n in range(5000))
FILES = {
    "huge file": (huge_file, "larger than the limit, 64 MB"),
    "deep JSON": (text("p.json", '{"a":' * 100_000), "nested deeper"),
    "deep TOML": (text("p.toml", "a = " + "[" * 100_000), "nested deeper"),
    "just too deep": (text("p.toml", "a = " + "[" * 32 + "]" * 32), "nested deeper"),
    "long dotted key": (text("p.toml", "a." * 100_000 + "a = 1"), "nested deeper"),
    "many values": (text("p.json", '{"a": [' + "1," * MAX_VALUES + "1]}"), "more values than"),
    "many tables": (text("p.toml", "[[a]]\n" * MAX_VALUES), "more values than"),
    "wide CSV": (lambda f: with_csv(f, size_factor="a," * 4000 + "\nb" * 50_000), "rows times"),
    "many digits": (text("p.json", '{"a": ' + "9" * 100_000 + "}"), "thousands of digits"),
    "hex digits": (text("p.toml", 'kind="cyclic"\nstages=0x' + "f" * 9999), "too large a number"),
    "many faults": (text("p.toml", f'kind="cyclic"\n{UNKNOWN_KEYS}'), f"after {MAX_FAULTS} faults"),
    "many CSV cells": (
        lambda f: with_csv(f, products="1," * (MAX_VALUES + 1)),
        f"{MAX_VALUES:,} cells",
    ),
    "zip bomb": (zip_bomb, "unpacks to more than the limit"),
    "lying zip bomb": (zip_bomb_that_understates_its_size, "is damaged"),
    "entities": (in_sheet(b"<worksheet", lambda: ENTITIES), "declares XML entities"),
    "deep XML": (in_sheet(END, lambda: b"<a>" * 100_000), "nested deeper"),
    "long tag": (in_sheet(END, lambda: b'<a b="' + b"c" * 2**22), "more than a megabyte"),
    "many cells": (in_sheet(END, lambda: b"<c/>" * MAX_VALUES + END), f"{MAX_VALUES:,} cells"),
    "far row": (
        in_sheet(END, lambda: b'<row r="999999999"><c r="A999999999"><v>1</v></c></row>' + END),
        "beyond the last row",
    ),
    "vast merge": (
        in_sheet(END, lambda: END + b'<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'),
        f"{MAX_VALUES:,} cells",
    ),
    "many sheets": (
        lambda folder: workbook(folder, **{f"_{n}": [] for n in range(MAX_SHEETS)}),
        "200 sheets",
    ),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on memory")
    paths = [make(tmp_path_factory.mktemp("limit")) for make, _ in FILES.values()]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths],
        capture_output=True,
        text=True,
        env={"OPENBLAS_NUM_THREADS": "1"},  # openpyxl imports NumPy, whose threads reserve memory
    )
    assert run.returncode == 0, run.stderr
    return dict(zip(FILES, run.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(refusals, name):
    assert FILES[name][1] in refusals[name]


def test_the_limits_of_files_admit_the_largest_multiperiod_plant():
    keys_of_a_period = 8
    assert MAX_DEMANDS + keys_of_a_period * MAX_PERIODS < min(limits.MAX_VALUES, limits.MAX_AREA)


@long_run_only
@pytest.mark.parametrize("name", ["p.json", "p.toml", "p.xlsx"])
def test_the_most_periods_of_ten_products_come_back(tmp_path, name):
    plant = example("multiperiod")
    products = {f"P{k}": plant.products["resin"] for k in range(10)}
    demand = dict.fromkeys(products, 1000.5)
    periods = [{"name": f"T{t}", "horizon": 7000, "demand": demand} for t in range(MAX_PERIODS)]
    plant = plant.replace({"products": products, "periods": periods, "expansions": []})
    gpdesign.save(plant, tmp_path / name)
    assert gpdesign.load(tmp_path / name) == plant
