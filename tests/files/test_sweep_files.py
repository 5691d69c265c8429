"""A sweep's files and units: scenario tables, `--vary`, and rows that a spreadsheet has saved."""

import csv
import io

import pint
import pytest

import gpdesign
from gpdesign.analysis.sweeps.units import dimension_of, without_units
from gpdesign.core.dimensions import MASS, PURE
from tests.files.support import PLANT, workbook, written

MEASURED = PLANT.replace({"measures": {"mass": "kg", "time": "h"}})
QUIET = {"switches": False, "workers": 1}
TIME = "products.Amber.processing_time.Mixer"


@pytest.mark.parametrize(
    ("given", "bare"),
    [
        ("200d:300d:5", "4800.0:7200.0:5"),
        ("200:300:5:log d", "4800.0:7200.0:5:log"),
        ("1, 2 d", "24.0,48.0"),
        ("normal(250 d, 90 min)", "normal(6000.0,1.5)"),
        ("lognormal(250, 0.1) d", "lognormal(6000.0,0.1)"),
        ("5e3,6e3", "5e3,6e3"),
    ],
)
def test_vary_takes_units(given, bare):
    assert without_units(MEASURED, ["horizon"], given) == bare


@pytest.mark.parametrize(
    ("plant", "values", "cause"),
    [
        (MEASURED, "200 d,5000", "only some values"),
        (MEASURED, "3 t", "unit of the wrong kind"),
        (PLANT, "200 d", "names no time"),
    ],
)
def test_vary_refuses_what_could_mislead(plant, values, cause):
    with pytest.raises(gpdesign.InputError, match=cause):
        gpdesign.sweep(plant, {"horizon": values})


def test_a_parameter_has_the_dimension_that_its_inputs_share():
    demands = ["products.Amber.demand", "products.Blue.demand"]
    assert (dimension_of(PLANT, demands), dimension_of(PLANT, [*demands, TIME])) == (MASS, PURE)


def test_python_gives_quantities():
    days = [300, 400] * pint.UnitRegistry().day
    found = gpdesign.sweep(MEASURED, {"horizon": days}, scenarios=[{TIME: "90 min"}], **QUIET)
    assert (found["horizon"], found[TIME]) == ([7200, 9600], [1.5, 1.5])


@pytest.mark.parametrize("plant", [MEASURED, PLANT])
def test_scenarios_come_from_a_workbook_with_units_and_extras(tmp_path, plant):
    rows = [
        ["Cases for the board"],
        ["Scenario", "Horizon (h)", f"{TIME} (min)", "Asked by"],
        ["long", 7000, 90, "Sales"],
        ["longer", "300 d", "-"],
        ["Source: the plan"],
    ]
    path = workbook(tmp_path, {"Other": [[1]], "Scenarios": rows})
    found = gpdesign.sweep(plant, scenarios=path, **QUIET)
    assert [[row[name] for name in found.parameters] for row in found.rows] == [
        [7000, 1.5],
        [7200, 8],
    ]


def test_a_unit_in_the_title_of_scenarios_is_not_ignored(tmp_path):
    path = written(tmp_path / "s.csv", "Times in days\nscenario,horizon\nlong,300")
    with pytest.raises(gpdesign.InputError, match="row 1: cannot tell which columns 'days'"):
        gpdesign.sweep(MEASURED, scenarios=path)


def saved_again(path, number, separator=",", order=list):
    header, *rows = csv.reader(io.StringIO(path.read_text("utf-8-sig")))
    rows = [[number(float(cell)) if "." in cell else cell for cell in row] for row in order(rows)]
    path.write_text("\n".join(separator.join(row) for row in [header, *rows]), "utf-16")


def exchanged(rows):
    rows[0][0], rows[1][0] = rows[1][0], rows[0][0]
    return rows


@pytest.mark.parametrize(
    ("how", "again"),
    [
        ({"number": "{:.15g}".format, "order": reversed}, []),
        ({"number": lambda x: repr(x).replace(".", ","), "separator": ";"}, []),
        ({"number": "{:.2f}".format, "separator": "\t"}, [0, 1, 2]),
        ({"number": repr, "order": exchanged}, [0, 1]),
    ],
)
def test_a_sweep_resumes_after_a_spreadsheet(tmp_path, how, again):
    out, solved = tmp_path / "rows.csv", []
    vary = {"horizon": [6000.125, 7000.125, 8000.125]}
    first = gpdesign.sweep(PLANT, vary, out=out, **QUIET)
    saved_again(out, **how)
    for _ in range(2):
        resumed = gpdesign.sweep(PLANT, vary, out=out, callback=solved.append, **QUIET)
        assert resumed["objective"] == pytest.approx(first["objective"], rel=1e-5)
        assert sorted(row["point"] for row in solved) == again
