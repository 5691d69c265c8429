"""The paper's disjunctive model, with each disjunction replaced by its convex hull.

Volumes, batches and rates stay linear and production is a logarithm. That makes all of it convex
but the sales, which the engine bounds by secants and splits until the gap closes.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.core.result import Result
from gpdesign.engine.compiled import Compiled
from gpdesign.engine.model import DesignModel
from gpdesign.engine.search import Outcome
from gpdesign.retrofit.configurations import Configuration, stage_configurations
from gpdesign.retrofit.plan import Planner, Run, refuse_to_relax
from gpdesign.retrofit.problem import RetrofitPlant, Site
from gpdesign.retrofit.result import RetrofitPlan
from gpdesign.retrofit.sites import Owned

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


class HullModel(DesignModel):
    """Dicts go by a site's path, such as "stages.S1", or by product and stage.

    `owned` and `volumes` hold each site's vessels by name. `chosen[product, stage]` picks one of
    `configurations[stage]`, and `through[product, stage]` says that the tanks after it are used.
    `rate`, `log_production` and `batch_size` are in the user's units.
    """

    plant: RetrofitPlant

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
        self.chosen: dict[tuple[str, str], cp.Variable] = {}
        self.through: dict[tuple[str, str], cp.Variable] = {}
        self.batch_size: dict[tuple[str, str], cp.Expression] = {}
        self._fill: dict[tuple[str, str], tuple[cp.Variable, float]] = {}

        constraints = [each for site in self._sites.values() for each in site.constraints()]
        for i, name in enumerate(plant.products):
            for at in plant.stages:
                constraints += self._stage(i, name, at)
            for before, after in pairwise(plant.stages):
                constraints += self._transfer(name, before, after)
        constraints += self._production()
        net_cost = sum(site.net_cost for site in self._sites.values())
        self.problem = cp.Problem(cp.Maximize(-net_cost), constraints)

    def _stage(self, i: int, name: str, at: str) -> Iterator[cp.Constraint]:
        """Each term of the disjunction has its own copy of the batch and of the volumes."""
        product, site = self.plant.products[name], self._sites[f"stages.{at}"]
        terms = self.configurations[at]
        uses = [(h, site.names.index(u), g) for h, t in enumerate(terms) for g in t for u in g]
        groups = list(dict.fromkeys((h, group) for h, _, group in uses))
        row_of = {key: row for row, key in enumerate(groups)}
        term, unit = np.array([use[:2] for use in uses]).T
        in_group = _sums([row_of[h, group] for h, _, group in uses], len(groups))
        of_unit = _sums(unit.tolist(), len(site.names))

        chosen = cp.Variable(len(terms), boolean=True, name=f"chosen.{name}.{at}")
        fill = cp.Variable(len(terms), name=f"fill.{name}.{at}", bounds=[0, len(site.names)])
        copies = cp.Variable(len(uses), name=f"volumes.{name}.{at}", bounds=[0, 1])
        batch = site.scale / product.size_factor[at]
        self.chosen[name, at], self._fill[name, at] = chosen, (fill, batch)
        self.batch_size[name, at] = batch * cp.sum(fill)
        yield cp.sum(chosen) == 1
        yield fill[[h for h, _ in groups]] <= in_group @ copies
        yield copies <= cp.multiply(site.largest[unit], chosen[term])
        yield of_unit @ copies <= site.volume
        used = of_unit @ chosen[term]
        # Without max_in_phase an idle unit may as well join a group, as the paper's (8) has it.
        yield used <= site.owned if self.plant.stages[at].max_in_phase else used == site.owned
        turns = np.array([len(each) for each in terms])
        yield (
            self._speed[i]
            <= (turns * batch / product.processing_time[at] / self._fastest[i]) @ fill
        )

    def _transfer(self, name: str, before: str, after: str) -> Iterator[cp.Constraint]:
        """The terms are through the tanks and past them. What is owned stands for the rest."""
        unit = self._fill[name, before][1]
        up, down = (self.batch_size[name, at] / unit for at in (before, after))
        if (site := self._sites.get(f"storage.{before}")) is None:
            yield up == down
            return
        tank, most = self.plant.storage[before], len(self._sites[f"stages.{before}"].names)
        through = cp.Variable(1, boolean=True, name=f"through.{name}.{before}")
        bypassed = cp.Variable(1, name=f"bypassed.{name}.{before}", bounds=[0, most])
        self.through[name, before] = through
        up, down = up - bypassed, down - bypassed
        load = tank.size_factor_of(name) * unit / site.scale * (up + down)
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
        log_speed = cp.Variable(len(alone), name="log_rate", bounds=[np.log(lowest), 0 * lowest])
        self.log_production = self._log_amount + np.log(alone)
        sales = np.maximum(market.profit, 0) * alone
        self.reward = sales @ cp.exp(self._log_amount) + np.minimum(market.profit, 0) @ market.least
        yield cp.exp(log_speed) <= self._speed + trace * is_optional
        yield cp.sum(cp.exp(self._log_amount - log_speed)) <= 1 + _TRACE * is_optional.any()

    def _run(self, monitor: Monitor) -> Result:
        refuse_to_relax(monitor)
        return super()._run(monitor)

    def _unit_counts(self) -> Sequence[cp.Variable]:
        return ()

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

    def _runs(self, compiled: Compiled, x: Floats) -> Iterator[Run]:
        plant, market = self.plant, self._planner.market
        shares = np.exp(compiled.values(self._log_amount, x))
        amounts = np.where(shares > _TRACE, shares * self._fastest * plant.horizon, 0)
        for name, amount in zip(
            plant.products, amounts.clip(market.least, market.most), strict=True
        ):
            batches, groups, tanks = {}, {}, []
            for at, terms in self.configurations.items():
                fill, batch = self._fill[name, at]
                batches[at] = batch * float(compiled.values(fill, x).sum())
                groups[at] = terms[int(compiled.values(self.chosen[name, at], x).argmax())]
                if (name, at) in self.through and compiled.values(self.through[name, at], x) > 0.5:
                    tanks.append(at)
            yield Run(float(amount), batches, groups, tanks)


def _sums(rows: Sequence[int], count: int) -> sp.csr_array:
    """The matrix that adds each element of a vector into its row."""
    entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
    return sp.csr_array(entries, shape=(count, len(rows)))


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
