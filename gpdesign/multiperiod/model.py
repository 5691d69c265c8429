"""Models M.1 and M.2 of the paper, as one CVXPY geometric program with a reward.

No posynomial is ever zero, so an expansion with a fixed cost has a `switch` of 1 (unused) or 2
(used). It costs the fixed cost times the switch, and the reward gives one fixed cost back.
"""

from collections.abc import Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import InputError, unknown_name
from gpdesign.core.monitor import Monitor
from gpdesign.engine.compiled import Compiled
from gpdesign.engine.inputs import Inputs, powers
from gpdesign.engine.marks import counts
from gpdesign.engine.model import DesignModel
from gpdesign.engine.program import Program
from gpdesign.engine.search import Outcome, search
from gpdesign.multiperiod.arrays import Arrays, Equipment
from gpdesign.multiperiod.cells.search import best_search
from gpdesign.multiperiod.columns import Columns
from gpdesign.multiperiod.design import design_from
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multipurpose.vessels import vessel_limits


class MultiperiodModel(DesignModel):
    """`volume` and `in_phase` go by stage, in the plant's order.

    `units` has a row for the first build and one for each expansion. Periods share the variables
    that `batch_size(product, period)` and `output(period)` give, wherever they can.
    """

    plant: MultiperiodPlant

    def __init__(self, arrays: Arrays, weights: Floats | None = None) -> None:
        """`weights`, by epoch and stage, replace those that the cost factors give."""
        self._arrays = arrays
        self.plant = plant = arrays.plant
        self._inputs = Inputs()
        count, epochs = len(plant.stages), len(arrays.factors)
        self.volume = cp.Variable(count, pos=True, name="volume")
        self._units = counts(epochs * count, "units")
        self.units = cp.reshape(self._units, (epochs, count), order="C")
        self._stage_of = np.tile(np.arange(count), epochs)
        self._shares_batches = bool(arrays.max_in_phase.max() > 1)
        self.in_phase = (
            counts(count, "in_phase") if self._shares_batches else cp.Constant(np.ones(count))
        )
        self._earning = np.flatnonzero(arrays.earns)
        self._charged = np.flatnonzero(arrays.fixed_costs)
        # CVXPY has no empty variable, so one that is not needed just stays out of the problem.
        self._batches = cp.Variable(len(arrays.products) or 1, pos=True, name="batch_size")
        self._outputs = cp.Variable(len(self._earning) or 1, pos=True, name="output")
        self._switch = counts(len(self._charged) or 1, "switch")

        self._runs = np.zeros(0, np.intp)
        self._horizon_constraints: list[tuple[Ints, cp.Constraint]] = []
        constraints = [*self._stage_limits(), *self._growth(), *self._output_limits()]
        if len(arrays.products):
            constraints += [*self._batch_rules(), *self._horizons()]
        cost = self._investment(arrays.weights[:, None] if weights is None else weights)
        if len(self._charged):
            cost += arrays.fixed_costs[self._charged] @ self._switch
        self.reward = self._reward()
        self.problem = cp.Problem(cp.Minimize(cost), constraints)

    def batch_size(self, product: str, period: str | None = None) -> cp.Expression:
        """A product's batch size in a period; by default the first one that makes it."""
        i = _place("product", product, list(self.plant.products))
        made = np.flatnonzero(self._arrays.rates[:, i])
        if period is not None:
            made = made[made == _place("period", period, self._period_names)]
        if not len(made):
            raise InputError(f"{product} is not made in {period or 'any period'}")
        return self._batches[self._arrays.lines[made[0], i]]

    def output(self, period: str) -> cp.Expression:
        """The multiple of its demand that a period makes."""
        t = _place("period", period, self._period_names)
        if not self._arrays.earns[t]:
            return cp.Constant(self._arrays.most_output[t])
        return self._outputs[np.searchsorted(self._earning, t)]

    @property
    def _period_names(self) -> list[str]:
        return [period.name for period in self._arrays.periods]

    def _investment(self, weights: Floats) -> cp.Expression:
        stages = self.plant.stages
        coefficients = self._inputs.of("stages", stages, "cost_coefficient")
        prices = cp.multiply(coefficients, powers(self.volume, stages, "cost_exponent"))
        if self._shares_batches:
            prices = cp.multiply(prices, self.in_phase)
        weights = np.broadcast_to(weights, self.units.shape).ravel()
        costly = np.flatnonzero(weights)
        return weights[costly] @ cp.multiply(self._units[costly], prices[self._stage_of[costly]])

    def _reward(self) -> cp.Expression | float:
        constant = self._arrays.sure_profit + float(self._arrays.fixed_costs.sum())
        if not len(self._earning):
            return constant
        earned = self._of_periods(self._earning, "profit") @ self._outputs
        return earned + constant if constant else earned

    def _of_periods(self, places: Ints, key: str) -> cp.Parameter:
        periods = (self._arrays.periods[t] for t in places)
        return self._inputs.of("periods", {period.name: period for period in periods}, key)

    def _stage_limits(self) -> Iterator[cp.Constraint]:
        stages = self.plant.stages
        yield from self._inputs.limits(self._units, "stages", stages, "min_units", "max_units")
        yield from vessel_limits(self._inputs, stages, self.volume, self.in_phase)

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

    def _recipe_parameter(self, key: str, table: Floats) -> cp.Parameter:
        """A table's entries, line by line. Only a product's one usual recipe has their paths."""
        products, stages = list(self.plant.products), list(self.plant.stages)
        lines, places = np.nonzero(table)
        paths = [
            f"products.{products[i]}.{key}.{stages[j]}"
            for i, j in zip(self._arrays.products[lines].tolist(), places.tolist(), strict=True)
        ]
        return self._inputs.vector(table[lines, places].tolist(), paths, key)

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        arrays = self._arrays
        lines, j = np.nonzero(arrays.size_factors)
        factors = self._recipe_parameter("size_factor", arrays.size_factors)
        room = cp.multiply(self.volume, self.in_phase) if self._shares_batches else self.volume
        yield cp.multiply(factors, self._batches[lines]) <= room[j]
        names, products = list(self.plant.products), self.plant.products
        for key in ("min_batch", "max_batch"):
            given = {name: each for name, each in products.items() if getattr(each, key)}
            is_given = np.array([name in given for name in names])
            if len(lines := np.flatnonzero(is_given[arrays.products])):
                places = (np.cumsum(is_given) - 1)[arrays.products[lines]]
                limit, sizes = self._inputs.of("products", given, key)[places], self._batches[lines]
                yield sizes >= limit if key == "min_batch" else sizes <= limit

    def _horizons(self) -> Iterator[cp.Constraint]:
        arrays, periods, names = self._arrays, self._arrays.periods, list(self.plant.products)
        t, i = np.nonzero(arrays.rates)
        lines = arrays.lines[t, i]
        runs, run_of = np.unique(arrays.epochs[t] * len(arrays.times) + lines, return_inverse=True)
        self._runs = runs
        self._cycles = cp.Variable(len(runs), pos=True, name="cycle_time")
        self._run_of = np.zeros(arrays.rates.shape, np.intp)
        self._run_of[t, i] = run_of
        yield self._cycle_rule(*np.divmod(runs, len(arrays.times)))

        made = [(periods[p], names[q]) for p, q in zip(t.tolist(), i.tolist(), strict=True)]
        demand = self._inputs.vector(
            [period.demand[name] for period, name in made],
            [f"periods.{period.name}.demand.{name}" for period, name in made],
            "demand",
        )
        hours = cp.multiply(demand, self._cycles[run_of]) / self._batches[lines]
        horizon = self._of_periods(np.arange(len(periods)), "horizon")
        # A zero demand is not allowed, so periods with so many products make one constraint.
        sizes = np.count_nonzero(arrays.rates, axis=1)
        firsts = np.cumsum(sizes) - sizes
        for size, earns in sorted(set(zip(sizes.tolist(), arrays.earns.tolist(), strict=True))):
            if size:
                group = np.flatnonzero((sizes == size) & (arrays.earns == earns))
                used = cp.sum(hours[firsts[group, None] + np.arange(size)], axis=1)
                if earns:
                    used = cp.multiply(used, self._outputs[np.searchsorted(self._earning, group)])
                self._horizon_constraints.append((group, used <= horizon[group]))
                yield self._horizon_constraints[-1][1]

    def _cycle_rule(self, epochs: Ints, lines: Ints) -> cp.Constraint:
        """For each line that an epoch runs, every stage keeps up with the cycle."""
        table = self._arrays.times
        entry = np.cumsum(table > 0).reshape(table.shape) - 1
        runs, j = np.nonzero(table[lines])
        times = self._recipe_parameter("processing_time", table)[entry[lines[runs], j]]
        units = self._units[epochs[runs] * table.shape[1] + j]
        return times <= cp.multiply(self._cycles[runs], units)

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return [self._units, self.in_phase] if self._shares_batches else [self._units]

    def _quantities(self) -> Mapping[str, tuple[cp.Variable, int]]:
        plant, arrays, found = self.plant, self._arrays, {}
        firsts = np.flatnonzero(np.diff(arrays.epochs, prepend=-1)).tolist()
        for j, name in enumerate(plant.stages):
            found[f"stages.{name}.volume"] = self.volume, j
            for k, t in enumerate(firsts):
                found[f"stages.{name}.units.{t}"] = self._units, k * len(plant.stages) + j
            if self._shares_batches:
                found[f"stages.{name}.in_phase"] = self.in_phase, j
        # A variable that periods share goes by the first of them.
        names, seen = list(plant.products), set()
        for t, i in np.argwhere(arrays.rates).tolist():
            for key, variable, place in (
                ("batch_sizes", self._batches, int(arrays.lines[t, i])),
                ("cycle_times", self._cycles, int(self._run_of[t, i])),
            ):
                if (key, place) not in seen:
                    seen.add((key, place))
                    found[f"periods.{arrays.periods[t].name}.{key}.{names[i]}"] = variable, place
        return found

    def _parameters(self) -> Mapping[str, tuple[cp.Parameter, int]]:
        varied = {
            name for p in self._arrays.periods for name in (*p.size_factor, *p.processing_time)
        }
        derived = {
            f"products.{name}.{key}.{stage}"
            for name in varied
            for key in ("size_factor", "processing_time")
            for stage in self.plant.stages
        }
        if len(self._charged):
            keys = ("min_units", "max_units")
            derived |= {f"stages.{name}.{key}" for name in self.plant.stages for key in keys}
        return {path: at for path, at in self._inputs.by_path().items() if path not in derived}

    def _search(
        self,
        plant: MultiperiodPlant,
        compiled: Compiled,
        program: Program,
        monitor: Monitor,
        like: Outcome | None = None,
    ) -> Outcome:
        if self._added or monitor.options.relax:
            return search(program, monitor, like=like)
        arrays = self._arrays if plant is self.plant else Arrays.of(plant)
        return best_search(arrays, program, self._columns(compiled), monitor, like)

    def _columns(self, compiled: Compiled) -> Columns:
        none = np.zeros(0, np.intp)
        return Columns(
            volume=compiled.columns(self.volume),
            in_phase=compiled.columns(self.in_phase) if self._shares_batches else none,
            units=compiled.columns(self._units).reshape(self.units.shape),
            batches=compiled.columns(self._batches) if len(self._runs) else none,
            cycles=compiled.columns(self._cycles) if len(self._runs) else none,
            runs=self._runs,
            outputs=compiled.columns(self._outputs) if len(self._earning) else none,
            switches=compiled.columns(self._switch) if len(self._charged) else none,
            charged=self._charged,
        )

    def _equipment(self, compiled: Compiled, x: Floats) -> Equipment:
        return Equipment(
            compiled.values(self.volume, x),
            compiled.values(self.in_phase, x) if self._shares_batches else self.in_phase.value,
            compiled.values(self._units, x).reshape(self.units.shape),
        )

    def _result(
        self, plant: MultiperiodPlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultiperiodDesign:
        if (x := outcome.x) is None:
            return MultiperiodDesign(relaxed=monitor.options.relax, **outcome.verdict(monitor))
        arrays = self._arrays if plant is self.plant else Arrays.of(plant)
        batches = outputs = None
        if self._added and len(arrays.products):
            batches, outputs = compiled.values(self._batches, x), arrays.most_output.copy()
            if len(self._earning):
                outputs[self._earning] = compiled.values(self._outputs, x)
        equipment = self._equipment(compiled, x)
        return design_from(arrays, equipment, outcome.bound, monitor, batches, outputs)


def _place(what: str, name: str, known: list[str]) -> int:
    if name not in known:
        raise InputError(unknown_name(what, name, known))
    return known.index(name)


def formulate(plant: MultiperiodPlant) -> MultiperiodModel:
    return MultiperiodModel(Arrays.of(plant))
