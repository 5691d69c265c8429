"""The exact merged model, as a CVXPY geometric program."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.annotations import LazyRows, attach
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome, search
from gpdesign.engine.verify import Values
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.horizon import (
    MOST_FOR_FACETS,
    HorizonConstraint,
    clique_rows,
    rows_beyond_cliques,
)
from gpdesign.multipurpose.design import Choices, arrays_of, design_from
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.multipurpose.tanks import Tanks
from gpdesign.plant import rules
from gpdesign.plant.inputs import parameter
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.names import by_name


class MergedModel(DesignModel[MultipurposePlant, MultipurposeDesign]):
    """Vectors follow the plant's order of stages and products, and take their names too.

    `units`, `in_phase` and `volume` go by stage; `batch_size`, `cycle_time` and `hours` go by
    product. With tanks, batch size and cycle time are those of the last stage.
    """

    def __init__(self, plant: MultipurposePlant, more_rows: Floats | None = None) -> None:
        self.plant, products = plant, plant.products
        self._arrays, self._vessels = arrays_of(plant), rules.StageVariables(plant.stages)
        self.units, self.in_phase = self._vessels.units, self._vessels.in_phase
        self.volume = self._vessels.volume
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
        self.hours = rules.campaign_hours(
            [p.demand for p in products.values()], self._hours_per_unit
        )
        for vector in (self.cycle_time, self.batch_size, self.hours):
            by_name(vector, product=products)
        self._tanks = Tanks(plant, self._arrays)
        self.reward = self._tanks.offset
        constraints = [
            *rules.stage_limits(self._vessels),
            *self._batch_rules(),
            *self._tanks.constraints,
            *self._horizon(more_rows),
        ]
        cost = sum(self._tanks.costs, rules.investment(self._vessels))
        self.problem = cp.Problem(cp.Minimize(cost), constraints)

    @property
    def horizon_constraints(self) -> list[HorizonConstraint]:
        """The rows that `problem` states."""
        return [HorizonConstraint.of(row, self.plant) for row in self._horizon_rows]

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        (i, j), products = self._arrays.visits, self._arrays.recipes
        yield from rules.within(self._batches, products, "min_batch", "max_batch")
        batch, cycle = self._batches[self._section[j] * len(products) + i], self.cycle_time[i]
        yield rules.sizing(self._vessels, self._arrays, batch)
        if self.plant.storage:
            # Batches differ from stage to stage, but all must pass the same mass in an hour.
            cycle = cp.multiply(self._hours_per_unit[i], batch)
            yield self.cycle_time == cp.multiply(self._hours_per_unit, self.batch_size)
            yield from self._tanks.batch_rules(self._batches)
        yield rules.cycle_times(self._vessels, self._arrays, cycle)

    def _horizon(self, more_rows: Floats | None) -> list[cp.Constraint]:
        self._clashes = conflicts(self.plant)
        rows = clique_rows(self._clashes)
        if more_rows is not None:
            rows = np.vstack([rows, more_rows])
        sizes = np.count_nonzero(rows, axis=1)
        self._horizon_rows = rows[np.argsort(sizes, kind="stable")]
        shares = self.hours / parameter([self.plant.horizon], "horizon")[0]
        # A zero weight is not allowed, so rows of each length make one constraint.
        self._horizon_constraints = []
        for size in np.unique(sizes):
            block = rows[sizes == size]
            terms = shares[np.nonzero(block)[1].reshape(-1, size)]
            if (weights := block[block > 0].reshape(-1, size)).min() < 1:
                terms = cp.multiply(weights, terms)
            self._horizon_constraints.append(cp.sum(terms, axis=1) <= 1)
        if compatibilities(self._clashes).any():
            attach(self._horizon_constraints[0], LazyRows(shares, partial(CoverLP, self._clashes)))
        return self._horizon_constraints

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return self._vessels.counts

    def _quantities(self) -> Mapping[str, Quantity]:
        plant, count, found = self.plant, len(self.plant.products), {}
        for j, name in enumerate(plant.stages):
            for variable in (*self._unit_counts(), self.volume):
                found[f"stages.{name}.{variable.name()}"] = Quantity(variable, j)
        sections = dict(zip(plant.stages, self._section, strict=True)) if plant.storage else {}
        for i, name in enumerate(plant.products):
            path = f"products.{name}"
            found[f"{path}.batch_size"] = Quantity(self._batches, (self._sections - 1) * count + i)
            found[f"{path}.cycle_time"] = Quantity(self.cycle_time, i)
            for stage, section in sections.items():
                found[f"{path}.batch_sizes.{stage}"] = Quantity(self._batches, section * count + i)
        return found | self._tanks.quantities()

    def _reported(self, result: MultipurposeDesign, values: dict[int, Floats]) -> Values:
        if self.plant.storage:
            runs = zip((result.products or {}).values(), self.plant.products.values(), strict=True)
            values[self._hours_per_unit.id] = np.array([run.hours / p.demand for run, p in runs])
        return super()._reported(result, values)

    def _batches_by_section(self, compiled: Compiled, x: Floats) -> Floats:
        return compiled.values(self._batches, x).reshape(self._sections, -1)

    def _result(
        self, plant: MultipurposePlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultipurposeDesign:
        if (x := outcome.x) is None:
            return MultipurposeDesign(relaxed=monitor.options.relax, **outcome.verdict(monitor))
        batches = self._batches_by_section(compiled, x)[self._section].T
        choices = Choices(self._vessels.at(compiled, x), batches, self._tanks.bought(compiled, x))
        if self._added:

            def assign(cycles: Floats) -> Values:
                return {
                    self.cycle_time.id: cycles,
                    self._hours_per_unit.id: cycles / batches[:, -1],
                }

            solved, least = compiled.values(self.cycle_time, x), choices.least_cycles(self._arrays)
            choices = choices._replace(
                cycles=self._as_far_as_allowed(compiled, x, solved, least, assign)
            )
        cover = next((each for each in outcome.separators if isinstance(each, CoverLP)), None)
        return design_from(plant, choices, outcome.bound, monitor, cover)


def merged_model(plant: MultipurposePlant) -> MergedModel:
    """The exact merged model, to add constraints to or to hand to CVXPY.

    On the engine it is always exact: missing horizon rows are found as it goes. For CVXPY alone,
    `problem` states them all up to 12 products, and beyond that those of the relaxed optimum.

    Args:
        plant: The plant.
    """
    clashes = conflicts(plant)
    if len(clashes) <= MOST_FOR_FACETS:
        return MergedModel(plant, rows_beyond_cliques(clashes))
    model = MergedModel(plant)
    if not compatibilities(clashes).any():
        return model
    relaxed = search(model._compile().program().relaxed(), Monitor(Options(gap=1e-8)))
    return MergedModel(plant, *relaxed.generated)


formulate = merged_model
