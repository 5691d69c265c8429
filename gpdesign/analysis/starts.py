"""From what the user passes, a plant, a model or a CVXPY problem, to the optimum to analyse."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import cvxpy as cp

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.base import caveats, design_for, seconds_to_solve, standing
from gpdesign.analysis.kkt.optimum import Optimum
from gpdesign.analysis.subjects import CompiledStudy, Subject
from gpdesign.api import solved
from gpdesign.core.errors import CheckError, Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.table import listed
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.solution import attainment_notes, checked_outcome
from gpdesign.plant.hooks import KindHooks, Unfinished
from gpdesign.plant.kind import hooks_for
from gpdesign.plant.model import DesignModel

Analysable: TypeAlias = Problem | DesignModel[Any, Any] | cp.Problem


@dataclass(frozen=True)
class Start:
    """`fields` are those of an `Analysis`. Without a solution there is no `subject`."""

    fields: dict[str, Any]
    relax: bool
    subject: Subject | None = None
    hooks: KindHooks[Any, Any] | None = None
    design: Result | None = None
    outcome: Outcome | None = None
    plant: Problem | None = None
    added: AddedConstraints | None = None
    is_given: bool = False
    """Whether the design came from the user."""

    def optimum(self, monitor: Monitor) -> Optimum:
        assert self.subject
        try:
            return Optimum.of(self.subject, monitor, self.outcome)
        except (CheckError, Unfinished):
            if self.added and self.is_given and not monitor.stopped():
                cause = "is not a design of this model; take it from the model's own `solve`"
                raise InputError([Fault("design", cause)]) from None
            raise

    def notes(self, optimum: Optimum) -> list[str]:
        """What was held, and whether the design is proved optimal."""
        held = list(optimum.model.study.settled)
        if not self.relax and self.hooks:
            held.insert(0, "unit counts")
        elif not held and len(optimum.held):
            held.append("the discrete choices")
        notes = [f"Held as in the optimum: {listed(held)}."] if held else []
        if self.relax and self.hooks:
            notes.insert(0, "Unit counts are relaxed: they may take any value in their range.")
        return [*notes, *caveats(self.fields["status"])]


def limits(time_limit: float | None, gap: float | None) -> Options:
    return (
        Options(time_limit=time_limit) if gap is None else Options(time_limit=time_limit, gap=gap)
    )


def start_from(
    problem: Analysable,
    design: Result | None,
    integers: Iterable[cp.Variable],
    relax: bool,
    monitor: Monitor,
) -> Start:
    integers = list(integers)
    if isinstance(problem, cp.Problem):
        if design is not None:
            raise InputError([Fault("design", "goes with a plant, not with a CVXPY problem")])
        return _own_start(Subject.of_problem(problem, integers, relax), monitor)
    plant, added = AddedConstraints.of(problem)
    hooks = hooks_for(plant, monitor)
    if integers:
        raise InputError([Fault("integers", "goes with a CVXPY problem, not with a plant")])
    is_given = design is not None
    design = design_for(plant, design, monitor, relax, added.solved if added else solved)
    subject = Subject.of_plant(plant, design, hooks, relax, added) if design.has_solution else None
    return Start(standing(design), relax, subject, hooks, design, None, plant, added, is_given)


def _own_start(subject: Subject, monitor: Monitor) -> Start:
    model = CompiledStudy(subject.study({}))
    inner = monitor.nested(time_limit=seconds_to_solve(monitor))
    study, program = model.study, model.posed(subject.relax, {})
    whole = None if subject.relax else study.integers
    found = model.compiled, program, search(program, inner)
    outcome, _ = checked_outcome(study.problem, study.reward, whole, *found, inner)
    verdict, notes = outcome.verdict(inner), attainment_notes(program, outcome, monitor)
    fields = {"kind": "cvxpy", "status": verdict["status"], "objective": verdict["objective"]}
    has_optimum = outcome.x is not None and not notes
    return Start(
        fields | {"notes": notes}, subject.relax, subject if has_optimum else None, outcome=outcome
    )
