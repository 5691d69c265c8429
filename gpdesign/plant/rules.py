"""The rules of a batch plant in CVXPY, as a geometric program: one function for each family.

A stage has N units that take turns, each of G vessels of volume V that share a batch. A product has
a batch size B and a cycle time TL. A number of the plant goes in through `parameter`, so that one
solve gives the sensitivity to it and a sweep can change it without compiling again.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints, ragged_positions
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.plant.arrays import Equipment, PlantArrays
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.names import by_name
from gpdesign.plant.records import Stage


class StageVariables:
    """`units` has the stages of the first epoch, then those of the next, and so on."""

    def __init__(self, stages: Mapping[str, Stage], epochs: int = 1) -> None:
        self.stages, count = stages, len(stages)
        self.units = by_name(counts(epochs * count, "units"), stage=stages)
        self.volume = by_name(cp.Variable(count, pos=True, name="volume"), stage=stages)
        self.share_batches = any(stage.max_in_phase > 1 for stage in stages.values())
        in_phase = counts(count, "in_phase") if self.share_batches else cp.Constant(np.ones(count))
        self.in_phase = by_name(in_phase, stage=stages)
        self.counts = [self.units, self.in_phase] if self.share_batches else [self.units]
        self.room = self.of_all_in_phase(self.volume)

    def of_all_in_phase(self, each: cp.Expression) -> cp.Expression:
        return cp.multiply(each, self.in_phase) if self.share_batches else each

    def at(self, compiled: Compiled, x: Floats) -> Equipment:
        """The equipment at a point of the program."""
        in_phase = compiled.values(self.in_phase, x) if self.share_batches else self.in_phase.value
        return Equipment(compiled.values(self.volume, x), in_phase, compiled.values(self.units, x))


def within(
    variable: cp.Expression, records: Collection[Any], low: str, high: str
) -> Iterator[cp.Constraint]:
    """Bounds from the records that give them. A longer variable goes through them again."""
    repeated = [*records] * (variable.size // len(records))
    for key in (low, high):
        given = np.flatnonzero([bool(getattr(record, key)) for record in repeated])
        if len(given):
            limit = key_of((repeated[place] for place in given), key)
            bounded = variable if len(given) == variable.size else variable[given]
            yield bounded >= limit if key == low else bounded <= limit


def stage_limits(vessels: StageVariables) -> Iterator[cp.Constraint]:
    stages, volume = vessels.stages.values(), vessels.volume
    yield from within(vessels.units, stages, "min_units", "max_units")
    if vessels.share_batches:
        yield vessels.in_phase >= 1
        yield vessels.in_phase <= key_of(stages, "max_in_phase")
    yield from within(volume, stages, "min_volume", "max_volume")
    for place, stage in enumerate(stages):
        if stage.standard_volumes:
            sizes = np.unique(np.array(stage.standard_volumes, float))
            yield from (
                cp.FiniteSet(volume[place], sizes),
                volume[place] >= sizes[0],
                volume[place] <= sizes[-1],
            )


def powers(volume: cp.Expression, records: Collection[Any]) -> cp.Expression:
    """Each volume raised to its own record's cost exponent."""
    return cp.gmatmul(np.diag([float(record.cost_exponent) for record in records]), volume)


def investment(vessels: StageVariables, weights: Floats | None = None) -> cp.Expression:
    """The sum of a N G V^b, with each element of `units` times its weight if there are any."""
    stages = vessels.stages.values()
    each = cp.multiply(key_of(stages, "cost_coefficient"), powers(vessels.volume, stages))
    prices = vessels.of_all_in_phase(each)
    if weights is None:
        return cp.sum(cp.multiply(vessels.units, prices))
    costly = np.flatnonzero(weights)
    return weights[costly] @ cp.multiply(vessels.units[costly], prices[costly % len(stages)])


def _by_visit(arrays: PlantArrays, key: str, visits: Ints | slice = slice(None)) -> cp.Parameter:
    names, (recipes, stages) = list(arrays.stages), arrays.visits
    tables = [getattr(recipe, key) for recipe in arrays.recipes]
    pairs = zip(recipes[visits].tolist(), stages[visits].tolist(), strict=True)
    return parameter((tables[i][names[j]] for i, j in pairs), key)


def sizing(vessels: StageVariables, arrays: PlantArrays, batch: cp.Expression) -> cp.Constraint:
    """S B <= G V. `batch` has an element for each visit."""
    return cp.multiply(_by_visit(arrays, "size_factor"), batch) <= vessels.room[arrays.visits[1]]


def visits_of(arrays: PlantArrays, recipes: Ints) -> tuple[Ints, Ints]:
    """The visits of each of these recipes in turn, and for each the place of its recipe here."""
    starts = np.searchsorted(arrays.visits[0], np.arange(len(arrays.recipes) + 1))
    lengths = np.diff(starts)[recipes]
    return ragged_positions(starts[recipes], lengths)[0], np.repeat(
        np.arange(len(recipes)), lengths
    )


def cycle_times(
    vessels: StageVariables,
    arrays: PlantArrays,
    cycle: cp.Expression,
    visits: Ints | slice = slice(None),
    epochs: Ints | int = 0,
) -> cp.Constraint:
    """t <= N TL. `cycle` and `epochs` have an element for each of `visits`, by default all."""
    units = vessels.units[epochs * len(arrays.stages) + arrays.visits[1][visits]]
    return _by_visit(arrays, "processing_time", visits) <= cp.multiply(cycle, units)


def campaign_hours(demand: Sequence[float], hours_per_unit: cp.Expression) -> cp.Expression:
    """Q TL / B, for each campaign."""
    return cp.multiply(parameter(demand, "demand"), hours_per_unit)
