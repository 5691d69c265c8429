"""Pictures of a held design: how full it is, and where its bottlenecks are."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpdesign.analysis.sweeps.held.result import HeldSweep
from gpdesign.analysis.sweeps.plot import parameter_label
from gpdesign.analysis.sweeps.words import percent
from gpdesign.plant.held import FULL
from gpdesign.report import drawing

_MET, _SHORT = "#7fb2e5", "#ee8f8f"
_LOAD = "load: the time that the demand needs, in % of the horizon"
_MOST_BARS = 60


def plot_load(problem: Any, sweep: HeldSweep, ax: Axes) -> None:
    if sweep.is_one_population:
        _histogram(sweep, ax)
    elif sweep.sampled:
        _cases(sweep, ax)
    elif len(sweep.parameters) == 1 and "scenario" not in sweep.columns:
        _curve(sweep, ax)
    else:
        _bars(sweep, ax)


def _histogram(sweep: HeldSweep, ax: Axes) -> None:
    loads = sweep.solved.array("load")
    loads = 100 * loads[~np.isnan(loads)]
    low, high = loads.min(initial=100), loads.max(initial=100)
    width = (high - low) / np.clip(np.sqrt(len(loads)), 5, 60) or 1.0
    # An edge at the horizon, so that no bar is of both colours.
    steps = np.arange(np.floor((low - 100) / width) - 1, np.ceil((high - 100) / width) + 1)
    counts, edges = np.histogram(loads, 100 * FULL + width * steps)
    colours = np.where(steps[:-1] < 0, _MET, _SHORT)
    ax.bar(edges[:-1], counts, width, align="edge", color=colours, edgecolor="white", lw=0.5)
    ax.axvline(100, color=drawing.INK, linewidth=1)
    drawing.frame(ax, f"One design in {len(sweep.solved):,} futures", _LOAD, "samples")
    drawing.number_axis(ax.xaxis, grid=False)
    drawing.number_axis(ax.yaxis)
    met = sweep.probability or 0.0
    entries = {f"demand is met, {percent(met)}": _MET, f"falls short, {percent(1 - met)}": _SHORT}
    drawing.legend(ax, {label: {"color": colour} for label, colour in entries.items()})


def _cases(sweep: HeldSweep, ax: Axes) -> None:
    cases = dict(list(sweep.cases().items())[:_MOST_BARS])
    for row, each in enumerate(cases.values()):
        if each.probability is not None and each.interval:
            ax.barh(row, 100 * each.probability, 0.7, color=_MET)
            ax.plot(100 * np.array(each.interval), [row, row], color=drawing.INK, marker="|")
            drawing.note_at_right(ax, row, percent(each.probability))
    drawing.frame(ax, "How often demand is met", "% of the samples, with 95% confidence")
    drawing.name_rows(ax, [_name(dict(zip(sweep.listed, key, strict=True))) for key in cases])
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, 100)


def _curve(sweep: HeldSweep, ax: Axes) -> None:
    across = sweep.rows.array(sweep.parameters[0])
    order, marker = across.argsort(), "o" if len(across) <= 60 else ""
    loads = 100 * sweep.rows.array("load")
    ax.plot(across[order], loads[order], color=drawing.BLUE, marker=marker, markersize=3)
    full = ax.axhline(100, color=drawing.RED, linewidth=0.9, linestyle="--")
    label = parameter_label(sweep, sweep.parameters[0])
    drawing.frame(ax, "Load on the design", label, "% of the horizon")
    drawing.number_axis(ax.xaxis, grid=False)
    drawing.number_axis(ax.yaxis)
    drawing.legend(ax, {"above this, it falls short": full})


def _bars(sweep: HeldSweep, ax: Axes) -> None:
    rows = list(sweep.rows[:_MOST_BARS])
    for place, row in enumerate(rows):
        load, colour = row["load"], _MET if row["status"] == "feasible" else _SHORT
        ax.barh(place, 100 * (load or 0), 0.7, color=colour)
        drawing.note_at_right(ax, place, row["status"] if load is None else f"{load:.1%}")
    ax.axvline(100, color=drawing.INK, linewidth=1)
    part = f": the first {len(rows)} of {len(sweep.rows):,}" * (len(rows) < len(sweep.rows))
    drawing.frame(ax, f"Load on the design{part}", _LOAD)
    drawing.name_rows(ax, [_name({name: row[name] for name in sweep.listed}) for row in rows])
    drawing.number_axis(ax.xaxis)


def _name(values: dict[str, Any]) -> str:
    return ", ".join(v if isinstance(v, str) else f"{k} = {v:,.10g}" for k, v in values.items())


def _load_height(problem: Any, sweep: HeldSweep) -> float:
    if not sweep.solved:
        return 0.0
    if sweep.is_one_population or (not sweep.sampled and sweep.listed == sweep.parameters[:1]):
        return 3.3
    count = len(sweep.cases()) if sweep.sampled else len(sweep.rows)
    return drawing.rows_height(min(count, _MOST_BARS), 0.36)


def plot_bottlenecks(problem: Any, sweep: HeldSweep, ax: Axes) -> None:
    sorts = {"cycle_time": ("#7fb2e5", -0.19), "batch_size": ("#f5b16a", 0.19)}
    places = np.arange(len(sweep.bottlenecks))
    for key, (colour, shift) in sorts.items():
        odds = [100 * getattr(each, key) for each in sweep.bottlenecks.values()]
        ax.barh(places + shift, odds, 0.36, color=colour)
    noun = "samples" if sweep.sampled else "points"
    drawing.frame(ax, "How often each stage is the bottleneck", f"% of the {noun}")
    drawing.name_rows(ax, list(sweep.bottlenecks))
    drawing.number_axis(ax.xaxis)
    ax.set_xlim(0, 100)
    entries = {f"of the {key.replace('_', ' ')}": {"color": c} for key, (c, _) in sorts.items()}
    drawing.legend(ax, entries)


PLOTS = {
    "load": drawing.Plot(plot_load, _load_height),
    "bottlenecks": drawing.Plot(
        plot_bottlenecks, lambda _, sweep: drawing.rows_height(len(sweep.bottlenecks), 0.34)
    ),
}
