"""SCIP, set up alike for every benchmark."""

import time

from tests.benchmarks.harness import Outcome


def new_model(gap):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/gap", gap)
    model.setParam("lp/threads", 1)
    return model


def finish(model, started, cap):
    """Solve in what is left of `cap` seconds since `started`, a `time.perf_counter` reading."""
    model.setParam("limits/time", max(cap - (time.perf_counter() - started), 0))
    note = ""
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt has no exception class of its own.
        note = str(error)
    seconds = time.perf_counter() - started
    found = model.getNSols() > 0
    status = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}.get(
        model.getStatus(), "feasible" if found else "no_solution"
    )
    bound = model.getDualbound()
    return Outcome(
        status,
        model.getObjVal() if found else None,
        bound if abs(bound) < 1e19 else None,
        seconds=seconds,
        note=note,
    )
