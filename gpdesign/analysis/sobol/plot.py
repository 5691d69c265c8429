"""Each input's part of the variance, alone and in all."""

from typing import Any

from matplotlib.axes import Axes

from gpdesign.analysis.sobol.result import CONFIDENCE, Sobol
from gpdesign.report import drawing

_MOST_INPUTS = 20
_ORDERS = {"first": ("by itself", "#7fb2e5", -0.19), "total": ("in all", "#f5b16a", 0.19)}


def plot_indices(problem: Any, found: Sobol, ax: Axes) -> None:
    every = found.indices or {}
    indices, entries = dict(list(every.items())[:_MOST_INPUTS]), dict[str, Any]()
    for order, (words, colour, shift) in _ORDERS.items():
        entries[f"{words} ({order}{' order' * (order == 'first')})"] = {"color": colour}
        for row, index in enumerate(indices.values()):
            ax.barh(row + shift, getattr(index, order), 0.36, color=colour)
            look: dict[str, Any] = {"color": drawing.INK, "lw": 0.9, "marker": "|", "ms": 4}
            (line,) = ax.plot(getattr(index, f"{order}_interval"), [row + shift] * 2, **look)
    part = f": the first {len(indices)} of {len(every):,}" * (len(indices) < len(every))
    drawing.frame(ax, f"Sobol indices{part}", f"part of the variance in the {found.subject}")
    drawing.name_rows(ax, list(indices), width=46)
    drawing.number_axis(ax.xaxis)
    ax.axvline(0, color=drawing.GREY, linewidth=0.8)
    drawing.legend(ax, entries | {f"{CONFIDENCE:.0%} confidence": line})


def _height(problem: Any, found: Sobol) -> float:
    return drawing.rows_height(min(len(found.indices or ()), _MOST_INPUTS), 0.36)


PLOTS = {"indices": drawing.Plot(plot_indices, _height)}
