"""Workbooks as people lay them out."""

import re
from datetime import datetime

import pytest
from openpyxl import load_workbook

import gpdesign
from tests.files.support import (
    FORMAT_1,
    PLANT,
    TABLES,
    assert_faults,
    rewrite_part,
    workbook,
)

HEAD, AMBER, BLUE = TABLES["size_factor"]
PRODUCT_ROWS = TABLES["products"][1:]
PRODUCTS_XML = "xl/worksheets/sheet3.xml"


def tables_of(kind):
    book = load_workbook(FORMAT_1 / f"{kind}.xlsx")
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


SAME = {
    "as it is": {},
    "dashes and zeros": {
        "size_factor": [HEAD, AMBER, ["Blue", "-", 6]],
        "processing_time": [HEAD, ["Amber", 8, 20.5], ["Blue", 0, 12]],
    },
    "titles, gaps and an offset": {
        name: [["Plant study", "rev. B"], [], *([None, *row] for row in rows), []]
        for name, rows in TABLES.items()
    },
    "case, spaces and units": {
        "problem": [["Setting", "Value", "Unit"], ["KIND", "Multipurpose"], ["Horizon", 6000, "h"]],
        "products": [["Product name", " DEMAND (kg) "], ["Amber ", 200000], ["Blue", 1200]],
        "size_factor": [
            ["Products", "mixer [L/kg]", "REACTOR\n(L/kg)"],
            ["amber", 2.5, 1.125],
            BLUE,
        ],
    },
    "other sheet names": {
        "problem": None,
        "size_factor": None,
        "Settings": [["Plant study"], ["kind", "multipurpose"], ["horizon (h)", 6000]],
        "Size factors (L per kg)": TABLES["size_factor"],
    },
    "numbers as text": {
        "products": [["product", "demand"], ["Amber", "200.000"], ["Blue", "1 200"]],
        "size_factor": [HEAD, ["Amber", "2,5", "1,125"], BLUE],
    },
    "a key with 'in' in it": {
        "stages": [[*TABLES["stages"][0], "Max in phase"], *TABLES["stages"][1:]],
        "products": [["product", "demand in kg", "max batch, kg"], *PRODUCT_ROWS],
    },
    "a blank corner": {"size_factor": [["Sizes"], [None, *HEAD[1:]], AMBER, BLUE]},
    "a row of units": {"size_factor": [HEAD, [None, "L/kg", "L/kg"], AMBER, BLUE]},
    "columns reversed": {"size_factor": [row[::-1] for row in TABLES["size_factor"]]},
    "stages down": {"size_factor": [["", "Amber", "Blue"], ["Mixer", 2.5], ["Reactor", 1.125, 6]]},
    "notes": {
        "Read me": [["anything"]],
        "_sums": [["=1+1"]],
        "Sheet2": [],
        "products": [
            ["product", "Notes", "demand"],
            ["Amber", "new", 200000],
            ["Blue", None, 1200],
        ],
    },
}


@pytest.mark.parametrize("sheets", SAME.values(), ids=SAME)
def test_the_same_plant(tmp_path, sheets):
    assert gpdesign.load(workbook(tmp_path, **sheets)).replace({"measures": None}) == PLANT


