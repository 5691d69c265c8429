"""Solves a program: presolve, a plain tree, then waves or cuts on as many cores as allowed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError, ModelError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Program, Separator
from gpdesign.engine.relaxation.certificate import is_recording
from gpdesign.engine.search.branching import PseudoCosts
from gpdesign.engine.search.cores import grow_on_cores, wants_cores
from gpdesign.engine.search.evaluate import ImprovingRay
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.tree_search import TreeSearch
from gpdesign.engine.search.waves.program_search import ProgramSearch, has_a_ceiling, suits_waves
from gpdesign.solvers.conic import CONIC_SOLVERS, is_installed

SOLVERS = ("highs", *CONIC_SOLVERS)
_FEW_NODES, _MANY_FOR_WAVES = 60, 12  # Starting the waves costs about 30 nodes.
# Cuts make a node dearer, so they wait for a tree that has grown, or is sure to.
_PLAIN_NODES, _MANY_CHOICES, _LARGE_TREE = 120, 20, 1500


@dataclass(frozen=True)
class Outcome:
    """What a search found. The objective and the bound are in the user's terms."""

    x: Floats | None
    objective: float | None
    bound: float | None
    infeasible: bool
    generated: tuple[Floats, ...] = ()
    """For each lazy family, the rows of weights that were needed."""
    separators: tuple[Separator, ...] = ()
    costs: PseudoCosts | None = None
    is_attained: bool = False
    """True if the proof itself shows that the optimum needs no term to vanish."""

    def verdict(self, monitor: Monitor) -> dict[str, Any]:
        return monitor.outcome(self.objective, self.bound, infeasible=self.infeasible)


def solver_name(name: str | None) -> str:
    """The node solver that the user means."""
    solver = (name or SOLVERS[0]).lower()
    if solver not in SOLVERS:
        raise InputError([Fault("solver", unknown_name("solver", solver, SOLVERS))])
    if solver in CONIC_SOLVERS and not is_installed(solver):
        raise InputError([Fault("solver", f"{solver} is not installed; run: pip install {solver}")])
    return solver


def search(
    program: Program,
    monitor: Monitor,
    start: Floats | None = None,
    like: Outcome | None = None,
    beat: float | None = None,
) -> Outcome:
    """Solve to the monitor's gap or limits.

    `start` is a point whose discrete values are worth trying first. `like` is the outcome for a
    program of the same shape, whose solution and branching experience are reused. Whatever
    cannot improve on the objective `beat` is given up, so the search may end with a bound alone.
    """
    solver = solver_name(monitor.options.solver)
    with np.errstate(invalid="ignore", over="ignore"):
        ready = presolved(program)
        if ready is None:
            return Outcome(None, None, None, infeasible=True)
        sizes = ready.width, len(ready.domains.columns), len(ready.limits)
        monitor.log("searching %d variables, %d of them discrete, under %d rows", *sizes)
        if start is None and like:
            start = like.x
        costs = like.costs.copy() if like and like.costs else PseudoCosts(sizes[1])
        try:
            return _run(TreeSearch(BestPoint(ready, monitor, beat), solver, start, costs), start)
        except ImprovingRay:
            none = replace(ready.rewards, weights=0 * ready.rewards.weights)
            any_point = search(replace(ready, cost=0 * ready.cost, rewards=none), monitor.nested())
    if any_point.x is not None:
        raise ModelError("the objective has no limit; give the variables bounds")
    return Outcome(None, None, None, any_point.infeasible)


def _run(trees: TreeSearch, start: Floats | None) -> Outcome:
    incumbent, monitor = trees.incumbent, trees.incumbent.monitor

    def grow_to(nodes: float, or_until: Callable[[], bool] = lambda: False) -> bool:
        """Gives whether there is more to do."""

        def is_there() -> bool:
            monitor.report(*incumbent.standing(trees.tree.bound))
            return trees.nodes >= nodes or or_until() or wants_cores(monitor)

        if not trees.nodes or not is_there():
            trees.grow(until=is_there)
        return bool(trees.tree) and not monitor.stopped()

    if start is not None:
        trees.try_near(start)
    trees.start()
    choices, is_ready = len(incumbent.program.domains.columns), partial(has_a_ceiling, incumbent)
    if trees.solver == "highs" and grow_to(1) and suits_waves(incumbent.program):
        # Waves leave no witnesses, from which a sweep could carry a small tree's proof onward.
        few = _PLAIN_NODES if is_recording() else 1 if choices >= _MANY_FOR_WAVES else _FEW_NODES
        is_open = grow_to(few) and grow_to(_LARGE_TREE, is_ready)
        if is_open and is_ready() and trees.root_point is not None:
            ProgramSearch(trees, trees.root_point, lambda *task: search(*task).x).run()
    elif grow_to(1 if choices >= _MANY_CHOICES else _PLAIN_NODES):
        trees.start_cutting(trees.tree.bound, is_early=True)
    if trees.cuts_from is None and trees.tree and grow_to(_LARGE_TREE):
        trees.start_cutting(trees.tree.bound)
    grow_on_cores(trees)
    return Outcome(
        incumbent.best,
        *incumbent.standing(trees.tree.bound),
        infeasible=incumbent.best is None and trees.tree.bound == math.inf,
        generated=tuple(incumbent.generated),
        separators=tuple(incumbent.separators),
        costs=trees.costs,
        is_attained=incumbent.needs_every_term(),
    )
