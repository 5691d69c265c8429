"""A user's own program on CVXPY with Clarabel, and with discrete variables on SCIP.

A problem here is a function that builds it, since CVXPY keeps its compilation on the object.
"""

import time
import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.engine.frontend.compile import compile_problem
from gpdesign.engine.presolve import presolved
from gpdesign.engine.search.run import search
from tests.benchmarks.harness import Outcome
from tests.benchmarks.scip import finish, new_model


def library(build, cap):
    problem, started = build(), time.perf_counter()
    solution = gpdesign.solve_gp(problem, time_limit=cap)
    checked, seconds = solution.objective is not None or None, time.perf_counter() - started
    return Outcome(str(solution.status), solution.objective, solution.bound, checked, seconds)


def cvxpy(build, cap):
    problem, started = build(), time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(gp=problem.is_dgp(), solver="CLARABEL", time_limit=cap)
        except cp.SolverError:
            return Outcome("failed", seconds=time.perf_counter() - started)
    return Outcome(problem.status, problem.value, seconds=time.perf_counter() - started)


def scip(build, cap):
    """The convex form in logarithms, with our own bounds, and a binary for each listed value."""
    from pyscipopt import exp, quicksum

    with np.errstate(all="ignore"):
        program = presolved(compile_problem(build()).program())
    started, model, domains = time.perf_counter(), new_model(1e-5), program.domains
    low, high = program.box.fenced(30)
    x = [model.addVar(lb=a, ub=b) for a, b in zip(low, high, strict=True)]
    for column, values in zip(domains.columns, domains.table, strict=True):
        picks = {value: model.addVar(vtype="B") for value in values[np.isfinite(values)].tolist()}
        model.addCons(quicksum(picks.values()) == 1)
        model.addCons(x[column] == quicksum(value * pick for value, pick in picks.items()))

    def sums(matrix, parts):
        rows = matrix.tolil()
        for columns, entries in zip(rows.rows, rows.data, strict=True):
            yield quicksum(entry * parts[k] for k, entry in zip(columns, entries, strict=True))

    logs = zip(sums(program.exponents, x), program.shifts.tolist(), strict=True)
    parts = [*x, *(exp(total + shift) for total, shift in logs)]
    rows = zip(
        sums(program.matrix, parts), program.limits.tolist(), program.is_equality, strict=True
    )
    for total, limit, is_equality in rows:
        model.addCons(total == limit if is_equality else total <= limit)
    model.setObjective(quicksum(program.cost[k] * x[k] for k in np.flatnonzero(program.cost)))
    found = finish(model, started, cap)
    bound = None if found.bound is None else program.measure.outer(found.bound)
    objective = None
    if found.objective is not None:
        # Its choices count at their best, since it leaves the continuous variables far off.
        chosen = domains.nearest(np.array([model.getVal(x[k]) for k in domains.columns]))
        held = replace(program, box=program.box.fixing(domains.columns, chosen))
        objective = search(held, Monitor(Options())).objective
    return Outcome(found.status, objective, bound, seconds=found.seconds, note=found.note)
