"""Designs a multiperiod plant by the chosen method."""

from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.search.run import solver_name
from gpdesign.multiperiod.arrays import PeriodArrays
from gpdesign.multiperiod.design import design_from
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.multiperiod.outer import by_outer_approximation
from gpdesign.multiperiod.problem import MultiperiodPlant
from gpdesign.multiperiod.result import MultiperiodDesign
from gpdesign.multiperiod.search import best_equipment, branch_and_bound

_METHODS = {"bb": branch_and_bound, "oa": by_outer_approximation}


def solve(plant: MultiperiodPlant, monitor: Monitor) -> MultiperiodDesign:
    options, arrays = monitor.options, PeriodArrays(plant)
    solver_name(options.solver)
    if not isinstance(compare := options.settings.get("compare", True), bool):
        raise InputError([Fault("compare", f"must be yes (true) or no (false), not {compare!r}")])
    if keys := plant.keys_beyond_papers:
        if options.method == "oa":
            fix = "it is the paper's method for the paper's model; use the method bb"
            raise InputError([Fault(keys[0], f"cannot go with the method oa: {fix}")])
        # The shortcuts below rest on the largest plant being the fastest, with its vessels full.
        return MultiperiodModel(arrays)._run(monitor)
    equipment, bound, notes = best_equipment(arrays, monitor, _METHODS[options.method or "bb"])
    if equipment is None:
        verdict = monitor.outcome(None, None, infeasible=True)
        return MultiperiodDesign(relaxed=options.relax, **verdict)
    design = design_from(arrays, equipment, bound, monitor)
    return design.model_copy(update={"notes": (*notes, *design.notes), "seconds": monitor.seconds})
