"""From what the user passes, a plant or a CVXPY problem, to the optimum that is analysed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp

from gpdesign.analysis.base import caveats, design_for, seconds_to_solve, standing
from gpdesign.analysis.kkt.optimum import Optimum
from gpdesign.analysis.subjects import CompiledStudy, Subject
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.table import listed
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.solution import attainment_notes, checked_outcome
from gpdesign.plant.hooks import KindHooks
from gpdesign.plant.kind import hooks_for


@dataclass(frozen=True)
class Start:
    """`fields` are those of an `Analysis`. Without a solution there is no `subject`."""

    fields: dict[str, Any]
    relax: bool
    subject: Subject | None = None
    hooks: KindHooks[Any, Any] | None = None
    design: Result | None = None
    outcome: Outcome | None = None

    def optimum(self, monitor: Monitor) -> Optimum:
        assert self.subject
        return Optimum.of(self.subject, monitor, self.outcome)

    def notes(self, optimum: Optimum) -> list[str]:
        """What was held, and whether the design is proved optimal."""
        held = list(optimum.model.study.settled)
        if not self.relax and self.hooks and self.hooks.relaxes:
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
    problem: Problem | cp.Problem,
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
    hooks = hooks_for(problem, monitor)
    if integers:
        raise InputError([Fault("integers", "goes with a CVXPY problem, not with a plant")])
    relax = relax and hooks.relaxes
    design = design_for(problem, design, monitor, relax)
    subject = Subject.of_plant(problem, design, hooks, relax) if design.has_solution else None
    return Start(standing(design), relax, subject, hooks, design)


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
