"""Wherever a table gives a unit, it is converted or refused."""

from datetime import datetime, timedelta

import pytest

import gpdesign
from tests.files.support import (
    EVERY_KEY,
    PLANT,
    TABLES,
    assert_faults,
    tables_in,
    with_csv,
    workbook,
)

MEASURES = [["mass", "kg"], ["measures.volume", "L"], ["Time unit", "h"], ["Currency", "EUR"]]
NAMED = TABLES | {"problem": [*TABLES["problem"], *MEASURES]}
HEAD = TABLES["processing_time"][0]
MINUTES = [["Amber", 480, 1230], ["Blue", None, 720]]
TONNES = [["Amber", 200], ["Blue", 1.2]]
PRODUCTS = ["product", "demand"]
STAGES = TABLES["stages"][0]

CONVERTED = {
    "values": {"products": [PRODUCTS, ["Amber", "200 t"], ["Blue", "1,2 t"]]},
    "a header": {"products": [["product", "Demand [tonnes]"], *TONNES]},
    "a value under a header": {
        "products": [["product", "demand, t"], TONNES[0], ["Blue", "1200kg"]]
    },
    "a scaled header": {"products": [["product", "demand ('000 kg)"], *TONNES]},
    "a scale alone": {"products": [["Demand x 1000"], PRODUCTS, *TONNES]},
    "a unit in a key": {"products": [["product", "demand_t", "max batch (optional)"], *TONNES]},
    "a unit beside a setting": {
        "problem": [*TABLES["problem"][:2], ["horizon", 250, "d"], *MEASURES]
    },
    "a year's demand": {"products": [["product", "demand (t/yr)"], *TONNES]},
    "a row of units": {"products": [PRODUCTS, ["unit", "t"], *TONNES]},
    "a dash for no unit": {
        "processing_time": [HEAD, [None, "-", "h"], *TABLES["processing_time"][1:]]
    },
    "units above the header": {"products": [[None, "t"], PRODUCTS, *TONNES]},
    "a column of units": {
        "products": [[*PRODUCTS, "UoM"], ["Amber", 200, "t"], ["Blue", 1200, "kg"]]
    },
    "a title": {"products": [["Demand in thousands of kg, 2026"], [], PRODUCTS, *TONNES]},
    "a scale and a header": {"products": [["In thousands"], ["product", "demand (kg)"], *TONNES]},
    "a caption": {"processing_time": [HEAD, *MINUTES, [], ["All times are in minutes."]]},
    "a corner": {"processing_time": [["product / time (min)", *HEAD[1:]], *MINUTES]},
    "a sheet's name": {"processing_time": None, "processing time (min)": [HEAD, *MINUTES]},
    "one column": {
        "processing_time": [[*HEAD[:2], "Reactor (min)"], ["Amber", 8, 1230], MINUTES[1]]
    },
    "one row": {"processing_time": [HEAD, ["Amber (min)", 480, 1230], ["Blue", None, 12]]},
    "a duration": {"processing_time": [HEAD, ["Amber", 8, timedelta(hours=20.5)], ["Blue", 0, 12]]},
    "a title over several keys": {
        "stages": [
            ["Volumes in m³ and costs in k€"],
            STAGES,
            *([name, 0.25, 0.6, 0.25, 2.5] for name in ("Mixer", "Reactor")),
        ]
    },
    "a setting": {"problem": [*TABLES["problem"][:2], ["horizon (d)", 250], *MEASURES]},
    "a sheet of measures": {"problem": TABLES["problem"], "Measures": MEASURES},
}


@pytest.mark.parametrize("sheets", CONVERTED.values(), ids=CONVERTED)
def test_a_unit_is_converted(tmp_path, sheets):
    plant = gpdesign.load(workbook(tmp_path, NAMED, **sheets))
    assert plant.replace({"measures": None}) == PLANT


@pytest.mark.parametrize(
    ("shown", "value"),
    [('0.0 "t"', 1.2), (r"0\ \t", 1.2), ('#,##0.0,"t"', 1200), ('0.0,"k"', 1200), ("0.00", 1200)],
)
def test_a_number_format_gives_the_unit(tmp_path, shown, value):
    def edit(book):
        book["products"]["B3"], book["products"]["B3"].number_format = value, shown

    assert gpdesign.load(workbook(tmp_path, NAMED, edit)).products == PLANT.products


@pytest.mark.parametrize(("value", "shown"), [(60, "General"), (0.6, "0%"), ("60%", "@")])
def test_a_percentage_is_scaled_once(tmp_path, value, shown):
    def edit(book):
        book["stages"]["C1"], book["stages"]["C3"] = "cost_exponent (%)", 60
        book["stages"]["C2"], book["stages"]["C2"].number_format = value, shown

    assert gpdesign.load(workbook(tmp_path, edit=edit)) == PLANT


