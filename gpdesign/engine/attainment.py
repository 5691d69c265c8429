"""Whether a user's program has an optimum at all, or only points that come ever nearer to one."""

from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Program
from gpdesign.engine.recession import in_the_limit, vanishing_terms
from gpdesign.engine.search.run import Outcome, search

NOT_ATTAINED = (
    "The optimum is not attained: the objective goes on improving, ever less, as some variables "
    "go to zero or to infinity. Give them bounds."
)
_MARGIN = 1e-5
_AMPLE = 0.1  # A row with this much slack has no price.
_EXACT = 1e-9
_FENCES = (30.0, 100.0, 690.0)  # Logarithms; the last is near the largest float's.


def is_attained(program: Program, x: Floats, monitor: Monitor) -> bool:
    """False if the optimum beside x needs some term to vanish.

    That is so if the term is part of the cost, or if room for it in its row has a price.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        ready = presolved(program) or program
    vanishing, direction = vanishing_terms(ready)
    if not vanishing.any():
        return True
    if ready.cost[ready.width :][vanishing].any():
        return False
    holds_one = ready.matrix[:, ready.width :] @ vanishing > 0
    if (ready.excess(x)[holds_one] < -_AMPLE).all():
        return True
    held = np.union1d(ready.domains.columns, ready.rewards.columns).astype(np.intp)
    held = held[direction[held] == 0]
    ready = replace(ready, box=ready.box.fixing(held, x[held])).relaxed()
    free, tight = (
        search(in_the_limit(ready, vanishing, margin), monitor.nested(gap=_EXACT))
        for margin in (0.0, _MARGIN)
    )
    if free.objective is None or tight.bound is None:
        return not tight.infeasible
    worse = ready.measure.inner(tight.bound) - ready.measure.inner(free.objective)
    return worse <= _EXACT


def within_reach(program: Program, outcome: Outcome, seen: Ints, monitor: Monitor) -> Outcome:
    """The outcome, or one as good in which the `seen` columns are numbers that one can use."""
    is_geometric = program.domains.logarithmic
    size = 0.0 if outcome.x is None else np.abs(outcome.x[seen]).max(initial=0)
    for fence in _FENCES if is_geometric and size > _FENCES[1] else ():
        box = program.box.copy()
        box.lower[seen] = np.maximum(box.lower[seen], -fence)
        box.upper[seen] = np.minimum(box.upper[seen], fence)
        nearer = search(replace(program, box=box), monitor.nested(gap=monitor.gap / 100))
        if monitor.closed(nearer.objective, outcome.bound):
            return replace(outcome, x=nearer.x, objective=nearer.objective)
    if size > 0.99 * program.reach or not np.isfinite(outcome.objective or 0.0):
        raise ModelError(
            "the optimum is not attained at numbers that floating point can hold: some variables "
            "go to zero or to infinity; give them bounds, or change their units"
        )
    return outcome
