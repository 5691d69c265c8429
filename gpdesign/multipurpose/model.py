"""The exact merged model, as a CVXPY geometric program."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.compiled import Compiled
from gpdesign.engine.inputs import Inputs, powers
from gpdesign.engine.marks import LazyRows, attach, counts
from gpdesign.engine.model import DesignModel
from gpdesign.engine.search import Outcome, search
from gpdesign.multipurpose.cover import CoverLP
from gpdesign.multipurpose.design import Choices, design_from
from gpdesign.multipurpose.groups import compatibilities, conflicts
from gpdesign.multipurpose.horizon import (
    MOST_FOR_FACETS,
    HorizonConstraint,
    clique_rows,
    rows_beyond_cliques,
)
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.multipurpose.tanks import Tanks
from gpdesign.multipurpose.vessels import vessel_limits


class MergedModel(DesignModel):
    """Vectors follow the plant's order of stages and products.

    `units`, `in_phase` and `volume` go by stage; `batch_size`, `cycle_time` and `hours` go by
    product. With tanks, batch size and cycle time are those of the last stage.
    """

    plant: MultipurposePlant

    def __init__(self, plant: MultipurposePlant, more_rows: Floats | None = None) -> None:
        self.plant = plant
        self._inputs = Inputs()
        stages, products = plant.stages.values(), plant.products
        place = {name: j for j, name in enumerate(plant.stages)}
        self._visits = [(name, stage) for name, p in products.items() for stage in p.size_factor]
        self._i = np.repeat(
            np.arange(len(products)), [len(p.size_factor) for p in products.values()]
        )
        self._j = np.array([place[stage] for _, stage in self._visits])
        # A section is a run of stages with no place for a tank, and so with one batch size.
        self._section = np.cumsum([0, *(name in plant.storage for name in plant.stages)])[:-1]
        self._sections = int(self._section[-1]) + 1

        self.units = counts(len(stages), "units")
        self.volume = cp.Variable(len(stages), pos=True, name="volume")
        self._shares_batches = any(stage.max_in_phase > 1 for stage in stages)
        self.in_phase = (
            counts(len(stages), "in_phase")
            if self._shares_batches
            else cp.Constant(np.ones(len(stages)))
        )
        self._batches = cp.Variable(len(products) * self._sections, pos=True, name="batch_size")
        self.cycle_time = cp.Variable(len(products), pos=True, name="cycle_time")
        self.batch_size = self._batches[-len(products) :] if plant.storage else self._batches
        demand = self._inputs.of("products", products, "demand")
        self._time_per_mass = (
            cp.Variable(len(products), pos=True, name="time_per_mass")
            if plant.storage
            else self.cycle_time / self.batch_size
        )
        self.hours = cp.multiply(demand, self._time_per_mass)

        self._tanks = Tanks(plant, self._inputs)
        self.reward = self._tanks.offset
        constraints = [
            *self._stage_limits(),
            *self._batch_rules(),
            *self._tanks.constraints,
            *self._horizon(more_rows),
        ]
        self.problem = cp.Problem(cp.Minimize(sum(self._tanks.costs, self._cost())), constraints)

    @property
    def horizon_constraints(self) -> list[HorizonConstraint]:
        """The rows that `problem` states."""
        return [HorizonConstraint.of(row, self.plant) for row in self._horizon_rows]

    def _cost(self) -> cp.Expression:
        stages = self.plant.stages
        coefficients = self._inputs.of("stages", stages, "cost_coefficient")
        each = cp.multiply(coefficients, powers(self.volume, stages, "cost_exponent"))
        count = cp.multiply(self.units, self.in_phase) if self._shares_batches else self.units
        return cp.sum(cp.multiply(count, each))

    def _stage_limits(self) -> Iterator[cp.Constraint]:
        stages = self.plant.stages
        yield self.units >= self._inputs.of("stages", stages, "min_units")
        yield self.units <= self._inputs.of("stages", stages, "max_units")
        yield from vessel_limits(self._inputs, stages, self.volume, self.in_phase)

    def _room(self) -> cp.Expression:
        return cp.multiply(self.volume, self.in_phase) if self._shares_batches else self.volume

    def _batch_rules(self) -> Iterator[cp.Constraint]:
        i, j, products = self._i, self._j, self.plant.products
        yield from self._inputs.limits(
            self._batches, "products", products, "min_batch", "max_batch"
        )
        factors, times = (
            self._inputs.vector(
                [getattr(products[name], key)[stage] for name, stage in self._visits],
                [f"products.{name}.{key}.{stage}" for name, stage in self._visits],
                key,
            )
            for key in ("size_factor", "processing_time")
        )
        batch = self._batches[self._section[j] * len(products) + i]
        yield cp.multiply(factors, batch) <= self._room()[j]
        cycle = self.cycle_time[i]
        if self.plant.storage:
            # Batches differ from stage to stage, but all must keep the same pace in mass.
            cycle = cp.multiply(self._time_per_mass[i], batch)
            yield self.cycle_time == cp.multiply(self._time_per_mass, self.batch_size)
            yield from self._tanks.batch_rules(self._batches)
        yield times <= cp.multiply(cycle, self.units[j])

    def _horizon(self, more_rows: Floats | None) -> list[cp.Constraint]:
        self._clashes = conflicts(self.plant)
        rows = clique_rows(self._clashes)
        if more_rows is not None:
            rows = np.vstack([rows, more_rows])
        sizes = np.count_nonzero(rows, axis=1)
        self._horizon_rows = rows[np.argsort(sizes, kind="stable")]
        horizon = self._inputs.vector([self.plant.horizon], ["horizon"], "horizon")
        shares = self.hours / horizon[0]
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
        return [self.units, self.in_phase] if self._shares_batches else [self.units]

    def _quantities(self) -> Mapping[str, tuple[cp.Variable, int]]:
        plant, found = self.plant, {}
        for j, name in enumerate(plant.stages):
            for variable in (*self._unit_counts(), self.volume):
                found[f"stages.{name}.{variable.name()}"] = variable, j
        count = len(plant.products)
        for i, name in enumerate(plant.products):
            found[f"products.{name}.batch_size"] = self._batches, (self._sections - 1) * count + i
            found[f"products.{name}.cycle_time"] = self.cycle_time, i
            for stage, section in zip(
                plant.stages if plant.storage else (), self._section, strict=False
            ):
                found[f"products.{name}.batch_sizes.{stage}"] = self._batches, section * count + i
        return found | self._tanks.quantities()

    def _parameters(self) -> Mapping[str, tuple[cp.Parameter, int]]:
        found = self._inputs.by_path()
        return {path: found[path] for path in found if not self._tanks.depends_on(path)}

    def _batches_by_section(self, compiled: Compiled, x: Floats) -> Floats:
        return compiled.values(self._batches, x).reshape(self._sections, -1)

    def _result(
        self, plant: MultipurposePlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultipurposeDesign:
        if (x := outcome.x) is None:
            return MultipurposeDesign(relaxed=monitor.options.relax, **outcome.verdict(monitor))
        choices = Choices(
            units=compiled.values(self.units, x),
            in_phase=compiled.values(self.in_phase, x)
            if self._shares_batches
            else self.in_phase.value,
            volume=compiled.values(self.volume, x),
            batches=self._batches_by_section(compiled, x)[self._section].T,
            tanks=self._tanks.bought(compiled, x),
        )
        cover = next((each for each in outcome.separators if isinstance(each, CoverLP)), None)
        return design_from(plant, choices, outcome.bound, monitor, cover, fill=not self._added)


def merged_model(plant: MultipurposePlant) -> MergedModel:
    """The exact merged model, to add constraints to or to hand to CVXPY.

    On the engine it is always exact: missing horizon rows are found as it goes. For CVXPY alone,
    `problem` states them all up to 12 products, and beyond that those of the relaxed optimum.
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
