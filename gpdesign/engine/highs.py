"""A quiet HiGHS instance, set up for many small warm solves."""

from typing import Any

import highspy

_OPTIONS = {
    "output_flag": False,
    # HiGHS has one thread pool for the whole process, so every user of it asks for the same.
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "small_matrix_value": 1e-12,
}


def new_highs(**options: Any) -> Any:
    highs = highspy._Highs()
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any, seconds: float = highspy.kHighsInf) -> Any:
    """Solve for at most so long, and give the model's status."""
    if seconds < highspy.kHighsInf:
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    # HiGHS keeps one pool of threads for each caller, and refuses a solve that asks for another
    # size. So ours ends with the solve, and one that the user has started is used as it is.
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        highs.setOptionValue("threads", 0)
        highs.run()
    highspy._Highs.resetGlobalScheduler(True)
    return highs.getModelStatus()
