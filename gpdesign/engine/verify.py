"""Checks values against a CVXPY problem with CVXPY's own arithmetic, not the engine's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.engine.marks import is_counts

_RELATIVE = 1e-6
Values = Mapping[int, Floats]


def evaluate(expression: Any, values: Values) -> Floats:
    """An expression's value, given each variable's by its id. Nothing is written to them."""
    if isinstance(expression, cp.Variable):
        return values[expression.id]
    if expression.is_constant():
        value = expression.value
    else:
        arguments = [
            argument.value if argument.is_constant() else evaluate(argument, values)
            for argument in expression.args
        ]
        value = expression.numeric(arguments)
    dense = value.toarray() if sp.issparse(value) else value
    return np.asarray(dense, dtype=float).reshape(expression.shape)


def broken_constraints(
    constraints: Sequence[cp.Constraint], values: Values, geometric: bool
) -> Iterator[str]:
    """The equalities and inequalities that the values break."""
    # In a convex model a side may cancel to zero, so its own size is no measure.
    floor = 0.0 if geometric else max(np.abs(value).max(initial=1) for value in values.values())
    for constraint in constraints:
        if not isinstance(constraint, cp.FiniteSet):
            left, right = (evaluate(side, values) for side in constraint.args)
            is_equality = isinstance(constraint, cp.constraints.Equality)
            excess = np.abs(left - right) if is_equality else left - right
            if not (excess <= _RELATIVE * np.maximum(np.abs(right), floor)).all():
                yield f"{constraint!s:.100} is broken"


def faults_in(
    problem: cp.Problem,
    values: Values,
    reward: cp.Expression | float,
    objective: float,
    integers: Sequence[cp.Variable] | None,
) -> Iterator[str]:
    """What is wrong with a solution. With `integers` of None, domains are not checked."""
    geometric = problem.is_dgp()
    yield from broken_constraints(problem.constraints, values, geometric)
    for variable in problem.variables():
        if bounds := variable.attributes["bounds"]:
            low, high = (getattr(bound, "value", bound) for bound in bounds)
            value = values[variable.id]
            if not np.allclose(np.clip(value, low, high), value, rtol=_RELATIVE, atol=1e-9):
                yield f"{variable} is outside its bounds"
    if integers is not None:
        yield from _domain_faults(problem, values, integers)
    written = float(evaluate(problem.objective.expr, values).sum())
    gained = float(evaluate(cp.Expression.cast_to_const(reward), values).sum())
    actual = written + gained if isinstance(problem.objective, cp.Maximize) else written - gained
    size = max(abs(written), abs(gained), 0.0 if geometric else 1.0)
    worse = (objective - actual) * (1 if isinstance(problem.objective, cp.Maximize) else -1)
    if not worse <= _RELATIVE * size:
        yield f"the objective is {actual:.10g}, not {objective:.10g}"


def _domain_faults(
    problem: cp.Problem, values: Values, integers: Sequence[cp.Variable]
) -> Iterator[str]:
    listed = {variable.id for variable in integers}
    for variable in problem.variables():
        value = np.atleast_1d(values[variable.id])
        if variable.id not in listed and not is_counts(variable):
            value = value[tuple(variable.integer_idx) if variable.attributes["integer"] else []]
        if np.any(value != np.round(value)):
            yield f"{variable} is not whole"
    for constraint in problem.constraints:
        if isinstance(constraint, cp.FiniteSet):
            taken, allowed = (evaluate(side, values).ravel() for side in constraint.args)
            if (
                not np.isclose(taken[:, None], allowed, rtol=_RELATIVE, atol=1e-12)
                .any(axis=1)
                .all()
            ):
                yield f"{constraint.args[0]} is not in its finite set"
