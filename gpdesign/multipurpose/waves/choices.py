"""The discrete choices, and the limits that a node puts on them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.waves.columns import Columns

_WHOLE = 1e-7
# Pseudo-costs undervalue these two, whose branches also settle much below them.
_VESSELS_PRIORITY, _TANK_PRIORITY = 16, 4


class Gaps(NamedTuple):
    """Nodes down, choices across. The second axis of the first two has the way down, then up."""

    levels: Floats
    """The allowed values on each side."""
    distances: Floats
    is_open: Bools


class Choices:
    """A node's `limits` say `forms @ point >= limits`.

    The forms are the choices, the tanks' switches last; then the columns; then minus all those.
    """

    def __init__(self, columns: Columns, relax: bool) -> None:
        listed = [each for each in _listed(columns, relax) if len(each[1]) > 1]
        self._is_optional = columns.of_tanks("required") == 0
        listed += [(form, np.arange(2.0)) for form in columns.switch[self._is_optional]]
        self.count = count = len(listed)
        self._switches = slice(count - self._is_optional.sum(), count)
        self._levels = np.full((count, max((len(v) for _, v in listed), default=0) + 2), np.inf)
        self._levels[:, 0] = -np.inf
        for row, (_, values) in zip(self._levels, listed, strict=True):
            row[1 : len(values) + 1] = values
        forms = np.vstack([*(form for form, _ in listed), np.eye(len(columns.one))[:-1]])
        self.forms, self._upper = np.vstack([forms, -forms]), len(forms)
        is_own = forms[:count].sum(axis=1) == 1
        self.priorities = np.where(is_own, 1, _VESSELS_PRIORITY)
        self.priorities[self._switches] = _TANK_PRIORITY
        self._own = np.flatnonzero(is_own)
        """The choices that are one column each."""
        self.columns = forms[self._own].argmax(axis=1)
        self._least, self._most = (np.array([v[end] for _, v in listed]) for end in (0, -1))

    def fenced(self, lower: Floats, upper: Floats) -> Floats:
        """The limits that keep a point between these two, and leave every choice open."""
        return np.concatenate([self._least, lower[:-1], -self._most, -upper[:-1]])

    def is_bought(self, limits: Floats) -> Floats:
        """For each node and tank, 1 if it is sure to be."""
        is_bought = np.ones((len(limits), len(self._is_optional)))
        is_bought[:, self._is_optional] = limits[:, self._switches]
        return is_bought

    def gaps(self, points: Floats, limits: Floats) -> Gaps:
        """An undecided tank is free in the relaxation, so it is open even when fully used."""
        low, high = limits[:, : self.count], -limits[:, self._upper :][:, : self.count]
        values = np.clip(points @ self.forms[: self.count].T, low, high)
        places = (self._levels[:, 1:] < values[:, :, None] + _WHOLE).sum(axis=2)
        is_undecided = (low < high)[:, self._switches]
        places[:, self._switches][is_undecided] = 1
        levels = self._levels[np.arange(self.count), places[:, None] + [[0], [1]]]
        distances = np.abs(levels - values[:, None])
        is_open = distances[:, 0] > _WHOLE
        is_open[:, self._switches] = is_undecided
        distances[:, 0, self._switches] += _WHOLE
        distances[:, 1, self._switches] = 1
        return Gaps(levels, np.where(is_open[:, None], distances, 0), is_open)

    def narrowed(self, limits: Floats, choice: int, is_up: bool, level: float) -> Floats:
        limits = limits.copy()
        limits[choice if is_up else self._upper + choice] = level if is_up else -level
        return limits

    def fixed(self, limits: Floats, levels: Floats) -> Floats:
        """With each choice that is a column at its level. The others follow from those."""
        limits, own = limits.copy(), self._own
        limits[own], limits[self._upper + own] = levels[own], -levels[own]
        return limits

    def placed(self, point: Floats, levels: Floats) -> Floats:
        point = point.copy()
        point[self.columns] = levels[self._own]
        return point


def _listed(columns: Columns, relax: bool) -> Iterator[tuple[Floats, Floats]]:
    """Each stage's choices, with their allowed values."""
    for j, stage in enumerate(columns.plant.stages.values()):
        if stage.standard_volumes:
            yield columns.volume[j], np.log(np.unique(np.array(stage.standard_volumes, float)))
        if relax:
            continue
        units = np.arange(stage.min_units, stage.max_units + 1)
        in_phase = np.arange(1, stage.max_in_phase + 1)
        yield from ((columns.units[j], np.log(units)), (columns.in_phase[j], np.log(in_phase)))
        if min(len(units), len(in_phase)) > 1:
            # Cost and capacity depend mostly on the number of vessels, however they are grouped.
            vessels = np.unique(np.outer(units, in_phase))
            yield columns.units[j] + columns.in_phase[j], np.log(vessels)
