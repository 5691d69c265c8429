"""The exact merged model, as a CVXPY geometric program."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.verify import Values
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.horizon import (
    MOST_FOR_FACETS,
    HorizonConstraint,
    rows_beyond_cliques,
)
from gpdesign.multipurpose.campaigns.orders import order_matters
from gpdesign.multipurpose.campaigns.packing import Chains
from gpdesign.multipurpose.campaigns.service import has_joint_level
from gpdesign.multipurpose.design import Choices, arrays_of, demands, design_from, no_design
from gpdesign.multipurpose.horizon_rules import HorizonRules
from gpdesign.multipurpose.notes import notes_on
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.multipurpose.search import CampaignSearch, Trial
from gpdesign.multipurpose.tanks import Tanks
from gpdesign.plant import rules
from gpdesign.plant.inputs import key_of
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.names import by_name
from gpdesign.plant.timing import Runs


class MergedModel(DesignModel[MultipurposePlant, MultipurposeDesign]):
    """Vectors follow the plant's order of stages and products, and take their names too.

    `units`, `in_phase` and `volume` go by stage, and `rate` is another name for the last, at a
    semicontinuous one. `batch_size`, `batches`, `cycle_time` and `hours` go by product. With tanks,
    the first three are those of the last stage.
    """

    def __init__(self, plant: MultipurposePlant, more_rows: Floats | None = None) -> None:
        self.plant, products = plant, plant.products
        self._arrays, self._vessels = arrays_of(plant), rules.StageVariables(plant.stages)
        self.units, self.in_phase = self._vessels.units, self._vessels.in_phase
        self.volume = self.rate = self._vessels.volume
        # A section is a run of stages with no place for a tank, and so with one batch size.
        self._section = np.cumsum([0, *(name in plant.storage for name in plant.stages)])[:-1]
        self._sections = int(self._section[-1]) + 1
        self._batches = cp.Variable(len(products) * self._sections, pos=True, name="batch_size")
        self.cycle_time = cp.Variable(len(products), pos=True, name="cycle_time")
        self.batch_size = self._batches[-len(products) :] if plant.storage else self._batches
        self._hours_per_unit = (
            cp.Variable(len(products), pos=True, name="time_per_mass")
            if plant.storage
            else self.cycle_time / self.batch_size
        )
        everyone = np.arange(len(products))
        self._runs, demand = (
            Runs(self._vessels, self._arrays, everyone),
            key_of(products.values(), "demand"),
        )
        self._lengths = cp.Variable(len(products), pos=True, name="hours")
        if plant.whole_batches:
            self.batches, self.hours = counts(len(products), "batches"), self._lengths
            self.cycle_time = self._runs.least_cycles(self.batch_size)
        else:
            self.batches = demand / self.batch_size
            self.hours = self._runs.campaign_hours(demand, self._hours_per_unit, everyone)
        for vector in (self.cycle_time, self.batch_size, self.batches, self.hours):
            by_name(vector, product=products)
        self._tanks = Tanks(plant, self._arrays)
        self.reward = self._tanks.offset
        constraints = [
            *rules.stage_limits(self._vessels),
            *self._batch_rules(),
            *self._tanks.constraints,
            *self._campaign_rules(demand, more_rows),
        ]
        costs = [*self._tanks.costs, *self._runs.batch_costs(self.batches, everyone)]
        self.problem = cp.Problem(
            cp.Minimize(sum(costs, rules.investment(self._vessels))), constraints
        )
        self._order_switches: Sequence[cp.Constraint] = ()

    @property
    def horizon_constraints(self) -> list[HorizonConstraint]:
        """The rows that `problem` states."""
        return [HorizonConstraint.of(row, self.plant) for row in self._horizon.rows]

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        (i, j), products = self._arrays.visits, self._arrays.recipes
        yield from rules.within(self._batches, products, "min_batch", "max_batch")
        batch, cycle = self._batches[self._section[j] * len(products) + i], self.cycle_time[i]
        yield from rules.sizing(self._vessels, self._arrays, batch)
        if self.plant.storage:
            # Batches differ from stage to stage, but all must pass the same mass in an hour.
            cycle = cp.multiply(self._hours_per_unit[i], batch)
            yield self.cycle_time == cp.multiply(self._hours_per_unit, self.batch_size)
            yield from self._tanks.batch_rules(self._batches)
        if not self.plant.whole_batches:
            yield from self._runs.cycle_times(batch, cycle, self._hours_per_unit)

    def _campaign_rules(
        self, demand: cp.Expression, more_rows: Floats | None
    ) -> Iterator[cp.Constraint]:
        plant, hours = self.plant, self.hours
        if plant.whole_batches:
            yield from self._runs.whole_campaigns(demand, self.batch_size, self.batches, hours)
        elif plant.has_single_campaigns and compatibilities(conflicts(plant)).any():
            # Rows that are found on demand need one term for each product.
            yield hours <= (hours := self._lengths)
        self._horizon = HorizonRules(plant, hours, self._hours_per_unit, more_rows)
        yield from self._horizon.constraints

    def _solved(self, monitor: Monitor) -> tuple[Compiled, Outcome]:
        if not (has_joint_level(self.plant) or order_matters(self.plant)):
            return super()._solved(monitor)
        return CampaignSearch(self.plant, self._horizon, self._trial, monitor).run()

    def _trial(self, more: Iterable[cp.Constraint], monitor: Monitor, beat: float | None) -> Trial:
        """Without any switches for the order, on which the search has a faster way to decide."""
        twin, slow = copy.copy(self), {each.id for each in self._order_switches}
        kept = [each for each in self.problem.constraints if each.id not in slow]
        twin.problem = cp.Problem(self.problem.objective, [*kept, *more])
        compiled = twin._compile()
        outcome = search(self._program(compiled, monitor.options.relax), monitor, beat=beat)
        if outcome.x is None:
            return Trial(compiled, outcome, np.zeros(0), np.zeros(0))
        arrays, demand = self._arrays, demands(self.plant)
        _, running = self._choices(self.plant, compiled, outcome.x).timed(arrays, demand)
        return Trial(compiled, outcome, running + arrays.setup_times, running / demand)

    def _notes_on(self, result: MultipurposeDesign) -> Iterable[str]:
        return notes_on(self.plant, result)

    def _batch_counts(self) -> cp.Variable | None:
        return self.batches if self.plant.whole_batches else None

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return self._vessels.counts

    def _quantities(self) -> Mapping[str, Quantity]:
        plant, count, found = self.plant, len(self.plant.products), {}
        for j, (name, stage) in enumerate(plant.stages.items()):
            for variable in self._unit_counts():
                found[f"stages.{name}.{variable.name()}"] = Quantity(variable, j)
            found[f"stages.{name}.{stage.size_key}"] = Quantity(self.volume, j)
        sections = dict(zip(plant.stages, self._section, strict=True)) if plant.storage else {}
        pace = "batches" if plant.whole_batches else "cycle_time"
        for i, (name, product) in enumerate(plant.products.items()):
            path = f"products.{name}"
            found[f"{path}.batch_size"] = Quantity(self._batches, (self._sections - 1) * count + i)
            found[f"{path}.{pace}"] = Quantity(getattr(self, pace), i)
            for key in filter(product.size_factor.__contains__, sections):
                place = sections[key] * count + i
                found[f"{path}.batch_sizes.{key}"] = Quantity(self._batches, place)
        return found | self._tanks.quantities()

    def _values(self, compiled: Compiled, x: Floats) -> dict[int, Floats]:
        return {key: compiled.values(each, x) for key, each in self._watched.items()}

    def _reported(self, result: MultipurposeDesign, values: dict[int, Floats]) -> Values:
        runs = (result.products or {}).values()
        values[self._lengths.id] = np.array([run.hours for run in runs])
        if self.plant.storage:
            values[self._hours_per_unit.id] = np.array([r.cycle_time / r.batch_size for r in runs])
        return super()._reported(result, values)

    def _watches_runs(self) -> bool:
        """Whether an added constraint may keep a batch from being full, or a cycle short."""
        runs = self._batches, self._lengths, self.cycle_time, self._hours_per_unit, self.batches
        return bool(self._watched) and any(
            each.id in self._watched for run in runs for each in run.variables()
        )

    def _choices(self, plant: MultipurposePlant, compiled: Compiled, x: Floats) -> Choices:
        batches = compiled.values(self._batches, x).reshape(self._sections, -1)[self._section].T
        choices = Choices(self._vessels.at(compiled, x), batches, self._tanks.bought(compiled, x))
        if plant.whole_batches:
            choices = choices._replace(counts=compiled.values(self.batches, x).round())
        if not self._watches_runs():
            return choices
        if plant.whole_batches:
            return choices._replace(cycles=choices.least_cycles(self._arrays))

        def assign(cycles: Floats) -> Values:
            return {self.cycle_time.id: cycles, self._hours_per_unit.id: cycles / batches[:, -1]}

        solved, least = compiled.values(self.cycle_time, x), choices.least_cycles(arrays_of(plant))
        return choices._replace(cycles=self._as_far_as_allowed(compiled, x, solved, least, assign))

    def _result(
        self, plant: MultipurposePlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultipurposeDesign:
        if outcome.x is None:
            return no_design(plant, outcome.bound, outcome.infeasible, monitor)
        order = next((each.order for each in outcome.separators if isinstance(each, Chains)), None)
        cover = next((each for each in outcome.separators if isinstance(each, CoverLP)), None)
        choices = self._choices(plant, compiled, outcome.x)._replace(
            order=order, tidies=self._tidies
        )
        return design_from(plant, choices, outcome.bound, monitor, cover)


def merged_model(plant: MultipurposePlant) -> MergedModel:
    """The exact merged model, to add constraints to or to hand to CVXPY.

    On the engine it is always exact: missing horizon rows are found as it goes. For CVXPY alone,
    `problem` states them all up to 12 products, and beyond that those of the relaxed optimum.
    A service level under parallel campaigns is reached jointly only by the model's own `solve`.

    Args:
        plant: The plant.
    """
    model = _with_every_row(plant)
    if order_matters(plant):
        model._order_switches = list(model._horizon.in_any_order(model._arrays))
        return model._extended(model._order_switches)
    return model


def _with_every_row(plant: MultipurposePlant) -> MergedModel:
    clashes = conflicts(plant)
    if len(clashes) <= MOST_FOR_FACETS:
        return MergedModel(plant, rows_beyond_cliques(clashes))
    model = MergedModel(plant)
    if not compatibilities(clashes).any():
        return model
    relaxed = search(model._compile().program().relaxed(), Monitor(Options(gap=1e-8)))
    return MergedModel(plant, *relaxed.generated)


formulate = merged_model
