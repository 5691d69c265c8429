"""Ordinary extras do not stop a file, and nothing that looks like data goes without a word."""

import pytest

import gpdesign
from tests.files.support import FORMAT_1, PLANT, TABLES, assert_faults, tables_in, workbook

PRODUCTS, AMBER, BLUE = TABLES["products"]
HEAD, *SIZES = TABLES["size_factor"]


def beside(rows, *column):
    return [[*row, cell] for row, cell in zip(rows, column, strict=True)]


@pytest.mark.parametrize(
    ("sheets", "note"),
    [
        ({"products": beside(TABLES["products"], "CAS", "64-17-5", None)}, "column 'CAS' was"),
        ({"products": beside(TABLES["products"], "Density", 0.8, 1.1)}, "column 'Density' was"),
        ({"products": beside(TABLES["products"], "Source", 5, 6)}, "column 'Source' was"),
        ({"products": beside(TABLES["products"], None, "ask Sales", None)}, "under no header"),
        ({"size_factor": beside([HEAD, *SIZES], "Total", 3.625, 6)}, "column 'Total' was"),
        ({"size_factor": beside([HEAD, *SIZES], "Checked by", "QA", "QA")}, "'Checked by' was"),
        ({"products": [PRODUCTS, AMBER, BLUE, ["Total", 201200]]}, "row 4: the row 'Total'"),
        ({"products": [PRODUCTS, ["Total demand", 201200], AMBER, BLUE]}, "row 2: the row"),
        ({"products": [PRODUCTS, AMBER, BLUE, [None, 201200]]}, "row 4: this row was skipped"),
        ({"products": [PRODUCTS, AMBER, BLUE, ["Source: sales plan"]]}, "taken for a caption"),
        ({"products": [["Revision", 3], PRODUCTS, AMBER, BLUE]}, "row 1: this row is above"),
        ({"products": [["Demand in drums"], PRODUCTS, AMBER, BLUE]}, "gives no column here a"),
        ({"products": [["The tonnes that we sell"], PRODUCTS, AMBER, BLUE]}, "gives no column"),
        ({"problem": [*TABLES["problem"], ["Author", "QA"]]}, "the row 'Author' was skipped"),
        ({"Workings": [["x", 1]]}, "sheet 'Workings': is no table of this problem"),
    ],
)
def test_an_extra_is_skipped_with_a_note(tmp_path, sheets, note):
    plant = gpdesign.load(workbook(tmp_path, **sheets))
    assert plant == PLANT
    assert len(plant.notes()) == 1 and note in plant.notes()[0]


@pytest.mark.parametrize(
    ("sheets", "fault"),
    [
        ({"products": beside(TABLES["products"], "max_bach", None, None)}, "cell C1: unknown col"),
        ({"products": beside(TABLES["products"], "Cleaning time", 2, "3 h")}, "cell C1: unknown"),
        ({"products": beside(TABLES["products"], "max_demand", 2, 3)}, "cell C1: unknown column"),
        ({"products": [["Green", 5, 9], [*PRODUCTS, "max_batch"], AMBER, BLUE]}, "row 1: has num"),
    ],
)
def test_what_was_meant_to_count_is_refused(tmp_path, sheets, fault):
    assert_faults(workbook(tmp_path, **sheets), f"sheet 'products', {fault}")


def renamed(tables, **names):
    return {
        title: [[names.get(c, c) for c in row] for row in rows] for title, rows in tables.items()
    }


@pytest.mark.parametrize("names", [{"Mixer": "Source"}, {"Blue": "Total Care"}, {"Blue": "Mean"}])
def test_a_defined_name_is_never_an_extra(tmp_path, names):
    plant = gpdesign.load(workbook(tmp_path, renamed(TABLES, **names)))
    assert list(plant.inputs().values()) == list(PLANT.inputs().values())
    assert plant.notes() == []


def test_a_setting_above_the_header_is_read(tmp_path):
    header, kind, horizon = TABLES["problem"]
    assert gpdesign.load(workbook(tmp_path, problem=[horizon, header, kind])) == PLANT


def test_spare_checkboxes_are_no_rows(tmp_path):
    tables = tables_in(FORMAT_1 / "network.toml", tmp_path)
    tables["materials"] += [[None, False]] * 3
    assert gpdesign.load(workbook(tmp_path, tables)) == gpdesign.load(FORMAT_1 / "network.toml")


@pytest.mark.parametrize(
    ("corner", "factor", "notes"),
    [("product", 3, 0), ("Stage \\ Product", 4, 0), ("stages", 4, 0), (None, 3, 1)],
)
def test_the_corner_settles_a_matrix_that_fits_both_ways(tmp_path, corner, factor, notes):
    tables = renamed(TABLES, Mixer=1, Reactor=2, Amber=1, Blue=2)
    tables["size_factor"] = [[corner, 1, 2], [1, 2, 3], [2, 4, 5]]
    tables["processing_time"] = [["product", 1, 2], [1, 1, 1], [2, 1, 1]]
    plant = gpdesign.load(workbook(tmp_path, tables))
    assert (plant.products["1"].size_factor["2"], len(plant.notes())) == (factor, notes)
