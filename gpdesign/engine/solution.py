"""The engine on a user's own CVXPY problem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import CheckError, GpdesignError, ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Callback, Options
from gpdesign.core.status import Progress, Status, Stop
from gpdesign.engine.compile import compile_problem
from gpdesign.engine.search import search
from gpdesign.engine.verify import evaluate, faults_in


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve_gp` found. The problem's own variables are left as they were."""

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    stop: Stop
    nodes: int
    history: tuple[Progress, ...] = field(repr=False)
    _values: Mapping[int, Floats] = field(repr=False)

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
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Solve a CVXPY geometric program globally, with its integer and finite-set variables.

    Variables made with `integer=True`, those in `integers` and those in a `cvxpy.FiniteSet` are
    honoured, unless `relax` is set. `reward` is taken off the cost: a posynomial whose terms have
    one bounded variable each. Convex models of linear parts, `exp` and `log` work too.
    """
    options = Options(
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        callback=callback,
        progress=progress,
    )
    integers = list(integers)
    with Monitor(options) as monitor:
        compiled = compile_problem(problem, integers=integers, reward=reward)
        program = compiled.program()
        outcome = search(program.relaxed() if relax else program, monitor)
        values = {}
        if outcome.x is not None and outcome.objective is not None:
            values = {each.id: compiled.values(each, outcome.x) for each in problem.variables()}
            whole = None if relax else integers
            if faults := list(faults_in(problem, values, reward, outcome.objective, whole)):
                raise CheckError(f"the solution failed its check: {'; '.join(faults[:5])}")
        return Solution(**outcome.verdict(monitor), _values=values)
