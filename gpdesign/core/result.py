"""The base of every result."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from gpdesign.core.dimensions import MONEY, Dimension
from gpdesign.core.display.base import Displayable
from gpdesign.core.measures.record import Measures
from gpdesign.core.schema import Count, Named, NonNegative, Number, Record
from gpdesign.core.status import Progress, Status, Stop, gap_text
from gpdesign.core.table import Table, figure

_STOPS = {
    Stop.TIME_LIMIT: "the time limit stopped the search",
    Stop.NODE_LIMIT: "the node limit stopped the search",
    Stop.INTERRUPTED: "the search was interrupted",
    Stop.CALLBACK: "the callback stopped the search",
    Stop.SOLVER_FAILURE: "a solver failed, so the proof is incomplete",
    Stop.METHOD_EXHAUSTED: "this method can prove no more",
}


class Fix(Record):
    """One way to mend an infeasible problem: `problem.replace(fix.changes)` is feasible.

    Attributes:
        description: The change in words.
        changes: The new values, by path.
    """

    description: str
    changes: Named[Any]


class Diagnosis(Record):
    """Why a problem is infeasible, in the user's terms.

    Attributes:
        conflict: What cannot hold together.
        fixes: Changes that each make it feasible.
    """

    conflict: str
    fixes: tuple[Fix, ...] = ()


class Result(Displayable, Record):
    """What a solve found and what it proved. Each kind adds its own keys.

    Attributes:
        kind: The model, as in the problem.
        status: What was found and proved.
        objective: The solution's value.
        bound: A value that no solution can beat.
        gap: Their distance, relative to the objective.
        seconds: The time taken, model building included.
        stop: Why the search ended.
        nodes: The work done.
        measures: The units of its numbers, if the problem names any.
        notes: Warnings and remarks.
        diagnosis: Why the problem is infeasible, if it is.
        history: The objective and the bound as the search went.
        format_version: That of the saved form.
    """

    objective_name: ClassVar[str] = "objective"

    kind: str
    status: Status = Status.FEASIBLE
    objective: Number | None = None
    bound: Number | None = None
    gap: NonNegative | None = None
    seconds: NonNegative | None = None
    stop: Stop | None = None
    nodes: Count = 0
    measures: Measures | None = Field(default=None, exclude_if=lambda given: given is None)
    notes: tuple[str, ...] = ()
    diagnosis: Diagnosis | None = None
    history: tuple[Progress, ...] = ()
    format_version: Literal[1] = 1

    @property
    def has_solution(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: the verdict, then the kind's own keys, then the record of the search."""
        data = super().to_dict()
        last = list(Result.model_fields)[list(Result.model_fields).index("stop") :]
        return {key: data[key] for key in sorted(data, key=last.__contains__)}

    def headline(self) -> str:
        verdict = self.status.replace("_", " ").capitalize()
        if self.objective is not None:
            verdict += f": {self._objective_name()} {figure(self.objective)}"
            if self.measures and (unit := self.measures.unit(self._objective_dimension())):
                verdict += f" {unit}"
        proof = []
        if self.bound is not None:
            proof.append(f"bound {figure(self.bound)}")
        if self.gap is not None:
            proof.append(f"gap {gap_text(self.gap)}")
        if self.seconds is not None:
            proof.append(f"{self.seconds:.2f} s")
        lines = [f"{verdict} ({', '.join(proof)})" if proof else verdict]
        if self.stop in _STOPS:
            lines.append(f"Not proved: {_STOPS[self.stop]}.")
        if self.diagnosis:
            lines.append(self.diagnosis.conflict)
            lines += [f"  - {fix.description}" for fix in self.diagnosis.fixes]
        return "\n".join([*lines, *self.notes])

    def _objective_name(self) -> str:
        return self.objective_name

    def _objective_dimension(self) -> Dimension:
        return MONEY

    def tables(self) -> list[Table]:
        return []
