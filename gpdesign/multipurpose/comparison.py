"""The paper's multi-period and partially merged models, to compare with the merged one.

Both split a product's hours into a sum, so neither is a geometric program. They are convex in
the logarithms of the sizes, with the hours left linear.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import cvxpy as cp
import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.schema import known_names
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome
from gpdesign.multipurpose.campaigns.groups import (
    all_cliques,
    compatibilities,
    conflicts,
    membership,
)
from gpdesign.multipurpose.campaigns.horizon import is_perfect
from gpdesign.multipurpose.campaigns.plan import Plan
from gpdesign.multipurpose.design import Choices, arrays_of, campaign_plan, design_from
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant.arrays import Equipment
from gpdesign.plant.model import DesignModel, Quantity
from gpdesign.plant.names import by_name

_MOST_TO_SPLIT = 14  # Products. The search for odd cycles among their parts is exponential.


class LogModel(DesignModel[MultipurposePlant, MultipurposeDesign]):
    """The sizing that both models share. `shares` are the products' hours over the horizon."""

    def __init__(self, plant: MultipurposePlant) -> None:
        if plant.storage:
            raise InputError([Fault("storage", "only the merged model has tanks; use that method")])
        if keys := plant.keys_beyond_papers:
            fix = "the papers' comparison models do not have it; use the method merged"
            raise InputError([Fault(keys[0], f"cannot go with this method: {fix}")])
        self.plant, self._arrays = plant, arrays_of(plant)
        self.log_units, self.log_in_phase, self.log_volume = (
            by_name(cp.Variable(len(plant.stages), name=f"log_{key}"), stage=plant.stages)
            for key in ("units", "in_phase", "volume")
        )
        self.log_batch_size, self.log_cycle_time = (
            by_name(cp.Variable(len(plant.products), name=f"log_{key}"), product=plant.products)
            for key in ("batch_size", "cycle_time")
        )
        demand = np.array([product.demand for product in plant.products.values()])
        self.shares = cp.exp(
            np.log(demand / plant.horizon) + self.log_cycle_time - self.log_batch_size
        )

    def _close(self, horizon: Sequence[cp.Constraint]) -> None:
        by_name(self.shares, product=self.plant.products)
        growth = cp.multiply(self._arrays.exponents, self.log_volume)
        vessels = cp.exp(self.log_units + self.log_in_phase + growth)
        cost = self._arrays.coefficients @ vessels
        self.problem = cp.Problem(cp.Minimize(cost), [*self._sizing(), *horizon])

    def _sizing(self) -> Iterator[cp.Constraint]:
        factors = self._arrays.size_factors
        i, j = factors.nonzero()
        room = self.log_volume[j] + self.log_in_phase[j]
        yield np.log(factors[i, j]) + self.log_batch_size[i] <= room
        times = self._arrays.times
        yield np.log(times[i, j]) <= self.log_cycle_time[i] + self.log_units[j]
        for place, stage in enumerate(self.plant.stages.values()):
            counts = np.arange(stage.min_units, stage.max_units + 1)
            yield cp.FiniteSet(self.log_units[place], np.log(counts))
            yield cp.FiniteSet(self.log_in_phase[place], np.log1p(np.arange(stage.max_in_phase)))
            if stage.standard_volumes:
                yield cp.FiniteSet(self.log_volume[place], np.log(stage.standard_volumes))
            yield from _within(self.log_volume[place], *stage.volume_range)
        for place, product in enumerate(self.plant.products.values()):
            yield from _within(self.log_batch_size[place], product.min_batch, product.max_batch)

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return self.log_units, self.log_in_phase

    def _quantities(self) -> Mapping[str, Quantity]:
        tables = {
            "stages": ("units", "in_phase", "volume"),
            "products": ("batch_size", "cycle_time"),
        }
        return {
            f"{table}.{name}.{key}": Quantity(getattr(self, f"log_{key}"), place, np.exp, np.log)
            for table, keys in tables.items()
            for place, name in enumerate(getattr(self.plant, table))
            for key in keys
        }

    @abstractmethod
    def _plan(self, compiled: Compiled, x: Floats) -> Plan:
        """The campaigns as the model has them, since an added constraint may be about those."""

    def _result(
        self, plant: MultipurposePlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> MultipurposeDesign:
        if (x := outcome.x) is None:
            return MultipurposeDesign(relaxed=monitor.options.relax, **outcome.verdict(monitor))
        units, in_phase, volume, batch_size = (
            np.exp(compiled.values(variable, x))
            for variable in (*self._unit_counts(), self.log_volume, self.log_batch_size)
        )
        batches = np.repeat(batch_size[:, None], len(plant.stages), axis=1)
        choices = Choices(Equipment(volume, in_phase, units), batches, tanks={})
        if self._added:
            cycle = self.log_cycle_time
            ends = compiled.values(cycle, x), np.log(choices.least_cycles(self._arrays))
            logs = self._as_far_as_allowed(compiled, x, *ends, lambda logs: {cycle.id: logs})
            choices = choices._replace(cycles=np.exp(logs), plan=self._plan(compiled, x))
        return design_from(plant, choices, outcome.bound, monitor)


def _within(log: cp.Expression, low: float | None, high: float | None) -> Iterator[cp.Constraint]:
    if low:
        yield log >= np.log(low)
    if high:
        yield log <= np.log(high)


def _groups(clashes: Bools) -> Bools:
    return membership(all_cliques(compatibilities(clashes), "product groups"), len(clashes))


class MultiPeriodModel(LogModel):
    """`periods` are the shares of the horizon given to each of `product_groups(plant)`."""

    def __init__(self, plant: MultipurposePlant) -> None:
        super().__init__(plant)
        groups = self._groups = _groups(conflicts(plant)).astype(float)
        self.periods = cp.Variable(len(groups), nonneg=True, name="periods")
        self._close([self.shares <= groups.T @ self.periods, cp.sum(self.periods) <= 1])

    def _plan(self, compiled: Compiled, x: Floats) -> Plan:
        edges = np.cumsum([0, *compiled.values(self.periods, x).clip(0)]).tolist()
        return _joined([[span] for span in pairwise(edges)], self._groups)


class PartiallyMergedModel(LogModel):
    """Each product in `split` has a part for each of its groups; the others stay whole."""

    def __init__(self, plant: MultipurposePlant, split: Sequence[str] | None = None) -> None:
        if len(plant.products) > _MOST_TO_SPLIT:
            limit = f"the partially merged model takes at most {_MOST_TO_SPLIT}; use the merged one"
            raise InputError([Fault("products", limit)])
        super().__init__(plant)
        clashes, names = conflicts(plant), list(plant.products)
        groups = _groups(clashes)
        if split is None:
            chosen = _products_to_split(clashes, groups)
        elif faults := list(known_names("split", split, "product", plant.products)):
            raise InputError(faults)
        else:
            chosen = [names.index(name) for name in split]
        owners, part_clashes = _parts(clashes, groups, chosen)
        if not is_perfect(part_clashes):
            raise InputError([Fault("split", "leaves an odd cycle; split more, or leave it out")])
        self._owners, self._part_clashes = np.eye(len(names))[owners], part_clashes
        self.split = tuple(names[product] for product in chosen)
        self.parts = cp.Variable(len(owners), nonneg=True, name="parts")
        cliques = membership(all_cliques(part_clashes, "horizon constraints"), len(owners))
        whole = self._owners.T @ self.parts
        self._close([self.shares <= whole, cliques.astype(float) @ self.parts <= 1])

    def _plan(self, compiled: Compiled, x: Floats) -> Plan:
        parts = compiled.values(self.parts, x)
        used = np.flatnonzero(parts > 0)
        return _joined(
            campaign_plan(self._part_clashes[np.ix_(used, used)], parts[used]), self._owners[used]
        )


def _joined(pieces: Plan, members: Floats) -> Plan:
    """Each product's spans, from those of the pieces that it is a member of."""
    plan: Plan = [[] for _ in members.T]
    for spans, own in zip(plan, members.T, strict=True):
        for start, end in sorted(span for piece in np.flatnonzero(own) for span in pieces[piece]):
            if end > start:
                spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return plan


def _parts(clashes: Bools, groups: Bools, split: Sequence[int]) -> tuple[list[int], Bools]:
    """Each part's product, and which parts cannot run together."""
    owners, homes = [], []
    for product in range(len(clashes)):
        for group in np.flatnonzero(groups[:, product]) if product in split else [None]:
            owners.append(product)
            homes.append(groups[:, product] if group is None else np.arange(len(groups)) == group)
    table = np.array(homes, dtype=float)
    return owners, table @ table.T == 0


def _products_to_split(clashes: Bools, groups: Bools) -> list[int]:
    """As the paper advises, those in few groups, until cliques are exact; then none to spare."""

    def is_enough(split: Sequence[int]) -> bool:
        return is_perfect(_parts(clashes, groups, split)[1])

    split: list[int] = []
    for product in np.argsort(groups.sum(axis=0), kind="stable").tolist():
        if is_enough(split):
            break
        split.append(product)
    for product in split[:-1]:
        if is_enough(fewer := [other for other in split if other != product]):
            split = fewer
    return split


def multi_period_model(plant: MultipurposePlant) -> MultiPeriodModel:
    """The model with one period for each product group.

    Args:
        plant: A plant with no tanks.
    """
    return MultiPeriodModel(plant)


def partially_merged_model(
    plant: MultipurposePlant, split: Sequence[str] | None = None
) -> PartiallyMergedModel:
    """The model that splits products to break odd cycles.

    Args:
        plant: A plant with no tanks.
        split: The products to split. By default, as few as are needed.
    """
    return PartiallyMergedModel(plant, split)


MODELS: Mapping[str, type[LogModel]] = {
    "multi-period": MultiPeriodModel,
    "partially-merged": PartiallyMergedModel,
}
