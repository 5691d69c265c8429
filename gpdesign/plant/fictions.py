"""Notes on where a design leans on what the papers' models leave out, and the key that mends it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.problem import Problem
from gpdesign.core.table import figure, listed
from gpdesign.plant.arrays import PlantArrays
from gpdesign.plant.diagnosis.limits import time_unit

_FEW_BATCHES = 10
_NEARLY_EMPTY = 0.2
_NOTICEABLE_OVERRUN = 1.01
_MOST_NAMED = 3

WHOLE_BATCHES = "Set whole_batches = true to design for them."
WHOLE_UNITS = "With whole_batches, the units that take turns stay whole numbers even when relaxed."
HELD_BATCHES = (
    "With the numbers of batches held, a little more time may be worth nothing, though a little "
    "more still would save a whole batch. For the trend, use a sweep, or the same plant without "
    "whole_batches."
)


def whole(counts: Floats) -> Floats:
    """The batches that it takes to make as much as these fractional ones."""
    return np.asarray(np.ceil(counts * (1 - 1e-7)))


def _some(places: Sequence[int], words: Callable[[int], str]) -> str:
    more = [f"{len(places) - _MOST_NAMED:,} more"] if len(places) > _MOST_NAMED else []
    return listed([*map(words, places[:_MOST_NAMED]), *more])


def few_batches(
    counts: Floats, name: Callable[[int], str], remedy: str = WHOLE_BATCHES
) -> Iterator[str]:
    """`counts` go by campaign, and `name` says whose a campaign is."""
    few = np.flatnonzero((counts < _FEW_BATCHES) & (whole(counts) > counts * (1 + 1e-6)))
    if len(few):
        fewest = few[np.argsort(counts[few], kind="stable")].tolist()
        made = _some(fewest, lambda k: f"{counts[k]:.3g} batches of {name(k)}")
        yield f"Few batches: the design makes {made}, but a plant runs whole batches. {remedy}"


def empty_vessels(arrays: PlantArrays, fills: Floats, name: Callable[[int], str]) -> Iterator[str]:
    """`fills` has recipes down and stages across. Stages with a min_fill are left alone."""
    fills = np.where((fills > 0) & (arrays.min_fills == 0), fills, np.inf)
    lowest, stages = fills.min(axis=0, initial=np.inf), list(arrays.stages)
    if len(empty := np.flatnonzero(lowest < _NEARLY_EMPTY)):

        def words(j: int) -> str:
            return f"{name(int(fills[:, j].argmin()))} fills {stages[j]} to {100 * lowest[j]:.2g}%"

        filled = _some(empty[np.argsort(lowest[empty], kind="stable")].tolist(), words)
        yield f"Nearly empty: {filled}. Set min_fill at a stage that cannot work so low."


def overrun(plant: Problem, needed: float, horizon: float, where: str = "") -> Iterator[str]:
    """`needed` is the least time that the design's campaigns take in whole batches."""
    if needed > horizon * _NOTICEABLE_OVERRUN:
        excess = f"{figure(needed - horizon)}{time_unit(plant)} ({needed / horizon - 1:.1%})"
        yield (
            f"Whole batches, each campaign filling and emptying the line, would overrun the horizon"
            f"{where} by {excess}. {WHOLE_BATCHES}"
        )
