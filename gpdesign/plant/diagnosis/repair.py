"""Finds by how little an infeasible plant's limits can be eased to make it feasible."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from gpdesign.core.problem import Problem
from gpdesign.core.result import Fix
from gpdesign.core.table import listed
from gpdesign.plant.changes import changed
from gpdesign.plant.diagnosis.limits import decimals, tidy, written
from gpdesign.plant.hooks import KindHooks, Limit, require_time

FITS = 1 + 1e-12
"""The highest load that counts as fitting into the horizon."""

_NEXT_TO_NOTHING = 1e-12
_OFFERED = 2
"""Of the fixes that change one limit with the same key."""

Values = dict[Limit, float]


class FeasibilityRepair:
    def __init__(self, plant: Problem, hooks: KindHooks[Any, Any], most_load: float = FITS) -> None:
        self._plant, self._hooks, self._most_load = plant, hooks, most_load

    def mends(self, changes: Mapping[str, Any]) -> bool:
        require_time(self._hooks.monitor)
        loads = self._hooks.workload(changed(self._plant, changes)).loads
        return bool(loads.max() <= self._most_load)

    def fixes(self) -> Iterator[Fix]:
        """For each key, the best changes of one limit or, if there is none, of several."""
        limits = list(self._hooks.limits(self._plant))
        found = False
        for key in dict.fromkeys(limit.key for limit in limits):
            for values in self.ways([limit for limit in limits if limit.key == key]):
                found = True
                yield as_fix(values)
        if not found and self._suffice({limit: limit.furthest for limit in limits}):
            yield as_fix(self._together(limits))

    def most(self, path: str, value: float) -> float:
        """The most of an input, now at `value`, with which the plant is feasible; else NaN."""
        if not self.mends({path: value * _NEXT_TO_NOTHING}):
            return math.nan
        return _threshold(value, value * _NEXT_TO_NOTHING, lambda less: self.mends({path: less}))

    def _suffice(self, values: Values) -> bool:
        return self.mends({limit.path: value for limit, value in values.items()})

    def ways(self, limits: Sequence[Limit]) -> list[Values]:
        """The smallest changes of one of these limits or, if none is enough, of several."""
        if not self._suffice({limit: limit.furthest for limit in limits}):
            return []
        alone = [
            (limit, self._least(limit, limit.furthest, {}))
            for limit in limits
            if self._suffice({limit: limit.furthest})
        ]
        alone.sort(key=lambda pair: abs(math.log(pair[1] / _start(pair[0]))))
        return [dict([pair]) for pair in alone[:_OFFERED]] or [self._together(limits)]

    def _least(self, limit: Limit, enough: float, others: Values) -> float:
        """The value nearest to the limit's own that suffices, given that `enough` does."""
        return _threshold(limit.value, enough, lambda value: self._suffice(others | {limit: value}))

    def _together(self, limits: Sequence[Limit]) -> Values:
        """Ease all by the same factor, then take back what is not needed."""
        widest = max(_start(limit) / limit.furthest for limit in limits)
        widest = max(widest, *(limit.furthest / _start(limit) for limit in limits), 2)

        def eased(factor: float) -> Values:
            return {limit: _moved(limit, factor) for limit in limits}

        values = eased(_threshold(1.0, 2.0 * widest, lambda factor: self._suffice(eased(factor))))
        for limit in limits:
            others = {other: value for other, value in values.items() if other != limit}
            if self._suffice(others):
                values = others
            elif isinstance(limit.value, int):
                values[limit] = self._least(limit, values[limit], others)
        return values


def _start(limit: Limit) -> float:
    """What a factor applies to: a count of none grows as a count of one would."""
    return limit.value or 1


def _moved(limit: Limit, factor: float) -> float:
    if limit.furthest < limit.value:
        return max(tidy(limit.value / factor, limit.value), limit.furthest)
    if isinstance(limit.value, int):
        return min(math.ceil(limit.value + _start(limit) * (factor - 1)), limit.furthest)
    return min(tidy(limit.value * factor, limit.value), limit.furthest)


def _threshold(current: float, enough: float, suffices: Callable[[float], bool]) -> float:
    """Bisect between a value that does not suffice and one that does."""
    short = current
    if isinstance(current, int):
        while enough - short > 1:
            middle = min(2 * short + 1, (short + enough) // 2)
            short, enough = (short, middle) if suffices(middle) else (middle, enough)
        return enough
    while abs(enough - short) > 10.0 ** -decimals(enough, current) / 2:
        middle = math.sqrt(short * enough)
        short, enough = (short, middle) if suffices(middle) else (middle, enough)
    nearer = tidy(short, current)
    return nearer if suffices(nearer) else tidy(enough, current)


def as_fix(values: Values) -> Fix:
    by_key: dict[str, list[str]] = {}
    for limit, value in values.items():
        by_key.setdefault(limit.key, []).append(f"{written(value)} {limit.where}".rstrip())
    return Fix(
        description=", with ".join(
            f"{key} of {listed(each, len(each))}" for key, each in by_key.items()
        ),
        changes={limit.path: value for limit, value in values.items()},
    )
