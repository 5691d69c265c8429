"""The retrofit as a textbook MINLP on SCIP.

A binary picks each product's configuration at each stage, from the shortened list that the
library's hull model has. The disjunctions are big-M rows and production = rate * hours is left to
SCIP's spatial branching: on the small reference cases that did better than convex hulls and than
the paper's logarithms.
"""

import time
from dataclasses import replace
from itertools import pairwise

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.retrofit import list_configurations
from gpdesign.retrofit.operation.plan import Planner
from tests.benchmarks.scip import finish, new_model


class _Site:
    """What is owned at a stage or a tank position."""

    def __init__(self, model, site):
        self.site = site
        self.owned, self.volume, self.largest, self.net_cost = {}, {}, {}, 0
        self.purchases = 0
        for name, old in site.existing.items():
            owned = self.owned[name] = model.addVar(vtype="B", lb=0 if old.resale_value else 1)
            self.largest[name], self.volume[name] = old.volume, old.volume * owned
            self.net_cost -= old.resale_value * (1 - owned)
        least, most = site.volume_range
        for name in site.new_names:
            owned = self.owned[name] = model.addVar(vtype="B")
            volume = self.volume[name] = model.addVar(ub=most)
            self.largest[name] = most
            model.addCons(volume <= most * owned)
            model.addCons(volume >= least * owned)
            self.purchases += (site.fixed_cost or 0) * owned + (site.volume_cost or 0) * volume
        self.net_cost += self.purchases
        for first, second in pairwise(site.new_names):
            model.addCons(self.owned[first] >= self.owned[second])
            model.addCons(self.volume[first] >= self.volume[second])

    def chosen(self, model):
        least, most = self.site.volume_range
        return {
            name: self.largest[name]
            if name in self.site.existing
            else min(max(model.getVal(self.volume[name]), least), most)
            for name, owned in self.owned.items()
            if model.getVal(owned) > 0.5
        }


class _Product:
    def __init__(self, model, plant, name, sites):
        self._model, self._recipe = model, plant.products[name]
        recipe = self._recipe
        fastest = min(
            sum(sites[f"stages.{at}"].largest.values()) / (factor * recipe.processing_time[at])
            for at, factor in recipe.size_factor.items()
        )
        self._rate, self.share = model.addVar(ub=fastest), model.addVar(ub=1)
        amount = model.addVar(
            lb=recipe.min_production / plant.horizon, ub=recipe.max_production / plant.horizon
        )
        model.addCons(amount <= self._rate * self.share)
        self.revenue = recipe.profit * plant.horizon * amount
        batches = {at: self._batch(at, sites[f"stages.{at}"]) for at in plant.stages}
        for at, after in pairwise(plant.stages):
            if at in plant.storage:
                self._transfer(name, batches[at], batches[after], sites[f"storage.{at}"])
            else:
                model.addCons(batches[at] == batches[after])

    def _batch(self, at, units):
        model, rate = self._model, self._rate
        factor, hours = self._recipe.size_factor[at], self._recipe.processing_time[at]
        chosen = {each: model.addVar(vtype="B") for each in list_configurations(units.site)}
        most = max(min(sum(map(units.largest.get, group)) for group in each) for each in chosen)
        batch = model.addVar(ub=most / factor)
        model.addCons(sum(chosen.values()) == 1)
        for each, is_chosen in chosen.items():
            for group in each:
                room = sum(units.volume[unit] for unit in group)
                model.addCons(factor * batch <= room + most * (1 - is_chosen))
            slack = rate.getUbOriginal() * hours * (1 - is_chosen)
            model.addCons(rate * hours <= len(each) * batch + slack)
        for unit, owned in units.owned.items():
            used = sum(y for each, y in chosen.items() if any(unit in group for group in each))
            model.addCons(used <= owned if units.site.max_in_phase else used == owned)
        return batch

    def _transfer(self, name, up, down, tanks):
        model = self._model
        through = model.addVar(vtype="B")
        ratio, factor = tanks.site.max_batch_ratio, tanks.site.size_factor_of(name)
        for first, second in ((up, down), (down, up)):
            model.addCons(first <= ratio * second)
            model.addCons(first - second <= first.getUbOriginal() * through)
        slack = factor * (up.getUbOriginal() + down.getUbOriginal()) * (1 - through)
        model.addCons(factor * (up + down) <= sum(tanks.volume.values()) + slack)
        model.addCons(through <= sum(tanks.owned.values()))


def scip(plant, cap):
    started, model = time.perf_counter(), new_model(1e-5)
    sites = {
        f"{table}.{name}": _Site(model, site)
        for table in ("stages", "storage")
        for name, site in getattr(plant, table).items()
    }
    products = [_Product(model, plant, name, sites) for name in plant.products]
    model.addCons(sum(each.share for each in products) <= 1)
    if plant.max_investment is not None:
        model.addCons(sum(site.purchases for site in sites.values()) <= plant.max_investment)
    net_cost = sum(site.net_cost for site in sites.values())
    model.setObjective(sum(each.revenue for each in products) - net_cost, "maximize")
    outcome = finish(model, started, cap)
    if outcome.objective is None:
        return outcome
    return replace(outcome, checked=_earns(plant, model, sites, outcome.objective))


def _earns(plant, model, sites, claimed):
    """Whether SCIP's equipment has a plan that passes the check and earns what it says."""
    if plant.max_investment is not None:  # SCIP obeys it only to its own tolerance.
        plant = plant.replace({"max_investment": plant.max_investment * (1 + 1e-5)})
    planner = Planner(plant)
    equipment = [sites[place.path].chosen(model) for place in planner.places]
    plan = planner.plan(equipment, None, Monitor(Options()))
    return not gpdesign.check(plant, plan) and plan.objective >= claimed - 1e-5 * abs(claimed)
