"""Outer approximation on a user's own multiperiod CVXPY model."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback, Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.outer.algorithm import INNER_TOLERANCE, Iteration, OuterApproximation
from gpdesign.engine.outer.form import Form
from gpdesign.engine.outer.reading import ConicReader
from gpdesign.engine.presolve import presolved
from gpdesign.engine.solution import Solution
from gpdesign.engine.verify import Values, broken_constraints, domain_faults, evaluate

_FEASIBLE = 1e-7
# With any reward, a geometric objective stays a sum, and so falls apart by period.
_NO_REWARD = cp.Constant(1e-300)

_Read = tuple[Form, Callable[[Floats], Values]]


@dataclass(frozen=True, eq=False)
class OuterSolution(Solution):
    """What `outer_approximation` found, with the bounds after every LP, primal and MILP."""

    iterations: tuple[Iteration, ...] = field(default=(), repr=False)


def outer_approximation(
    design: cp.Problem,
    periods: Iterable[cp.Problem],
    *,
    inner_tolerance: float = INNER_TOLERANCE,
    time_limit: float | None = None,
    gap: float = 1e-5,
    node_limit: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> OuterSolution:
    """Optimise the sum of the objectives of `design` and `periods`, subject to all constraints.

    The problems are all convex, or all geometric programs. A design variable is one that is in
    `design`, in two periods, or discrete. With discrete ones this is OA/MIRLP, otherwise OA/RLP.

    Args:
        design: The cost of the design, and its own constraints.
        periods: A problem for each period.
        inner_tolerance: The periods are solved once an LP raises the bound by less than this share.
        time_limit: Seconds.
        gap: How near the bound must be, relative to the objective.
        node_limit: A limit on the search that, unlike time, gives the same result on every run.
        callback: Gets each `Progress`, and stops the search by returning true.
        progress: Whether to show a live line on standard error.
    """
    options = Options(
        time_limit=time_limit, gap=gap, node_limit=node_limit, callback=callback, progress=progress
    )
    if not inner_tolerance >= 0:
        raise InputError([Fault("inner_tolerance", f"must be at least 0, not {inner_tolerance}")])
    problems = [design, *periods]
    with Monitor(options) as monitor, np.errstate(invalid="ignore", over="ignore"):
        is_geometric = _is_geometric(problems)
        read = _geometric(problems) if is_geometric else _convex(problems, monitor)
        if read is None:
            verdict = monitor.outcome(None, None, infeasible=is_geometric)
            return OuterSolution(**verdict, _values={})
        form, values_at = read

        def appraise(x: Floats) -> tuple[float, Values] | None:
            if form.violation(x) > _FEASIBLE:
                return None
            return _appraised(problems, values_at(x), is_geometric)

        method = OuterApproximation(form, monitor, appraise, inner_tolerance)
        method.run()
        iterations = tuple(method.iterations)
        return OuterSolution(
            **method.verdict(), _values=method.incumbent.best or {}, iterations=iterations
        )


def _is_geometric(problems: Sequence[cp.Problem]) -> bool:
    """Refuses what is neither kind of model."""
    for place, problem in enumerate(problems):
        if not isinstance(problem, cp.Problem):
            raise ModelError(
                f"{_name(place)} must be a cvxpy.Problem, not {type(problem).__name__}"
            )
    if not any(problem.variables() for problem in problems):
        raise ModelError("the problems have no variables")
    if len({type(problem.objective) for problem in problems if _has_objective(problem)}) > 1:
        raise ModelError("the objectives must all be minimised, or all maximised")
    culprit = next((place for place, each in enumerate(problems) if not each.is_dcp()), None)
    if culprit is None:
        return False
    if not _joined(problems).is_dgp():
        raise ModelError(
            f"{_name(culprit)} is not convex by CVXPY's rules, "
            "and the problems together are not a geometric program"
        )
    return True


def _name(place: int) -> str:
    return f"periods[{place - 1}]" if place else "design"


def _has_objective(problem: cp.Problem) -> bool:
    expression = problem.objective.expr
    return not expression.is_constant() or bool(expression.value)


def _maximises(problems: Sequence[cp.Problem]) -> bool:
    return any(
        _has_objective(each) and isinstance(each.objective, cp.Maximize) for each in problems
    )


def _joined(problems: Sequence[cp.Problem]) -> cp.Problem:
    costs = [cp.reshape(p.objective.expr, 1, order="C") for p in problems if _has_objective(p)]
    if not costs:
        raise ModelError("a geometric program needs an objective")
    total = cp.sum(cp.hstack(costs)) if len(costs) > 1 else costs[0][0]
    sense = cp.Maximize if _maximises(problems) else cp.Minimize
    return cp.Problem(sense(total), [each for problem in problems for each in problem.constraints])


def _variables(problems: Sequence[cp.Problem]) -> tuple[list[cp.Variable], list[cp.Variable]]:
    """All the variables, and those of the design."""
    listed = [each for problem in (problems[0], *problems) for each in problem.variables()]
    uses, distinct = Counter(each.id for each in listed), {each.id: each for each in listed}
    return list(distinct.values()), [each for key, each in distinct.items() if uses[key] > 1]


def _convex(problems: Sequence[cp.Problem], monitor: Monitor) -> _Read | None:
    """None if the monitor stops it."""
    reader, (_, design) = ConicReader(), _variables(problems)
    for problem in problems:
        if monitor.stopped():
            return None
        reader.read(problem)
    form = reader.form(design, _maximises(problems))
    return form, lambda x: {key: np.asarray(x[columns]) for key, columns in reader.columns.items()}


def _geometric(problems: Sequence[cp.Problem]) -> _Read | None:
    """None if presolve proves it infeasible."""
    reward = 0.0 if _maximises(problems) else _NO_REWARD
    compiled = compile_problem(_joined(problems), reward=reward)
    program, (variables, design) = presolved(compiled.program()), _variables(problems)
    if program is None:
        return None
    columns = np.concatenate([np.zeros(0, np.intp), *map(compiled.columns, design)])
    return Form.of(program, columns), lambda x: {v.id: compiled.values(v, x) for v in variables}


def _appraised(
    problems: Sequence[cp.Problem], values: Values, is_geometric: bool
) -> tuple[float, Values] | None:
    """The objective by CVXPY's own arithmetic, if the constraints hold by it too."""
    constraints = [each for problem in problems for each in problem.constraints]
    if any(broken_constraints(constraints, values, is_geometric)) or any(
        domain_faults(_variables(problems)[0], constraints, values)
    ):
        return None
    total = sum(float(evaluate(problem.objective.expr, values).sum()) for problem in problems)
    is_finite = all(np.isfinite(each).all() for each in (total, *values.values()))
    return (total, values) if is_finite else None
