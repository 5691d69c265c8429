"""A written workbook holds every shape of key, and can be filled in without the manual."""

import pytest
from openpyxl import load_workbook

import gpdesign
from gpdesign.core.register import all_kinds
from gpdesign.core.shapes import keys_of
from gpdesign.files.tables.layout import layouts_of
from tests.files.support import EVERY_KEY, KINDS, csv_text, tables_in, workbook, written
from tests.support import example

WEEK = EVERY_KEY / "network.toml"


@pytest.mark.parametrize("kind", KINDS)
def test_every_side_of_every_table_has_a_word(kind):
    for layout in layouts_of(keys_of(all_kinds()[kind].problem)):
        words = [*(axis.label for axis in layout.axes), layout.across]
        assert "name" not in words or layout.keys[-1] == "existing", layout.name


@pytest.mark.parametrize("kind", KINDS)
def test_an_example_explains_each_column(run, tmp_path, kind):
    assert run("example", kind, tmp_path / "p.xlsx")[0] == 0
    assert gpdesign.load(tmp_path / "p.xlsx") == example(kind)
    settings, *sheets, manual = load_workbook(tmp_path / "p.xlsx")
    assert all(len(note) > 20 for *_, note in list(settings.values)[1:])
    assert {row[0] for row in manual.values} >= {sheet.title for sheet in sheets}
    for head, *cells in (column for sheet in sheets for column in sheet.columns):
        assert len(head.comment.text) > 8
        for cell in (cell for cell in cells if cell.value is not None):
            assert (cell.alignment.horizontal or "right") == head.alignment.horizontal


def test_a_column_gives_its_unit_default_and_choices(tmp_path):
    gpdesign.save(gpdesign.load(WEEK), tmp_path / "p.xlsx")
    book = load_workbook(tmp_path / "p.xlsx")
    price = book["materials"]["E1"]
    assert price.value == "price (EUR/kg)" and "Unit: EUR/kg. Default: 0." in price.comment.text

    def choices(title, cell):
        rules = book[title].data_validations.dataValidation
        return next(rule.formula1 for rule in rules if cell in rule.sqref)

    assert choices("problem", "B4") == '"profit,makespan"'
    assert choices("materials", "B40") == '"TRUE,FALSE"'
    assert choices("orders", "A9").startswith("'materials'!$A$2")


def test_a_blank_sheet_takes_rows(tmp_path):
    tables = tables_in(example("network"), tmp_path)
    tables["changeover_costs"].append(["Reactor", "CookTinted", None, 35])
    tables["copies"].append(["Dryer", 2])
    problem = gpdesign.load(workbook(tmp_path, tables))
    assert problem.changeover_costs == {"Reactor": {"CookTinted": {"CookClear": 35}}}
    assert problem.copies == {"Dryer": 2}


def test_an_example_replaces_no_file(run, tmp_path):
    path = written(tmp_path / "mine.toml", "filled in")
    assert run("example", "network", "--out", path)[0] == 2
    assert path.read_text() == "filled in"


def test_every_key_of_a_network_goes_through_csv_tables(tmp_path):
    week = gpdesign.load(WEEK)
    lines = ['kind = "network"', "horizon = 24", "start = 2026-03-02T06:00:00"]
    lines += [
        'measures = { mass = "kg", time = "h", money = "EUR", loads.Power = "kW" }',
        "[tables]",
    ]
    for title, rows in list(tables_in(week, tmp_path).items())[1:-1]:
        assert len(rows) > 1, f"the file has no {title}"
        written(tmp_path / f"{title}.csv", csv_text(rows))
        lines.append(f'"{title}" = "{title}.csv"')
    assert gpdesign.load(written(tmp_path / "p.toml", "\n".join(lines))) == week
