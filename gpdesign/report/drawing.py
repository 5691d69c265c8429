"""What the plots share: colours, axes, legends, bars and profiles."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy

from gpdesign.core.display.columns import printable
from gpdesign.report.hover import tip_url
from gpdesign.report.labels import FittedText, shortened, wrapped

INK, GREY, FAINT = "#1f2933", "#616e7c", "#e4e7eb"
BLUE, ORANGE, RED = "#2a6ebb", "#d9772b", "#b83232"
_FILLS = (
    *("#7fb2e5", "#f5b16a", "#86cfa5", "#ee8f8f", "#b9a3dc"),
    *("#e6d36b", "#7fd0d6", "#e8a6cf", "#c2a488", "#b5cf6b"),
    *("#c3dbf5", "#fbdcb6", "#c6ebd4", "#f8cccc", "#ded3f0"),
    *("#f5ecb4", "#c2ecef", "#f6d6ea", "#e3d3c4", "#dfebb8"),
)
MOST_COLOURS = len(_FILLS)
_MOST_LABELS = 120
_BAR, _BARS = 0.36, "_bars"

Style = Mapping[str, Any]
RowName = str | tuple[str, str]
"""A name, or two parts that each keep a line of their own when it is long."""
CHANGEOVER: Style = {"facecolor": "#cbd2d9", "edgecolor": GREY, "hatch": "/////"}


class Plot(NamedTuple):
    """Both functions take the problem and the answer. The height is in inches; 0 means empty."""

    draw: Callable[[Any, Any, Axes], None]
    height: Callable[[Any, Any], float]
    by_default: bool = True
    has_axes: bool = True
    """Plots with axes line up, so that one time can be followed down the page."""


def colours(names: Iterable[str]) -> dict[str, str]:
    """Fills that dark text can be read on."""
    return {name: _FILLS[place % MOST_COLOURS] for place, name in enumerate(names)}


def rounded(value: float) -> str:
    """About four digits, which is all that a picture needs."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def rows_height(count: int, each: float = 0.28) -> float:
    return min(count, _MOST_LABELS) * each + 0.2 if count else 0.0


def frame(ax: Axes, title: str, across: str = "", up: str = "") -> None:
    ax.set_title(printable(title), loc="left", fontsize=11, fontweight="bold", color=INK)
    ax.set_xlabel(shortened(across, 110), fontsize=9, color=GREY)
    ax.set_ylabel(shortened(up, 40), fontsize=9, color=GREY)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=8.5, color=GREY, labelcolor=INK)
    ax.set_axisbelow(True)


def number_axis(axis: Axis, grid: bool = True) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 14) + 0.0:,.10g}"))
    if grid:
        axis.grid(color=FAINT, linewidth=0.7)


def name_rows(ax: Axes, names: Sequence[RowName], width: int = 34) -> None:
    """Row k is centred on y = k, from the top down. Past a point only some rows are named."""
    step = math.ceil(len(names) / _MOST_LABELS)
    labels = [_in_two_lines(name, width) for name in names[::step]]
    ax.set_yticks(range(0, len(names), step), labels, linespacing=0.95)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def _in_two_lines(name: RowName, width: int) -> str:
    if isinstance(name, tuple):
        gap = "\n" * (sum(map(len, name)) > width)
        return gap.join(shortened(part, width) for part in name)
    cuts = (wrapped(shortened(name, most), width) for most in range(2 * width, 0, -4))
    return "\n".join(next(lines for lines in cuts if len(lines) <= 2))


