"""The rules of a batch plant in CVXPY, as a geometric program: one function for each family.

A stage has N units that take turns, each of G vessels of volume V that share a batch; at a
semicontinuous stage V is a rate. A product has a batch size B. The rules of time are in `timing`.
A number of the plant goes in through `parameter`, so that one solve gives the sensitivity to it and
a sweep can change it without compiling again.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.frontend.annotations import counts
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.plant.arrays import Equipment, PlantArrays
from gpdesign.plant.inputs import key_of, parameter
from gpdesign.plant.names import by_name
from gpdesign.plant.posynomials import Lookup, Part, added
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
        self.price_lists = {
            j: sorted(zip(stage.standard_volumes or (), stage.standard_prices, strict=True))
            for j, stage in enumerate(stages.values())
            if stage.standard_prices
        }
        self.offer = Lookup([len(offers) for offers in self.price_lists.values()], "size_switch")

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
    yield from within(volume, stages, "min_rate", "max_rate")
    if lists := vessels.price_lists:
        yield from vessels.offer.constraints()
        on_offer = [[size for size, _ in offers] for offers in lists.values()]
        yield volume[list(lists)] == vessels.offer.entries(on_offer)
    for place, stage in enumerate(stages):
        if stage.standard_volumes:
            sizes = np.unique(np.array(stage.standard_volumes, float))
            yield from (
                cp.FiniteSet(volume[place], sizes),
                volume[place] >= sizes[0],
                volume[place] <= sizes[-1],
            )


def powers(volume: cp.Expression, records: Collection[Any]) -> cp.Expression:
    """Each volume raised to its own record's cost exponent, for the records that have one."""
    exponents = np.array([record.cost_exponent or 0 for record in records], float)
    return cp.gmatmul(np.diag(exponents)[exponents > 0], volume)


def _price_terms(vessels: StageVariables) -> Iterator[Part]:
    """Of one vessel at each stage: a V^b or the listed price, and the fixed cost."""
    stages, lists = list(vessels.stages.values()), vessels.price_lists
    if by_law := [j for j in range(len(stages)) if j not in lists]:
        coefficients = key_of((stages[j] for j in by_law), "cost_coefficient")
        yield np.array(by_law), cp.multiply(coefficients, powers(vessels.volume, stages))
    if lists:
        prices = [[price for _, price in offers] for offers in lists.values()]
        yield np.array(list(lists)), vessels.offer.entries(prices)
    if charged := [j for j, stage in enumerate(stages) if stage.fixed_cost]:
        yield np.array(charged), key_of((stages[j] for j in charged), "fixed_cost")


def investment(vessels: StageVariables, weights: Floats | None = None) -> cp.Expression:
    """The sum of N G times the price, each element of `units` times its weight if there are any."""
    stages, prices = vessels.stages, vessels.of_all_in_phase(added(*_price_terms(vessels)))
    if weights is None:
        return cp.sum(cp.multiply(vessels.units, prices))
    costly = np.flatnonzero(weights)
    return weights[costly] @ cp.multiply(vessels.units[costly], prices[costly % len(stages)])


def by_visit(arrays: PlantArrays, key: str, visits: Ints | slice = slice(None)) -> cp.Parameter:
    """The entries of one of the recipes' tables, at these visits or at all."""
    names, (recipes, stages) = list(arrays.stages), arrays.visits
    tables = [getattr(recipe, key) for recipe in arrays.recipes]
    pairs = zip(recipes[visits].tolist(), stages[visits].tolist(), strict=True)
    return parameter((tables[i][names[j]] for i, j in pairs), key)


def sizing(
    vessels: StageVariables, arrays: PlantArrays, batch: cp.Expression
) -> Iterator[cp.Constraint]:
    """min_fill G V <= S B <= G V. `batch` has an element for each visit."""
    at, stages = arrays.visits[1], list(arrays.stages.values())
    taken, room = cp.multiply(by_visit(arrays, "size_factor"), batch), vessels.room[at]
    yield taken <= room
    if len(stirred := np.flatnonzero(np.array([bool(each.min_fill) for each in stages])[at])):
        fill = key_of((stages[j] for j in at[stirred]), "min_fill")
        yield cp.multiply(fill, room[stirred]) <= taken[stirred]
