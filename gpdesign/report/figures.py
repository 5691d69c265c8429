"""Finds the plots of an answer, and lays them out in a figure."""

import io
import logging
import textwrap
import threading
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from itertools import groupby
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gpdesign
from gpdesign.api import check, kind_of
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.result import Result
from gpdesign.core.table import Displayable
from gpdesign.files.output import FilePath, check_output, write_atomically
from gpdesign.report.bounds import BOUNDS
from gpdesign.report.cells import printable_lines
from gpdesign.report.drawing import INK, Plot
from gpdesign.report.labels import keep_as_text

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_WIDTH, _DPI = 10.0, 130
_NO_DATE = {"png": None, "svg": dict.fromkeys(("Date", "Creator", "Format", "Type"))}
_saving = threading.Lock()  # Matplotlib's settings are global.


class _Picture(Figure):
    """Unknown to pyplot, so it needs no screen and no closing; a notebook still shows it."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


def plot(
    problem: Any,
    answer: Displayable,
    *names: str,
    ax: Axes | None = None,
    out: FilePath | None = None,
) -> Figure:
    """Draw a result, a sensitivity or a sweep of `problem`, and return the figure.

    Without `names`, it draws the answer's usual plots one above the other. Given `ax`, it draws
    one plot there: the one named, or the first. `out` is a .png, .svg or .pdf file to write.
    """
    require_match(problem, answer)
    plots = plots_for(problem, answer)
    if not plots:
        raise InputError(f"there is no plot of a {type(answer).__name__}")
    require_known(names, plots)
    target = None if out is None else check_output(out, PLOT_SUFFIXES)
    chosen = names or [name for name, each in plots.items() if each.by_default]
    if ax is None:
        figure = figure_of(problem, answer, chosen)
    elif len(names) > 1:
        raise InputError([Fault("ax", "holds one plot; name one, or leave out ax")])
    else:
        _draw(plots[chosen[0]], problem, answer, ax)
        figure = ax.figure.figure
    if target:
        write_atomically(target, figure_bytes(figure, target.suffix.lower()[1:]))
    return figure


def plots_for(problem: Any, answer: Displayable | type) -> Mapping[str, Plot]:
    """The plots of an answer, or of its class, by name."""
    sort = answer if isinstance(answer, type) else type(answer)
    if issubclass(sort, Result):
        plots = {**kind_of(problem).part("plot", "PLOTS"), "bounds": BOUNDS}
        if isinstance(answer, Result) and not answer.has_solution:
            return {name: each._replace(height=_nothing) for name, each in plots.items()}
        return plots
    if issubclass(sort, gpdesign.Sweep):
        return dict(import_module("gpdesign.analysis.sweeps.plot").PLOTS)
    tornado = import_module("gpdesign.report.tornado")
    return dict(tornado.PLOTS) if issubclass(sort, tornado.Sensitivity) else {}


def _nothing(problem: Any, answer: Any) -> float:
    return 0.0


def require_match(problem: Any, answer: object) -> None:
    """A picture of a result that breaks its problem's rules would mislead."""
    if not isinstance(answer, Displayable):
        found = type(answer).__name__
        raise InputError(f"expected a problem and then its result, analysis or sweep, not {found}")
    if isinstance(answer, Result) and answer.has_solution and (faults := check(problem, answer)):
        raise InputError(faults[:5], "the result does not fit this problem")


def require_known(names: Sequence[str], plots: Mapping[str, Plot]) -> None:
    for name in names:
        if name not in plots:
            raise InputError(unknown_name("plot", str(name), plots))


def figure_of(problem: Any, answer: Displayable, names: Sequence[str]) -> Figure:
    plots = plots_for(problem, answer)
    heights = {name: height for name in names if (height := plots[name].height(problem, answer))}
    heights = heights or {names[0]: 1.0}
    figure = _Picture(layout="constrained")
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.1, hspace=0)
    groups = [list(group) for _, group in groupby(heights, lambda name: plots[name].has_axes)]
    grid, totals = figure.add_gridspec(len(groups), 1), []
    for place, group in enumerate(groups):
        part = figure.add_subfigure(grid[place])
        axes = part.subplots(len(group), squeeze=False, height_ratios=[heights[n] for n in group])
        totals.append(0.0)
        for name, ax in zip(group, axes.flat, strict=True):
            _draw(plots[name], problem, answer, ax)
            totals[-1] += heights[name] + _inches_around(ax, plots[name])
    grid.set_height_ratios(totals)
    figure.set_size_inches(_WIDTH, sum(totals))
    return figure


def _inches_around(ax: Axes, chosen: Plot) -> float:
    """For the title, the labels below and the legend."""
    box = ax.get_legend()
    legend = box.get_window_extent().height / ax.figure.dpi if box else 0.0
    return legend + (0.9 if chosen.has_axes else 0.45)


def _draw(chosen: Plot, problem: Any, answer: Displayable, ax: Axes) -> None:
    if chosen.height(problem, answer):
        chosen.draw(problem, answer, ax)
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
    return buffer.getvalue()
