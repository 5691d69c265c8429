"""The CP-SAT model that an engineer would write for recipes that are lines of tasks.

Each demand or order is a number of full batches, and each batch an interval on one of its units.
It covers whole times, downtime, changeovers with their costs, no storage, zero wait and late costs.
"""

import itertools
import math
import time
from collections import defaultdict

import gpdesign
from scheduling.network.records.expansion import expanded
from scheduling.network.result import Batch, NetworkSchedule
from tests.benchmarks.harness import Outcome


def direct(problem, cap, **parameters):
    from ortools.sat.python import cp_model

    began = time.perf_counter()
    model = _Model(expanded(problem), cp_model.CpModel())
    solver = cp_model.CpSolver()
    left = max(cap - (time.perf_counter() - began), 0.0)
    for name, value in {"num_workers": 1, "max_time_in_seconds": left, **parameters}.items():
        setattr(solver.parameters, name, value)
    status = solver.solve(model.model)
    seconds = time.perf_counter() - began
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome("no_solution", seconds=seconds)
    objective = solver.objective_value * (1 if problem.objective == "makespan" else -1)
    batches = [
        Batch(
            task=task, unit=unit, start=s, end=s + hours, release=solver.value(release), size=size
        )
        for unit, visits in model.visits.items()
        for task, start, release, chosen, hours, size in visits
        if solver.value(chosen)
        for s in [solver.value(start)]
    ]
    checked = not gpdesign.check(problem, NetworkSchedule(batches=batches))
    return Outcome("feasible", objective, None, checked, seconds)


def interleaved(problem, cap):
    """The same with CP-SAT's whole portfolio, neighbourhood search included, on the one thread."""
    return direct(problem, cap, interleave_search=True)


class _Model:
    def __init__(self, problem, model):
        self.problem, self.model, self.horizon = problem, model, int(problem.horizon)
        self.makers = {m: name for name, task in problem.tasks.items() for m in task.produces}
        self.visits, self.intervals, self.costs = defaultdict(list), defaultdict(list), []
        makespan = self._time()
        for name, material in problem.materials.items():
            if material.demand:
                ends = [
                    self._batch(name) for _ in range(math.ceil(material.demand / self._size(name)))
                ]
                for first, second in itertools.pairwise(ends):
                    model.add(first <= second)
                model.add(makespan >= ends[-1])
        for order in problem.orders:
            late = self._time()
            model.add(late >= self._batch(order.material) - int(order.due))
            self.costs.append(int(order.late_cost) * late)
        for unit, intervals in self.intervals.items():
            for begin, end in problem.downtime.get(unit, ()):
                intervals.append(
                    model.new_fixed_size_interval_var(int(begin), int(end - begin), "")
                )
            model.add_no_overlap(intervals)
            if unit in problem.changeovers:
                self._sequence(unit)
        model.minimize(makespan if problem.objective == "makespan" else sum(self.costs))

    def _time(self):
        return self.model.new_int_var(0, self.horizon, "")

    def _size(self, material):
        return min(
            way.max_batch for way in self.problem.tasks[self.makers[material]].units.values()
        )

    def _batch(self, material):
        """Add a batch with all that it is made from, and return its release."""
        model, name = self.model, self.makers[material]
        task, store = self.problem.tasks[name], self.problem.materials[material]
        start, release, choices = self._time(), self._time(), []
        for source in task.consumes:
            if source in self.makers:
                given, before = self._batch(source), self.problem.materials[source]
                model.add(
                    given == start if before.zero_wait or before.capacity == 0 else given <= start
                )
        for unit, way in task.units.items():
            hours, chosen = int(way.fixed_time), model.new_bool_var("")
            stay = model.new_int_var(hours, self.horizon if store.capacity == 0 else hours, "")
            self.intervals[unit].append(
                model.new_optional_interval_var(start, stay, release, chosen, "")
            )
            self.visits[unit].append((name, start, release, chosen, hours, self._size(material)))
            choices.append(chosen)
        model.add_exactly_one(choices)
        return release

    def _sequence(self, unit):
        model, visits = self.model, list(enumerate(self.visits[unit], 1))
        arcs = [(0, 0, model.new_bool_var(""))]
        for i, (_, _, _, chosen, *_) in visits:
            arcs += [
                (0, i, model.new_bool_var("")),
                (i, 0, model.new_bool_var("")),
                (i, i, ~chosen),
            ]
        for (i, first), (j, second) in itertools.permutations(visits, 2):
            arcs.append((i, j, follows := model.new_bool_var("")))
            hours = int(self.problem.changeover(unit, first[0], second[0]))
            model.add(first[2] + hours <= second[1]).only_enforce_if(follows)
            costs = self.problem.changeover_costs.get(unit, {}).get(first[0], {})
            self.costs.append(int(costs.get(second[0], 0)) * follows)
        model.add_circuit(arcs)
