"""A study of a plant of any design kind."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from gpdesign.analysis.added import formulated
from gpdesign.analysis.sweeps.problems import ProblemStudy, cells_of
from gpdesign.analysis.sweeps.proofs import Neighbour, solve_near
from gpdesign.analysis.sweeps.study import Answer, Cells, PointSolver, SweepStudy
from gpdesign.analysis.sweeps.together import ModelRelaxations
from gpdesign.core.errors import GpdesignError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.outputs import Output
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import solver_name
from gpdesign.plant.changes import validly_changed
from gpdesign.plant.inputs import bindable, traced
from gpdesign.plant.kind import hooks_for
from gpdesign.plant.model import DesignModel
from gpdesign.plant.relaxations import Relaxations


class PlantStudy(ProblemStudy):
    probe_gap = SweepStudy.probe_gap

    def __init__(self, plant: Problem, **options: Any) -> None:
        super().__init__(plant, **options)
        solver_name(self.options.solver)

    def _outputs(self) -> Iterable[Output]:
        return hooks_for(self.problem, Monitor(Options())).outputs(self.problem)

    def relaxations(self, paths: Collection[str]) -> Relaxations | None:
        """A way to solve many points at once, if no option asks for a search."""
        asked = self.options.model_dump(exclude_defaults=True, exclude={"gap", "threads"})
        return self._relaxations(paths) if asked == {"relax": True} else None

    def _relaxations(self, paths: Collection[str]) -> Relaxations | None:
        plant, hooks = self.problem, hooks_for(self.problem, Monitor(self.options))
        if (own := hooks.relaxations(plant, paths)) or not hooks.sweeps_one_model(plant):
            return own
        return ModelRelaxations.of(self, formulated(traced(plant)), paths)

    def solver(self, options: Options) -> PointSolver:
        return _PlantSolver(self.problem, options, self.readers())


class _PlantSolver:
    """Binds new values into the compiled model where that is exact, and otherwise starts afresh."""

    def __init__(self, plant: Problem, options: Options, outputs: list[Output]) -> None:
        self._plant, self._options, self._kind = plant, options, kind_of(plant)
        self._outputs = outputs

    def __call__(self, changes: Mapping[str, float], near: Neighbour | None) -> Answer:
        can_bind = self._can_bind(changes)
        plant = validly_changed(self._plant, changes) if can_bind else self._plant.replace(changes)
        monitor = Monitor(self._options)
        if can_bind:
            # A start that leads to an error may do no harm to a fresh solve.
            with suppress(GpdesignError):
                return self._solve_bound(plant, changes, near, monitor)
            monitor = Monitor(self._options)
        return self._cells(plant, self._kind.solver()(plant, monitor)), near

    def _can_bind(self, changes: Mapping[str, float]) -> bool:
        options = self._options
        if options.method not in (None, *self._kind.methods[:1]) or options.settings:
            return False
        return hooks_for(self._plant, Monitor(options)).sweeps_one_model(self._plant) and all(
            value > 0 and path in self._bindable[2] for path, value in changes.items()
        )

    def _solve_bound(
        self, plant: Problem, changes: Mapping[str, float], near: Neighbour | None, monitor: Monitor
    ) -> Answer:
        model, compiled, slots = self._bindable
        values = compiled.parameter_values.copy()
        for path, value in changes.items():
            values[slots[path]] = value
        program = model._program(compiled, self._options.relax, values)
        search = partial(model._search, plant, compiled, program, monitor)
        outcome, near = solve_near(program, monitor, near, search)
        return self._cells(plant, model._result(plant, compiled, outcome, monitor)), near

    @cached_property
    def _bindable(self) -> tuple[DesignModel[Any, Any], Compiled, dict[str, list[int]]]:
        model = formulated(traced(self._plant))
        compiled = model._compile()
        return model, compiled, compiled.slots_of(bindable(model.problem, model.reward))

    def _cells(self, plant: Problem, result: Result) -> Cells:
        return cells_of(plant, result, self._outputs)
