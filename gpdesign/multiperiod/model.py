"""Models M.1 and M.2 of the paper, as one CVXPY geometric program with a reward.

No posynomial is ever zero, so an expansion with a fixed cost has a `switch` of 1 (unused) or 2
(used). It costs the fixed cost times the switch, and the reward gives one fixed cost back.
"""

from collections.abc import Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome, search
from gpdesign.multiperiod.arrays import Found, PeriodArrays
from gpdesign.multiperiod.campaigns import Campaigns
from gpdesign.multiperiod.design import Use, design_from
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multiperiod.volume_search.route import by_boxes, needs_boxes
from gpdesign.plant import rules
from gpdesign.plant.arrays import Equipment
from gpdesign.plant.inputs import key_of
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.names import by_name, place_of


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
        self._outputs = cp.Variable(len(self._earning) or 1, pos=True, name="output")
        self._switch = counts(len(self._charged) or 1, "switch")

        self._campaigns = campaigns = Campaigns(arrays, vessels, self._outputs)
        self._batches, self._cycles = campaigns.batch_sizes, campaigns.cycle_times
        self._runs, self._run_of = campaigns.runs, campaigns.run_of
        constraints = [*rules.stage_limits(vessels), *self._growth(), *self._output_limits()]
        constraints += campaigns.constraints
        weights = arrays.weights[:, None] if weights is None else weights
        cost = rules.investment(vessels, np.broadcast_to(weights, self.units.shape).ravel())
        if len(self._charged):
            cost += arrays.fixed_costs[self._charged] @ self._switch
        self.reward = self._reward()
        self.problem = cp.Problem(cp.Minimize(sum(campaigns.costs, cost)), constraints)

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
        earned = key_of((self._arrays.periods[t] for t in self._earning), "profit") @ self._outputs
        return earned + constant if constant else earned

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

    def _batch_counts(self) -> cp.Variable | None:
        return self._campaigns.counts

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
        names, seen, whole = list(plant.products), set(), self._campaigns.counts
        pace = ("cycle_times", self._cycles) if whole is None else ("batches", whole)
        for t, i in np.argwhere(arrays.is_made).tolist():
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

    def _run(self, monitor: Monitor) -> MultiperiodDesign:
        arrays = self._arrays
        if self._added or not needs_boxes(arrays, monitor.options):
            return super()._run(monitor)
        equipment, bound, _ = by_boxes(arrays, monitor, self._by_engine)
        if equipment is None:
            return MultiperiodDesign(relaxed=False, **monitor.outcome(None, None, infeasible=True))
        return design_from(arrays, equipment, bound, monitor)

    def _by_engine(self, monitor: Monitor, beat: float | None = None) -> Found:
        """For a plain plant. Nothing is sought that cannot improve on `beat`."""
        compiled = self._compile()
        outcome = search(self._program(compiled, monitor.options.relax), monitor, beat=beat)
        x = outcome.x
        return Found(None if x is None else self._equipment(compiled, x), outcome.bound)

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
        if (whole := self._campaigns.counts) is not None:
            use = use._replace(counts=compiled.values(whole, x).round())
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