REFUSED = [
    (
        {"products": [["product", "demand"], ["Amber", 200000], ["Blue", "1,200"]]},
        "sheet 'products', cell B3: products.Blue.demand: '1,200' may be 1200 or 1.2",
    ),
    (
        {"size_factor": [HEAD, ["Amber", "=5/2", 1.125], BLUE]},
        "sheet 'size_factor', cell B2: products.Amber.size_factor.Mixer: is a formula",
    ),
    (
        {"size_factor": [HEAD, ["Amber", "#REF!", 1.125], BLUE]},
        "sheet 'size_factor', cell B2: products.Amber.size_factor.Mixer: holds the error #REF!",
    ),
    (
        {"size_factor": [HEAD, ["Amber", datetime(2025, 5, 2), 1.125], BLUE]},
        "sheet 'size_factor', cell B2: products.Amber.size_factor.Mixer: is a date",
    ),
    (
        {"size_factor": [HEAD, ["Amber", True, 1.125], BLUE]},
        "sheet 'size_factor', cell B2: products.Amber.size_factor.Mixer: must be a number",
    ),
    (
        {"size_factor": [HEAD, ["Amber", 0, 1.125], BLUE]},
        "sheet 'size_factor', cell B2: products.Amber.size_factor.Mixer: is missing",
    ),
    (
        {"size_factor": [["product", "Mixer", "Reaktor"], AMBER, BLUE]},
        "sheet 'size_factor', cell C1: unknown stage 'Reaktor'; did you mean 'Reactor'?",
    ),
    (
        {"size_factor": [["", "Amber", "Blue"], ["Mixer", 2.5], ["Reactor", -1, 6]]},
        "sheet 'size_factor', cell B3: products.Amber.size_factor.Reactor: must be above 0",
    ),
    ({"size_factor": [HEAD, AMBER, BLUE, AMBER]}, "sheet 'size_factor', cell A4: repeats the name"),
    ({"size_factor": [[*HEAD, "Mixer"], AMBER, BLUE]}, "sheet 'size_factor', cell D1: repeats"),
    ({"size_factor": [HEAD, AMBER, [*BLUE, 7]]}, "sheet 'size_factor', cell D3: stands under no"),
    (
        {"size_factor": [HEAD, AMBER, BLUE, [None, 1]]},
        "sheet 'size_factor', cell A4: the row has no",
    ),
    ({"size_factor": [HEAD, AMBER]}, "sheet 'size_factor': has no row for 'Blue'"),
    ({"size_factor": None}, "has no sheet 'size_factor'"),
    ({"Size Factor": TABLES["size_factor"]}, "sheet 'Size Factor': repeats sheet 'size_factor'"),
    ({"storge": [["x"]]}, "sheet 'storge': unknown table 'storge'; did you mean 'storage'?"),
    ({"problem": None}, "has no sheet named 'problem'"),
    ({"problem": TABLES["problem"][:2]}, "sheet 'problem': horizon: is missing"),
    (
        {"problem": [*TABLES["problem"], ["horizon", 1]]},
        "sheet 'problem', cell B4: horizon: is given",
    ),
    (
        {"problem": [*TABLES["problem"], ["format_version", 2]]},
        "sheet 'problem', cell B4: format_version: is 2",
    ),
    (
        {"products": [["product", "max_batch"], ["Amber", 9], ["Blue", 9]]},
        "sheet 'products', row 1: has no column demand",
    ),
]


@pytest.mark.parametrize(("sheets", "fault"), REFUSED, ids=[fault[-40:] for _, fault in REFUSED])
def test_a_fault_has_its_sheet_cell_and_cause(tmp_path, sheets, fault):
    assert_faults(workbook(tmp_path, **sheets), fault)


def test_all_faults_come_at_once(tmp_path):
    path = workbook(
        tmp_path,
        problem=[["kind", "multipurpose"], ["horizon", "soon"], ["paralel_campaigns", "no"]],
        stages=[*TABLES["stages"][:2], ["Reactor", 250, 0.6, 9000, 2500]],
        products=[["product", "demand"], ["Amber", -1], ["Blue"]],
        size_factor=[["product", "Mixer", "Reaktor"], AMBER, BLUE],
    )
    assert_faults(
        path,
        "sheet 'problem', cell B2: horizon: must be a number",
        "sheet 'problem', cell A3: unknown key",
        "sheet 'stages', cell D3: stages.Reactor.min_volume: 9000 is above",
        "sheet 'products', cell B2: products.Amber.demand: must be above 0",
        "sheet 'products', cell B3: products.Blue.demand: is missing",
        "sheet 'size_factor', cell C1: unknown stage",
    )


def test_brackets_in_a_name_are_no_unit(tmp_path):
    tables = tables_of("network")
    names = {"Salt": "NaCl (26%)", "Feed": "CO2 (g)", "Bulk": "Cake (t)"}
    for title in ("materials", "consumes", "produces"):
        tables[title] = [[names.get(cell, cell) for cell in row] for row in tables[title]]
    problem = gpdesign.load(workbook(tmp_path, tables, tanks=None))
    assert problem.tasks["React"].consumes == {"CO2 (g)": 0.8, "NaCl (26%)": 0.2}


