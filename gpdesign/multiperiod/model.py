"""Models M.1 and M.2 of the paper, as one CVXPY geometric program with a reward.

No posynomial is ever zero, so an expansion with a fixed cost has a `switch` of 1 (unused) or 2
(used). It costs the fixed cost times the switch, and the reward gives one fixed cost back.
"""

from collections.abc import Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.design import Use, design_from
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multiperiod.volume_search.columns import Columns
from gpdesign.multiperiod.volume_search.search import best_search
from gpdesign.plant import rules
from gpdesign.plant.arrays import Equipment
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.names import by_name, place_of
from gpdesign.plant.posynomials import joined
from gpdesign.plant.timing import Runs


class MultiperiodModel(DesignModel[MultiperiodPlant, MultiperiodDesign]):
    """`volume` and `in_phase` go by stage, in the plant's order or by name. So does `rate`, which
    is another name for `volume` at a semicontinuous stage.

    `units` has a row for the first build and one for each expansion, which go by their first
    period's name too. Periods share the variables that `batch_size(product, period)`,
    `cycle_time(product, period)` and `output(period)` give, wherever they can.
    """

    def __init__(self, arrays: PeriodArrays, weights: Floats | None = None) -> None:
        """`weights`, by epoch and stage, replace those that the cost factors give."""
        self._arrays = arrays
        self.plant = plant = arrays.plant
        builds = [plant.periods[0].name, *(expansion.period for expansion in plant.expansions)]
        self._vessels = vessels = rules.StageVariables(plant.stages, len(builds))
        self.volume, self.in_phase, self._units = vessels.volume, vessels.in_phase, vessels.units
        self.rate = self.volume
        table = cp.reshape(self._units, (len(builds), len(plant.stages)), order="C")
        self.units = by_name(table, build=builds, stage=plant.stages)
        self._earning = np.flatnonzero(arrays.earns)
        self._charged = np.flatnonzero(arrays.fixed_costs)
        # CVXPY has no empty variable, so one that is not needed just stays out of the problem.
        self._batches = cp.Variable(len(arrays.products) or 1, pos=True, name="batch_size")
        self._outputs = cp.Variable(len(self._earning) or 1, pos=True, name="output")
        self._switch = counts(len(self._charged) or 1, "switch")

        self._runs = np.zeros(0, np.intp)
        self._batch_costs: list[cp.Expression] = []
        self._horizon_constraints: list[tuple[Ints, cp.Constraint]] = []
        constraints = [*rules.stage_limits(vessels), *self._growth(), *self._output_limits()]
        if len(arrays.products):
            constraints += [*self._batch_rules(), *self._horizons()]
        weights = arrays.weights[:, None] if weights is None else weights
        cost = rules.investment(vessels, np.broadcast_to(weights, self.units.shape).ravel())
        if len(self._charged):
            cost += arrays.fixed_costs[self._charged] @ self._switch
        self.reward = self._reward()
        self.problem = cp.Problem(cp.Minimize(sum(self._batch_costs, cost)), constraints)

    def batch_size(self, product: str, period: str | None = None) -> cp.Expression:
        """A product's batch size in a period; by default the first one that makes it."""
        return self._batches[self._arrays.lines[self._campaign(product, period)]]

    def cycle_time(self, product: str, period: str | None = None) -> cp.Expression:
        """Its cycle time there."""
        return self._cycles[self._run_of[self._campaign(product, period)]]

    def output(self, period: str) -> cp.Expression:
        """The multiple of its demand that a period makes."""
        t = self._period(period)
        if not self._arrays.earns[t]:
            return cp.Constant(self._arrays.most_output[t])
        return self._outputs[np.searchsorted(self._earning, t)]

    def _period(self, name: str) -> int:
        return int(
            place_of("period", {p.name: t for t, p in enumerate(self._arrays.periods)}, name)
        )

    def _campaign(self, product: str, period: str | None) -> tuple[int, int]:
        i = place_of("product", {name: i for i, name in enumerate(self.plant.products)}, product)
        made = np.flatnonzero(self._arrays.is_made[:, i])
        if period is not None:
            made = made[made == self._period(period)]
        if not len(made):
            raise InputError(f"{product} is not made in {period or 'any period'}")
        return int(made[0]), i

    def _reward(self) -> cp.Expression | float:
        constant = self._arrays.sure_profit + float(self._arrays.fixed_costs.sum())
        if not len(self._earning):
            return constant
        earned = self._of_periods(self._earning, "profit") @ self._outputs
        return earned + constant if constant else earned

    def _of_periods(self, places: Ints, key: str) -> cp.Parameter:
        return key_of((self._arrays.periods[t] for t in places), key)

    def _growth(self) -> Iterator[cp.Constraint]:
        arrays, count = self._arrays, len(self.plant.stages)
        if self.plant.expansions:
            yield self._units[:-count] <= self._units[count:]
        if len(self._charged):
            yield self._switch >= 1
            yield self._switch <= 2
            after = (self._charged[:, None] * count + np.arange(count)).ravel()
            reach = np.log2(np.maximum(arrays.max_units / arrays.min_units, 2))
            allowed = cp.gmatmul(np.kron(np.eye(len(self._charged)), reach[:, None]), self._switch)
            yield self._units[after] <= cp.multiply(self._units[after - count], allowed)

    def _output_limits(self) -> Iterator[cp.Constraint]:
        if len(self._earning):
            yield self._outputs >= 1
            yield self._outputs <= self._arrays.most_output[self._earning]

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        arrays = self._arrays
        yield from rules.sizing(self._vessels, arrays, self._batches[arrays.visits[0]])
        yield from rules.within(self._batches, arrays.recipes, "min_batch", "max_batch")

    def _campaigns(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The hours of each. A run is a line within one epoch, and has one cycle time."""
        arrays, periods, names = self._arrays, self._arrays.periods, list(self.plant.products)
        (t, i), count = arrays.campaigns, len(arrays.recipes)
        lines = arrays.lines[t, i]
        self._runs, run_of = arrays.epochs[t] * count + lines, np.arange(len(t))
        if not self.plant.whole_batches:
            self._runs, run_of = np.unique(self._runs, return_inverse=True)
        self._run_of = np.zeros(arrays.is_made.shape, np.intp)
        self._run_of[t, i] = run_of
        epochs, run_lines = np.divmod(self._runs, count)
        runs, batch = Runs(self._vessels, arrays, run_lines, epochs), self._batches[run_lines]
        pairs = zip(t.tolist(), i.tolist(), strict=True)
        amounts = parameter((periods[p].demand[names[q]] for p, q in pairs), "demand")
        if len(self._earning):
            places = np.where(
                arrays.earns[t], np.searchsorted(self._earning, t), len(self._earning)
            )
            amounts = cp.multiply(amounts, joined([self._outputs, cp.Constant([1.0])])[places])
        if self.plant.whole_batches:
            self._cycles, self._counts = runs.least_cycles(batch), counts(len(t), "batches")
            hours = self._hours = cp.Variable(len(t), pos=True, name="hours")
            self._batch_costs = runs.batch_costs(self._counts, run_of)
            return hours, [*runs.whole_campaigns(amounts, batch, self._counts, hours)]
        self._cycles = cp.Variable(len(self._runs), pos=True, name="cycle_time")
        self._batch_costs = runs.batch_costs(amounts / batch[run_of], run_of)
        steps, per_unit = runs.run_of_step, self._cycles / batch
        hours = runs.campaign_hours(amounts, per_unit[run_of], run_of)
        return hours, [*runs.cycle_times(batch[steps], self._cycles[steps], per_unit)]

    def _horizons(self) -> Iterator[cp.Constraint]:
        arrays, periods = self._arrays, self._arrays.periods
        hours, constraints = self._campaigns()
        yield from constraints
        horizon = self._of_periods(np.arange(len(periods)), "horizon")
        # A zero demand is not allowed, so periods with so many products make one constraint.
        sizes = arrays.is_made.sum(axis=1)
        firsts = np.cumsum(sizes) - sizes
        for size in np.unique(sizes[sizes > 0]):
            group = np.flatnonzero(sizes == size)
            used = cp.sum(hours[firsts[group, None] + np.arange(size)], axis=1)
            self._horizon_constraints.append((group, used <= horizon[group]))
            yield self._horizon_constraints[-1][1]

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return self._vessels.counts

    def _quantities(self) -> Mapping[str, Quantity]:
        plant, arrays, found = self.plant, self._arrays, {}
        firsts = np.flatnonzero(np.diff(arrays.epochs, prepend=-1)).tolist()
        for j, (name, stage) in enumerate(plant.stages.items()):
            found[f"stages.{name}.{stage.size_key}"] = Quantity(self.volume, j)
            for k, t in enumerate(firsts):
                found[f"stages.{name}.units.{t}"] = Quantity(self._units, k * len(plant.stages) + j)
            if self._vessels.share_batches:
                found[f"stages.{name}.in_phase"] = Quantity(self.in_phase, j)
        # A variable that periods share goes by the first of them.
        names, seen = list(plant.products), set()
        for t, i in np.argwhere(arrays.is_made).tolist():
            pace = (
                ("batches", self._counts) if plant.whole_batches else ("cycle_times", self._cycles)
            )
            for key, variable, place in (
                ("batch_sizes", self._batches, int(arrays.lines[t, i])),
                (*pace, int(self._run_of[t, i])),
            ):
                if (key, place) not in seen:
                    seen.add((key, place))
                    path = f"periods.{arrays.periods[t].name}.{key}.{names[i]}"
                    found[path] = Quantity(variable, place)
        for place, t in enumerate(self._earning.tolist()):
            path = f"periods.{arrays.periods[t].name}.extra_production"
            found[path] = Quantity(self._outputs, place, lambda it: it - 1, lambda it: it + 1)
        return found

    def _search(
        self,
        plant: MultiperiodPlant,
        compiled: Compiled,
        program: Program,
        monitor: Monitor,
        like: Outcome | None = None,
    ) -> Outcome:
        if self._added or monitor.options.relax or not plant.is_plain:
            return search(program, monitor, like=like)
        arrays = self._arrays if plant is self.plant else PeriodArrays(plant)
        return best_search(arrays, program, self._columns(compiled), monitor, like)

    def _columns(self, compiled: Compiled) -> Columns:
        none = np.zeros(0, np.intp)
        return Columns(
            volume=compiled.columns(self.volume),
            in_phase=compiled.columns(self.in_phase) if self._vessels.share_batches else none,
            units=compiled.columns(self._units).reshape(self.units.shape),
            batches=compiled.columns(self._batches) if len(self._runs) else none,
            cycles=compiled.columns(self._cycles) if len(self._runs) else none,
            runs=self._runs,
            outputs=compiled.columns(self._outputs) if len(self._earning) else none,
            switches=compiled.columns(self._switch) if len(self._charged) else none,
            charged=self._charged,
        )

    def _equipment(self, compiled: Compiled, x: Floats) -> Equipment:
        equipment = self._vessels.at(compiled, x)
        return equipment._replace(units=equipment.units.reshape(self.units.shape))

    def _result(
        self, plant: MultiperiodPlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultiperiodDesign:
        if (x := outcome.x) is None:
            return MultiperiodDesign(relaxed=monitor.options.relax, **outcome.verdict(monitor))
        arrays = self._arrays if plant is self.plant else PeriodArrays(plant)
        equipment = self._equipment(compiled, x)
        if (plant.is_plain and not self._added) or not len(arrays.products):
            return design_from(arrays, equipment, outcome.bound, monitor)
        use = Use(compiled.values(self._batches, x), arrays.most_output.copy())
        if len(self._earning):
            use.outputs[self._earning] = compiled.values(self._outputs, x)
        if plant.whole_batches:
            use = use._replace(counts=compiled.values(self._counts, x).round())
        if not self._added:
            use = use.at_its_best(arrays, equipment)
        elif not plant.whole_batches:
            cycles = arrays.by_epoch(equipment).cycles(use.batches)
            ends = compiled.values(self._cycles, x), cycles.flat[self._runs]
            cycles.flat[self._runs] = self._as_far_as_allowed(
                compiled, x, *ends, lambda it: {self._cycles.id: it}
            )
            use = use._replace(cycles=cycles)
        return design_from(arrays, equipment, outcome.bound, monitor, use)


def formulate(plant: MultiperiodPlant) -> MultiperiodModel:
    return MultiperiodModel(PeriodArrays(plant))
