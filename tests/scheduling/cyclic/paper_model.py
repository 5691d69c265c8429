"""SCIP on equations (1) to (20) of Alle and Pinto (2002), with the bounds that the data imply."""

import math
import time
from itertools import pairwise, permutations

import gpdesign
from tests.benchmarks.harness import Outcome
from tests.scheduling.cyclic.reference import schedule_of


def scip(problem, cap, gap=1e-4):
    started = time.perf_counter()
    paper = PaperModel(problem)
    model = paper.model
    model.setParams({"limits/gap": gap, "limits/time": cap, "parallel/maxnthreads": 1})
    model.optimize()
    seconds = time.perf_counter() - started
    if model.getStatus() == "infeasible":
        return Outcome("infeasible", seconds=seconds)
    bound = model.getDualbound()
    if not model.getNSols():
        return Outcome("no_solution", bound=bound, seconds=seconds)
    status = "optimal" if model.getStatus() in ("optimal", "gaplimit") else "feasible"
    schedule = paper.schedule().model_copy(update={"objective": model.getObjVal()})
    faults = gpdesign.check(problem, schedule)
    note = str(faults[0]) if faults else ""
    return Outcome(status, model.getObjVal(), bound, not faults, seconds, note)


class PaperModel:
    def __init__(self, problem):
        import pyscipopt

        self.problem, self.names, self.exp = problem, list(problem.products), pyscipopt.exp
        self.model = model = pyscipopt.Model()
        model.hideOutput()
        self.longest = problem.max_cycle_time
        pairs = [(a, b) for a in self.names for b in self.names if problem.allows(a, b)]
        self.follows = {pair: model.addVar(vtype="B") for pair in pairs}
        # The objective divides by the cycle time, which must therefore be kept from zero.
        shortest = max(problem.min_cycle_time, self.least_transition_time(), 1e-6 * self.longest)
        self.cycle = model.addVar(lb=shortest, ub=self.longest)
        self.rate, self.alpha, self.length, self.amount, self.start = {}, {}, {}, {}, {}
        for name in self.names:
            for place, stage in enumerate(problem.stages):
                self.add_run(name, stage, place)
        self.add_order()
        for place, stage in enumerate(problem.stages):
            self.add_timing(stage, place)
        self.add_profit()

    def least_transition_time(self):
        def quickest(stage, after):
            befores = [a for a, b in self.follows if b == after]
            return min((self.problem.time_between(stage, a, after) for a in befores), default=0)

        return max(sum(quickest(s, name) for name in self.names) for s in self.problem.stages)

    def add_run(self, name, stage, place):
        model, product, run = self.model, self.problem.products[name], (name, stage)
        slow, fast = product.min_rate[stage], product.max_rate[stage]
        loss = 1 / product.yield_constant.get(stage, math.inf)
        self.rate[run] = model.addVar(lb=slow, ub=fast)
        self.alpha[run] = model.addVar(lb=math.exp(loss * slow), ub=math.exp(loss * fast))
        self.length[run] = model.addVar(ub=self.longest)
        self.amount[run] = model.addVar(ub=fast * self.longest)
        self.start[run] = model.addVar(ub=(place + 1) * self.longest)
        model.addCons(self.amount[run] == self.rate[run] * self.length[run])
        if loss:
            model.addCons(self.alpha[run] == self.exp(loss * self.rate[run]))

    def add_order(self):
        model, count = self.model, len(self.names)
        nothing = model.addVar(ub=0)
        for name in self.names:
            for side in (0, 1):
                chosen = (z for pair, z in self.follows.items() if pair[side] == name)
                model.addCons(sum(chosen, nothing) == 1)
        # Start times rule out subtours unless runs and transitions can both take no time.
        if not all(product.demand_rate for product in self.problem.products.values()):
            place = {name: model.addVar(lb=1, ub=count - 1) for name in self.names[1:]}
            for a, b in permutations(place, 2):
                model.addCons(
                    place[a] - place[b] + count * self.follows.get((a, b), 0) <= count - 1
                )

    def add_timing(self, stage, place):
        model, first, big = self.model, self.names[0], (place + 2) * self.longest
        times = {pair: self.problem.time_between(stage, *pair) for pair in self.follows}
        for (a, b), z in self.follows.items():
            if b != first:
                ready = self.start[a, stage] + self.length[a, stage] + times[a, b] * z
                model.addCons(self.start[b, stage] - ready <= big * (1 - z))
                model.addCons(self.start[b, stage] - ready >= -big * (1 - z))
        if place == 0:
            opening = sum(times[pair] * z for pair, z in self.follows.items() if pair[1] == first)
            model.addCons(self.start[first, stage] == opening)
        running = sum(self.length[name, stage] for name in self.names)
        changing = sum(times[pair] * z for pair, z in self.follows.items())
        model.addCons(running + changing <= self.cycle)

    def add_tank(self, name, stage, following):
        model, product = self.model, self.problem.products[name]
        up, down = (name, stage), (name, following)
        most = product.max_rate[stage] * self.longest
        model.addCons(self.amount[up] == self.alpha[down] * self.amount[down])
        model.addCons(self.start[up] <= self.start[down])
        model.addCons(self.start[up] + self.length[up] <= self.start[down] + self.length[down])
        peak = model.addVar(ub=min(product.tank_capacity.get(stage, most), most))
        passed, overlaps = model.addVar(ub=most), model.addVar(vtype="B")
        through = model.addVar(ub=product.max_rate[stage])
        model.addCons(peak == self.amount[up] - passed)
        model.addCons(passed <= most * overlaps)
        excess = passed - through * (self.start[up] + self.length[up] - self.start[down])
        model.addCons(excess >= 0)
        model.addCons(excess <= most * (1 - overlaps))
        model.addCons(through <= self.rate[up])
        model.addCons(through <= self.alpha[down] * self.rate[down])
        return peak

    def add_profit(self):
        model, stages = self.model, self.problem.stages
        margin = -sum(self.problem.cost_between(*pair) * z for pair, z in self.follows.items())
        holding = 0
        for name, product in self.problem.products.items():
            intake = {stage: self.alpha[name, stage] * self.amount[name, stage] for stage in stages}
            sold, length = self.amount[name, stages[-1]], self.length[name, stages[-1]]
            model.addCons(sold >= product.demand_rate * self.cycle)
            margin += product.price * sold - product.feed_cost * intake[stages[0]]
            for stage, cost in product.operating_cost.items():
                margin -= cost * self.rate[name, stage] * intake[stage]
            for stage, following in pairwise(stages):
                margin -= product.tank_cost.get(stage, 0) * self.add_tank(name, stage, following)
            margin += product.holding_cost * sold * length / 2
            holding += product.holding_cost * sold / 2
        # The paper's own form (21), with one fraction.
        numerator, fraction = model.addVar(lb=None), model.addVar(lb=None)
        model.addCons(numerator <= margin)
        model.addCons(fraction <= numerator / self.cycle)
        model.setObjective(fraction - holding, "maximize")

    def schedule(self):
        value = self.model.getVal
        after = dict(pair for pair, z in self.follows.items() if value(z) > 0.5)
        sequence = self.names[:1]
        while len(sequence) < len(self.names):
            sequence.append(after[sequence[-1]])
        timing = {
            run: tuple(max(value(x[run]), 0.0) for x in (self.start, self.length, self.rate))
            for run in self.rate
        }
        return schedule_of(self.problem, sequence, value(self.cycle), timing)
