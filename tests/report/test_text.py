import io
import sys

import pytest
from rich.cells import cell_len

import gpdesign
from gpdesign.cli import main
from gpdesign.core.display.html import as_html
from gpdesign.core.display.text import as_text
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
