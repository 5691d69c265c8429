"""Whatever a file holds, it is read rightly or refused with an `InputError`."""

import json
from contextlib import suppress
from datetime import datetime, time
from functools import cache

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import gpdesign
from gpdesign.core.paths import leaves, locate
from gpdesign.core.shapes import keys_of
from gpdesign.files.builder import ProblemBuilder
from gpdesign.files.tables.sheet import Sheet, Unreadable
from gpdesign.files.tables.sources import read_problem_sheets
from gpdesign.files.tables.write import problem_tables
from tests.files.support import FORMAT_1, KINDS, PLANT, with_csv, written
from tests.support import seeds


def fuzz(examples):
    return settings(
        max_examples=len(seeds(examples)),
        phases=[Phase.generate],  # Shrinking a workbook takes minutes.
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@cache
def problem_of(kind):
    return gpdesign.load(FORMAT_1 / f"{kind}.toml")


AWKWARD = [
    *("-", "0", "1", "1.0", "1,200", "Total", "notes", "product", "stage", "name", "from", "to"),
    *("value", "kind", "a", "A", " a", "a  b", "a\n", "a (h)", "a (%)", "a (min)", "a.b", "a;b"),
    *(
        "a,b",
        "[a]",
        '"a"',
        '"',
        "=1",
        "#N/A",
        "TRUE",
        "_x000D_",
        "x005F_",
        "é",
        "e\u0301",
        "\0",
        "釜",
    ),
]
NAMES = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5).filter(str.strip)
CELLS = st.one_of(
    st.none(),
    NAMES,
    st.sampled_from(["Amber", "Reactor", "Kettle", "Peak", "demand", "1; 2", "[]", True, 10**400]),
    st.sampled_from([datetime(2025, 1, 2), time(8, 30), Unreadable("holds an error")]),
    st.integers(-2, 3),
    st.floats(),
)
OWN_NAMES = "Amber Blue Mixer Reactor Dryer Launch Peak old Bulk Brine Heat React Kettle Line Steam"


@fuzz(20)
@given(
    kind=st.sampled_from(KINDS),
    names=st.lists(NAMES, min_size=15, max_size=15, unique=True),
    share=st.floats(0.9, 1),
)
def test_any_names_and_digits_survive_a_workbook(tmp_path, kind, names, share):
    text = json.dumps(problem_of(kind).to_dict())
    for old, new in zip(OWN_NAMES.split(), names, strict=True):
        text = text.replace(f'"{old}"', '"' + "".join(map(escaped, new)) + '"')
    data = json.loads(text)
    data |= {key: data[key] * share for key in ("horizon", "max_cycle_time") if key in data}
    problem = type(problem_of(kind)).from_dict(data)
    gpdesign.save(problem, tmp_path / "p.xlsx")
    assert gpdesign.load(tmp_path / "p.xlsx") == problem


def escaped(character):
    return f"\\u{ord(character):04x}" if character.isascii() else character


@fuzz(150)
@given(kind=st.sampled_from(KINDS), data=st.data())
def test_edited_sheets_never_crash_the_reader(kind, data):
    problem = problem_of(kind)
    tables = problem_tables(keys_of(type(problem)), problem.to_dict())
    grids = {table.title: [list(row) for row in (table.columns, *table.rows)] for table in tables}
    for _ in range(data.draw(st.integers(1, 4))):
        rows = grids[data.draw(st.sampled_from(list(grids)))] or [[]]
        row = data.draw(st.integers(0, len(rows) - 1))
        column = data.draw(st.integers(0, len(rows[row])))
        match data.draw(st.sampled_from(["set", "insert", "drop row", "drop column", "turn"])):
            case "set":
                rows[row][column : column + 1] = [data.draw(CELLS)]
            case "insert":
                rows.insert(row, data.draw(st.lists(CELLS, max_size=5)))
            case "drop row":
                del rows[row]
            case "drop column":
                rows[:] = [cells[:column] + cells[column + 1 :] for cells in rows]
            case "turn":
                rows[:] = map(list, zip(*rows, strict=False))
    sheets = [Sheet(title, title) for title in grids]
    for sheet in sheets:
        for number, cells in enumerate(grids[sheet.name], 1):
            sheet.add(number, cells)
    builder = ProblemBuilder("fuzz")
    with suppress(gpdesign.InputError):
        read = builder.finish(
            read_problem_sheets([sheet for sheet in sheets if sheet.rows], builder)
        )
        assert read.kind == kind


@fuzz(50)
@given(
    value=st.decimals("0.001", "99999999", places=3),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    grouped=st.booleans(),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    digits=st.integers(0, 3),
)
def test_a_number_in_any_locale_is_read_rightly_or_refused(
    tmp_path, value, marks, grouped, separator, encoding, digits
):
    value = round(value, digits) or 1
    text = format(value, ",f" if grouped else "f").translate(str.maketrans(",.", marks))
    if separator == "," and marks[0] == ".":
        separator = ";"  # No locale has both thousands points and commas between fields.
    rows = f'product{separator}demand\nAmber{separator}200000\nBlue{separator}"{text}"'
    try:
        plant = gpdesign.load(with_csv(tmp_path, products=rows.encode(encoding)))
    except gpdesign.InputError as error:
        assert "nothing else in the file decides" in str(error) and text[-4] in ",."
    else:
        assert plant == PLANT.replace({"products.Blue.demand": float(value)})


@fuzz(50)
@given(st.binary(max_size=40) | st.text('product,demand;\t"\n\r\0 1.-Blue', max_size=40))
def test_any_csv_file_is_read_or_refused(tmp_path, content):
    with suppress(gpdesign.InputError):
        assert gpdesign.load(with_csv(tmp_path, storage=content)).products == PLANT.products


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | NAMES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.parametrize("kind", KINDS)
@fuzz(6)
@given(value=ANY_JSON, data=st.data())
def test_any_value_at_any_key_is_read_or_refused(tmp_path, kind, value, data):
    document = problem_of(kind).to_dict()
    parts = data.draw(st.sampled_from([path for path, _ in leaves(document)])).split(".")
    holder, key = locate(document, ".".join(parts[: data.draw(st.integers(1, len(parts)))]))
    holder[key] = value
    with suppress(gpdesign.InputError):
        assert gpdesign.load(written(tmp_path / "p.json", json.dumps(document))).kind == kind