def formula_saved_as(tmp_path, saved):
    path = workbook(tmp_path, products=[["product", "demand"], ["Amber", "=2*B9"], ["Blue", 1200]])
    return rewrite_part(path, PRODUCTS_XML, lambda xml: re.sub(rb"<v ?/>|<v></v>", saved, xml))


def test_a_formula_gives_its_saved_value(tmp_path):
    assert gpdesign.load(formula_saved_as(tmp_path, b"<v>200000</v>")) == PLANT


def test_a_placeholder_zero_is_no_saved_value(tmp_path):
    fault = "sheet 'products', cell B2: products.Amber.demand: is a formula with no saved value"
    assert_faults(formula_saved_as(tmp_path, b"<v>0</v>"), fault)


def test_understated_dimensions_drop_nothing(tmp_path):
    path = rewrite_part(workbook(tmp_path), PRODUCTS_XML, lambda xml: xml.replace(b"A1:B3", b"A1"))
    assert gpdesign.load(path) == PLANT


def test_a_merged_cell_holds_for_all_that_it_spans(tmp_path):
    def merge(book):
        book["stages"].merge_cells("B2:B3")
        book["size_factor"].merge_cells("A1:C1")

    path = workbook(tmp_path, edit=merge, size_factor=[["Sizes"], *TABLES["size_factor"]])
    assert gpdesign.load(path) == PLANT


def test_an_outer_name_left_blank_is_that_of_the_row_above(tmp_path):
    tables = tables_of("retrofit")
    assert tables["existing"][2][0] == "Reactor"
    tables["existing"][2][0] = None
    assert gpdesign.load(workbook(tmp_path, tables)) == gpdesign.load(FORMAT_1 / "retrofit.toml")


def test_one_unit_spelt_in_two_ways_does_not_become_two(tmp_path):
    tables = tables_of("network")
    tables["units"][2][1] = "kettle"
    with pytest.raises(gpdesign.InputError, match="cell B3: 'kettle' is spelt 'Kettle' in"):
        gpdesign.load(workbook(tmp_path, tables))


def test_transitions_go_from_the_row_to_the_column(tmp_path):
    tables = tables_of("cyclic")
    assert tables["transition_cost"] == [
        ["from \\ to", "Amber", "Blue"],
        ["Amber", None, 4600],
        ["Blue", 2500, None],
    ]
    tables["transition_cost"][0][0] = "to \\ from"
    costs = gpdesign.load(workbook(tmp_path, tables)).transition_cost
    assert costs == {"Blue": {"Amber": 4600}, "Amber": {"Blue": 2500}}


def test_a_first_row_of_text_is_not_taken_for_units(tmp_path):
    path = workbook(
        tmp_path, tables_of("multiperiod"), expansions=[["period", "year"], ["Peak", "?"]]
    )
    assert_faults(path, "sheet 'expansions', cell B2: expansions.0.year: must be a number")


def test_a_fault_in_a_period_has_its_cell(tmp_path):
    tables = tables_of("multiperiod")
    tables["demand"][0][1] = "Green"
    tables["periods"][2][1] = -1
    assert_faults(
        workbook(tmp_path, tables),
        "sheet 'demand', cell B1: unknown product 'Green'",
        "sheet 'periods', cell B3: periods.1.horizon: must be above 0",
    )


@pytest.mark.parametrize(
    ("cell", "volumes"),
    [
        ("1000, 1600", (1000, 1600)),
        ("[1 000; 1600,5]", (1000, 1600.5)),
        (1600, (1600,)),
        ("1000,1600", None),
        ("100 200 300", None),
    ],
)
def test_a_list_in_a_cell(tmp_path, cell, volumes):
    head = ["stage", "cost_coefficient", "cost_exponent", "standard_volumes"]
    path = workbook(tmp_path, stages=[head, ["Mixer", 1, 1, cell], ["Reactor", 1, 1, 5]])
    if volumes:
        assert gpdesign.load(path).stages["Mixer"].standard_volumes == volumes
    else:
        with pytest.raises(gpdesign.InputError, match=r"cell D2: .* may be one number or several"):
            gpdesign.load(path)
