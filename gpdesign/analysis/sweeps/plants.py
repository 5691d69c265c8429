"""A study of a plant of any design kind."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from gpdesign.analysis.sweeps.proofs import Neighbour, solve_near
from gpdesign.analysis.sweeps.study import Answer, Cells, PointSolver, SweepStudy, verdict_cells
from gpdesign.core.checking import checked
from gpdesign.core.errors import Fault, GpdesignError, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.core.paths import locate
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of, options_for
from gpdesign.core.result import Result
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.plant.hooks import Output
from gpdesign.plant.inputs import bindable, traced
from gpdesign.plant.kind import hooks_for
from gpdesign.plant.model import DesignModel


class PlantStudy(SweepStudy):
    def __init__(self, plant: Problem, **options: Any) -> None:
        kind = kind_of(plant)
        if not kind.is_design:
            raise InputError([Fault("kind", f"sweeps are for design problems, not {kind.name}")])
        super().__init__(options_for(plant, **options))
        self.plant, self.kind = plant, kind.name
        self.objective_name = "relaxed " * self.options.relax + kind.result.objective_name
        outputs = _outputs(plant)
        self.outputs = tuple(output.name for output in outputs)
        self.counts = tuple(output.name for output in outputs if output.is_count)

    @cached_property
    def inputs(self) -> Mapping[str, float]:
        return self.plant.inputs()

    def input_at(self, path: str) -> tuple[str, float | None]:
        if path in self.inputs:
            return path, self.inputs[path]
        data = self.plant.model_dump(mode="json")
        container, key = locate(data, path)
        if container[key] is None:
            return path, None
        # A list item has two paths: by its name and by its position.
        for usual, value in self.inputs.items():
            if value == container[key]:
                other, other_key = locate(data, usual)
                if other is container and other_key == key:
                    return usual, value
        below = next((each for each in self.inputs if each.startswith(f"{path}.")), None)
        hint = f"; name one, such as {below}, or all: {path}.*" if below else ""
        raise InputError([Fault(path, f"is not a number{hint}")])

    def identity(self) -> Any:
        # Without defaults, so that a key added to the library later changes nothing.
        return self.kind, self.plant.model_dump(mode="json", exclude_defaults=True)

    def solver(self, options: Options) -> PointSolver:
        return _PlantSolver(self.plant, options)


class _PlantSolver:
    """Binds new values into the compiled model where that is exact, and otherwise starts afresh."""

    def __init__(self, plant: Problem, options: Options) -> None:
        self._plant, self._options, self._kind = plant, options, kind_of(plant)
        self._outputs = _outputs(plant)

    def __call__(self, changes: Mapping[str, float], near: Neighbour | None) -> Answer:
        plant = self._plant.replace(changes)
        monitor = Monitor(self._options)
        if self._can_bind(changes):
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
        model = self._kind.formulate(traced(self._plant))
        assert isinstance(model, DesignModel)
        compiled = model._compile()
        return model, compiled, compiled.slots_of(bindable(model.problem, model.reward))

    def _cells(self, plant: Problem, result: Result) -> Cells:
        cells = verdict_cells(dict(checked(plant, result)))
        if result.has_solution:
            cells |= {output.name: output.read(result) for output in self._outputs}
        return cells


def _outputs(plant: Problem) -> list[Output]:
    """Counts first."""
    outputs = hooks_for(plant, Monitor(Options())).outputs(plant)
    return sorted(outputs, key=lambda output: not output.is_count)
