"""The paper's disjunctions, each as its convex hull: a stage's groups, and the use of tanks."""

from collections.abc import Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.core.errors import Fault, InputError
from gpdesign.retrofit.hull.vessels import Vessels
from gpdesign.retrofit.operation.configurations import Configuration, stage_configurations
from gpdesign.retrofit.operation.routes import ROUNDING
from gpdesign.retrofit.problem import RetrofitPlant

MAX_TERMS = 20_000


class StageHull:
    """How each product uses one stage. `fill` is its batch, in units of `full`."""

    def __init__(
        self, plant: RetrofitPlant, name: str, units: Vessels, terms: Sequence[Configuration]
    ) -> None:
        self.name, self.units, self.terms = name, units, terms
        self._may_idle = bool(plant.stages[name].max_in_phase)
        products = plant.products.values()
        self.times = np.array([product.processing_time[name] for product in products])
        self.full = units.scale / np.array([product.size_factor[name] for product in products])
        self.most = float(units.largest.sum())
        shape = len(products), len(terms)
        self.chosen = cp.Variable(shape, boolean=True, name=f"chosen.{name}")
        self.fill = cp.Variable(len(products), name=f"fill.{name}", bounds=[0, self.most])
        self.batch_size = cp.multiply(self.full, self.fill)

    def able(self, volumes: Mapping[str, float], rates: Floats) -> Bools:
        """By product, the terms that can reach its rate on just these units."""
        flows = np.full(len(self.terms), -1.0)
        for h, groups in enumerate(self.terms):
            used = {unit for group in groups for unit in group}
            if used == volumes.keys() or (self._may_idle and used < volumes.keys()):
                flows[h] = len(groups) * min(sum(volumes[u] for u in group) for group in groups)
        needs = rates * self.times * self.units.scale / self.full
        return np.asarray(flows >= ROUNDING * needs[:, None])

    def constraints(self, rate: cp.Expression, unit_rate: Floats) -> Iterator[cp.Constraint]:
        """Each term has its own copy of the batch and of the volumes."""
        units, chosen, count = self.units, self.chosen, self.fill.size
        groups = [(h, group) for h, each in enumerate(self.terms) for group in each]
        uses = [(h, g, units.names.index(u)) for g, (h, group) in enumerate(groups) for u in group]
        term, group, unit = np.array(uses).T
        fills = cp.Variable(chosen.shape, name=f"fills.{self.name}", bounds=[0, self.most])
        largest = np.tile(units.largest[unit], (count, 1))
        copies = cp.Variable(largest.shape, name=f"copies.{self.name}", bounds=[0, largest])

        each_unit, is_used = np.tile(np.arange(len(units.names)), count), chosen[:, term]
        yield cp.sum(chosen, axis=1) == 1
        yield cp.sum(fills, axis=1) == self.fill
        yield cp.vec(fills[:, [h for h, _ in groups]], "C") <= _sums(copies, group, len(groups))
        yield copies <= cp.multiply(largest, is_used)
        yield _sums(copies, unit, len(units.names)) <= units.volume[each_unit]
        used, owned = _sums(is_used, unit, len(units.names)), units.owned[each_unit]
        # Without max_in_phase an idle unit may as well join a group, as the paper's (8) has it.
        yield used <= owned if self._may_idle else used == owned
        turns = fills @ np.array([len(each) for each in self.terms], float)
        yield rate <= cp.multiply(self.full / self.times / unit_rate, turns)


def transfer(
    plant: RetrofitPlant, before: StageHull, after: StageHull, tanks: Vessels, through: cp.Variable
) -> Iterator[cp.Constraint]:
    """The terms are through the tanks and past them. What is owned stands for the rest."""
    storage = plant.storage[before.name]
    bypassed = cp.Variable(through.size, name=f"bypassed.{before.name}", bounds=[0, before.most])
    up = before.fill - bypassed
    down = cp.multiply(after.full / before.full, after.fill) - bypassed
    factors = np.array([storage.size_factor_of(name) for name in plant.products])
    load = cp.multiply(factors * before.full / tanks.scale, up + down)
    yield bypassed <= before.most * (1 - through)
    yield from (up >= 0, down >= 0)
    yield from (up <= storage.max_batch_ratio * down, down <= storage.max_batch_ratio * up)
    yield from (load <= cp.sum(tanks.volume), load <= tanks.largest.sum() * through)
    yield through <= cp.sum(tanks.owned)


def _sums(table: cp.Expression, places: Ints, count: int) -> cp.Expression:
    """Row after row, `count` sums: each column of the table is added into its place."""
    targets = (count * np.arange(table.shape[0])[:, None] + places).ravel()
    entries = np.ones(table.size), (targets, np.arange(table.size))
    return sp.csr_array(entries, shape=(count * table.shape[0], table.size)) @ cp.vec(table, "C")


def configurations_of(plant: RetrofitPlant) -> Mapping[str, Sequence[Configuration]]:
    found, terms = {}, 0
    for name, stage in plant.stages.items():
        found[name] = stage_configurations(stage, f"stages.{name}", any_sale=True)
        terms += len(found[name]) * len(plant.products)
        if terms > MAX_TERMS:
            message = (
                f"the hull model would have more than {MAX_TERMS:,} terms, which is its limit; use "
                "the default method, lower max_new_units, or set max_groups or max_in_phase"
            )
            raise InputError([Fault(f"stages.{name}", message)])
    return found
