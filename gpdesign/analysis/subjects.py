"""A plant near its design, or a user's own CVXPY problem, in the one form that is analysed."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.elements import elements
from gpdesign.core.arrays import Floats
from gpdesign.core.paths import leaves
from gpdesign.core.problem import Problem
from gpdesign.core.result import Result
from gpdesign.core.schema import FrozenDict
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.program import Program
from gpdesign.engine.verify import faults_in, require_none
from gpdesign.plant.changes import changed
from gpdesign.plant.hooks import KindHooks, Study
from gpdesign.plant.inputs import Places, bindable, traced
from gpdesign.plant.model import Quantity


class CompiledStudy:
    """A study as the engine sees it."""

    def __init__(self, study: Study, parameters: Places | None = None) -> None:
        self.study, self.parameters = study, parameters or {}
        self.compiled = compile_problem(study.problem, integers=study.integers, reward=study.reward)
        self.program = self.compiled.program()

    def column(self, path: str) -> int:
        variable, place, *_ = self.study.quantities[path]
        return int(self.compiled.columns(variable)[place])

    def value(self, path: str, coordinate: float) -> float:
        """The quantity in the user's units, given its column's value."""
        inner = np.exp(coordinate) if self.compiled.logarithmic else coordinate
        # Twelve digits undo the round trip through logarithms.
        return float(f"{self.study.quantities[path].convert(inner):.12g}")

    def checked_values(self, x: Floats, objective: float) -> dict[str, float]:
        """The quantities at x, once CVXPY's own arithmetic confirms that it is this good."""
        study = self.study
        values = {each.id: self.compiled.values(each, x) for each in study.problem.variables()}
        require_none(faults_in(study.problem, values, study.reward, objective, None), "an optimum")
        return {path: self.value(path, x[self.column(path)]) for path in study.quantities}

    def posed(self, relax: bool, held: Mapping[str, Any]) -> Program:
        """The program, relaxed or not, with its discrete quantities at the `held` values."""
        program, counts = self.program, self.study.counts
        if relax and counts is None:
            return program.relaxed()
        if relax and counts:
            program = program.relaxed(np.concatenate([self.compiled.columns(c) for c in counts]))
        places = {column: k for k, column in enumerate(program.domains.columns.tolist())}
        x = np.full(len(places), np.nan)
        for path in self.study.quantities.keys() & held.keys():
            if (place := places.get(self.column(path))) is not None:
                x[place] = np.log(held[path]) if self.compiled.logarithmic else held[path]
        known = ~np.isnan(x)
        values = program.domains.nearest(np.nan_to_num(x))
        box = program.box.fixing(program.domains.columns[known], values[known])
        return replace(program, box=box)

    def sales(self, program: Program, values: Mapping[str, Any]) -> dict[int, float]:
        """Where these values of the quantities put the columns that earn a reward."""
        earning = set(program.rewards.columns.tolist())
        return {
            self.column(path): self._coordinate(quantity.revert(values[path]))
            for path, quantity in self.study.quantities.items()
            if earning and path in values and self.column(path) in earning
        }

    def _coordinate(self, value: float) -> float:
        return float(np.log(value)) if self.compiled.logarithmic else value


@dataclass(frozen=True)
class Subject:
    study: Callable[[Mapping[str, float]], Study]
    """The study with these inputs changed."""
    inputs: Callable[[], Mapping[str, float]]
    parameters: Callable[[], tuple[Study, Places]]
    """The study as it is, and the inputs that only fill its parameters."""
    relax: bool
    held: Mapping[str, Any] = field(default_factory=dict)
    """By path, the values of the design."""

    @staticmethod
    def of_plant(
        plant: Problem,
        design: Result,
        hooks: KindHooks[Any, Any],
        relax: bool,
        added: AddedConstraints | None = None,
        settings: Mapping[str, float] = FrozenDict(),
    ) -> "Subject":
        """`settings` are values for the inputs of the `added` constraints."""

        def study_of(copy: Problem, changes: Mapping[str, float]) -> tuple[Study, Places]:
            if not added:
                return hooks.study(changed(copy, changes), design), {}
            of_plant, own = added.split(changes)
            return added.study_of(hooks, changed(copy, of_plant), design, {**settings, **own})

        def parameters() -> tuple[Study, Places]:
            study, places = study_of(traced(plant) if hooks.has_parameters else plant, {})
            return study, {**bindable(study.problem, study.reward), **places}

        return Subject(
            lambda changes: study_of(plant, changes)[0],
            lambda: {**plant.inputs(), **(added.inputs if added else {}), **settings},
            parameters,
            relax,
            dict(leaves(design.to_dict())),
        )

    @staticmethod
    def of_problem(problem: cp.Problem, integers: Iterable[cp.Variable], relax: bool) -> "Subject":
        whole = list(integers)

        def inputs() -> dict[str, float]:
            found = elements(problem.parameters())
            return {path: float(np.ravel(leaf.value)[k]) for path, (leaf, k) in found.items()}

        def parameters() -> tuple[Study, Places]:
            places = {path: [place] for path, place in elements(problem.parameters()).items()}
            return _own_study(problem, whole, {}), places

        return Subject(
            lambda changes: _own_study(problem, whole, changes), inputs, parameters, relax
        )


def _own_study(
    problem: cp.Problem, integers: list[cp.Variable], changes: Mapping[str, float]
) -> Study:
    if changes:
        # The user's parameters must keep their values, even while another thread reads them.
        problem, integers = copy.deepcopy((problem, integers))
    parameters = elements(problem.parameters())
    for path, value in changes.items():
        parameter, place = parameters[path]
        values = np.array(parameter.value, dtype=float)
        values.flat[place] = value
        parameter.save_value(values)
    quantities = {path: Quantity(*found) for path, found in elements(problem.variables()).items()}
    return Study(problem, quantities, counts=None, integers=integers)
