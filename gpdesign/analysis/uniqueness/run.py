"""Whether an optimum is unique. Convexity fixes the objective, not the variables."""

import math
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.analysis.kkt.optimal_face import Extreme, OptimalFace
from gpdesign.analysis.kkt.optimum import TOLERANCE, Optimum
from gpdesign.analysis.sensitivity.slopes import elasticities_of
from gpdesign.analysis.starts import Analysable, Start, limits, start_from
from gpdesign.analysis.subjects import CompiledStudy
from gpdesign.analysis.uniqueness.agreement import opinions
from gpdesign.analysis.uniqueness.designs import RankedDesign, best_of_plant, best_of_problem
from gpdesign.analysis.uniqueness.result import SAME, Uniqueness, Verdict
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.plant.hooks import Unfinished
from gpdesign.plant.kind import hooks_for
from gpdesign.plant.model import DesignModel

_MOST_DESIGNS = 1000
_GRAZING = 10 * math.sqrt(TOLERANCE)
_WITNESS_REACH = 10.0
_NOT_CONVEX = (
    "The profit from sales is not convex, so the ranges hold the amounts sold as they are. "
    "Other amounts might be just as good."
)
_NEARLY_FLAT = (
    "The numbers cannot decide: across the ranges shown, the objective changes by too little "
    "to tell from no change."
)
_THIN = (
    "The numbers cannot decide: the ranges are so narrow that a constraint which only touches the "
    "optimum would show as much from rounding alone."
)
_HOW_TO_RELAX = "For the relaxation instead, give relax=True, or --relax."
_INEXACT = "The numbers cannot decide: the optimality conditions hold only to {:.0e}."


def uniqueness(
    problem: Analysable,
    design: Result | None = None,
    *,
    integer: bool = False,
    relax: bool = False,
    best: int | None = None,
    integers: Iterable[cp.Variable] = (),
    time_limit: float | None = None,
    gap: float | None = None,
) -> Uniqueness:
    """The range of every variable over the relaxed optima.

    Args:
        problem: A plant, a design model with added constraints, or a CVXPY problem.
        design: A design of the plant. If its unit counts are whole, they are held.
        integer: Whether to hold the unit counts at their optimum instead of relaxing them.
        relax: Whether to relax them in a retrofit, which holds them by default.
        best: How many of the best integer designs to list and prove. By default five, with a
            limited effort at proof.
        integers: Variables of a CVXPY problem that are whole numbers.
        time_limit: Seconds, any solve included.
        gap: That of any solve.
    """
    if best is not None and (type(best) is not int or not 0 <= best <= _MOST_DESIGNS):
        raise InputError([Fault("best", f"must be from 0 to {_MOST_DESIGNS:,}, not {best!r}")])
    if integer and relax:
        raise InputError([Fault("relax", "cannot go with integer; leave one of them out")])
    with Monitor(limits(time_limit, gap)) as monitor:
        is_usual = not (integer or relax) and design is None
        relax = relax or (not integer and getattr(design, "relaxed", False))
        relax = relax or (is_usual and _relaxes_by_default(problem, monitor))
        start = start_from(problem, design, integers, relax, monitor)
        found: dict[str, Any] = {"relaxed": start.relax, "notes": [*start.fields.get("notes", ())]}
        if start.subject:
            try:
                optimum = start.optimum(monitor)
                found |= _certificate(optimum)
                found["notes"] += start.notes(optimum)
                found["notes"] += [_HOW_TO_RELAX] * (is_usual and not relax)
                if start.added:
                    names = start.added.names
                    found["elasticities"] = elasticities_of(names, start.subject, optimum)
            except Unfinished as reason:
                found["notes"].append(f"Uniqueness is undecided: {reason}.")
            if best != 0 and not monitor.stopped():
                found["designs"] = designs = _designs(start, best, monitor)
                if not all(each.proved for each in designs):
                    found["notes"].append(_unproved(monitor))
        return Uniqueness.from_dict(start.fields | found | {"seconds": monitor.seconds})


