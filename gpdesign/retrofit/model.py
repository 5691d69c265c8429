"""The paper's disjunctive model, with each disjunction replaced by its convex hull.

Volumes, batches and rates stay linear and production is a logarithm. That makes all of it convex
but the sales, which the engine bounds by secants and splits until the gap closes.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.search.run import Outcome
from gpdesign.engine.verify import Values
from gpdesign.plant.model import DesignModel
from gpdesign.plant.names import by_name
from gpdesign.retrofit.operation.configurations import Configuration, stage_configurations
from gpdesign.retrofit.operation.equipment_options import Owned
from gpdesign.retrofit.operation.plan import Planner, ProductRunning, refuse_to_relax
from gpdesign.retrofit.problem import RetrofitPlant, Site
from gpdesign.retrofit.result import RetrofitPlan

MAX_TERMS = 20_000
_TRACE = 1e-8
"""A logarithm cannot reach nothing, so traces of products get this share of extra time in all."""


class _Vessels:
    """What is owned at one site. Volumes are in units of `scale`."""

    def __init__(self, path: str, site: Site, scale: float) -> None:
        self.site, self.scale = site, scale
        self.names, olds = [*site.existing, *site.new_names], list(site.existing.values())
        sizes = [(old.volume, old.volume) for old in olds] + [site.volume_range] * site.most_new
        self.smallest, self.largest = np.array(sizes).T / scale
        self.owned = cp.Variable(len(sizes), boolean=True, name=f"{path}.owned")
        self.volume = cp.Variable(len(sizes), name=f"{path}.volume", bounds=[0, self.largest])
        resale = np.array([old.resale_value for old in olds] + [0.0] * site.most_new)
        self.is_new = np.arange(len(sizes)) >= len(olds)
        self._stays = np.flatnonzero(~self.is_new & (resale == 0))
        self.net_cost = (
            (resale + (site.fixed_cost or 0.0) * self.is_new) @ self.owned
            + ((site.volume_cost or 0.0) * scale * self.is_new) @ self.volume
            - resale.sum()
        )

    def constraints(self) -> Iterator[cp.Constraint]:
        yield self.volume <= cp.multiply(self.largest, self.owned)
        yield self.volume >= cp.multiply(self.smallest, self.owned)
        if len(self._stays):
            yield self.owned[self._stays] >= 1
        if len(new := np.flatnonzero(self.is_new)) > 1:
            yield self.owned[new[1:]] <= self.owned[new[:-1]]
            yield self.volume[new[1:]] <= self.volume[new[:-1]]

    def chosen(self, compiled: Compiled, x: Floats) -> Owned:
        least, most = self.site.volume_range
        volumes = np.clip(compiled.values(self.volume, x) * self.scale, least, most).tolist()
        olds = {name: old.volume for name, old in self.site.existing.items()}
        found = zip(self.names, volumes, compiled.values(self.owned, x), strict=True)
        return {name: olds.get(name, volume) for name, volume, owned in found if owned > 0.5}


class HullModel(DesignModel[RetrofitPlant, RetrofitPlan]):
    """Vectors follow the plant's order of products or take their names, in the user's units.

    `owned` and `volumes` go by a site's path, such as "stages.S1", and then by a vessel's name.
    `batch_size` and `through` hold a vector for each stage; the second says whether the tanks
    after it are used. `chosen[stage][product]` picks one of `configurations[stage]`.
    """

    def __init__(self, plant: RetrofitPlant) -> None:
        self.plant, self._planner = plant, Planner(plant, overtime=5 * _TRACE)
        self.configurations = _configurations(plant)
        places = self._planner.places
        self._sites = {
            place.path: _Vessels(place.path, place.site, max(place.largest().values()))
            for place in places
            if place.largest()
        }
        self.owned = {
            path: {name: site.owned[k] for k, name in enumerate(site.names)}
            for path, site in self._sites.items()
        }
        self.volumes = {
            path: {name: site.scale * site.volume[k] for k, name in enumerate(site.names)}
            for path, site in self._sites.items()
        }
        self._fastest = self._planner.rates([place.largest() for place in places])
        self._speed = cp.Variable(len(plant.products), name="rate", bounds=[0, 1])
        self.rate = cp.multiply(self._fastest, self._speed)
        self.chosen: dict[str, cp.Variable] = {}
        self.through: dict[str, cp.Variable] = {}
        self.batch_size: dict[str, cp.Expression] = {}
        self._fill: dict[str, cp.Variable] = {}

        constraints = [each for site in self._sites.values() for each in site.constraints()]
        for at in plant.stages:
            constraints += self._stage(at)
        for before, after in pairwise(plant.stages):
            constraints += self._transfer(before, after)
        constraints += self._production()
        net_cost = sum(site.net_cost for site in self._sites.values())
        self.problem = cp.Problem(cp.Maximize(-net_cost), constraints)
        by_stage = self.batch_size.values(), self.through.values(), self.chosen.values()
        for vector in chain([self.rate, self.log_production], *by_stage):
            by_name(vector, product=plant.products)

    def _full_batches(self, at: str) -> Floats:
        """The batches that fill the stage's largest unit."""
        factors = [product.size_factor[at] for product in self.plant.products.values()]
        return self._sites[f"stages.{at}"].scale / np.array(factors, dtype=np.float64)

    def _stage(self, at: str) -> Iterator[cp.Constraint]:
        """Each term of a disjunction has its own copy of the batch and of the volumes."""
        site, terms, count = self._sites[f"stages.{at}"], self.configurations[at], self._speed.size
        groups = [(h, group) for h, each in enumerate(terms) for group in each]
        uses = [(h, g, site.names.index(u)) for g, (h, group) in enumerate(groups) for u in group]
        term, group, unit = np.array(uses).T
        chosen = cp.Variable((count, len(terms)), boolean=True, name=f"chosen.{at}")
        fill = cp.Variable(chosen.shape, name=f"fill.{at}", bounds=[0, len(site.names)])
        copies = cp.Variable((count, len(uses)), name=f"copies.{at}", bounds=[0, 1])
        self.chosen[at], self._fill[at] = chosen, fill
        self.batch_size[at] = cp.multiply(self._full_batches(at), cp.sum(fill, axis=1))

        each_unit = np.tile(np.arange(len(site.names)), count)
        is_used = chosen[:, term]
        yield cp.sum(chosen, axis=1) == 1
        yield cp.vec(fill[:, [h for h, _ in groups]], "C") <= _sums(copies, group, len(groups))
        yield copies <= cp.multiply(np.tile(site.largest[unit], (count, 1)), is_used)
        yield _sums(copies, unit, len(site.names)) <= site.volume[each_unit]
        used, owned = _sums(is_used, unit, len(site.names)), site.owned[each_unit]
        # Without max_in_phase an idle unit may as well join a group, as the paper's (8) has it.
        yield used <= owned if self.plant.stages[at].max_in_phase else used == owned
        times = np.array([product.processing_time[at] for product in self.plant.products.values()])
        turns = fill @ np.array([len(each) for each in terms], float)
        yield self._speed <= cp.multiply(self._full_batches(at) / times / self._fastest, turns)

    def _transfer(self, before: str, after: str) -> Iterator[cp.Constraint]:
        """The terms are through the tanks and past them. What is owned stands for the rest."""
        full = self._full_batches(before)
        up, down = (cp.multiply(1 / full, self.batch_size[at]) for at in (before, after))
        if (site := self._sites.get(f"storage.{before}")) is None:
            yield up == down
            return
        tank, most = self.plant.storage[before], len(self._sites[f"stages.{before}"].names)
        through = self.through[before] = cp.Variable(
            len(full), boolean=True, name=f"through.{before}"
        )
        bypassed = cp.Variable(len(full), name=f"bypassed.{before}", bounds=[0, most])
        up, down = up - bypassed, down - bypassed
        factors = np.array([tank.size_factor_of(name) for name in self.plant.products])
        load = cp.multiply(factors * full / site.scale, up + down)
        yield bypassed <= most * (1 - through)
        yield from (up >= 0, down >= 0)
        yield from (up <= tank.max_batch_ratio * down, down <= tank.max_batch_ratio * up)
        yield from (load <= cp.sum(site.volume), load <= site.largest.sum() * through)
        yield through <= cp.sum(site.owned)

    def _production(self) -> Iterator[cp.Constraint]:
        plant, market = self.plant, self._planner.market
        alone, trace = self._fastest * plant.horizon, _TRACE / len(plant.products)
        is_optional = market.least == 0
        lowest = np.where(is_optional, trace, np.minimum(market.least / alone, 1))
        least = np.where(is_optional, trace**2, market.least / alone)
        most = np.maximum(np.minimum(market.most / alone, 1 + _TRACE), least)
        self._log_amount = cp.Variable(
            len(alone), name="production", bounds=[np.log(least), np.log(most)]
        )
        log_speed = self._log_speed = cp.Variable(
            len(alone), name="log_rate", bounds=[np.log(lowest), 0 * lowest]
        )
        self.log_production = self._log_amount + np.log(alone)
        sales = np.maximum(market.profit, 0) * alone
        self.reward = sales @ cp.exp(self._log_amount) + np.minimum(market.profit, 0) @ market.least
        yield cp.exp(log_speed) <= self._speed + trace * is_optional
        yield cp.sum(cp.exp(self._log_amount - log_speed)) <= 1 + _TRACE * is_optional.any()

    def _run(self, monitor: Monitor) -> RetrofitPlan:
        refuse_to_relax(monitor)
        return super()._run(monitor)

    def _reported(self, result: RetrofitPlan, values: dict[int, Floats]) -> Values:
        runs, alone = list((result.products or {}).values()), self._fastest * self.plant.horizon
        for place, owned in zip(
            self._planner.places, self._planner.equipment_of(result), strict=True
        ):
            if site := self._sites.get(place.path):
                values[site.owned.id] = np.array([name in owned for name in site.names], float)
                values[site.volume.id] = (
                    np.array([owned.get(name, 0) for name in site.names]) / site.scale
                )
        values[self._speed.id] = np.array([run.rate for run in runs]) / self._fastest
        # No logarithm stands for nothing made, so there the model's trace does.
        amounts, logs = np.array([run.production for run in runs]), values[self._log_amount.id]
        np.log(amounts / alone, out=logs, where=amounts > 0)
        for at, fill in self._fill.items():
            picks = [self.configurations[at].index(Configuration(run.groups[at])) for run in runs]
            chosen = values[self.chosen[at].id] = np.eye(fill.shape[1])[picks]
            sizes = np.array([run.batch_sizes[at] for run in runs]) / self._full_batches(at)
            values[fill.id] = chosen * sizes[:, None]
        for at, through in self.through.items():
            values[through.id] = np.array([at in run.tanks for run in runs], float)
        return values

    def _result(
        self, plant: RetrofitPlant, compiled: Compiled, outcome: Outcome, monitor: Monitor
    ) -> RetrofitPlan:
        if (x := outcome.x) is None:
            return RetrofitPlan(**outcome.verdict(monitor))
        equipment = [
            self._sites[place.path].chosen(compiled, x) if place.path in self._sites else {}
            for place in self._planner.places
        ]
        # Added constraints may forbid the best way to run this equipment.
        runs = list(self._runs(compiled, x)) if self._added else None
        return self._planner.plan(equipment, outcome.bound, monitor, runs)

    def _runs(self, compiled: Compiled, x: Floats) -> Iterator[ProductRunning]:
        plant, market = self.plant, self._planner.market
        amount, log_speed, speed = (
            compiled.values(each, x) for each in (self._log_amount, self._log_speed, self._speed)
        )
        # In its hours, a product makes what its true rate gives, without the trace.
        shares = np.exp(amount) * np.minimum(speed / np.exp(log_speed), 1)
        amounts = np.where(shares > _TRACE, shares * self._fastest * plant.horizon, 0)
        batches = {
            at: self._full_batches(at) * compiled.values(fill, x).sum(axis=1)
            for at, fill in self._fill.items()
        }
        picks = {at: compiled.values(each, x).argmax(axis=1) for at, each in self.chosen.items()}
        through = {at: compiled.values(each, x) > 0.5 for at, each in self.through.items()}
        stage_rates = [
            [
                len(terms[pick]) / product.processing_time[at]
                for pick, product in zip(picks[at], plant.products.values(), strict=True)
            ]
            * batches[at]
            for at, terms in self.configurations.items()
        ]
        fastest = np.min(stage_rates, axis=0) / self._fastest
        speed = self._as_far_as_allowed(
            compiled, x, speed, fastest, lambda it: {self._speed.id: it}
        )
        for i, made in enumerate(amounts.clip(market.least, market.most).tolist()):
            yield ProductRunning(
                made,
                {at: float(sizes[i]) for at, sizes in batches.items()},
                {at: terms[picks[at][i]] for at, terms in self.configurations.items()},
                [at for at, is_used in through.items() if is_used[i]],
                float(speed[i] * self._fastest[i]),
            )


def _sums(table: cp.Expression, places: Ints, count: int) -> cp.Expression:
    """Row after row, `count` sums: each column of the table is added into its place."""
    targets = (count * np.arange(table.shape[0])[:, None] + places).ravel()
    entries = np.ones(table.size), (targets, np.arange(table.size))
    return sp.csr_array(entries, shape=(count * table.shape[0], table.size)) @ cp.vec(table, "C")


def _configurations(plant: RetrofitPlant) -> Mapping[str, Sequence[Configuration]]:
    found, terms = {}, 0
    for name, stage in plant.stages.items():
        found[name] = stage_configurations(stage, f"stages.{name}")
        terms += len(found[name]) * len(plant.products)
        if terms > MAX_TERMS:
            message = (
                f"the hull model would have more than {MAX_TERMS:,} terms, which is its limit; use "
                "the default method, lower max_new_units, or set max_groups or max_in_phase"
            )
            raise InputError([Fault(f"stages.{name}", message)])
    return found


formulate = HullModel
