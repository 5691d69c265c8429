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
        " name          x    ok",
        "-----------------------",
        " 反応   1,234.50   yes",
        " b          7        -",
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


def test_large_numbers_in_a_column_have_the_same_decimals():
    table = Table(
        "T", ("a", "b", "share"), [(7000.0001, 7000, 0.25), (7000, 512.5, 1e-5)], percents=["share"]
    )
    *_, first, second = as_text("", [table]).split("\n")
    assert (first.split(), second.split()) == (
        ["7,000", "7,000.00", "25.0%"],
        ["7,000", "512.50", "0.001%"],
    )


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
