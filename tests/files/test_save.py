"""`save`, `gpdesign convert` and `gpdesign solve --out`."""

import csv
import json
import os

import pytest
from openpyxl import load_workbook

import gpdesign
from gpdesign.cli import main
from tests.files.support import EVERY_KEY, FORMAT_1, KINDS, PLANT, TABLES, with_csv, written
from tests.support import CASES, EXAMPLES, LONG_RUN

PROBLEMS = [
    *(FORMAT_1 / f"{kind}.toml" for kind in KINDS),
    *sorted(EVERY_KEY.glob("*.toml")),
    *sorted(EXAMPLES.glob("*.toml")),
    *(
        path
        for path in sorted(CASES.glob("**/*.toml"))
        if path.stem != "expected" and (LONG_RUN or path.stat().st_size < 900)
    ),
]
FORMULA = '=HYPERLINK("x","y")'


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_problem_goes_through_every_format_without_loss(tmp_path, path):
    original = problem = gpdesign.load(path)
    for name in ("a.xlsx", "b.json", "c.toml"):
        gpdesign.save(problem, tmp_path / name)
        problem = gpdesign.load(tmp_path / name)
    assert problem == original
    for key in {"stages", "products", "tasks", "materials"} & original.model_fields_set:
        assert list(getattr(problem, key)) == list(getattr(original, key))


def test_a_workbook_has_products_down_and_stages_across(tmp_path):
    gpdesign.save(PLANT, tmp_path / "p.xlsx")
    book = load_workbook(tmp_path / "p.xlsx")
    assert book.sheetnames[: len(TABLES)] == list(TABLES)
    assert [list(row) for row in book["size_factor"].values] == TABLES["size_factor"]


def test_what_a_workbook_cannot_hold_is_refused(tmp_path):
    problem = gpdesign.load(FORMAT_1 / "cyclic.toml").replace({"transition_cost": {}})
    with pytest.raises(gpdesign.InputError, match="transition_cost would change"):
        gpdesign.save(problem, tmp_path / "p.xlsx")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", [*KINDS, "infeasible"])
def test_a_result_in_every_format(tmp_path, name):
    result = gpdesign.load_result(FORMAT_1 / f"{name}.result.json")
    for suffix in ("json", "csv", "xlsx"):
        gpdesign.save(result, tmp_path / f"r.{suffix}")
    assert gpdesign.load_result(tmp_path / "r.json") == result
    summary, *sheets = (list(sheet.values) for sheet in load_workbook(tmp_path / "r.xlsx"))
    assert {("status", result.status), ("objective", result.objective)} <= set(summary)
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.reader(stream))
    assert ["status", result.status] in rows
    for sheet, table in zip(sheets, result.tables(), strict=True):
        cells = [tuple(None if cell == "" else cell for cell in row) for row in table.rows]
        assert sheet == [tuple(table.columns), *cells]
        first = rows.index(list(table.columns), rows.index([table.title])) + 1
        assert rows[first] == ["" if cell is None else str(cell) for cell in table.rows[0]]


def test_names_never_become_formulas(tmp_path):
    def renamed(name):
        text = (FORMAT_1 / name).read_text().replace('"Amber"', json.dumps(FORMULA))
        return written(tmp_path / name, text)

    result = gpdesign.load_result(renamed("multipurpose.result.json"))
    problem = PLANT.replace({"products": {FORMULA: PLANT.products["Amber"]}})
    for item in (result, problem):
        gpdesign.save(item, tmp_path / "out.xlsx")
        cells = [c for sheet in load_workbook(tmp_path / "out.xlsx") for row in sheet for c in row]
        assert {(c.data_type, c.quotePrefix) for c in cells if c.value == FORMULA} == {("s", True)}
    gpdesign.save(result, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        fields = [field for row in csv.reader(stream) for field in row]
    assert f"'{FORMULA}" in fields and not any(field.startswith("=") for field in fields)


def test_swapped_arguments_are_refused(tmp_path):
    with pytest.raises(gpdesign.InputError, match="expected a problem or a result first"):
        gpdesign.save(tmp_path / "p.toml", PLANT)


def test_convert_gathers_csv_tables_into_one_file(tmp_path):
    assert main(["convert", str(with_csv(tmp_path)), str(tmp_path / "p.xlsx")]) == 0
    assert gpdesign.load(tmp_path / "p.xlsx") == PLANT


def test_convert_never_overwrites_its_input(tmp_path, capsys):
    path = with_csv(tmp_path)
    before = path.read_bytes()
    assert main(["convert", str(path), str(tmp_path / "." / path.name)]) == 2
    assert "is an input" in capsys.readouterr().err and path.read_bytes() == before


def test_solve_writes_the_result_that_it_prints(tmp_path, capsys):
    assert (
        main(["solve", str(with_csv(tmp_path)), "--json", "--out", str(tmp_path / "r.json")]) == 0
    )
    saved = gpdesign.load_result(tmp_path / "r.json")
    assert saved.status == "optimal" and saved.to_dict() == json.loads(capsys.readouterr().out)


def test_a_fresh_result_loads_back_equal(tmp_path):
    result = gpdesign.solve(PLANT)
    gpdesign.save(result, tmp_path / "r.json")
    assert gpdesign.load_result(tmp_path / "r.json") == result


@pytest.mark.parametrize(
    ("out", "cause"),
    [("products.csv", "is an input"), ("no/r.json", "does not exist"), ("r.pdf", "end the name")],
)
def test_a_bad_output_path_is_caught_before_the_solve(tmp_path, monkeypatch, capsys, out, cause):
    monkeypatch.setattr("gpdesign.api.solve", lambda *_, **__: pytest.fail("solved first"))
    assert main(["solve", str(with_csv(tmp_path)), "--out", str(tmp_path / out)]) == 2
    assert cause in capsys.readouterr().err


def test_the_answer_is_printed_though_the_write_fails(tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert main(["solve", str(with_csv(tmp_path)), "--out", str(tmp_path / "r.csv")]) == 2
    printed = capsys.readouterr()
    assert "Optimal" in printed.out and "No space left" in printed.err
