"""Checks values against a CVXPY problem with CVXPY's own arithmetic, not the engine's."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.geo_mean import GeoMeanApprox
from cvxpy.atoms.pnorm import PnormApprox

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import CheckError
from gpdesign.engine.frontend.annotations import is_counts

_RELATIVE = 1e-6
_SIDED = cp.constraints.Inequality | cp.constraints.Equality

Values = Mapping[int, Floats]
"""Each variable's value, by its id."""


def evaluate(expression: Any, values: Values, parts: dict[int, Floats] | None = None) -> Floats:
    """An expression's value. Nothing is written to its variables.

    `parts` gets the value of each part by its `id`, so that a shared one is worked out once.
    """
    with np.errstate(all="ignore"):
        return _value(expression, values, {} if parts is None else parts)


def _value(expression: Any, values: Values, parts: dict[int, Floats]) -> Floats:
    if id(expression) in parts:
        return parts[id(expression)]
    if isinstance(expression, cp.Variable):
        value: Any = values[expression.id]
    elif not expression.args or (expression.is_constant() and not expression.variables()):
        value = expression.value
    else:
        arguments = [
            part.value if _is_sparse_factor(expression, part) else _value(part, values, parts)
            for part in expression.args
        ]
        value = _unrounded(expression).numeric(arguments)
    dense = np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    parts[id(expression)] = dense = dense.reshape(expression.shape)
    return dense


def _size(parts: Mapping[int, Floats]) -> float:
    """The largest finite magnitude among them, or 1. In a convex model a side may cancel to zero,
    so its parts are the measure."""
    every = np.abs(np.concatenate([part.ravel() for part in parts.values()]))
    return float(every[every < np.inf].max(initial=1))


def _is_sparse_factor(atom: Any, part: Any) -> bool:
    """A large sparse matrix stays sparse where it only multiplies."""
    is_product = type(atom).__name__ == "MulExpression"
    return is_product and isinstance(part, cp.Constant) and sp.issparse(part.value)


def _unrounded(atom: Any) -> Any:
    """CVXPY rounds these exponents for its cones; its geometric programs use them as given."""
    if type(atom) is GeoMeanApprox:
        atom = copy.copy(atom)
        atom.w = np.array(atom.p, dtype=float) / float(sum(atom.p))
    elif type(atom) is PnormApprox:
        atom = copy.copy(atom)
        atom.p = atom.original_p
    return atom


def broken_constraints(
    constraints: Iterable[cp.Constraint], values: Values, geometric: bool
) -> Iterator[str]:
    """The equalities and inequalities that the values break."""
    shared: dict[int, Floats] = {}
    for constraint in list(constraints):
        if isinstance(constraint, _SIDED):
            parts = shared if geometric else {}
            with np.errstate(all="ignore"):
                left, right = (_value(side, values, parts) for side in constraint.args)
                excess = left - right
            if isinstance(constraint, cp.constraints.Equality):
                excess = np.abs(excess)
            allowed = _RELATIVE * (np.abs(right) if geometric else _size(parts))
            if not ((excess <= allowed) & (excess < np.inf)).all():
                yield f"{constraint!s:.100} is broken"


def domain_faults(
    variables: Iterable[cp.Variable],
    constraints: Iterable[cp.Constraint],
    values: Values,
    integers: Sequence[cp.Variable] = (),
) -> Iterator[str]:
    """The whole numbers and the finite sets that the values miss."""
    listed = {variable.id for variable in integers}
    for variable in variables:
        is_whole = variable.id in listed or is_counts(variable)
        if not (is_whole or variable.attributes["integer"] or variable.attributes["boolean"]):
            continue
        value = whole = np.atleast_1d(values[variable.id])
        if not is_whole:
            whole = value[tuple(variable.integer_idx) if variable.attributes["integer"] else []]
        if np.any(whole != np.round(whole)):
            yield f"{variable} is not whole"
        if (
            variable.attributes["boolean"]
            and not np.isin(value[tuple(variable.boolean_idx)], (0, 1)).all()
        ):
            yield f"{variable} is not 0 or 1"
    for constraint in constraints:
        if isinstance(constraint, cp.FiniteSet):
            taken, allowed = (evaluate(side, values).ravel() for side in constraint.args)
            near_zero = 1e-9 * ((allowed <= 0).any() or not constraint.is_dgp())
            if not np.isclose(taken[:, None], allowed, _RELATIVE, near_zero).any(axis=1).all():
                yield f"{constraint.args[0]} is not in its finite set"


def _attribute_faults(variable: cp.Variable, values: Values, geometric: bool) -> Iterator[str]:
    value, near_zero = values[variable.id], 0 if geometric else 1e-9
    if not np.isfinite(value).all() or (geometric and not (value > 0).all()):
        yield f"{variable} is not a {'positive' if geometric else 'finite'} number"
        return
    low, high = (getattr(end, "value", end) for end in variable.attributes["bounds"] or (None,) * 2)
    within = value if low is None else np.maximum(value, low)
    within = within if high is None else np.minimum(within, high)
    if not geometric:
        within = np.maximum(within, 0) if variable.is_nonneg() else within
        within = np.minimum(within, 0) if variable.is_nonpos() else within
    if (
        within is not value
        and not (np.abs(within - value) <= _RELATIVE * np.abs(value) + near_zero).all()
    ):
        yield f"{variable} is outside its bounds"
    if variable.attributes["symmetric"] and not np.allclose(
        value, value.swapaxes(-1, -2), _RELATIVE, near_zero
    ):
        yield f"{variable} is not symmetric"


def objective_at(
    problem: cp.Problem, values: Values, reward: cp.Expression | float
) -> tuple[float, float]:
    """The objective with the reward in its favour, and how far a figure for it may be off."""
    parts: dict[int, Floats] = {}
    written = float(evaluate(problem.objective.expr, values, parts).sum())
    gained = float(evaluate(reward, values).sum() if isinstance(reward, cp.Expression) else reward)
    actual = written + gained if isinstance(problem.objective, cp.Maximize) else written - gained
    return actual, _RELATIVE * max(
        abs(written), abs(gained), 0 if problem.is_dgp() else _size(parts)
    )


def faults_in(
    problem: cp.Problem,
    values: Values,
    reward: cp.Expression | float,
    objective: float,
    integers: Sequence[cp.Variable] | None,
) -> Iterator[str]:
    """What is wrong with a solution. With `integers` of None, domains are not checked."""
    geometric = problem.is_dgp()
    for variable in problem.variables():
        yield from _attribute_faults(variable, values, geometric)
    yield from broken_constraints(problem.constraints, values, geometric)
    if integers is not None:
        yield from domain_faults(problem.variables(), problem.constraints, values, integers)
    actual, allowed = objective_at(problem, values, reward)
    if not abs(objective - actual) <= allowed < np.inf:
        yield f"the objective is {actual:.10g}, not {objective:.10g}"


def require_none(faults: Iterable[str], what: str = "the solution") -> None:
    if found := list(faults):
        raise CheckError(f"{what} failed its check: {'; '.join(found[:5])}")
