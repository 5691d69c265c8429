"""The points of a sweep, and the inputs that each one changes."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpdesign.analysis.sweeps.axes import Axis, axis_named, one_for_each, refuse_overlaps
from gpdesign.analysis.sweeps.sampling import Sampling
from gpdesign.analysis.sweeps.scenarios import read_scenarios
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.units import without_units
from gpdesign.analysis.sweeps.values import MOST_POINTS, number, read_values
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.measures.numbers import measured
from gpdesign.files.output import FilePath

_MOST_NUMBERS = 500_000_000

Values = Mapping[str, float]
Scenarios = Mapping[str, Mapping[Any, float]] | Sequence[Mapping[Any, float]] | FilePath
T = TypeVar("T")


class Point(NamedTuple):
    number: int
    scenario: str | None
    values: Values


@dataclass(frozen=True)
class SweepPlan:
    """Each scenario in turn goes through all the `varied` values."""

    axes: Mapping[str, Axis]
    scenarios: Mapping[str | None, Values]
    varied: Mapping[str, Floats]
    """Columns of one length."""
    drawn: Sequence[str]
    """Those of them that are random."""

    @property
    def sampled(self) -> bool:
        return bool(self.drawn)

    @property
    def paths(self) -> set[str]:
        """Of all the inputs that change."""
        return {path for axis in self.axes.values() for path in axis.inputs}

    @property
    def per_scenario(self) -> int:
        return len(next(iter(self.varied.values()), [None]))

    @property
    def size(self) -> int:
        return len(self.scenarios) * self.per_scenario

    @property
    def has_scenarios(self) -> bool:
        return None not in self.scenarios

    @property
    def is_line(self) -> bool:
        """Whether it walks along one parameter."""
        return len(self.axes) == 1 and not (self.sampled or self.has_scenarios)

    @cached_property
    def points(self) -> Sequence[Point]:
        return [self.point(place) for place in range(self.size)]

    def point(self, place: int) -> Point:
        which, row = divmod(place, self.per_scenario)
        scenario, varied = self._names[which], self.varied.items()
        values = {name: float(column[row]) for name, column in varied}
        return Point(place, scenario, {**self.scenarios[scenario], **values})

    @cached_property
    def _names(self) -> Sequence[str | None]:
        return list(self.scenarios)

    def column(self, name: str) -> Floats:
        """One parameter at every point; NaN where a scenario leaves it as it is."""
        if name in self.varied:
            count = len(self.scenarios)
            return self.varied[name] if count == 1 else np.tile(self.varied[name], count)
        listed = [values.get(name, math.nan) for values in self.scenarios.values()]
        return np.repeat(listed, self.per_scenario)

    def changes(self, point: Point) -> dict[str, float]:
        each = (self.axes[name].changes(value) for name, value in point.values.items())
        return {path: value for changes in each for path, value in changes.items()}


def make_plan(
    study: SweepStudy, vary: Mapping[Any, Any], scenarios: Scenarios | None, sampling: Sampling
) -> SweepPlan:
    """Every scenario, with every sample, at every point of the grid."""
    if not isinstance(vary, Mapping):
        raise InputError([Fault("vary", "must map paths to values; a list goes in `scenarios`")])
    axes: dict[str, Axis] = {}
    listed = {
        name: _read(study, axes, _with_units_read(values), number, f"scenarios.{name}.")
        for name, values in _listed(scenarios).items()
    }
    varied = _read(study, axes, vary, read_values)
    taken = {path for axis in axes.values() for path in axis.inputs}
    for path, given in sampling.own_distributions(study, bool(varied)).items():
        if path not in taken:
            varied[path], axes[path] = read_values(given), axis_named(study, path)
    if not axes:
        raise InputError("there is nothing to sweep; give an input to vary, or scenarios")
    for values in listed.values():
        refuse_overlaps([*values, *varied], axes)

    grid = {name: values for name, values in varied.items() if not callable(values)}
    random = {name: values for name, values in varied.items() if callable(values)}
    count, corners = sampling.count(list(random), list(grid)), math.prod(map(len, grid.values()))
    _refuse_too_many(len(listed) * count * corners, len(axes))
    columns = {
        name: drawn.repeat(corners) if grid else drawn
        for name, drawn in sampling.draws(study, random, axes)
    }
    spread = np.array(list(itertools.product(*grid.values())), float).T
    columns |= {name: np.tile(values, count) for name, values in zip(grid, spread, strict=True)}
    return SweepPlan(axes, listed, columns, tuple(random))


def _refuse_too_many(points: int, parameters: int) -> None:
    if points > (most := min(MOST_POINTS, _MOST_NUMBERS // parameters)):
        beside = f" with {parameters:,} parameters" if most < MOST_POINTS else ""
        raise InputError(f"the sweep has {points:,} points; the limit{beside} is {most:,}")


def _read(
    study: SweepStudy,
    axes: dict[str, Axis],
    given: Mapping[Any, Any],
    read: Callable[[Any], T],
    at: str = "",
) -> dict[str, T]:
    """The values by parameter, which `axes` gains. A CVXPY parameter stands for its name."""
    found: dict[str, T] = {}
    faults = []
    for key, values in given.items():
        names = one_for_each(study, str(key))
        axes |= {name: axis_named(study, name) for name in names if name not in axes}
        try:
            if found.keys() & names:
                raise ValueError("is given twice")
            paths = [path for name in names for path in axes[name].inputs]
            bare = without_units(study.problem, paths, values, axes[names[0]].scales)
            found |= dict.fromkeys(names, read(bare))
        except ValueError as error:
            faults.append(Fault(f"{at}{key}", str(error)))
    if faults:
        raise InputError(faults)
    return found


def _with_units_read(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """In a scenario, "250 d" is one number, and not the text of a range."""
    return {key: measured(value) or value for key, value in values.items()}


def _listed(scenarios: Scenarios | None) -> dict[str | None, Mapping[Any, Any]]:
    if scenarios is None:
        return {None: {}}
    if isinstance(scenarios, str | PathLike):
        scenarios = read_scenarios(Path(scenarios))
    named = scenarios.items() if isinstance(scenarios, Mapping) else enumerate(scenarios, 1)
    found: dict[str | None, Mapping[Any, Any]] = {str(name): values for name, values in named}
    for name, values in found.items():
        if not isinstance(values, Mapping):
            raise InputError([Fault(f"scenarios.{name}", "must map paths to numbers")])
    if not found:
        raise InputError([Fault("scenarios", "is empty; add at least one")])
    return found
