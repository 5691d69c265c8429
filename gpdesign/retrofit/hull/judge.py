"""The compiled model, as the judge of what the equipment search finds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Box, Program
from gpdesign.engine.search.run import search
from gpdesign.engine.verify import Values
from gpdesign.retrofit.hull.campaigns import TRACE
from gpdesign.retrofit.hull.operation import Operation
from gpdesign.retrofit.hull.reduction import reduced
from gpdesign.retrofit.hull.steering import Candidate, Scope
from gpdesign.retrofit.hull.vessels import Inventory

_NODES_TO_COMPLETE = 50


def completed(constraints: Sequence[cp.Constraint], values: Values) -> Values | None:
    """The values, and some for the constraints' other variables that meet them, if any is found."""
    variables = cp.Problem(cp.Minimize(0), list(constraints)).variables()
    held = [each == values[each.id] for each in variables if each.id in values]
    compiled = compile_problem(cp.Problem(cp.Minimize(0), [*constraints, *held]))
    x = search(compiled.program(), Monitor(Options(node_limit=_NODES_TO_COMPLETE))).x
    if x is None:
        return None
    return {each.id: compiled.values(each, x) for each in variables} | dict(values)


@dataclass(frozen=True)
class EngineJudge:
    inventory: Inventory
    operation: Operation
    compiled: Compiled
    program: Program
    accepts: Callable[[Candidate], bool]
    read: Callable[[Floats], Candidate]

    def best_within(
        self, scope: Scope, beat: float, monitor: Monitor
    ) -> tuple[Candidate | None, float]:
        box = self._box(scope)
        if (box.lower > box.upper + TRACE).any():
            return None, -math.inf
        limit = monitor.options.node_limit
        inner = monitor.nested(node_limit=limit and limit - monitor.nodes)
        small = reduced(replace(self.program, box=Box(np.minimum(*box), box.upper)))
        if small is None:
            return None, -math.inf
        outcome = search(small.program, inner, beat=beat if beat > -math.inf else None)
        monitor.nodes += inner.nodes
        plan = None if outcome.x is None else self.read(small.whole(outcome.x))
        if outcome.bound is None:
            return plan, -math.inf if outcome.infeasible else math.inf
        return plan, outcome.bound

    def _box(self, scope: Scope) -> Box:
        box, campaigns = self.program.box.copy(), self.operation.campaigns

        def narrow(variable: cp.Variable, low: ArrayLike, high: ArrayLike) -> None:
            columns = self.compiled.columns(variable)
            box.lower[columns] = np.maximum(box.lower[columns], low)
            box.upper[columns] = np.minimum(box.upper[columns], high)

        for path, site in self.inventory.sites.items():
            ranges = scope.volumes[path]
            is_owned = [name in ranges for name in site.names]
            narrow(site.owned, is_owned, is_owned)
            ends = np.array([ranges.get(name, (0, 0)) for name in site.names]).T / site.scale
            narrow(site.volume, *ends)
        for at, stage in self.operation.stages.items():
            volumes = {name: high for name, (_, high) in scope.volumes[f"stages.{at}"].items()}
            narrow(stage.chosen, 0, stage.able(volumes, scope.slowest).ravel())
        narrow(campaigns.speed, *np.array([scope.slowest, scope.fastest]) / campaigns.unit_rate)
        least, most = (each / campaigns.unit_amount for each in (scope.least_made, scope.most_made))
        narrow(campaigns.log_amount, np.log(np.maximum(least, 1e-300)), np.log(most + TRACE**2))
        return box
