"""What a fall and a rise of each input do to the objective."""

import re
from typing import Any

from matplotlib.axes import Axes

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.sensitivity.result import Kink, Sensitivity
from gpdesign.core.problem import Problem
from gpdesign.report.drawing import (
    GREY,
    INK,
    Plot,
    frame,
    legend,
    name_rows,
    number_axis,
    rows_height,
)

_MOST_INPUTS = 20
_SIDES = {"input falls": ("#f5b16a", 0.19), "input rises": ("#7fb2e5", -0.19)}


def plot_tornado(problem: Any, found: Sensitivity, ax: Axes) -> None:
    effects, unit = _effects(problem, found)
    for side, (colour, shift) in enumerate(_SIDES.values()):
        for row, pair in enumerate(effects.values()):
            effect = pair[side]
            # The two bars share a line unless they point the same way, as they may at a kink.
            is_split = not (pair[0] or 0) * (pair[1] or 0) < 0
            y = row + shift * is_split
            ax.barh(y, effect or 0, 0.36 if is_split else 0.7, color=colour)
            is_left = effect < 0 if effect else (pair[1 - side] or 0) > 0
            _label(ax, effect, y, is_left)
    total = len(found.statements or ())
    part = f": the first {len(effects)} of {total:,}" if total > len(effects) else ""
    frame(ax, f"Inputs by their effect{part}", unit)
    name_rows(ax, [_parted(path) for path in effects], width=46)
    number_axis(ax.xaxis)
    reach = 1.18 * max(abs(effect or 0) for pair in effects.values() for effect in pair) or 1
    ax.set_xlim(-reach, reach)
    ax.axvline(0, color=GREY, linewidth=0.8)
    legend(ax, {name: {"color": colour} for name, (colour, _) in _SIDES.items()})


def _label(ax: Axes, effect: float | None, y: float, is_left: bool) -> None:
    text = "infeasible" if effect is None else f"{float(f'{effect:.3g}'):+,g}" if effect else "0"
    offset, side = (-3, "right") if is_left else (3, "left")
    look: dict[str, Any] = {"ha": side, "va": "center", "fontsize": 7.5, "color": INK}
    ax.annotate(text, (effect or 0, y), (offset, 0), textcoords="offset points", **look)


def _parted(path: str) -> tuple[str, str]:
    """Before the key, so that a long name on either side never hides it."""
    found = re.fullmatch(r"(\w+\..+?)(\.[a-z_]+(?:\..+)?)", path, re.DOTALL)
    return (found[1], found[2]) if found else (path, "")


def _effects(problem: Any, found: Sensitivity) -> tuple[dict[str, list[float | None]], str]:
    """For each input, the objective's change for a fall and for a rise; and in what terms."""
    slopes, steps = found.elasticities or {}, {}
    unit = "change in the objective, in %, for a change of 1% in the input"
    if found.measure == "derivative":
        slopes, unit = found.derivatives or {}, "change in the objective for a unit of the input"
        plant, added = AddedConstraints.of(problem)
        if isinstance(plant, Problem):
            inputs = plant.inputs() | (added.inputs if added else {})
            steps = {path: abs(value) / 100 for path, value in inputs.items()}
            unit = "change in the objective for a change of 1% in the input"
    effects = {}
    for path in list(found.statements or ())[:_MOST_INPUTS]:
        kink = (found.kinks or {}).get(path) or Kink(down=slopes[path], up=slopes[path])
        sides = ((kink.down, -1), (kink.up, 1))
        effects[path] = [
            None if slope is None else sign * slope * steps.get(path, 1) for slope, sign in sides
        ]
    return effects, unit


def _height(problem: Any, found: Sensitivity) -> float:
    return rows_height(min(len(found.statements or ()), _MOST_INPUTS), 0.3)


PLOTS = {"tornado": Plot(plot_tornado, _height)}
