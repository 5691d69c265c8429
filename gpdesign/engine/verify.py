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

Values = Mapping[int, Floats]
"""Each variable's value, by its id."""


def evaluate(expression: Any, values: Values, sizes: list[float] | None = None) -> Floats:
    """An expression's value. Nothing is written to its variables.

    `sizes` gets the largest finite magnitude in each of its parts.
    """
    if isinstance(expression, cp.Variable):
        value: Any = values[expression.id]
    elif not expression.args or (expression.is_constant() and not expression.variables()):
        value = expression.value
    else:
        arguments = [
            part.value if _is_sparse_factor(expression, part) else evaluate(part, values, sizes)
            for part in expression.args
        ]
        with np.errstate(all="ignore"):
            value = _unrounded(expression).numeric(arguments)
    dense = np.asarray(value.toarray() if sp.issparse(value) else value, dtype=float)
    if sizes is not None:
        sizes.append(np.abs(dense[np.isfinite(dense)]).max(initial=0))
    return dense.reshape(expression.shape)


def _is_sparse_factor(atom: Any, part: Any) -> bool:
    """A large sparse matrix stays sparse where it only multiplies."""
    is_product = type(atom).__name__ == "MulExpression"
    return is_product and isinstance(part, cp.Constant) and sp.issparse(part.value)


def _unrounded(atom: Any) -> Any:
    """CVXPY rounds these exponents for its cones; its geometric programs use them as given."""
    if isinstance(atom, GeoMeanApprox):
        atom = copy.copy(atom)
        atom.w = np.array(atom.p, dtype=float) / float(sum(atom.p))
    elif isinstance(atom, PnormApprox):
        atom = copy.copy(atom)
        atom.p = atom.original_p
    return atom


def broken_constraints(
    constraints: Iterable[cp.Constraint], values: Values, geometric: bool
) -> Iterator[str]:
    """The equalities and inequalities that the values break."""
    for constraint in constraints:
        if isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            # In a convex model a side may cancel to zero, so its parts are the measure.
            sizes = None if geometric else [1.0]
            left, right = (evaluate(side, values, sizes) for side in constraint.args)
            with np.errstate(invalid="ignore"):
                excess = left - right
            if isinstance(constraint, cp.constraints.Equality):
                excess = np.abs(excess)
            allowed = _RELATIVE * (np.abs(right) if sizes is None else max(sizes))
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
        value = whole = np.atleast_1d(values[variable.id])
        if variable.id not in listed and not is_counts(variable):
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
    within = np.clip(value, -np.inf if low is None else low, np.inf if high is None else high)
    within = within.clip(
        0 if variable.is_nonneg() else -np.inf, 0 if variable.is_nonpos() else np.inf
    )
    if not (np.abs(within - value) <= _RELATIVE * np.abs(value) + near_zero).all():
        yield f"{variable} is outside its bounds"
    if variable.attributes["symmetric"] and not np.allclose(
        value, value.swapaxes(-1, -2), _RELATIVE, near_zero
    ):
        yield f"{variable} is not symmetric"


def objective_at(
    problem: cp.Problem, values: Values, reward: cp.Expression | float
) -> tuple[float, float]:
    """The objective with the reward in its favour, and how far a figure for it may be off."""
    sizes = None if problem.is_dgp() else [1.0]
    written = float(evaluate(problem.objective.expr, values, sizes).sum())
    gained = float(evaluate(cp.Expression.cast_to_const(reward), values).sum())
    actual = written + gained if isinstance(problem.objective, cp.Maximize) else written - gained
    return actual, _RELATIVE * max(abs(written), abs(gained), *(sizes or ()))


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
