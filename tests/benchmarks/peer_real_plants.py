"""A multiproduct plant with the keys of real plants on SCIP, in logarithms with binaries.

Everything is convex but the n - 1 of whole batches, on which SCIP branches by itself.
"""

import math
import time
from dataclasses import replace
from itertools import groupby

import gpdesign
from tests.benchmarks.peers_multipurpose import GAP, PEER_TOLERANCE
from tests.benchmarks.scip import finish, new_model


def scip(plant, cap):
    started = time.perf_counter()
    model = _Model(plant)
    outcome = finish(model.scip, started, cap)
    return outcome if outcome.objective is None else replace(outcome, checked=model.holds(outcome))


class _Model:
    def __init__(self, plant):
        from pyscipopt import exp, log, quicksum

        self.plant, self.scip = plant, new_model(GAP)
        self.exp, self.log, self.total = exp, log, quicksum
        self.n, self.g, self.v, self.costs = {}, {}, {}, []
        for name, stage in plant.stages.items():
            self.add_stage(name, stage)
        self.scip.addCons(quicksum(map(self.share, plant.products.values())) <= 1)
        # A row in millions troubles SCIP, and a variable for each term gives it better cuts.
        unit = max((stage.cost_coefficient or 0) * 100 for stage in plant.stages.values())
        self.scip.setObjective(unit * quicksum(self.above(cost / unit) for cost in self.costs))

    def above(self, term):
        self.scip.addCons((variable := self.scip.addVar(lb=0)) >= term)
        return variable

    def one_of(self, *tables):
        """The logarithms of the tables' entries at one chosen place."""
        if len(tables[0]) == 1:
            return [self.real(table[0], table[0]) for table in tables]
        picks, chosen = [self.scip.addVar(vtype="B") for _ in tables[0]], []
        self.scip.addCons(self.total(picks) == 1)
        for table in tables:
            chosen.append(self.real(min(table), max(table)))
            terms = (math.log(value) * pick for value, pick in zip(table, picks, strict=True))
            self.scip.addCons(chosen[-1] == self.total(terms))
        return chosen

    def real(self, low, high):
        return self.scip.addVar(lb=math.log(low), ub=math.log(high))

    def add_stage(self, name, stage):
        (n,) = self.one_of(range(stage.min_units, stage.max_units + 1))
        (g,) = self.one_of(range(1, stage.max_in_phase + 1))
        if stage.standard_prices:
            v, price = self.one_of(stage.standard_volumes, stage.standard_prices)
        else:
            v = self.real(*stage.volume_range)
            price = math.log(stage.cost_coefficient) + stage.cost_exponent * v
        self.n[name], self.g[name], self.v[name] = n, g, v
        self.costs.append(self.exp(n + g + price))
        self.costs += [stage.fixed_cost * self.exp(n + g)] if stage.fixed_cost else []

    def share(self, product):
        """Its campaign, over the horizon."""
        stages, horizon, exp, log = self.plant.stages, self.plant.horizon, self.exp, math.log
        fits = (
            stages[j].volume_range[1] * stages[j].max_in_phase / s
            for j, s in product.size_factor.items()
        )
        quickest = max(t / stages[j].max_units for j, t in product.processing_time.items())
        most = math.floor(horizon / quickest) + 1
        b, cycle = self.real(product.demand / most, min(fits)), self.real(quickest, horizon)
        steps = []
        for is_vessel, names in groupby(
            filter(product.visits, stages), product.size_factor.__contains__
        ):
            if is_vessel:
                steps += [(name, self.vessel_terms(product, name, b)) for name in names]
                continue
            steps.append((None, [train := self.real(1e-6 * quickest, horizon)]))
            self.scip.addCons(train <= cycle)
            for j in names:
                self.scip.addCons(train >= log(product.duty_factor[j]) + b - self.g[j] - self.v[j])
        for k, (name, terms) in enumerate(steps):
            trains = [own[0] for other, own in steps[max(k - 1, 0) : k + 2] if other is None]
            if name and len(held := terms + trains) == 1:
                self.scip.addCons(held[0] <= cycle + self.n[name])
            elif name:
                self.scip.addCons(self.total(exp(t - cycle - self.n[name]) for t in held) <= 1)
        if not self.plant.whole_batches:
            count = log(product.demand) - b
            running = [count + cycle]
        else:
            whole = self.scip.addVar(vtype="I", lb=1, ub=most)
            count, later = self.real(1, most), self.real(1e-9, most)
            self.scip.addCons(count == self.log(whole))
            self.scip.addCons(later == self.log(whole - 1 + 1e-9))
            self.scip.addCons(count + b >= log(product.demand))
            running = [later + cycle, *(term for _, terms in steps for term in terms)]
        self.costs += [product.batch_cost * exp(count)] if product.batch_cost else []
        parts = (term - log(horizon) for term in running)
        shares = (math.exp(t) if isinstance(t, float) else self.above(exp(t)) for t in parts)
        share = self.total(shares)
        if self.plant.whole_batches:
            # A batch's time through the plant is at least a cycle. This tightens SCIP's bound.
            self.scip.addCons((share := self.above(share)) >= exp(count + cycle - log(horizon)))
        return (product.setup_time or 0) / horizon + share

    def vessel_terms(self, product, name, b):
        """Sizes the vessel, and gives the logarithms of the terms of its time."""
        stage, log = self.plant.stages[name], math.log
        fill = log(product.size_factor[name]) + b - self.g[name] - self.v[name]
        self.scip.addCons(fill <= 0)
        if stage.min_fill:
            self.scip.addCons(fill >= log(stage.min_fill))
        terms = [log(product.processing_time[name])]
        if growth := product.variable_time.get(name):
            terms.append(log(growth) + (stage.time_exponent or 1) * (b - self.g[name]))
        return terms

    def holds(self, outcome):
        """Whether its equipment, allowing for its tolerance, makes the demand at its cost."""
        changes = {"horizon": self.plant.horizon * (1 + PEER_TOLERANCE)}
        for name, stage in self.plant.stages.items():
            n, g, v = (math.exp(self.scip.getVal(each[name])) for each in (self.n, self.g, self.v))
            keys = {"min_units": round(n), "max_units": round(n), "max_in_phase": round(g)}
            if not stage.standard_volumes:
                keys[f"min_{stage.size_key}"] = v * (1 - PEER_TOLERANCE)
                keys[f"max_{stage.size_key}"] = v * (1 + PEER_TOLERANCE)
            changes |= {f"stages.{name}.{key}": value for key, value in keys.items()}
        held = gpdesign.solve(self.plant.replace(changes))
        return held.has_solution and held.objective <= outcome.objective * (1 + PEER_TOLERANCE)