def _relaxes_by_default(problem: Analysable, monitor: Monitor) -> bool:
    if isinstance(problem, cp.Problem):
        return True
    plant = problem.plant if isinstance(problem, DesignModel) else problem
    return hooks_for(plant, monitor).relaxes_by_default


def _unproved(monitor: Monitor) -> str:
    remedy = "allow more time" if monitor.stopped() else "ask for a number of them with `best`"
    return f"The list of integer designs may miss better ones; to prove it, {remedy}."


def _designs(start: Start, best: int | None, monitor: Monitor) -> list[RankedDesign]:
    if start.hooks and start.plant:
        known = None if start.relax else start.design
        return best_of_plant(start.plant, start.hooks, best, known, start.added)
    assert start.subject
    return best_of_problem(CompiledStudy(start.subject.study({})), monitor, best)


def _certificate(optimum: Optimum) -> dict[str, Any]:
    model, face = optimum.model, OptimalFace(optimum)
    columns = {path: model.column(path) for path in model.study.quantities}
    extremes = _extremes(optimum, face, set(columns.values()))
    ends = {column: (optimum.x[column],) * 2 for column in columns.values()}
    for column, (low, high) in extremes.items():
        ends[column] = (
            -math.inf if low.is_endless else optimum.after(low.step)[column],
            math.inf if high.is_endless else optimum.after(high.step)[column],
        )
    widths = {c: (ends[c][1] - ends[c][0]) / optimum.units[c] for c in extremes}
    verdict, notes = _verdict(optimum, face, max(widths.values(), default=0))
    witnesses = None
    if verdict is Verdict.NOT_UNIQUE:
        widest = max(extremes, key=widths.__getitem__)
        witnesses = [_witness(optimum, extreme) for extreme in extremes[widest]]
    return {
        "objective": optimum.objective,
        "verdict": verdict,
        "unique": {Verdict.UNIQUE: True, Verdict.NOT_UNIQUE: False}.get(verdict),
        "convex": not len(optimum.concave),
        "ranges": {
            path: [_finite(model.value(path, end)) for end in ends[column]]
            for path, column in columns.items()
        },
        "witnesses": witnesses,
        "residuals": optimum.residuals,
        "solvers": opinions(optimum, ends),
        "notes": [*notes, *model.study.remarks],
    }


def _extremes(
    optimum: Optimum, face: OptimalFace, seen: set[int]
) -> dict[int, tuple[Extreme, Extreme]]:
    """The optima at which each column is lowest and highest, for the seen columns that vary."""
    found = {}
    for place in np.flatnonzero(np.diff(face.basis.indptr)).tolist():
        if (column := int(optimum.free[place])) in seen:
            slopes = np.eye(1, len(optimum.free), place)[0]
            low, high = face.lowest(slopes), face.lowest(-slopes)
            if high.step[place] - low.step[place] > SAME:
                found[column] = low, high
    return found


def _verdict(optimum: Optimum, face: OptimalFace, width: float) -> tuple[Verdict, list[str]]:
    notes = [_NOT_CONVEX] if len(optimum.concave) else []
    if optimum.residuals.worst > TOLERANCE:
        return Verdict.UNDECIDED, [_INEXACT.format(optimum.residuals.worst), *notes]
    if width and face.is_doubtful:
        return Verdict.UNDECIDED, [_NEARLY_FLAT, *notes]
    if 0 < width < _GRAZING and face.is_curved:
        return Verdict.UNDECIDED, [_THIN, *notes]
    if width:
        return Verdict.NOT_UNIQUE, notes
    return Verdict.NOT_CONVEX if notes else Verdict.UNIQUE, notes


def _witness(optimum: Optimum, extreme: Extreme) -> dict[str, float]:
    """The optimum at this extreme or, if that is very far, on the way there."""
    step = extreme.step * min(1, _WITNESS_REACH / np.abs(extreme.step).max(initial=1))
    return optimum.model.checked_values(optimum.after(step), optimum.objective)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
