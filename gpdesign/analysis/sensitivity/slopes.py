"""The objective's derivative by each input, from the multipliers of one solve."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.analysis.kkt.exact import solved_exactly
from gpdesign.analysis.kkt.optimal_face import OptimalFace
from gpdesign.analysis.kkt.optimum import Optimum, jacobian
from gpdesign.analysis.kkt.rates import Rates
from gpdesign.analysis.subjects import CompiledStudy, Subject
from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Program
from gpdesign.plant.hooks import require_time

_STEP = 1e-7
_STEP_TO_SOLVE = 1e-5
_STEPS_FROM_ZERO = (1e-7, 1e-4, 1e-1)
_ROUNDING = 2e-14
_FEW = 8


class Sides(NamedTuple):
    """Derivatives from the left and from the right; None where that side has no solution."""

    down: float | None
    up: float | None

    @property
    def usual(self) -> float:
        """That for a rise, or for a fall if a rise is infeasible."""
        return (self.down if self.up is None else self.up) or 0.0

    def times(self, factor: float) -> "Sides":
        return Sides(*(None if side is None else float(side * factor) + 0.0 for side in self))


class _Shift(NamedTuple):
    """What a slightly changed model makes of the same point."""

    program: Program
    objective: float
    rows: Floats


class Slopes:
    def __init__(self, subject: Subject, optimum: Optimum) -> None:
        self._subject, self._optimum = subject, optimum
        self._rates, self._program = Rates(optimum), optimum.model.program
        measure = self._program.measure
        growth = optimum.objective - measure.constant if measure.logarithmic else 1.0
        self._per_value = growth * measure.scale * (-1 if measure.maximise else 1)
        self.size = abs(self._per_value) * optimum.scale
        """The objective's own size or, if it is a difference, that of its largest part."""
        self._sides_at_optimum = _left_over_limits(self._program, optimum.x)

    def of_limit(self, row: int) -> Sides:
        """By the limit of one of the optimum's rows."""
        return self._converted(0.0, self._rates.of_limit(row))

    def of_inputs(self, inputs: Mapping[str, float], at_zero: bool) -> dict[str, Sides]:
        """Inputs that are 0 are left out, unless `at_zero` asks for their slope upward."""
        found = dict(self._of_parameters(inputs))
        rest = {path: value for path, value in inputs.items() if path not in found}
        # A count has a slope only where the model takes it as a number.
        counts = {path for path, value in rest.items() if isinstance(value, int)}
        found |= dict.fromkeys(counts - self._optimum.model.parameters.keys(), Sides(0.0, 0.0))
        rest = {path: value for path, value in rest.items() if path not in found}
        found |= self._by_differences({path: value for path, value in rest.items() if value})
        if at_zero:
            found |= {path: self._from_zero(path) for path, value in rest.items() if not value}
        return found

    def _sides(self, direct: float, push: Floats) -> Sides:
        return self._converted(direct, self._rates.of_push(push))

    def _converted(self, direct: float, sides: tuple[float, float]) -> Sides:
        return Sides(*(direct + self._per_value * s if math.isfinite(s) else None for s in sides))

    def _of_parameters(self, inputs: Mapping[str, float]) -> Iterator[tuple[str, Sides]]:
        compiled = self._optimum.model.compiled
        gradients = compiled.parameter_gradients(self._optimum.x)
        direct = self._per_value * gradients[[-1]].toarray()[0]
        pushes = sp.csc_array(sp.diags_array(self._rates.felt * 1.0) @ gradients[:-1])
        pushes.eliminate_zeros()
        for path, slots in compiled.slots_of(self._optimum.model.parameters).items():
            if path in inputs:
                push = np.zeros(pushes.shape[0])
                for slot in slots:
                    entries = slice(*pushes.indptr[slot : slot + 2])
                    push[pushes.indices[entries]] += pushes.data[entries]
                yield path, self._sides(direct[slots].sum(), push).times(1 / inputs[path])

    def _by_differences(self, inputs: Mapping[str, float]) -> dict[str, Sides]:
        """Most inputs of a large plant touch nothing that binds, so they are tried in groups."""
        # Unequal steps, so that the effects of a group cannot cancel.
        parts = np.random.default_rng(0).uniform(1, 2, len(inputs)).tolist()
        steps = {p: _STEP * part * abs(inputs[p]) for p, part in zip(inputs, parts, strict=True)}
        found = dict.fromkeys(inputs, Sides(0.0, 0.0))
        groups = [list(inputs)]
        while groups:
            group = groups.pop()
            if len(group) <= _FEW:
                found |= {path: self._of_one(path, inputs[path], steps[path]) for path in group}
            elif _matters(self._shift({path: inputs[path] + steps[path] for path in group})):
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
        return found

    def _of_one(self, path: str, value: float, step: float) -> Sides:
        shift = self._shift({path: value + step})
        if shift is None:
            step = _STEP_TO_SOLVE * abs(value)
            return Sides(*(self._by_solving(path, value, side) for side in (-step, step)))
        sides = self._sides(shift.objective, shift.rows)
        if _matters(shift) and self._has_other_optima:
            gains = self._gains_from_moving(shift.program)
            sides = Sides(*(s if s is None else s + g for s, g in zip(sides, gains, strict=True)))
        return sides.times(1 / step)

    def _from_zero(self, path: str) -> Sides:
        """Zero gives no scale, so the step grows until its effect stands clear of rounding."""
        if not _matters(self._shift({path: _STEPS_FROM_ZERO[-1]})):
            return Sides(None, 0.0)
        for step in _STEPS_FROM_ZERO:
            shift = self._shift({path: step})
            if shift is None:
                slope = self._by_solving(path, 0.0, step)
            else:
                slope = self._sides(shift.objective, shift.rows).times(1 / step).up
            if slope is None or abs(slope) * step > 1e-8 * self.size:
                break
        return Sides(None, slope)

    def _shift(self, changes: Mapping[str, float]) -> _Shift | None:
        """None if the change gives the model other rows or columns."""
        optimum, old = self._optimum, self._program
        require_time(optimum.monitor)
        new = CompiledStudy(self._subject.study(changes)).program
        if (new.width, len(new.limits)) != (old.width, len(old.limits)) or not np.array_equal(
            new.domains.columns, old.domains.columns
        ):
            return None
        x = optimum.x.copy()
        allowed = new.domains.nearest(x[new.domains.columns])
        is_held = np.isin(new.domains.columns, optimum.held)
        x[new.domains.columns[is_held]] = allowed[is_held]
        sides, sizes = _left_over_limits(new, x)
        rows = (sides - self._sides_at_optimum[0]) * self._rates.felt
        change = new.measure.outer(new.value(x)) - optimum.objective
        is_real = abs(change) > _ROUNDING * self.size
        return _Shift(new, change * is_real, np.where(np.abs(rows) > _ROUNDING * sizes, rows, 0))

    def _by_solving(self, path: str, value: float, step: float) -> float | None:
        subject, optimum = self._subject, self._optimum
        model = CompiledStudy(subject.study({path: value + step}))
        program = model.posed(subject.relax, subject.held)
        outcome = solved_exactly(program, model.sales(program, subject.held), optimum.monitor)
        if outcome.x is None or outcome.objective is None:
            return None
        model.checked_values(outcome.x, outcome.objective)
        change = outcome.objective - optimum.objective
        return change / step if abs(change) > 1e-11 * self.size else 0.0

    @cached_property
    def _face(self) -> OptimalFace:
        return OptimalFace(self._optimum)

    @property
    def _has_other_optima(self) -> bool:
        return bool(self._face.basis.shape[1])

    def _gains_from_moving(self, changed: Program) -> tuple[float, float]:
        """An exponent's effect differs between optima, and each side picks the one it suits."""
        optimum = self._optimum
        prices = optimum.sources.T @ (optimum.multipliers / optimum.row_scales) * optimum.scale
        tilt = _lagrangian_gradient(changed, optimum.x, prices) - _lagrangian_gradient(
            self._program, optimum.x, prices
        )
        tilt = (tilt * optimum.units)[optimum.free]
        tilt = self._face.basis @ (self._face.basis.T @ tilt)
        if np.abs(tilt).max() <= 100 * _ROUNDING * optimum.scale:
            return 0.0, 0.0
        down, up = (float(tilt @ self._face.lowest(sign * tilt).step) for sign in (-1, 1))
        return self._per_value * down, self._per_value * up


def elasticities_of(paths: Iterable[str], subject: Subject, optimum: Optimum) -> dict[str, float]:
    """Of a few inputs alone. There are none unless the objective is above zero."""
    inputs = subject.inputs()
    if not (wanted := {path: inputs[path] for path in paths}) or optimum.objective <= 0:
        return {}
    sides = Slopes(subject, optimum).of_inputs(wanted, at_zero=False)
    found = {path: sides[path].usual * value / optimum.objective for path, value in wanted.items()}
    return {path: round(value, 9) + 0.0 for path, value in found.items()}


def _matters(shift: _Shift | None) -> bool:
    return shift is None or bool(shift.objective or shift.rows.any())


def _left_over_limits(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """Each row's left side less its limit, and the size of the numbers that went into that."""
    point = np.concatenate([x, program.terms(x)])
    sizes = abs(program.matrix) @ np.abs(point) + np.abs(program.limits)
    return program.matrix @ point - program.limits, sizes


def _lagrangian_gradient(program: Program, x: Floats, prices: Floats) -> Floats:
    objective = replace(program, matrix=sp.csr_array([program.cost]))
    return np.asarray(jacobian(program, x).T @ prices + jacobian(objective, x).toarray()[0])
