"""What every analysis starts from, and what every answer says about it."""

from collections.abc import Callable
from typing import Any

from gpdesign.api import solved
from gpdesign.core.checking import check
from gpdesign.core.display.base import Displayable
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.measures.record import Measures
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Diagnosis, Result
from gpdesign.core.schema import NonNegative, Number, Record
from gpdesign.core.status import Status

_SECONDS_TO_ANALYSE = 10.0


class Analysis(Displayable, Record):
    """What every analysis says of the design that it rests on.

    Attributes:
        kind: The problem's kind, or "cvxpy".
        status: The design's status.
        objective: The design's objective.
        seconds: The time taken, any solve included.
        notes: What else a reader should know.
        diagnosis: Why the problem is infeasible, if it is.
        measures: The units of its numbers, if the problem names any.
    """

    kind: str
    status: Status
    objective: Number | None = None
    seconds: NonNegative | None = None
    notes: tuple[str, ...] = ()
    diagnosis: Diagnosis | None = None
    measures: Measures | None = None

    @property
    def has_answer(self) -> bool:
        raise NotImplementedError

    def _answer(self) -> list[str]:
        raise NotImplementedError

    def headline(self) -> str:
        if self.status in (Status.OPTIMAL, Status.FEASIBLE):
            lines = self._answer() if self.has_answer else []
        else:
            lines = [
                Result(kind=self.kind, status=self.status, diagnosis=self.diagnosis).headline()
            ]
        return "\n".join([*lines, *self.notes])


def seconds_to_solve(monitor: Monitor) -> float | None:
    """What is left of a time limit once some of it is kept for the analysis."""
    if monitor.options.time_limit is None:
        return None
    left = monitor.remaining
    return max(left - _SECONDS_TO_ANALYSE, left / 2)


def design_for(
    plant: Problem,
    given: Result | None,
    monitor: Monitor,
    relax: bool = False,
    solve: Callable[[Problem, Monitor], Result] = solved,
) -> Result:
    """The design to analyse: the one given, once it passes the check, or else the optimum."""
    if given is None:
        return solve(plant, monitor.nested(relax=relax, time_limit=seconds_to_solve(monitor)))
    if not isinstance(given, Result):
        wanted = kind_of(plant).result.__name__
        raise InputError([Fault("design", f"must be a {wanted}, not {type(given).__name__}")])
    if faults := check(plant, given):
        raise InputError(faults[:5], "the design does not fit this plant")
    if getattr(given, "relaxed", False) != relax:
        found, wanted = ("whole", "continuous") if relax else ("continuous", "whole")
        raise InputError([Fault("design", f"has {found} unit counts; this needs {wanted} ones")])
    return given.model_copy(update={"measures": plant.measures})


def standing(design: Result) -> dict[str, Any]:
    """The fields of an `Analysis` that come from its design."""
    keys = "kind", "status", "objective", "diagnosis", "measures"
    return {key: getattr(design, key) for key in keys}


def caveats(status: Status) -> list[str]:
    if status is Status.FEASIBLE:
        return ["This is about the best design found, which is not proved optimal."]
    return []