def legend(ax: Axes, entries: Mapping[str, Artist | Style], below: float = 34) -> None:
    """So many points under the axes, where it hides nothing."""
    labels = [shortened(label, 44) for label in entries]
    handles = [each if isinstance(each, Artist) else Patch(**each) for each in entries.values()]
    box = ax.legend(
        handles,
        ["-"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-below, units="points"),
        ncols=max(105 // (max(map(len, labels)) + 7), 1),
        frameon=False,
        fontsize=8.5,
        borderaxespad=0,
    )
    # Given to `legend` itself, a name that begins with an underscore would be left out.
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def bars(
    ax: Axes, row: int, spans: Iterable[tuple[float, float]], style: Style, tips: Iterable[str] = ()
) -> bool:
    """Each (start, end) as a bar in a row. Gives whether there was any.

    In SVG and in a report, hovering over a bar shows its text in `tips`.
    """
    pairs = zip(spans, chain(tips, repeat("")), strict=False)
    shown = [((start, end - start), tip) for (start, end), tip in pairs if end > start]
    if shown:
        ranges, texts = zip(*shown, strict=True)
        drawn = ax.broken_barh(ranges, (row - _BAR, 2 * _BAR), **{"linewidth": 0.5, **style})
        drawn.set_label(_BARS)
        drawn.set_urls([tip_url(text) for text in texts])
    return bool(shown)


def thin_crowded_bars(ax: Axes, points: float) -> None:
    """Once the limits are set, on axes so many points wide. Else narrow bars are all outline."""
    left, right = ax.get_xlim()
    for drawn in (each for each in ax.collections if each.get_label() == _BARS):
        spans = np.array([np.ptp(np.array(path.vertices)[:, 0]) for path in drawn.get_paths()])
        widths = np.clip(0.08 * points * spans / (right - left), 0.08, drawn.get_linewidth())
        drawn.set_linewidth(list(widths))


def solid(colour: str) -> Style:
    return {"facecolor": colour, "edgecolor": INK}


def label_bar(ax: Axes, row: int, start: float, end: float, *texts: str) -> None:
    """The first of the texts that fits inside the bar, if any does."""
    box = (start, row - _BAR, end, row + _BAR)
    ax.add_artist(FittedText(box, texts, size=8, colour=INK, may_turn=True))


class Profile(NamedTuple):
    name: RowName
    corners: Sequence[tuple[float, float]]
    colour: str
    limit: float | None = None
    note: str | None = None
    """At the right; by default the peak and the limit."""
    limit_corners: Sequence[tuple[float, float]] = ()
    """A limit that changes, whose highest value is `limit`."""


def steps(levels: Sequence[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The corners of a level that holds from each time until the next."""
    ends = [*(time for time, _ in levels[1:]), max(end, levels[-1][0])]
    pairs = zip(levels, ends, strict=True)
    return [(at, level) for (time, level), until in pairs for at in (time, until)]


def profiles(ax: Axes, lanes: Sequence[Profile], limit_name: str = "") -> None:
    """One lane for each, on its own scale, so that thirty are as easy to read as three."""
    limit_line = None
    for row, lane in enumerate(lanes):
        times, levels = np.array(lane.corners, float).T
        peak, floor = float(levels.max()), row + 0.45
        # A limit far above the peak would flatten the profile, so it is only named.
        shown_limit = lane.limit if lane.limit and lane.limit <= 4 * peak else 0
        scale = 0.8 / (max(peak, shown_limit) or 1)
        ax.fill_between(times, floor, floor - scale * levels, color=lane.colour, linewidth=0)
        ax.plot(times, floor - scale * levels, color=INK, linewidth=0.8, clip_on=False)
        ax.axhline(floor, color=GREY, linewidth=0.4)
        if lane.limit_corners:
            at, limits = np.array(lane.limit_corners, float).T
            heights = floor - np.minimum(scale * limits, 0.9)
            (limit_line,) = ax.plot(at, heights, color=RED, lw=0.9, ls="--")
        elif shown_limit:
            limit_line = ax.axhline(floor - scale * shown_limit, color=RED, lw=0.9, ls="--")
        note = f"peak {rounded(peak)}" + (
            "" if lane.limit is None else f" of {rounded(lane.limit)}"
        )
        note_at_right(ax, row, lane.note or note)
    name_rows(ax, [lane.name for lane in lanes])
    number_axis(ax.xaxis)
    if limit_line:
        ax.legend(
            [limit_line],
            [limit_name],
            loc="lower right",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize=8.5,
            borderaxespad=0,
        )


def note_at_right(ax: Axes, row: int, note: str) -> None:
    ax.annotate(
        note,
        (1, row),
        (5, 0),
        xycoords=ax.get_yaxis_transform(),
        textcoords="offset points",
        va="center",
        fontsize=8,
        color=GREY,
    )