def test_a_currency_format_keeps_the_rest_of_the_header(tmp_path):
    def edit(book):
        book["materials"]["E2"].number_format = "[$€-407] #,##0.00"

    tables = tables_in(EVERY_KEY / "network.toml", tmp_path)
    tables["materials"][0][4], tables["materials"][1][4] = "price (EUR/t)", 500
    assert gpdesign.load(workbook(tmp_path, tables, edit)).materials["Resin"].price == 0.5


def test_a_schedule_takes_cells_that_are_dates(tmp_path):
    tables = tables_in(EVERY_KEY / "network.toml", tmp_path)
    tables["downtime"][1][1] = datetime(2026, 3, 2, 14)
    next(row for row in tables["problem"] if row[0] == "measures.start")[1] = datetime(
        2026, 3, 2, 6
    )
    assert gpdesign.load(workbook(tmp_path, tables)) == gpdesign.load(EVERY_KEY / "network.toml")


def test_a_date_that_lost_its_format_is_noted(tmp_path):
    tables = tables_in(EVERY_KEY / "network.toml", tmp_path)
    tables["downtime"][1][1:] = 46083.5, 46083.75
    assert "cell B2: 46083.5 is past the" in gpdesign.load(workbook(tmp_path, tables)).notes()[0]


@pytest.mark.parametrize(
    ("sheets", "fault"),
    [
        ({"products": [["product", "demand (MT)"], *TONNES]}, "'products', cell B1: 'MT' may be"),
        ({"products": [["Demand in MT"], PRODUCTS, *TONNES]}, "'products', cell A1: 'MT' may be"),
        ({"products": [["product", "demand (drums)"], *TONNES]}, "'products', cell B1: 'drums'"),
        (
            {"products": [["product", "demand (batches)"], *TONNES]},
            "'products', cell B1: 'batches'",
        ),
        ({"products": [["product", "demand (h)"], *TONNES]}, "'products', cell B1: 'h' is a unit"),
        (
            {"products": [["product", "demand (t/week)"], *TONNES]},
            "'products', cell B1: 't/week' is for a week, but the horizon is 250 days",
        ),
        (
            {"products": [["Demand in thousands of kg"], ["product", "demand (kg)"], *TONNES]},
            "'products', cell A1: gives 'thousands of kg', but cell B2 gives 'kg'",
        ),
        (
            {"stages": [["All in thousands"], *TABLES["stages"]]},
            "'stages', cell A1: cannot tell which columns 'thousands' is for",
        ),
        (
            {"processing_time": [["product (shifts)", *HEAD[1:]], *MINUTES]},
            "'processing_time', cell A1: 'shifts' is no known unit",
        ),
        (
            {"processing_time": [["Processing times in kg"], HEAD, *MINUTES]},
            "'processing_time', cell A1: 'kg' is a unit of the wrong kind",
        ),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused_once(tmp_path, sheets, fault):
    assert_faults(workbook(tmp_path, NAMED, **sheets), f"sheet {fault}")


@pytest.mark.parametrize(
    "title", ["Plant in Leeds (rev. B)", "Line (D)", "Study in a hurry", "Stage(s)", "10 h shifts"]
)
def test_a_title_with_no_unit_changes_nothing(tmp_path, title):
    plant = gpdesign.load(workbook(tmp_path, processing_time=[[title], *TABLES["processing_time"]]))
    assert (plant, plant.notes()) == (PLANT, [])


def test_without_measures_the_first_unit_is_taken_and_the_result_says_so(tmp_path, caplog):
    times = "product,Mixer (h),Reactor (min)\nAmber,8,1230\nBlue,,720"
    plant = gpdesign.load(with_csv(tmp_path, processing_time=times))
    assert (plant.products, plant.measures.time) == (PLANT.products, "h")
    note = gpdesign.solve(plant).notes[0]
    assert "time in h (" in note and "cell B1" in note and note in caplog.text


def test_a_unit_on_one_column_that_seems_meant_for_all_is_not_passed_over(tmp_path):
    sheets = {
        "products": [["product", "demand (t)"], *TONNES],
        "size_factor": [["product", "Mixer (L/kg)", "Reactor"], *TABLES["size_factor"][1:]],
    }
    doubt = (
        "sheet 'size_factor', cell B1: is in L/kg, but a size_factor with no unit is read in L/t"
    )
    assert_faults(workbook(tmp_path, **sheets), doubt)
    sheets["problem"] = [*TABLES["problem"], ["mass", "t"], ["volume", "L"]]
    assert gpdesign.load(workbook(tmp_path, **sheets)).notes() == [f"{doubt}; check that."]


def test_amounts_may_be_counted(tmp_path):
    products = [["product", "demand (pcs)"], *TABLES["products"][1:]]
    plant = gpdesign.load(workbook(tmp_path, products=products))
    assert (plant.products, plant.measures.amount) == (PLANT.products, "pcs")
