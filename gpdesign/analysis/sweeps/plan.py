"""The points of a sweep, and the inputs that each one changes."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gpdesign.analysis.sweeps.scenarios import read_scenarios
from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.values import MOST_POINTS, Quantile, draws, number, read_values, tidy
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import Count, PositiveCount, Record
from gpdesign.files.output import FilePath

SCALE = "scale:"
Values = Mapping[str, float]
Scenarios = Mapping[str, Mapping[Any, float]] | Sequence[Mapping[Any, float]] | FilePath
T = TypeVar("T")


@dataclass(frozen=True)
class Axis:
    """What one parameter of the sweep sets, or scales: these inputs, given with their values."""

    inputs: Mapping[str, float | None]
    scales: bool
    whole: bool

    @property
    def resting(self) -> float | None:
        """The value that changes nothing, if there is one."""
        values = set(self.inputs.values())
        return 1.0 if self.scales else values.pop() if len(values) == 1 else None

    def changes(self, value: float) -> dict[str, float]:
        if self.scales:
            return {path: tidy((base or 0) * value) for path, base in self.inputs.items()}
        return dict.fromkeys(self.inputs, value)


class Point(NamedTuple):
    number: int
    scenario: str | None
    values: Values


@dataclass(frozen=True)
class SweepPlan:
    axes: Mapping[str, Axis]
    points: Sequence[Point]
    sampled: bool

    @property
    def has_scenarios(self) -> bool:
        return self.points[0].scenario is not None

    @property
    def is_line(self) -> bool:
        """Whether it walks along one parameter."""
        return len(self.axes) == 1 and not (self.sampled or self.has_scenarios)

    def changes(self, point: Point) -> dict[str, float]:
        each = (self.axes[name].changes(value) for name, value in point.values.items())
        return {path: value for changes in each for path, value in changes.items()}


class Sampling(Record):
    samples: PositiveCount | None
    seed: Count


def make_plan(
    study: SweepStudy, vary: Mapping[Any, Any], scenarios: Scenarios | None, sampling: Sampling
) -> SweepPlan:
    """Every scenario, with every sample, at every point of the grid."""
    if not isinstance(vary, Mapping):
        raise InputError([Fault("vary", "must map paths to values; a list goes in `scenarios`")])
    varied = _read(vary.items(), read_values)
    listed = _read_scenarios(scenarios)
    names = dict.fromkeys(itertools.chain(*listed.values(), varied))
    if not names:
        raise InputError("there is nothing to sweep; give an input to vary, or scenarios")
    axes = {name: _axis(study, name) for name in names}
    for values in listed.values():
        _refuse_overlaps([*values, *varied], axes)

    grid = {name: values for name, values in varied.items() if not callable(values)}
    random = {name: values for name, values in varied.items() if callable(values)}
    count = len(listed) * (sampling.samples or 1) * math.prod(map(len, grid.values()))
    if count > MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points; the limit is {MOST_POINTS:,}")
    combinations = itertools.product(
        listed.items(), _samples(random, axes, sampling), itertools.product(*grid.values())
    )
    points = [
        Point(place, scenario, values | sample | dict(zip(grid, corner, strict=True)))
        for place, ((scenario, values), sample, corner) in enumerate(combinations)
    ]
    return SweepPlan(axes, points, bool(random))


def _read(pairs: Iterable[tuple[Any, Any]], read: Callable[[Any], T], at: str = "") -> dict[str, T]:
    """A CVXPY parameter as a key stands for its name."""
    found, faults = {}, []
    for key, given in pairs:
        try:
            if str(key) in found:
                raise ValueError("is given twice")
            found[str(key)] = read(given)
        except ValueError as error:
            faults.append(Fault(f"{at}{key}", str(error)))
    if faults:
        raise InputError(faults)
    return found


def _read_scenarios(scenarios: Scenarios | None) -> dict[str | None, dict[str, float]]:
    if scenarios is None:
        return {None: {}}
    if isinstance(scenarios, str | PathLike):
        scenarios = read_scenarios(Path(scenarios))
    named = scenarios.items() if isinstance(scenarios, Mapping) else enumerate(scenarios, 1)
    found: dict[str | None, dict[str, float]] = {}
    for name, values in named:
        if not isinstance(values, Mapping):
            raise InputError([Fault(f"scenarios.{name}", "must map paths to numbers")])
        found[str(name)] = _read(values.items(), number, f"scenarios.{name}.")
    if not found:
        raise InputError([Fault("scenarios", "is empty; add at least one")])
    return found


def _axis(study: SweepStudy, name: str) -> Axis:
    path, scales = name.removeprefix(SCALE), name.startswith(SCALE)
    if "*" in path and path not in study.inputs:
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", path))), re.DOTALL)
        inputs = {each: value for each, value in study.inputs.items() if pattern.fullmatch(each)}
        if not inputs:
            raise InputError([Fault(name, "matches no numeric input")])
    else:
        inputs = dict([study.input_at(path)])
    if scales and None in inputs.values():
        raise InputError([Fault(name, "has no value to scale")])
    whole = not scales and all(isinstance(value, int) for value in inputs.values())
    return Axis(inputs, scales, whole)


def _refuse_overlaps(names: Sequence[str], axes: Mapping[str, Axis]) -> None:
    owners: dict[str, str] = {}
    for name in names:
        for path in axes[name].inputs:
            if path in owners:
                raise InputError([Fault(name, f"sets {path}, which {owners[path]} sets too")])
            owners[path] = name


def _samples(
    random: Mapping[str, Quantile], axes: Mapping[str, Axis], sampling: Sampling
) -> list[dict[str, float]]:
    if bool(random) != bool(sampling.samples):
        cause = (
            "is missing; say how many to draw" if random else "needs a distribution to draw from"
        )
        raise InputError([Fault("samples", cause)])
    samples: list[dict[str, float]] = [{} for _ in range(sampling.samples or 1)]
    for name, quantile in random.items():
        # A stream for each name, so that adding an input leaves the others' draws as they were.
        drawn = draws(quantile, len(samples), f"{sampling.seed} {name}")
        for sample, value in zip(samples, drawn, strict=True):
            sample[name] = float(round(value)) if axes[name].whole else value
    return samples
