"""Compiles a CVXPY problem, once, into the engine's form."""

from collections.abc import Iterable, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.engine.frontend.annotations import LazyRows, attached
from gpdesign.engine.frontend.builder import ProgramBuilder
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.frontend.convex import ConvexReader
from gpdesign.engine.frontend.geometric import GeometricReader
from gpdesign.engine.frontend.reader import Reader
from gpdesign.engine.frontend.sums import Sums
from gpdesign.engine.program import Family
from gpdesign.solvers.measure import Measure

_WHOLE = np.ones(1, np.intp)


def compile_problem(
    problem: cp.Problem,
    *,
    integers: Iterable[cp.Variable] = (),
    reward: cp.Expression | float = 0.0,
    generated: Sequence[Floats] = (),
    varied: Sequence[tuple[cp.Parameter, int]] = (),
) -> Compiled:
    """Read a geometric program, or a convex one of linear parts, `exp` and `log`.

    `reward` is a number or a sum of exponential terms of one variable each (powers, in a
    geometric program). It is taken off a cost or added to a profit. `generated` holds, for each
    lazy family, rows that a search found and that are now wanted as ordinary ones. The `varied`
    elements of parameters stay columns, so that a box gives their values.
    """
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"expected a cvxpy.Problem, not {type(problem).__name__}")
    builder = ProgramBuilder()
    reader = _reader_for(problem, builder)
    rows = {constraint.id: _constraint(reader, constraint) for constraint in problem.constraints}
    lazy = [family for family in map(attached, problem.constraints) if family]
    families = tuple(_family(reader, family) for family in lazy)
    generated_rows = [
        _generated(reader, family, weights)
        for family, weights in zip(lazy, generated, strict=False)
    ]
    maximise = isinstance(problem.objective, cp.Maximize)
    reader.read(problem.objective.expr)
    while reader.idle_variables:
        reader.read(reader.idle_variables.pop())
    if isinstance(reader, GeometricReader):
        measure = _geometric_objective(reader, problem.objective.expr, maximise, reward)
    else:
        assert isinstance(reader, ConvexReader)
        measure = _convex_objective(reader, problem.objective.expr, maximise, reward)
    for variable in integers:
        if getattr(variable, "id", None) not in builder.variables:
            raise ModelError(f"integers: {variable} is not a variable of the problem")
        builder.integers.update(builder.variables[variable.id].tolist())
    logarithmic = isinstance(reader, GeometricReader)
    return Compiled(builder, logarithmic, measure, families, rows, generated_rows, varied)


def _reader_for(problem: cp.Problem, builder: ProgramBuilder) -> Reader:
    if problem.is_dgp():
        return GeometricReader(builder)
    if problem.is_dcp():
        return ConvexReader(builder)
    parts = [problem.objective, *problem.constraints]
    culprit = next(part for part in parts if not part.is_dgp())
    raise ModelError(
        f"the problem is not a disciplined geometric program, because of: {culprit!s:.200}. "
        "Variables need pos=True, coefficients must be above zero, and a sum may stand only on "
        "the small side of an inequality."
    )


def _constraint(reader: Reader, constraint: cp.Constraint) -> Ints:
    if isinstance(constraint, cp.FiniteSet):
        reader.restrict(constraint.args[0], reader.value_of(constraint.args[1]).ravel())
        return np.zeros(0, np.intp)
    if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        raise ModelError(f"the engine cannot read {type(constraint).__name__} constraints")
    shape = constraint.shape
    left, right = (reader.read(side, shape) for side in constraint.args)
    return reader.at_most(left, right, isinstance(constraint, cp.constraints.Equality))


def _family(reader: Reader, lazy: LazyRows) -> Family:
    return Family(reader.builder.add_rows(1.0, terms=reader.read(lazy.shares)), lazy.separator)


def _generated(reader: Reader, lazy: LazyRows, weights: Floats) -> Ints:
    rows, members = np.nonzero(weights)
    terms = reader.read(lazy.shares).take(members).times(reader.numbers(weights[rows, members]))
    return reader.builder.add_rows(1.0, terms=terms.added(np.count_nonzero(weights, axis=1)))


def _geometric_objective(
    reader: GeometricReader, objective: cp.Expression, maximise: bool, reward: cp.Expression | float
) -> Measure:
    """Add the objective as the builder's last row, and say how to read its value."""
    sums = reader.read(objective)
    if not isinstance(reward, cp.Expression):
        # Minimising the logarithm keeps every number near 1, whatever the user's units.
        bound = reader.monomial(sums)
        reader.builder.add_rows(0.0, logs=bound.raised(-1.0) if maximise else bound)
        return Measure(maximise, logarithmic=True, constant=reward if maximise else -reward)
    if maximise or reward.size != 1 or not reward.is_log_log_convex():
        raise ModelError("a reward must be one posynomial, taken off a cost that is minimised")
    gained = _reward_terms(reader, reward)
    both = Sums.joined([sums, gained.weighted(-gained.weights)])
    reader.builder.add_rows(0.0, terms=both.added(2 * _WHOLE))
    return Measure()


def _convex_objective(
    reader: ConvexReader, objective: cp.Expression, maximise: bool, reward: cp.Expression | float
) -> Measure:
    sign = -1.0 if maximise else 1.0
    cost = reader.read(objective)
    cost = cost.weighted(sign * cost.weights)
    if isinstance(reward, cp.Expression) or reward:
        gained = _reward_terms(reader, cp.Expression.cast_to_const(reward))
        cost = reader.added([cost, gained.weighted(-gained.weights)])
    constant, logs, terms = reader.parts(cost)
    reader.builder.add_rows(0.0, logs, terms)
    return Measure(maximise, constant=sign * float(constant[0]))


def _reward_terms(reader: Reader, reward: cp.Expression) -> Sums:
    known, height = set(reader.builder.variables), reader.builder.height
    sums = reader.read(reward)
    # A helper variable that only bounds an expression from above would earn without limit.
    if len(sums) != 1 or reader.builder.height != height or set(reader.builder.variables) != known:
        raise ModelError("a reward must be a plain sum of terms in the problem's own variables")
    return sums
