"""Pictures of a multiperiod design."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpdesign.core.arrays import Floats
from gpdesign.core.dimensions import MASS, RATE
from gpdesign.core.measures.labels import with_unit
from gpdesign.multiperiod.problem import MultiperiodPlant, Period
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multiperiod.workload import workload_of
from gpdesign.plant.diagnosis.headroom import growth
from gpdesign.report import drawing, layout
from gpdesign.report.labels import shortened

_MOST_STACKED = 10
_MOST_BARS = 60
_MOST_NAMES = 30


def plot_layout(plant: MultiperiodPlant, design: MultiperiodDesign, ax: Axes) -> None:
    # Later builds are darker. The colours are for products, in the chart below.
    builds = _builds(plant)
    greys = np.linspace(0.88, 0.3, max(len(builds), 2))
    styles = {role: drawing.solid(f"{grey:.2f}") for role, grey in zip(builds, greys, strict=False)}
    is_one_line = all(all(map(each.visits, plant.stages)) for each in plant.products.values())
    layout.draw_layout(ax, _stations(plant, design), styles, is_one_line, measures=plant.measures)


def _builds(plant: MultiperiodPlant) -> dict[str, int]:
    """Each chance to buy units, with the place of its period."""
    places = {period.name: t for t, period in enumerate(plant.periods)}
    later = {f"added for {each.period}": places[each.period] for each in plant.expansions}
    return {"first build": 0} | later


def _stations(plant: MultiperiodPlant, design: MultiperiodDesign) -> layout.Bands:
    stations, builds = [], _builds(plant)
    for name, stage in (design.stages or {}).items():
        added = np.diff([stage.units[t] for t in builds.values()], prepend=0).tolist()
        counts = dict(zip(builds, added, strict=True))
        if stage.rate is None:
            stations.append(layout.stage_station(name, counts, stage.in_phase, stage.size))
        else:
            unit = plant.measures.unit(RATE, name) if plant.measures else ""
            sized = "first build", stage.in_phase, stage.rate
            stations.append(layout.rate_station(name, *sized, unit=unit))
    return {"": stations}


def plot_capacity(plant: MultiperiodPlant, design: MultiperiodDesign, ax: Axes) -> None:
    periods, plans = plant.periods, design.periods or ()
    demand = {
        name: np.array([period.demand.get(name, 0.0) for period in periods])
        for name in plant.products
    }
    total = np.sum(list(demand.values()), axis=0)
    layers = demand if len(demand) <= _MOST_STACKED else {"demand": total}
    entries: dict[str, Any] = {}
    bottom = np.zeros(len(periods))
    for name, colour in drawing.colours(layers).items():
        label = f"{name} "  # The space keeps a product apart from the entries below.
        entries[label] = {"facecolor": colour, "edgecolor": "none"}
        bottom = _stack(ax, bottom, layers[name], entries[label])
    if (extra := total * [plan.extra_production for plan in plans]).any():
        entries["extra made"] = {"facecolor": "white", "edgecolor": drawing.GREY, "hatch": "////"}
        _stack(ax, bottom, extra, entries["extra made"])
    multiples = growth(workload_of(plant, design))
    capacity = total * np.where(np.isfinite(multiples), multiples, np.nan)
    edges = np.arange(len(periods) + 1) - 0.5
    line = np.repeat(edges, 2)[1:-1], np.repeat(capacity, 2)
    (entries["capacity, at the period's mix"],) = ax.plot(*line, color=drawing.INK, linewidth=1.6)
    grown = {purchase.period for purchase in design.purchases or ()}
    for t in (t for t, period in enumerate(periods) if t and period.name in grown):
        entries["units added"] = ax.axvline(t - 0.5, color=drawing.RED, lw=1, ls="--")
    drawing.frame(ax, "Capacity against demand", up=with_unit("amount", MASS, plant.measures))
    drawing.number_axis(ax.yaxis)
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.06 * np.nanmax([*capacity, *total]) or 1))
    drawing.legend(ax, entries, below=_name_periods(ax, periods))


def _stack(ax: Axes, bottom: Floats, heights: Floats, style: drawing.Style) -> Floats:
    places = np.arange(len(bottom))
    if len(bottom) <= _MOST_BARS:
        ax.bar(places, heights, 0.75, bottom, linewidth=0, **style)
    else:
        ax.fill_between(places, bottom, bottom + heights, step="mid", linewidth=0, **style)
    return bottom + heights


def _name_periods(ax: Axes, periods: tuple[Period, ...]) -> float:
    """Gives the points that the names take up under the axes."""
    places = range(0, len(periods), math.ceil(len(periods) / _MOST_NAMES))
    names = [shortened(periods[t].name, 26) for t in places]
    longest = max(map(len, names))
    if (longest + 1) * len(names) <= 120:
        ax.set_xticks(places, names)
        return 22
    ax.set_xticks(places, names, rotation=35, ha="right", rotation_mode="anchor")
    return 20 + 2.9 * longest


PLOTS = {
    "layout": layout.layout_plot(plot_layout, _stations),
    "capacity": drawing.Plot(plot_capacity, lambda *_: 3.0),
}
