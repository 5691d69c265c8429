"""Solves the merged model where its rows are not enough: for orders, and for a joint level.

Every plan obeys the rows for interruptible campaigns, each with its own margin for uncertain
demand, so the optimum under those rows is a bound. If its campaigns fit in no order, `orders.fit`
gives sets of products of which every plan runs one in series. That choice joins the model, cuts off
this optimum and no plan, and so gives a bound again, until an optimum fits.

The joint service level is not known to be convex. The design that reaches it comes with the first
bound only.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import cvxpy as cp

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome
from gpdesign.multipurpose.campaigns.orders import fit, short_order
from gpdesign.multipurpose.campaigns.packing import FITS, Chains, Order, last_end
from gpdesign.multipurpose.campaigns.service import JointLevel, has_joint_level, service_rows
from gpdesign.multipurpose.horizon_rules import HorizonRules
from gpdesign.multipurpose.problem import MultipurposePlant

_ROUNDING = 1e-8
_WORTH_SEARCHING = 0.01  # Of the gap that the joint level will leave anyway.


class Trial(NamedTuple):
    """One solve of the model with more constraints. The hours are empty if it has no solution."""

    compiled: Compiled
    outcome: Outcome
    hours: Floats
    hours_per_unit: Floats


Solver = Callable[[Iterable[cp.Constraint], Monitor, float | None], Trial]
"""Takes the constraints to add, and the cost to beat."""


class CampaignSearch:
    def __init__(
        self, plant: MultipurposePlant, rules: HorizonRules, solver: Solver, monitor: Monitor
    ) -> None:
        self._plant, self._rules, self._solver, self._monitor = plant, rules, solver, monitor
        self._best: Trial | None = None
        self._bound: float | None = None

    def run(self) -> tuple[Compiled, Outcome]:
        """The order of a solution, if it has one, is the `Chains` among its separators."""
        trial = self._bounding([])
        if trial.outcome.x is not None:
            trial = self._jointly(trial) if has_joint_level(self._plant) else self._in_order(trial)
        if self._best is None:
            return trial.compiled, Outcome(None, None, self._bound, trial.outcome.infeasible)
        return self._best.compiled, replace(self._best.outcome, bound=self._bound)

    def _jointly(self, first: Trial) -> Trial:
        rows, order = service_rows(self._plant, first.hours_per_unit)
        level = JointLevel(self._plant, rows)
        excess = level.span(first.hours, first.hours_per_unit) / self._plant.horizon - 1
        if excess <= _ROUNDING:
            self._keep(first, order)
        else:
            gap = max(self._monitor.gap, _WORTH_SEARCHING * excess)
            self._keep(self._solve(self._rules.jointly(level), is_bound=False, gap=gap), order)
        return first

    def _in_order(self, trial: Trial) -> Trial:
        """Gives the last solve that was a bound."""
        clashes, options = self._rules.clashes, list[Sequence[list[int]]]()
        for rounds in count(1):
            if rounds.bit_count() == 1:
                self._try_an_order(trial)
            if self._is_over():
                break
            order, cliques = fit(clashes, trial.hours / self._plant.horizon, self._count_a_node)
            if order:
                self._keep(trial, order)
            if not cliques:
                break
            self._monitor.log("no order fits; one of %d sets must run in series", len(cliques))
            options.append(cliques)
            trial = self._bounding(self._rules.in_series(options))
            if trial.outcome.x is None:
                break
        return trial

    def _try_an_order(self, trial: Trial) -> None:
        """So that a search which is stopped has a design."""
        clashes, horizon = self._rules.clashes, self._plant.horizon
        order = short_order(clashes, trial.hours)
        if last_end(clashes, order, trial.hours) <= horizon * FITS:
            self._keep(trial, order)
        while not self._is_over():
            cost, trial = self._cost, self._solve(self._rules.in_order(order), is_bound=False)
            self._keep(trial, order)
            if self._cost == cost:
                return
            # The hours that suit this order may suit another one better.
            order = short_order(clashes, trial.hours, order)
            if last_end(clashes, order, trial.hours) * FITS >= horizon:
                return

    def _is_over(self) -> bool:
        return bool(self._monitor.stopped()) or self._monitor.closed(self._cost, self._bound)

    def _count_a_node(self) -> object:
        self._monitor.nodes += 1
        return self._monitor.stopped()

    @property
    def _cost(self) -> float | None:
        return self._best.outcome.objective if self._best else None

    def _keep(self, trial: Trial, order: Order | None) -> None:
        outcome = trial.outcome
        if outcome.objective is not None and (not self._cost or outcome.objective < self._cost):
            chains = [Chains(self._rules.clashes, order)] if order else []
            outcome = replace(outcome, separators=(*outcome.separators, *chains))
            self._best = trial._replace(outcome=outcome)
            self._monitor.report(self._cost, self._bound)

    def _bounding(self, constraints: Iterable[cp.Constraint]) -> Trial:
        trial = self._solve(constraints, is_bound=True)
        self._raise_bound(trial.outcome.bound)
        return trial

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None:
            self._bound = max(bound, self._bound or bound)
        self._monitor.report(self._cost, self._bound)

    def _solve(
        self, constraints: Iterable[cp.Constraint], is_bound: bool, gap: float = 0.0
    ) -> Trial:
        """The monitor hears only of bounds, since a solution here may not be one."""
        monitor = self._monitor
        inner = monitor.nested(
            callback=lambda state: self._raise_bound(state.bound if is_bound else None),
            node_limit=monitor.options.node_limit,
            gap=gap or monitor.gap,
        )
        inner.nodes = monitor.nodes
        trial = self._solver(constraints, inner, self._cost and self._cost * (1 - monitor.gap / 2))
        monitor.nodes = inner.nodes
        return trial
