"""A user's added constraints, stated again on the model of a plant with other numbers.

The constraints are written in one model's variables, and an analysis builds many models. So each
part of a constraint that belongs to the user's model is swapped for the same part of the other.
The user's own variables and parameters are copied, so that theirs never change.
"""

import itertools
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from gpdesign.analysis.elements import element_names, elements
from gpdesign.analysis.swap import Model, Swap
from gpdesign.core.checking import checked
from gpdesign.core.errors import Fault, InputError, ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.plant.hooks import KindHooks, Study
from gpdesign.plant.inputs import Places
from gpdesign.plant.model import DesignModel, Quantity

_SIDED = cp.constraints.Inequality | cp.constraints.Equality


class Restated(NamedTuple):
    constraints: list[cp.Constraint]
    places: Places
    """Where the added inputs are among its parameters."""
    quantities: Mapping[str, Quantity]
    """The user's own variables."""


class AddedConstraints:
    """Their inputs are the user's own parameters, and a factor of 1 on each one's larger side."""

    def __init__(self, model: Model, constraints: Sequence[cp.Constraint]) -> None:
        """The `constraints` are the last of the model's."""
        self.model, self.constraints = model, constraints
        stated = model.problem.constraints[: -len(self.constraints)]
        parts = model.problem.objective, *stated, cp.Expression.cast_to_const(model.reward)
        self._models_leaves = {leaf.id for part in parts for leaf in _leaves(part)}
        leaves = {leaf.id: leaf for each in self.constraints for leaf in _leaves(each)}
        self._own = [leaf for key, leaf in leaves.items() if key not in self._models_leaves]
        self._parameters = elements(leaf for leaf in self._own if isinstance(leaf, cp.Parameter))
        taken = {*model.plant.inputs()}
        for name, (parameter, _) in self._parameters.items():
            if name in taken or parameter.value is None:
                cause = "names an input of the plant too; rename it"
                raise InputError([Fault(name, cause if name in taken else "has no value; set one")])
        taken |= self._parameters.keys()
        self._factors: list[list[str]] = []
        for place, each in enumerate(self.constraints):
            label = getattr(each, "label", None) or f"constraints.{place}"
            names = element_names(label, each.shape) if isinstance(each, _SIDED) else ()
            self._factors.append([unused(name, taken) for name in names])
            taken.update(self._factors[-1])

    @staticmethod
    def of(given: Any) -> tuple[Any, "AddedConstraints | None"]:
        """The plant of a model, with any constraints that it adds. Anything else stays as it is."""
        if not isinstance(given, DesignModel):
            return given, None
        usual = formulated(given.plant)
        if type(given) is not type(usual):
            raise InputError("this model is for comparison; analyse the one that `formulate` gives")
        # The user may have put a problem of their own in the model's place.
        count = len(usual.problem.constraints)
        if _outline(given.problem, count) != _outline(usual.problem, count):
            cause = "has another objective or lacks a constraint; analyse that CVXPY problem"
            raise InputError([Fault("model.problem", cause)])
        added = given.problem.constraints[count:]
        return given.plant, AddedConstraints(given, added) if added else None

    @property
    def names(self) -> list[str]:
        """Of the constraints' elements: each one's label, or else its position."""
        return [name for names in self._factors for name in names]

    @cached_property
    def inputs(self) -> dict[str, float]:
        own = self._parameters.items()
        values = {name: float(np.ravel(leaf.value)[place]) for name, (leaf, place) in own}
        return values | dict.fromkeys(self.names, 1.0)

    def split(self, changes: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
        """The changes to the plant, and those to the added inputs."""
        own = {path: value for path, value in changes.items() if path in self.inputs}
        return {path: value for path, value in changes.items() if path not in own}, own

    def solved(self, plant: Problem, monitor: Monitor) -> Result:
        result: Result = checked(plant, self.model._run(monitor))
        return result

    def model_of(self, plant: Problem, changes: Mapping[str, float]) -> Model:
        model = formulated(plant)
        return model.with_constraints(self.on(model, changes).constraints)

    def study_of(
        self,
        hooks: KindHooks[Any, Any],
        plant: Problem,
        design: Result,
        changes: Mapping[str, float],
    ) -> tuple[Study, Places]:
        """The kind's study with these constraints, and where their inputs are in it."""
        study = hooks.open_study(plant, design)
        try:
            if study.model is None:
                raise ModelError("the study has no model")
            restated = self.on(study.model, changes)
        except ModelError:
            # The study may lack a variable, as that of a tank that is not bought.
            model = formulated(plant)
            study = Study(model.problem, model._quantities(), model.reward, model._unit_counts())
            restated = self.on(model, changes)
        constraints = [*study.problem.constraints, *restated.constraints]
        return replace(
            study,
            problem=cp.Problem(study.problem.objective, constraints),
            quantities={**restated.quantities, **study.quantities},
        ), restated.places

    def on(self, target: Model, changes: Mapping[str, float]) -> Restated:
        values = self.inputs | dict(changes)
        copies = {leaf.id: _copy(leaf) for leaf in self._own}
        places = {name: [(copies[leaf.id], k)] for name, (leaf, k) in self._parameters.items()}
        swap, constraints = Swap(self.model, target, copies), []
        for each, names in zip(self.constraints, self._factors, strict=True):
            left, right = map(swap, each.args)
            if names:
                factor = cp.Parameter(each.shape, pos=True, name=names[0])
                places |= {name: [(factor, k)] for k, name in enumerate(names)}
                right = cp.multiply(factor, right)
            constraints.append(type(each)(left, right))
        for name, ((parameter, place),) in places.items():
            _set(parameter, place, values[name], name)
        variables = elements(leaf for leaf in copies.values() if isinstance(leaf, cp.Variable))
        return Restated(constraints, places, {n: Quantity(*at) for n, at in variables.items()})


def unused(name: str, taken: Container[str]) -> str:
    """A label that a parameter or another constraint has already gets a number."""
    numbered = (f"{name}#{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def formulated(plant: Problem) -> Model:
    model = kind_of(plant).formulate(plant)
    assert isinstance(model, DesignModel)
    return model


def _outline(problem: cp.Problem, count: int) -> Any:
    """Of the objective and the first constraints. A variable with no name goes by a number."""
    shapes = [each.shape for each in problem.constraints[:count]]
    return re.sub(r"var\d+", "", str(problem.objective)), shapes


def _leaves(part: Any) -> Iterator[Any]:
    if isinstance(part, cp.Variable | cp.Parameter):
        yield part
    for each in part.args:
        yield from _leaves(each)


def _copy(leaf: Any) -> Any:
    attributes = {key: value for key, value in leaf.attributes.items() if value is not False}
    return type(leaf)(leaf.shape, name=leaf.name(), **attributes)


def _set(parameter: cp.Parameter, place: int, value: float, name: str) -> None:
    if parameter.attributes["pos"] and value <= 0:
        raise InputError([Fault(name, f"must be above 0, not {value:.6g}")])
    if parameter.is_nonneg() and value < 0:
        raise InputError([Fault(name, f"cannot be below 0, as {value:.6g} is")])
    values = np.ones(parameter.shape) if parameter.value is None else np.array(parameter.value)
    values.flat[place] = value
    parameter.save_value(values)
