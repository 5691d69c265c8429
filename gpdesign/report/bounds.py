"""The best solution and the bound, as a search went on."""

from typing import Any

from matplotlib.axes import Axes

from gpdesign.core.measures.labels import with_unit
from gpdesign.core.result import Result
from gpdesign.report.drawing import BLUE, ORANGE, Plot, frame, legend, number_axis


def plot_bounds(problem: Any, result: Result, ax: Axes) -> None:
    # A saved result keeps the count of nodes at each step, but not the clock.
    clock = "nodes" if any(step.seconds is None for step in result.history) else "seconds"
    lines = {}
    for key, name, colour in (("objective", "best found", BLUE), ("bound", "bound", ORANGE)):
        known = [step for step in result.history if getattr(step, key) is not None]
        if known:
            times, values = ([getattr(step, each) for step in known] for each in (clock, key))
            style: dict[str, Any] = {"marker": "o", "markersize": 3, "linewidth": 1.4}
            (lines[name],) = ax.step(times, values, where="post", color=colour, **style)
    objective = with_unit(result._objective_name(), result._objective_dimension(), result.measures)
    frame(ax, "Best solution and bound", clock, objective)
    for axis in (ax.xaxis, ax.yaxis):
        number_axis(axis)
    legend(ax, lines)


def _height(problem: Any, result: Result) -> float:
    return 2.2 * any(
        step.objective is not None or step.bound is not None for step in result.history
    )


BOUNDS = Plot(plot_bounds, _height, by_default=False)
