"""Lays plots out in a figure."""

import io
import logging
import textwrap
import threading
import warnings
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpdesign.core.display.base import Displayable
from gpdesign.core.display.columns import printable_lines
from gpdesign.core.errors import InputError, unknown_name
from gpdesign.report.drawing import INK, Plot, thin_crowded_bars
from gpdesign.report.hover import with_tips
from gpdesign.report.labels import keep_as_text

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_WIDTH, _DPI = 10.0, 130
_NO_DATE = {"png": None, "svg": dict.fromkeys(("Date", "Creator", "Format", "Type"))}
_saving = threading.Lock()  # Matplotlib's settings are global.


class _Picture(Figure):
    """Unknown to pyplot, so it needs no screen and no closing; a notebook still shows it."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


def require_known(names: Sequence[str], plots: Mapping[str, Plot]) -> None:
    for name in names:
        if name not in plots:
            raise InputError(unknown_name("plot", str(name), plots))


def figure_of(problem: Any, answer: Displayable, plots: Mapping[str, Plot]) -> Figure:
    heights = {name: height for name in plots if (height := plots[name].height(problem, answer))}
    heights = heights or {next(iter(plots)): 1.0}
    figure = _Picture(layout="constrained")
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.1, hspace=0)
    groups = [list(group) for _, group in groupby(heights, lambda name: plots[name].has_axes)]
    grid, totals = figure.add_gridspec(len(groups), 1), []
    for place, group in enumerate(groups):
        part = figure.add_subfigure(grid[place])
        axes = part.subplots(len(group), squeeze=False, height_ratios=[heights[n] for n in group])
        totals.append(0.0)
        for name, ax in zip(group, axes.flat, strict=True):
            draw(plots[name], problem, answer, ax)
            totals[-1] += heights[name] + _inches_around(ax, plots[name])
    grid.set_height_ratios(totals)
    figure.set_size_inches(_WIDTH, sum(totals))
    return figure


def _inches_around(ax: Axes, chosen: Plot) -> float:
    """For the title, the labels below and the legend."""
    box = ax.get_legend()
    legend = box.get_window_extent().height / ax.figure.dpi if box else 0.0
    return legend + (0.9 if chosen.has_axes else 0.45)


def draw(chosen: Plot, problem: Any, answer: Displayable, ax: Axes) -> None:
    if chosen.height(problem, answer):
        chosen.draw(problem, answer, ax)
        thin_crowded_bars(ax, 0.8 * 72 * _WIDTH)
    else:
        lines = (textwrap.fill(line, 110) for line in printable_lines(answer.headline())[:4])
        ax.text(0, 1, "\n".join([*lines, "", "There is nothing to draw."]), va="top", color=INK)
        ax.set_axis_off()
    keep_as_text(ax)


def figure_bytes(figure: Figure, form: str, salt: str = "gpdesign") -> bytes:
    """Equal figures give equal bytes. In SVG, text stays text and the viewer finds its font."""
    buffer = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": salt, "pdf.fonttype": 42}
    with _saving, matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", "Glyph .* missing")
        metadata = _NO_DATE.get(form, {"CreationDate": None})
        figure.savefig(buffer, format=form, dpi=_DPI, metadata=metadata, facecolor="white")
    others = [each for each in raised if "missing from" not in str(each.message)]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    if form != "svg" and len(others) < len(raised):
        logging.getLogger("gpdesign").warning(
            "warning: no font here has all the letters of the names; "
            "write SVG, or install one such as Noto Sans CJK"
        )
    return with_tips(buffer.getvalue().decode()).encode() if form == "svg" else buffer.getvalue()
