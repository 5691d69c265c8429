"""The campaigns of all periods in CVXPY: their batches, their hours and each period's horizon."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Ints
from gpdesign.engine.frontend.annotations import counts
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.plant import rules
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.posynomials import joined
from gpdesign.plant.timing import Runs


class Campaigns:
    """A run is a line within one epoch, and has one cycle time. Batch sizes go by line."""

    def __init__(
        self, arrays: PeriodArrays, vessels: rules.StageVariables, outputs: cp.Variable
    ) -> None:
        """`outputs` has an element for each period that earns."""
        self._arrays, (t, i) = arrays, arrays.campaigns
        # CVXPY has no empty variable, so one that is not needed just stays out of the problem.
        self.batch_sizes = cp.Variable(len(arrays.recipes) or 1, pos=True, name="batch_size")
        self.counts: cp.Variable | None = None
        """By campaign, if batches are whole. Each campaign is then a run."""
        self.runs = arrays.epochs[t] * len(arrays.recipes) + arrays.lines[t, i]
        """Each one's place in a table with epochs down and lines across."""
        self.run_of = np.zeros(arrays.is_made.shape, np.intp)
        self.run_of[t, i] = np.arange(len(t))
        if not arrays.plant.whole_batches:
            self.runs, self.run_of[t, i] = np.unique(self.runs, return_inverse=True)
        self.cycle_times: cp.Expression = cp.Variable(
            len(self.runs) or 1, pos=True, name="cycle_time"
        )
        self.costs: list[cp.Expression] = []
        self.horizons: list[tuple[Ints, cp.Constraint]] = []
        """Each constraint, after the periods that it is for."""
        self.constraints = list(self._rules(vessels, outputs)) if len(t) else []

    def _rules(
        self, vessels: rules.StageVariables, outputs: cp.Variable
    ) -> Iterator[cp.Constraint]:
        arrays, run_of = self._arrays, self.run_of[self._arrays.campaigns]
        yield from rules.sizing(vessels, arrays, self.batch_sizes[arrays.visits[0]])
        yield from rules.within(self.batch_sizes, arrays.recipes, "min_batch", "max_batch")
        epochs, lines = np.divmod(self.runs, len(arrays.recipes))
        runs, batch = Runs(vessels, arrays, lines, epochs), self.batch_sizes[lines]
        amounts = self._amounts(outputs)
        if arrays.plant.whole_batches:
            self.cycle_times, self.counts = runs.least_cycles(batch), counts(len(run_of), "batches")
            hours = cp.Variable(len(run_of), pos=True, name="hours")
            self.costs = runs.batch_costs(self.counts, run_of)
            yield from runs.whole_campaigns(amounts, batch, self.counts, hours)
        else:
            steps, per_unit = runs.run_of_step, self.cycle_times / batch
            hours = runs.campaign_hours(amounts, per_unit[run_of], run_of)
            self.costs = runs.batch_costs(amounts / batch[run_of], run_of)
            yield from runs.cycle_times(batch[steps], self.cycle_times[steps], per_unit)
        yield from self._horizons(hours)

    def _amounts(self, outputs: cp.Variable) -> cp.Expression:
        """What each campaign makes."""
        arrays, (t, i), names = self._arrays, self._arrays.campaigns, [*self._arrays.plant.products]
        pairs = zip(t.tolist(), i.tolist(), strict=True)
        demand = parameter((arrays.periods[p].demand[names[q]] for p, q in pairs), "demand")
        if not arrays.earns.any():
            return demand
        places = np.where(arrays.earns, np.cumsum(arrays.earns) - 1, outputs.size)
        return cp.multiply(demand, joined([outputs, cp.Constant([1.0])])[places[t]])

    def _horizons(self, hours: cp.Expression) -> Iterator[cp.Constraint]:
        horizon, sizes = key_of(self._arrays.periods, "horizon"), self._arrays.is_made.sum(axis=1)
        firsts = np.cumsum(sizes) - sizes
        # A zero demand is not allowed, so periods with so many products make one constraint.
        for size in np.unique(sizes[sizes > 0]):
            group = np.flatnonzero(sizes == size)
            used = cp.sum(hours[firsts[group, None] + np.arange(size)], axis=1)
            self.horizons.append((group, used <= horizon[group]))
            yield self.horizons[-1][1]
