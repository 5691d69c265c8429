"""How the optimal objective responds to each input."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import cvxpy as cp

from gpdesign.analysis.added import unused
from gpdesign.analysis.elements import element_names
from gpdesign.analysis.kkt.optimum import TOLERANCE, Optimum
from gpdesign.analysis.sensitivity.result import Sensitivity
from gpdesign.analysis.sensitivity.slopes import Sides, Slopes
from gpdesign.analysis.sensitivity.words import own_input, plant_input, statement
from gpdesign.analysis.starts import Analysable, Start, limits, start_from
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.plant.hooks import Unfinished

_NEGLIGIBLE = 1e-9
_SAME_SIDES = 1e-6
_SAME_EFFECT = 1e-5
_NOISE = 5e-8  # Of a slope that is found by differences.
_WHY_APART = "Exponents are not ranked: the effect of b in a * V**b changes with the unit of V."


def sensitivity(
    problem: Analysable,
    design: Result | None = None,
    *,
    relax: bool = False,
    integers: Iterable[cp.Variable] = (),
    time_limit: float | None = None,
    gap: float | None = None,
) -> Sensitivity:
    """The elasticity of the objective to every numeric input, from the duals of one solve.

    Args:
        problem: A plant, a design model or a CVXPY problem. A model's added constraints, and their
            parameters, are inputs too. Those of a CVXPY problem are its parameters and, in a
            geometric program, the larger side of each constraint and each variable's bounds.
        design: A design of the plant, whose unit counts are held. By default the optimum.
        relax: Whether unit counts may be fractions instead.
        integers: Variables of a CVXPY problem that are whole numbers.
        time_limit: Seconds, any solve included.
        gap: That of any solve.
    """
    with Monitor(limits(time_limit, gap)) as monitor:
        relax = relax or getattr(design, "relaxed", False)
        start = start_from(problem, design, integers, relax, monitor)
        found: dict[str, Any] = {"relaxed": start.relax}
        try:
            if start.subject:
                found |= _effects(start, start.optimum(monitor))
            if start.subject and start.hooks:
                found["bottlenecks"] = start.hooks.bottlenecks(start.plant, start.design)
        except Unfinished as reason:
            found["notes"] = [f"The sensitivities are not known: {reason}."]
        return Sensitivity.from_dict(start.fields | found | {"seconds": monitor.seconds})


def _effects(start: Start, optimum: Optimum) -> dict[str, Any]:
    assert start.subject
    slopes = Slopes(start.subject, optimum)
    # An infinite limit is no limit, and so no input.
    inputs = {path: value for path, value in start.subject.inputs().items() if math.isfinite(value)}
    objective, measure = optimum.objective, optimum.program.measure
    is_positive = objective > _NEGLIGIBLE * slopes.size
    is_relative = measure.logarithmic and is_positive
    sides = slopes.of_inputs(inputs, at_zero=not is_relative)
    if not start.hooks and optimum.model.compiled.logarithmic:
        for name, row, is_lower_bound in _limit_rows(optimum):
            name = unused(name, inputs)
            down, up = slopes.of_limit(row)
            # More of a lower bound is less room in its row.
            inputs[name], sides[name] = (
                1.0,
                Sides(up, down).times(-1) if is_lower_bound else Sides(down, up),
            )
    exponents = _exponents(start, optimum, inputs)
    sides = _ranked(sides, inputs, slopes.size, exponents)
    derivatives = {path: each.usual for path, each in sides.items()}
    elasticities = {
        path: derivatives.get(path, 0.0) * inputs[path] / objective + 0.0
        for path in (sides | inputs if is_positive else ())
    }
    shown = {
        path: each.times(inputs[path] / objective) if is_relative else each
        for path, each in sides.items()
    }
    per_cent, noun = 1 / objective if is_relative else 0.01, _noun(start, optimum)
    return {
        "objective": objective,
        "measure": "elasticity" if is_relative else "derivative",
        "elasticities": elasticities if is_positive else None,
        "derivatives": derivatives,
        "kinks": {p: s._asdict() for p, s in shown.items() if s.down != s.up and inputs[p]},
        "statements": {
            path: statement(_named(start, path), inputs[path], *each, is_relative, noun)
            for path, each in shown.items()
            if (each.down or each.up) and path not in exponents
        },
        "exponents": exponents,
        "horizons": {
            name: slopes.of_limit(row).times(per_cent)._asdict()
            for name, row in _binding_horizons(optimum)
        },
        "notes": [
            *start.notes(optimum),
            *optimum.model.study.cautions,
            *_accuracy(optimum),
            *[_WHY_APART] * bool(exponents),
        ],
    }


def _exponents(start: Start, optimum: Optimum, inputs: Mapping[str, float]) -> list[str]:
    """The effect of b in a * V**b goes with ln V, and so with the unit in which V is given."""
    powers = (getattr(atom, "p", None) for atom in _atoms(optimum.model.study.problem))
    known = {each.id for p in powers if isinstance(p, cp.Expression) for each in p.parameters()}
    places = optimum.model.parameters
    return [
        path
        for path in inputs
        if (start.hooks and path.endswith("_exponent"))
        or any(parameter.id in known for parameter, _ in places.get(path, ()))
    ]


def _atoms(problem: cp.Problem) -> Iterator[Any]:
    parts = [problem.objective, *problem.constraints]
    while parts:
        yield (part := parts.pop())
        parts += part.args


def _named(start: Start, path: str) -> str:
    if start.added and path in start.added.inputs:
        return f"room in {path}" if path in start.added.names else path
    return plant_input(path) if start.hooks else own_input(path)


def _noun(start: Start, optimum: Optimum) -> str:
    if not start.hooks:
        return "objective"
    return "profit" if optimum.program.measure.maximise else "cost"


def _accuracy(optimum: Optimum) -> list[str]:
    if (worst := optimum.residuals.worst) <= TOLERANCE:
        return []
    return [f"The optimality conditions hold only to {worst:.0e}; the figures are no more exact."]


def _ranked(
    sides: Mapping[str, Sides], inputs: Mapping[str, float], size: float, last: Collection[str]
) -> dict[str, Sides]:
    """Without rounding noise, and by the effect of a rise of 1%, then by that of a fall."""
    clean, effects = {}, {}
    for path in (path for path in inputs if path in sides):
        unit = abs(inputs[path] or 1) / size
        down, up = (0.0 if s and abs(s) * unit < _NEGLIGIBLE else s for s in sides[path])
        if down and up and abs(up - down) <= _SAME_SIDES * abs(up):
            down = up
        clean[path] = Sides(down, up)
        effects[path] = [abs(side * inputs[path]) / size for side in (clean[path].usual, down or 0)]
    ranks = _ranks(effect for pair in effects.values() for effect in pair)
    order = sorted(clean, key=lambda path: (path in last, [ranks[each] for each in effects[path]]))
    return {path: clean[path] for path in order}


def _ranks(effects: Iterable[float]) -> dict[float, int]:
    """From the largest down. Those that differ by rounding alone tie, in any units."""
    ranks, rank, before = {}, 0, math.inf
    for effect in sorted(set(effects), reverse=True):
        rank += before - effect > _SAME_EFFECT * effect + _NOISE or not effect
        ranks[effect], before = rank, effect
    return ranks


def _limit_rows(optimum: Optimum) -> Iterator[tuple[str, int, bool]]:
    """Each constraint's and each `bounds=` attribute's name and row, and if it is a lower bound."""
    model = optimum.model
    for place, constraint in enumerate(model.study.problem.constraints):
        name = getattr(constraint, "label", None) or f"constraints.{place}"
        rows = model.compiled.constraint_rows[constraint.id].tolist()
        for element, row in zip(element_names(name, constraint.shape), rows, strict=False):
            yield element, row, False
    for variable, is_upper, places, rows in model.compiled.bound_rows:
        names = list(element_names(variable.name(), variable.shape))
        for place, row in zip(places.tolist(), rows.tolist(), strict=True):
            yield f"{names[place]}.{'upper' if is_upper else 'lower'}_bound", row, not is_upper


def _binding_horizons(optimum: Optimum) -> Iterator[tuple[str, int]]:
    study, compiled = optimum.model.study, optimum.model.compiled
    rows = dict(study.horizons(compiled))
    lazy = (weights for family in optimum.generated for weights in family)
    for row, weights in enumerate(lazy, start=len(optimum.model.program.limits)):
        rows[study.name_lazy_row(weights)] = row
    return ((name, row) for name, row in rows.items() if optimum.slack[row] <= TOLERANCE)
