"""The paper's OA/RLP and OA/MIRLP on a plant, whose periods each have their own variables."""

from collections import Counter

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.outer.algorithm import OuterApproximation
from gpdesign.engine.outer.form import Form
from gpdesign.engine.presolve import presolved
from gpdesign.engine.search.run import solver_name
from gpdesign.multiperiod.arrays import Found, PeriodArrays
from gpdesign.multiperiod.model import MultiperiodModel
from gpdesign.plant.arrays import Equipment


def by_outer_approximation(arrays: PeriodArrays, monitor: Monitor) -> Found:
    if solver_name(monitor.options.solver) != "highs":
        raise InputError([Fault("solver", "cannot be chosen for method oa; leave it out")])
    model = MultiperiodModel(arrays.of_periods(np.ones(len(arrays.periods), bool), False))
    compiled, relax = model._compile(), monitor.options.relax

    def appraise(x: Floats) -> tuple[float, Equipment] | None:
        equipment = arrays.repaired(arrays.rounded(model._equipment(compiled, x), relax))
        return None if equipment is None else (arrays.net_cost(equipment), equipment)

    with np.errstate(invalid="ignore", over="ignore"):
        program = presolved(model._program(compiled, relax))
        if program is None:
            return Found(None, None)
        design = [compiled.columns(each) for each in (model.volume, *model._unit_counts())]
        method = OuterApproximation(Form.of(program, np.concatenate(design)), monitor, appraise)
        method.run()
    steps = Counter(iteration.step for iteration in method.iterations)
    counts = f"LPs: {steps['lp']}; primal rounds: {steps['primal']}"
    note = f"OA/MIRLP. MILPs: {steps['milp']}; " if steps["milp"] else "OA/RLP. "
    return Found(method.incumbent.best, method.standing[1], (f"{note}{counts}.",))
