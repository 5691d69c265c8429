"""What the plots share: short labels, tips and the time axis."""

from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from gpdesign.core.measures.record import Measures
from gpdesign.report import drawing
from gpdesign.report.figures import figure_bytes
from gpdesign.report.labels import shortened, wrapped
from gpdesign.report.times import time_axis


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("P10, P11, P12, P13, P14, P15", "P10, …P14, P15"),
        ("products.resin.size_factor.dryer", "products.…dryer"),
        ("Polyvinylpyrrolidone", "Polyviny…olidone"),
    ],
)
def test_a_label_loses_whole_names_where_it_can(text, short):
    assert shortened(text, 16) == short


def test_a_label_breaks_between_names_and_never_in_a_number():
    assert wrapped("stages.dryer.volume 12.5", 13) == ["stages.dryer.", "volume 12.5"]


def test_hovering_over_a_bar_shows_its_own_text():
    ax = Figure().subplots()
    drawing.bars(ax, 0, [(0, 1), (1, 1), (2, 3)], drawing.solid("red"), ["<a> & b", "none", "c\nd"])
    svg = ElementTree.fromstring(figure_bytes(ax.figure, "svg"))
    assert [title.text for title in svg.iterfind(".//{*}g/{*}title")] == ["<a> & b", "c\nd"]
    assert not svg.findall(".//{*}a")


def test_a_narrow_bar_keeps_its_colour():
    ax = Figure().subplots()
    drawing.bars(ax, 0, [(0, 1), (500, 1000)], drawing.solid("red"))
    ax.set_xlim(0, 1000)
    drawing.thin_crowded_bars(ax, 600)
    narrow, wide = ax.collections[0].get_linewidth()
    assert narrow < 0.6 / 4 and wide == 0.5


def test_the_time_axis_has_the_unit_or_the_dates():
    plain, dated = Figure().subplots(2)
    dated.set_xlim(0, 7 * 1440)
    time_axis(plain, Measures(time="min"))
    time_axis(dated, Measures(time="min", start="2026-03-02 06:00"))
    assert plain.get_xlabel() == "time (min)"
    ticks = {label.get_text(): label.get_position()[0] for label in dated.get_xticklabels()}
    assert ticks["Tue 03 Mar"] == pytest.approx(18 * 60)
