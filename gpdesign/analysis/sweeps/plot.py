"""Pictures of a sweep: curves for a grid, a histogram for samples, bars for scenarios."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import offset_copy

from gpdesign.analysis.sweeps.result import Row, Sweep
from gpdesign.analysis.sweeps.words import short_name
from gpdesign.core.dimensions import PURE
from gpdesign.core.measures.labels import with_unit
from gpdesign.core.status import Status
from gpdesign.report import drawing
from gpdesign.report.labels import FittedText

_MOST_NAMED_CURVES, _MOST_CURVES, _MOST_BARS = 12, 200, 60


def plot_objective(problem: Any, sweep: Sweep, ax: Axes) -> None:
    if sweep.sampled:
        _histogram(sweep, ax)
    elif (across := _across(sweep)) is None:
        _scenario_bars(sweep, ax)
    else:
        _curves(sweep, across, ax)


def parameter_label(sweep: Sweep, name: str) -> str:
    return with_unit(name, sweep.dimensions.get(name, PURE), sweep.measures)


def _objective(sweep: Sweep) -> str:
    return with_unit(sweep.objective_name, sweep.dimension, sweep.measures)


def _across(sweep: Sweep) -> str | None:
    """The parameter with the most values within one scenario; None if none has two."""
    if "scenario" not in sweep.columns:
        return max(sweep.parameters, key=lambda name: len(set(sweep[name])))
    first = [row for row in sweep.rows if row["scenario"] == sweep.rows[0]["scenario"]]
    spread = {name: len({row[name] for row in first}) for name in sweep.parameters}
    return max(spread, key=spread.__getitem__) if max(spread.values()) > 1 else None


def _curves(sweep: Sweep, across: str, ax: Axes) -> None:
    curves, entries = _grouped(sweep, across), dict[str, Any]()
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(curves)))
    is_named = set(np.linspace(0, len(curves) - 1, _MOST_NAMED_CURVES).round().tolist())
    for place, (name, rows) in enumerate(curves.items()):
        colour = shades[place] if len(curves) > 1 else drawing.BLUE
        values = np.array([(row[across], row["objective"]) for row in rows], float).T
        marker = "o" if len(rows) <= 60 else ""
        (line,) = ax.plot(*values, color=colour, linewidth=1.5, marker=marker, markersize=3)
        if name and place in is_named:
            entries[name] = line
        if sweep.switches is None and (changed := _changed(sweep, rows, across)):
            look: dict[str, Any] = {"mfc": "white", "mec": drawing.RED, "markersize": 5}
            (entries["counts differ from the point before"],) = ax.plot(*changed, "D", **look)
    noun = sweep.objective_name
    drawing.frame(ax, f"Optimal {noun}", parameter_label(sweep, across), _objective(sweep))
    if base := sweep.cost_of_least_safety():
        _price_of_safety(_objective(sweep), base, ax)
    _scale_across(sweep, across, ax)
    drawing.number_axis(ax.yaxis)
    if len(curves) == 1:
        entries |= _mark_unsolved(sweep, across, ax) | _mark_switches(sweep, ax)
    # The mark that is common to all the curves goes after their names.
    if entries := dict(sorted(entries.items(), key=lambda entry: entry[0] not in curves)):
        drawing.legend(ax, entries)


def _price_of_safety(noun: str, base: float, ax: Axes) -> None:
    drawing.frame(ax, "The price of safety", "service level: the chance of meeting demand", noun)
    scale = (lambda cost: 100 * (cost / base - 1), lambda more: base * (1 + more / 100))
    right = ax.secondary_yaxis("right", functions=scale)
    right.set_ylabel("% above the lowest level", fontsize=9, color=drawing.GREY)
    right.tick_params(labelsize=8.5, color=drawing.GREY, labelcolor=drawing.INK)


def _grouped(sweep: Sweep, across: str) -> dict[str, list[Row]]:
    """The rows of each curve, by the name of what is fixed along it."""
    first = [row for row in sweep.rows if row.get("scenario") == sweep.rows[0].get("scenario")]
    others = [p for p in sweep.parameters if p != across and len({row[p] for row in first}) > 1]
    curves: dict[str, list[Row]] = {}
    for row in sweep.rows:
        fixed = [row.get("scenario"), *(f"{name} = {row[name]:,.10g}" for name in others)]
        curves.setdefault(", ".join(filter(None, fixed)), []).append(row)
    kept = list(curves)[:: 1 + (len(curves) - 1) // _MOST_CURVES]
    return {name: sorted(curves[name], key=lambda row: row[across]) for name in kept}


def _changed(sweep: Sweep, rows: Sequence[Row], across: str) -> list[tuple[float, ...]]:
    """The x and the y of each solution whose whole counts are not those of the one before."""
    solved = [row for row in rows if row["objective"] is not None and not sweep.relaxed]
    points = [
        (row[across], row["objective"])
        for before, row in pairwise(solved)
        if any(before[name] != row[name] for name in sweep.counts)
    ]
    return list(zip(*points, strict=True))


def _scale_across(sweep: Sweep, across: str, ax: Axes) -> None:
    values = np.unique(sweep[across])
    if len(values) > 2 and values[0] > 0 and np.median(values) < values[-1] / 5:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    if len(values) > 1:
        ax.set_xlim(values[0], values[-1])
    drawing.number_axis(ax.xaxis, grid=False)


def _mark_unsolved(sweep: Sweep, across: str, ax: Axes) -> dict[str, Any]:
    entries = {}
    for name, marker in (("infeasible", "x"), ("not solved", "v")):
        places = [
            row[across]
            for row in sweep.rows
            if row["objective"] is None
            and (row["status"] == Status.INFEASIBLE) == (name == "infeasible")
        ]
        if places:
            look: dict[str, Any] = {"color": drawing.RED, "markersize": 4, "clip_on": False}
            floor = ax.get_xaxis_transform()
            (entries[name],) = ax.plot(
                places, [0.03] * len(places), marker, transform=floor, **look
            )
    return entries


def _mark_switches(sweep: Sweep, ax: Axes) -> dict[str, Any]:
    entries, switches = {}, sweep.switches or ()
    edges = [*(switch.value for switch in switches), ax.get_xlim()[1]]
    middle = sum(ax.get_ylim()) / 2
    for switch, until in zip(switches, edges[1:], strict=True):
        entries["switch"] = ax.axvline(switch.value, color=drawing.GREY, lw=0.8, ls="--")
        near = min(sweep.solved, key=lambda row: abs(row[sweep.parameters[0]] - switch.value))
        # The words go at the end of the line that is further from the curve.
        end = "top" if near["objective"] < middle else "bottom"
        beside = offset_copy(ax.get_xaxis_transform(), ax.figure.figure, x=2, units="points")
        upright: dict[str, Any] = {"rotation": 90, "ha": "left", "va": end, "transform": beside}
        box = (switch.value, 0.06, until, 0.99)
        ax.add_artist(FittedText(box, [switch.describe()], 7.5, drawing.GREY, **upright))
    return entries


def _histogram(sweep: Sweep, ax: Axes) -> None:
    values = np.array([row["objective"] for row in sweep.solved])
    low, high = values.min(), values.max()
    margin = 0.01 * (abs(high) or 1) * (high - low <= 1e-9 * abs(high))
    bins = int(np.clip(np.sqrt(len(values)), 5, 60))
    ax.hist(values, bins, range=(low - margin, high + margin), color="#7fb2e5", edgecolor="white")
    entries = {}
    for share, dashes in ((5, ":"), (50, "--"), (95, "-.")):
        at = float(np.percentile(values, share))
        line = ax.axvline(at, color=drawing.INK, linewidth=1, linestyle=dashes)
        entries[f"{share}% are below {drawing.rounded(at)}"] = line
    title = f"The {len(values):,} of {len(sweep.rows):,} samples that have a solution"
    drawing.frame(ax, title, _objective(sweep), "samples")
    drawing.number_axis(ax.xaxis, grid=False)
    drawing.number_axis(ax.yaxis)
    drawing.legend(ax, entries)


def _scenario_bars(sweep: Sweep, ax: Axes) -> None:
    rows = sweep.rows[:_MOST_BARS]
    ax.barh(range(len(rows)), [row["objective"] or 0 for row in rows], 0.7, color="#7fb2e5")
    for place, row in enumerate(rows):
        value, status = row["objective"], row["status"].replace("_", " ")
        drawing.note_at_right(ax, place, status if value is None else drawing.rounded(value))
    part = f": the first {len(rows)} of {len(sweep.rows):,}" * (len(rows) < len(sweep.rows))
    drawing.frame(ax, f"Scenarios{part}", _objective(sweep))
    drawing.name_rows(ax, [row["scenario"] for row in rows])
    drawing.number_axis(ax.xaxis)


def _objective_height(problem: Any, sweep: Sweep) -> float:
    if not sweep.solved:
        return 0.0
    if sweep.sampled or _across(sweep):
        return 3.3
    return drawing.rows_height(min(len(sweep.rows), _MOST_BARS), 0.3)


def plot_counts(problem: Any, sweep: Sweep, ax: Axes) -> None:
    across = sweep.parameters[0]
    drawing.frame(ax, "Counts", parameter_label(sweep, across))
    drawing.profiles(ax, [_count_lane(sweep, name) for name in _stepping(sweep)])
    _scale_across(sweep, across, ax)
    for switch in sweep.switches or ():
        ax.axvline(switch.value, color=drawing.GREY, linewidth=0.5, linestyle="--")


def _stepping(sweep: Sweep) -> list[str]:
    """The counts that change along a sweep of one parameter."""
    if len(sweep.parameters) > 1 or sweep.sampled or "scenario" in sweep.columns:
        return []
    return sweep.changing_counts() if sweep.solved else []


def _count_lane(sweep: Sweep, name: str) -> drawing.Profile:
    across = sweep.parameters[0]
    levels = sorted((row[across], row[name]) for row in sweep.solved)
    for switch in sweep.switches or ():
        if name in switch.changes:
            sides = zip((switch.low, switch.high), switch.changes[name], strict=True)
            levels = sorted([*levels, *sides])
    counts = [count for _, count in levels]
    note = f"{drawing.rounded(min(counts))} to {drawing.rounded(max(counts))}"
    corners = levels if sweep.relaxed else drawing.steps(levels, levels[-1][0])
    return drawing.Profile(short_name(name), corners, "#b8d4f0", note=note)


PLOTS = {
    "objective": drawing.Plot(plot_objective, _objective_height),
    "counts": drawing.Plot(
        plot_counts, lambda _, sweep: drawing.rows_height(len(_stepping(sweep)), 0.38)
    ),
}
