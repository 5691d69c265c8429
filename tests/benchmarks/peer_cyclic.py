"""SCIP on gpdesign's own cyclic formulation: its scaling, bounds and rows, and the exact curves."""

import time

import numpy as np

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling.cyclic.plant import line_of
from scheduling.cyclic.result import CyclicSchedule
from scheduling.cyclic.search.local import LocalSolver
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.sequencing import SequencingMilp
from scheduling.cyclic.solve import schedule_fields
from tests.benchmarks.harness import Outcome

ENVELOPES = ("amount_", "yield_", "operating_", "drain_rate", "sold_in_run", "holding_")
"""Rows that SCIP can derive for itself from the curves."""


def scip(problem, cap, gap=1e-4, envelopes=True):
    relaxation = CycleRelaxation(line_of(problem))
    box = relaxation.whole()
    milp = SequencingMilp(relaxation, box, relaxation.plant.money_unit)
    started = time.perf_counter()  # Building the PuLP model is no work of SCIP's.
    model, columns = _linear_part(milp, envelopes)
    _add_curves(model, relaxation, columns)
    model.setParams({"limits/gap": gap, "limits/time": cap, "parallel/maxnthreads": 1})
    model.optimize()
    seconds, bound = time.perf_counter() - started, model.getDualbound()
    if model.getStatus() == "infeasible":
        return Outcome("infeasible", seconds=seconds)
    if not model.getNSols():
        return Outcome("no_solution", bound=bound, seconds=seconds)
    status = "optimal" if model.getStatus() in ("optimal", "gaplimit") else "feasible"
    point, profit = np.array([model.getVal(x) for x in columns]), model.getObjVal()
    note = _fault(problem, relaxation, point.clip(box.low, box.high), profit, gap)
    return Outcome(status, profit, bound, not note, seconds, note)


def _linear_part(milp, envelopes):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    x = {
        v.name: model.addVar(v.name, "I" if v.cat == "Integer" else "C", v.lowBound, v.upBound)
        for v in milp.variables.values()
    }

    def total(terms):
        return pyscipopt.quicksum(weight * x[variable.name] for variable, weight in terms.items())

    for row in milp.problem.constraints():
        if envelopes or not row.name.startswith(ENVELOPES):
            model.addCons(pyscipopt.ExprCons(total(row), row.getLb(), row.getUb()))
    model.setObjective(total(milp.problem.objective), "maximize")
    return model, [x[variable.name] for variable in milp.columns]


def _add_curves(model, relaxation, x):
    from pyscipopt import exp

    plant, v = relaxation.plant, relaxation.columns
    for run in np.ndindex(v.rate.shape):
        rate, made, taken = x[v.rate[run]], x[v.made[run]], x[v.taken[run]]
        loss = exp(plant.loss[run] * rate) if plant.loss[run] else 1.0
        model.addCons(made == rate * x[v.length[run]])
        model.addCons(taken == made * loss)
        model.addCons(x[v.effort[run]] >= rate * taken)
        if run[1]:
            tank = run[0], run[1] - 1
            peak, drain_rate = x[v.peak[tank]], x[v.drain_rate[tank]]
            model.addCons(drain_rate >= rate * loss)
            model.addCons(peak >= x[v.rate[tank]] * x[v.fill[tank]])
            model.addCons(peak >= drain_rate * x[v.drain[tank]])
    for in_run, sold, length in zip(v.sold_in_run, v.made[:, -1], v.length[:, -1], strict=True):
        model.addCons(x[in_run] <= x[sold] * x[length])
    model.addCons(x[v.holding] * x[v.frequency] >= x[v.stock])


def _fault(problem, relaxation, point, profit, gap):
    """SCIP keeps its rows to 1e-6, so its point is made exact as ours are, and then checked."""
    local = LocalSolver(relaxation, relaxation.whole(), Monitor(Options()))
    plan = local.descend(relaxation.tour(point), point, None, far=False)
    if plan is None:
        return "no schedule lies near its point"
    earned = -plan.loss * relaxation.plant.money_unit
    schedule = CyclicSchedule(objective=earned, **schedule_fields(problem, relaxation.plant, plan))
    if faults := gpdesign.check(problem, schedule):
        return str(faults[0])
    return f"its schedule earns {earned:.6g}" if earned < profit - gap * abs(profit) else ""
