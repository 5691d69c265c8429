"""The engine on a user's own CVXPY problem."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import GpdesignError, ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback, Options
from gpdesign.core.status import Progress, Status, Stop
from gpdesign.engine.attainment import NOT_ATTAINED, is_attained, within_reach
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.verify import Values, evaluate, faults_in, objective_at, require_none


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve_gp` found. `solution[x]` is the value of a variable or an expression.

    Attributes:
        status: What was found and proved.
        objective: The solution's value, with any reward.
        bound: A value that no solution can beat.
        gap: Their distance, relative to the objective.
        seconds: The time taken.
        stop: Why the search ended.
        nodes: The work done.
        history: The objective and the bound as the search went.
        notes: What else to know, such as that the optimum is approached but not attained.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    stop: Stop
    nodes: int
    history: tuple[Progress, ...] = field(repr=False)
    _values: Mapping[int, Floats] = field(repr=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def __getitem__(self, expression: cp.Expression) -> Any:
        """The value of a variable or an expression: a float, or an array of its shape."""
        if self.objective is None:
            raise GpdesignError(f"there are no values: the status is {self.status}")
        for variable in expression.variables():
            if variable.id not in self._values:
                raise ModelError(f"{variable} is not a variable of the problem")
        value = evaluate(expression, self._values)
        return value.copy() if expression.shape else float(value)


def solve_gp(
    problem: cp.Problem,
    *,
    integers: Iterable[cp.Variable] = (),
    reward: cp.Expression | float = 0.0,
    relax: bool = False,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = 1e-5,
    node_limit: int | None = None,
    threads: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Solve a CVXPY geometric program globally, with its integer and finite-set variables.

    Args:
        problem: A geometric program, or a convex one of linear parts, `exp` and `log`. Variables
            made with `integer=True` or put in a `cvxpy.FiniteSet` are honoured.
        integers: More variables that are whole numbers.
        reward: Taken off the cost: a posynomial whose terms have one bounded variable each.
        relax: Whether to drop the whole numbers and the sets.
        solver: "highs" (the default), "clarabel", "ecos" or "scs".
        time_limit: Seconds.
        gap: How near the bound must be, relative to the objective.
        node_limit: A limit on the search that, unlike time, gives the same result on every run.
        threads: Cores that a hard search may use. With more than one, runs may differ.
        callback: Gets each `Progress`, and stops the search by returning true.
        progress: Whether to show a live line on standard error.
    """
    options = Options(
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        threads=threads,
        callback=callback,
        progress=progress,
    )
    integers = list(integers)
    with Monitor(options) as monitor:
        compiled = compile_problem(problem, integers=integers, reward=reward)
        program = compiled.program()
        program = program.relaxed() if relax else program
        outcome, values = checked_outcome(
            problem,
            reward,
            None if relax else integers,
            compiled,
            program,
            search(program, monitor),
            monitor,
        )
        notes = attainment_notes(program, outcome, monitor)
        return Solution(**outcome.verdict(monitor), _values=values, notes=notes)


def checked_outcome(
    problem: cp.Problem,
    reward: cp.Expression | float,
    integers: Sequence[cp.Variable] | None,
    compiled: Compiled,
    program: Program,
    outcome: Outcome,
    monitor: Monitor,
) -> tuple[Outcome, Values]:
    """The outcome and its variables' values, once CVXPY's own arithmetic confirms them."""
    variables = problem.variables()
    seen = np.concatenate([np.zeros(0, np.intp), *map(compiled.columns, variables)])
    outcome = within_reach(program, outcome, seen, monitor)
    if outcome.x is None or (objective := outcome.objective) is None:
        return outcome, {}
    values = {each.id: compiled.values(each, outcome.x) for each in variables}
    actual, allowed = objective_at(problem, values, reward)
    # Short of the optimum, a column that stands for a maximum or a sum may lie above it.
    sign = -1 if program.measure.maximise else 1
    if sign * (objective - actual) > allowed and (
        outcome.bound is None or sign * (actual - outcome.bound) >= 0
    ):
        objective = actual
    require_none(faults_in(problem, values, reward, objective, integers))
    return replace(outcome, objective=objective), values


def attainment_notes(program: Program, outcome: Outcome, monitor: Monitor) -> tuple[str, ...]:
    if outcome.x is None or outcome.is_attained or monitor.stopped():
        return ()
    return () if is_attained(program, outcome.x, monitor) else (NOT_ATTAINED,)
