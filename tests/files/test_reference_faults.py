"""Files that were once misread or refused. They lie beside the reference cases."""

import json
import shutil

import pytest

import gpdesign
from tests.support import CASES, example

FILES = CASES.parent / "faults" / "files"
pytestmark = pytest.mark.skipif(not FILES.is_dir(), reason="the reference files are not here")


def numbers(problem):
    return sorted(problem.inputs().values())


@pytest.mark.parametrize(
    ("name", "kind", "note"),
    [
        ("material_source", "network", ""),
        ("title_thousands", "multipurpose", "mass in kg"),
        ("corner_min", "multipurpose", "time in h"),
        ("sheet_min", "multipurpose", "time in h"),
        ("cell_format_min", "multipurpose", "time in h"),
        ("total_hours", "network", "'Total hours' was skipped"),
        ("total_not_last", "multiperiod", "'Mean' was skipped"),
        ("steam_t_per_h", "network", "Steam in t/h"),
        ("percent_header", "multiperiod", ""),
        ("years_across", "multiperiod", ""),
        ("checkboxes", "network", ""),
        ("numbers_export", "multipurpose", ""),
        ("supplier", "multipurpose", "'Supplier' was skipped"),
    ],
)
def test_read_as_its_example(name, kind, note):
    problem = gpdesign.load(FILES / f"{name}.xlsx")
    assert numbers(problem) == numbers(example(kind))
    assert note in " ".join(problem.notes()) and bool(note) == bool(problem.notes())


def test_a_turned_matrix_is_the_upright_one():
    assert gpdesign.load(FILES / "turned.xlsx") == gpdesign.load(FILES / "upright.xlsx")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("MT", "'MT' may be"), ("usd_eur", "USD and EUR"), ("row_above_header", "above the header")],
)
def test_refused_by_name(name, cause):
    with pytest.raises(gpdesign.InputError, match=cause):
        gpdesign.load(FILES / f"{name}.xlsx")


@pytest.mark.parametrize(
    ("name", "slip"),
    [
        ("discount_10", "0.1"),
        ("period_without_demand", "Y6"),
        ("task_without_consumes", "DryClear"),
    ],
)
def test_a_likely_slip_is_named(name, slip):
    (note,) = gpdesign.load(FILES / f"{name}.xlsx").notes()
    assert slip in note


def swept(run, name, *flags):
    code, out, err = run("sweep", FILES / name, *flags, "--no-switches", "--workers=1", "--json")
    assert code == 0, err
    return json.loads(out)


def test_a_wildcard_sets_an_input_that_was_not_set(run):
    (row,) = swept(run, "max_batch_on_A.toml", "--vary", "products.*.max_batch=400")["rows"]
    assert row["objective"] == pytest.approx(249_176.48, rel=2e-5)


@pytest.mark.parametrize("name", ["renumbered", "libreoffice", "semicolons"])
def test_a_sweep_resumes(run, tmp_path, name):
    out = shutil.copyfile(FILES / f"{name}.csv", tmp_path / "rows.csv")
    sweep = swept(run, "plant.toml", "--vary", "horizon=2000:8000:7", "--out", out)
    assert any(note.startswith("Resumed") for note in sweep["notes"])
    assert sweep["rows"][1]["objective"] == pytest.approx(328_184.88, rel=2e-5)


@pytest.mark.parametrize("name", ["scenarios_1.125.csv", "scenarios_header.csv"])
def test_scenarios_are_read(run, name):
    base = swept(run, "plant.toml", "--scenarios", FILES / name)["rows"][0]
    assert base["objective"] == pytest.approx(178_613.85, rel=2e-5)
