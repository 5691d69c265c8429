"""A textbook global-event MILP on HiGHS, whose event count is raised one by one.

It follows Castro, Barbosa-Póvoa, Matos and Novais (2004), with batches that span up to three
intervals, and covers variable times, storage limits and demands.
"""

import itertools
import time

import highspy
import numpy as np

import gpdesign
from scheduling.network.result import Batch, NetworkSchedule
from tests.benchmarks.harness import Outcome

LONGEST_SPAN = 3


def reaches(problem, objective, target):
    if objective is None or target is None:
        return False
    sign = 1 if problem.objective == "profit" else -1
    return sign * (objective - target) >= -1e-5 * abs(target)


def textbook(problem, cap, target=None):
    began, best, found = time.perf_counter(), None, None
    for events in itertools.count(2):
        highs, read = _model(problem, events)
        highs.setOptionValue("time_limit", max(cap - (time.perf_counter() - began), 0.0))

        def stop_at_target(event):
            value = event.data_out.mip_primal_bound
            event.interrupt(bool(np.isfinite(value) and reaches(problem, value, target)))

        highs.cbMipInterrupt.subscribe(stop_at_target)
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            value = highs.getObjectiveValue()
            if best is None or not reaches(problem, best, value):
                best, found = value, read()
        seconds = time.perf_counter() - began
        if seconds >= cap or reaches(problem, best, target):
            break
    if best is None:
        return Outcome("no_solution", seconds=seconds, note=f"{events} events")
    checked = not gpdesign.check(problem, NetworkSchedule(objective=best, batches=found))
    missed = ", target missed" if target and not reaches(problem, best, target) else ""
    return Outcome("feasible", best, None, checked, seconds, f"{events} events{missed}")


def _model(problem, events):
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-4}.items():
        highs.setOptionValue(option, value)
    times = [highs.addVariable(0, problem.horizon if point else 0) for point in range(events)]
    spans = [(p, q) for p, q in itertools.combinations(range(events), 2) if q - p <= LONGEST_SPAN]
    batches = []
    for name, task in problem.tasks.items():
        for (unit, way), (p, q) in itertools.product(task.units.items(), spans):
            runs, size = highs.addBinary(), highs.addVariable(0, way.max_batch)
            highs.addConstr(size <= way.max_batch * runs)
            highs.addConstr(size >= way.min_batch * runs)
            length = way.fixed_time * runs + way.variable_time * size
            batches.append((name, unit, p, q, runs, size, length))
    for unit in problem.units:
        own = [batch for batch in batches if batch[1] == unit]
        for k in range(events - 1):
            highs.addConstr(highs.qsum(b[4] for b in own if b[2] <= k < b[3]) <= 1)
        for p, q in spans:
            work = highs.qsum(b[6] for b in own if p <= b[2] and b[3] <= q)
            highs.addConstr(times[q] - times[p] >= work)
    profit = _add_stocks(highs, problem, events, batches)
    if problem.objective == "profit":
        highs.setObjective(profit, highspy.ObjSense.kMaximize)
    else:
        highs.setObjective(times[-1], highspy.ObjSense.kMinimize)

    def read():
        at = [highs.val(point) for point in times]
        return [
            Batch(
                task=task,
                unit=unit,
                start=at[p],
                end=at[p] + highs.val(length),
                release=at[q],
                size=highs.val(size),
            )
            for task, unit, p, q, runs, size, length in batches
            if highs.val(runs) > 0.5 and highs.val(size) > 1e-6
        ]

    return highs, read


def _add_stocks(highs, problem, events, batches):
    """Balance the materials, and return the profit."""
    values = []
    for name, material in problem.materials.items():
        flows = [[] for _ in range(events)]
        for task, _, p, q, _, size, _ in batches:
            flows[p].append(-problem.tasks[task].consumes.get(name, 0) * size)
            flows[q].append(problem.tasks[task].produces.get(name, 0) * size)
        values += [material.price * flow for point in flows for flow in point]
        if not material.unlimited:
            level = material.initial
            room = highs.inf if material.capacity is None else material.capacity
            for point in flows:
                before, level = level, highs.addVariable(0, room)
                highs.addConstr(level == before + highs.qsum(point))
            highs.addConstr(level >= material.demand)
    return highs.qsum(values)
