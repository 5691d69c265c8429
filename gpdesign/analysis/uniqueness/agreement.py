"""Second opinions on an optimum, from each conic solver by itself and unpolished."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpdesign.analysis.kkt.optimum import Optimum
from gpdesign.core.arrays import Floats
from gpdesign.core.schema import Number, Record
from gpdesign.engine.presolve import greatest_left_sides, presolved
from gpdesign.engine.program import Program
from gpdesign.engine.relaxation.conic import ConicSolver
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.solvers.conic import CONIC_SOLVERS, is_installed

_SAME_OBJECTIVE = 1e-4
_SAME_PLACE = 1e-2
_FAR_OFF = 1e3


class Opinion(Record):
    """What one solver found by itself.

    Attributes:
        agrees: Whether that is the same optimum; None if it gave no answer.
        objective: Its objective.
        difference: How far that is from ours, in relative terms.
        outside: The most that one of its variables is outside our range, in relative terms.
        remark: Why it gave no answer.
    """

    agrees: bool | None = None
    objective: Number | None = None
    difference: Number | None = None
    outside: Number | None = None
    remark: str | None = None


def opinions(optimum: Optimum, ends: Mapping[int, tuple[float, float]]) -> dict[str, Opinion]:
    """`ends` holds the range of each column that the user sees."""
    held = optimum.program.rewards.columns
    program = replace(optimum.program, box=optimum.program.box.fixing(held, optimum.x[held]))
    ready = presolved(program)
    # The solvers get the rows alone, not the bounds that presolving derives from them.
    ready = _without_idle_rows(replace(ready, box=program.box), optimum.slack) if ready else program
    return {name: _opinion(name, ready, optimum, ends) for name in CONIC_SOLVERS}


def _without_idle_rows(program: Program, slack: Floats) -> Program:
    """Rows of held columns alone, and bounds so far off that they would only spoil the scaling."""
    kept = (greatest_left_sides(program) > program.limits + 1e-9) & (slack < _FAR_OFF)
    kept |= program.is_equality
    return replace(
        program,
        matrix=program.matrix[kept],
        limits=program.limits[kept],
        is_equality=program.is_equality[kept],
    )


def _opinion(
    name: str, program: Program, optimum: Optimum, ends: Mapping[int, tuple[float, float]]
) -> Opinion:
    if not is_installed(name):
        return Opinion(remark="not installed")
    monitor = optimum.monitor
    if monitor.stopped():
        return Opinion(remark="no time was left")
    try:
        answer = ConicSolver(program, name).solve(program.box, monitor.remaining)
    except Exception:  # Solvers raise what they like.
        answer = None
    if not isinstance(answer, Relaxed) or not answer.excess.max(initial=0) <= _SAME_PLACE:
        return Opinion(remark="found no feasible point")
    value = optimum.program.value(answer.x)
    difference = abs(value - optimum.program.value(optimum.x)) / optimum.scale
    outside = _outside(answer.x, optimum.units, ends)
    return Opinion(
        agrees=difference <= _SAME_OBJECTIVE and outside <= _SAME_PLACE,
        objective=optimum.program.measure.outer(value),
        difference=difference,
        outside=outside,
    )


def _outside(x: Floats, units: Floats, ends: Mapping[int, tuple[float, float]]) -> float:
    columns = np.array(list(ends), dtype=np.intp)
    low, high = np.reshape(list(ends.values()), (-1, 2)).T
    return float((np.maximum(low - x[columns], x[columns] - high) / units[columns]).max(initial=0))
