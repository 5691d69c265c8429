import io
import sys

import pytest
from rich.cells import cell_len

import gpdesign
from gpdesign.cli import main
from gpdesign.core.dimensions import INSTANT
from gpdesign.core.display.base import Displayable
from gpdesign.core.display.html import as_html
from gpdesign.core.display.text import as_text
from gpdesign.core.measures.record import Measures
from gpdesign.core.table import Table
from tests.report.support import KINDS, MARKUP, SHOWN, solved, with_markup


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")


def test_numbers_line_up_at_the_point():
    table = Table("T", ("name", "x", "ok"), [("反応", 1234.5, True), ("b", 7, None)])
    assert as_text("Done", [table]).split("\n") == [
        "Done",
        "",
        "T",
        " name         x    ok",
        "----------------------",
        " 反応   1,234.5   yes",
        " b          7.0     -",
    ]


def test_a_wide_table_goes_in_parts_with_every_number_whole():
    values = [1_000_000.25 + k for k in range(12)]
    table = Table("T", ("name", *"abcdefghijkl"), [("a long name " * 6, *values)])
    text = as_text("", [table])
    assert max(map(cell_len, text.split("\n"))) <= 60
    assert all(f"{value:,.2f}" in text for value in values)
    assert text.count("name  ") > text.count("T, continued") > 0


@pytest.mark.parametrize("kind", KINDS)
def test_names_stay_text_in_a_terminal_and_a_notebook(kind, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    result = with_markup(kind)[1]
    assert SHOWN in str(result)
    assert "\x1b" not in str(result) + result._repr_html_()
    assert "<img" not in result._repr_html_()
    assert "&lt;img" in result._repr_html_()


def test_line_breaks_and_direction_marks_are_shown_not_obeyed():
    assert "a\\nb\\r\\u202e\\x9b" in as_text("", [Table("T", ("n",), [("a\nb\r\u202e\x9b",)])])


def test_a_notebook_gets_the_start_of_a_long_table_and_no_formulas():
    html = as_html("$a$", [Table("T", ("n",), [(k,) for k in range(5000)])])
    assert html.count("<td") == 60
    assert "the first 60 of 5,000 rows" in html
    assert "mathjax_ignore" in html


def test_the_command_survives_a_narrow_encoding_and_escapes_its_errors(
    tmp_path, monkeypatch, capsys
):
    plant, path = solved("multipurpose")[0], tmp_path / "plant.json"
    gpdesign.save(plant.replace({"products": {"反応": plant.products["A"].to_dict()}}), path)
    assert main(["sweep", str(path), "--vary", f"{MARKUP}=1"]) == 2
    assert capsys.readouterr().err.startswith(f"error: {SHOWN}")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["solve", str(path)]) == 0
    assert b"\\u53cd" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        ((7000.0001, 7000), "7,000 7,000"),
        ((88.5, 102.25, 90), "88.50 102.25 90.00"),
        ((0, 2737.777), "0.00 2,737.78"),
        ((130.37037, 6.518518), "130.3704 6.5185"),
        ((123456.789, 6.518518, 0.001234, -6e-11), "123,456.79 6.52 0.00123 0.00"),
        ((1e-9, 2.5e-16), "1e-09 2.5e-16"),
    ],
)
def test_a_column_has_one_number_of_decimals(cells, shown):
    lines = as_text("", [Table("T", ("a",), [(cell,) for cell in cells])]).split("\n")
    assert " ".join(line.strip() for line in lines[-len(cells) :]) == shown


def test_fractions_may_show_as_percentages():
    table = Table("T", ("share",), [(0.25,), (1e-5,)], percents=["share"])
    assert as_text("", [table]).split()[-2:] == ["25.0%", "0.001%"]


def test_a_path_wraps_between_its_names(monkeypatch):
    monkeypatch.setenv("COLUMNS", "53")
    path = "products.pigment_concentrate.processing_time.crystalliser"
    lines = as_text("", [Table("T", ("input", "value"), [(path, 1.5)])]).split("\n")[-2:]
    assert [line.split()[0] for line in lines] == [path[:29], path[29:]]


def test_tables_come_as_data_frames_of_numbers_and_dates():
    class Answer(Displayable):
        measures = Measures(time="h", start="2026-03-02")

        def tables(self):
            rows = [("a", 1.5, None), ("b", None, None)]
            return [Table("T", ("name", "end", "blank"), rows, dimensions={"end": INSTANT})]

    frame = Answer().to_dataframes()["T"]
    assert [kind.kind for kind in frame.dtypes[1:]] == ["f", "f", "M"]
    assert (frame["end (h)"].sum(), frame["end date"][0].hour) == (1.5, 1)
