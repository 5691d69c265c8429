"""The parameters of a sweep, and the inputs that each one sets or scales."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpdesign.analysis.sweeps.study import SweepStudy
from gpdesign.analysis.sweeps.values import tidy
from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError

SCALE, EACH = "scale:", "each:"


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

    def columns(self, values: Floats) -> Iterator[tuple[str, Floats]]:
        """The same for many values. NaN leaves an input as it is, and stays if that is unset."""
        is_left = np.isnan(values)
        for path, base in self.inputs.items():
            changed = values * (base or 0) if self.scales else values
            yield path, changed if base is None else np.where(is_left, base, changed)


def axis_named(study: SweepStudy, name: str) -> Axis:
    scales, inputs = name.startswith(SCALE), _matches(study, name)
    if scales and None in inputs.values():
        raise InputError([Fault(name, "has no value to scale")])
    whole = not scales and all(isinstance(value, int) for value in inputs.values())
    return Axis(inputs, scales, whole)


def one_for_each(study: SweepStudy, name: str) -> list[str]:
    """After "each:", every match of a pattern is a parameter of its own."""
    if not name.startswith((EACH, SCALE + EACH)):
        return [name]
    plain = name.replace(EACH, "", 1)
    return [SCALE * plain.startswith(SCALE) + path for path in _matches(study, plain)]


def _matches(study: SweepStudy, name: str) -> dict[str, float | None]:
    """A pattern also sets the optional inputs that are left out, but it cannot scale them."""
    path = name.removeprefix(SCALE)
    if path in study.inputs:
        return {path: study.inputs[path]}
    known = {**study.inputs, **dict.fromkeys(study.unset if path == name else ())}
    text = ".*".join(map(re.escape, re.split(r"\*+", path)))
    for flags in (re.DOTALL, re.DOTALL | re.IGNORECASE):
        inputs = {each: known[each] for each in filter(re.compile(text, flags).fullmatch, known)}
        if len(inputs) == 1 or (inputs and "*" in path):
            return inputs
    if "*" in path:
        raise InputError([Fault(name, "matches no numeric input")])
    return dict([study.input_at(path)])


def refuse_overlaps(names: Sequence[str], axes: Mapping[str, Axis]) -> None:
    owners: dict[str, str] = {}
    for name in names:
        for path in axes[name].inputs:
            if path in owners:
                raise InputError([Fault(name, f"sets {path}, which {owners[path]} sets too")])
            owners[path] = name
