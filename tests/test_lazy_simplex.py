import math

import numpy as np
import pytest
from scipy.optimize import linprog

from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.solvers.lazy import LazySimplex
from gpdesign.solvers.lp import LinearProgram
from tests.support import seeds


def program(matrix, limits, cost, lower, upper):
    rows, count = matrix.shape
    entries = np.arange(rows + 1) * count, np.tile(np.arange(count), rows), matrix.ravel()
    return LinearProgram(cost, lower, upper, np.full(rows, -np.inf), limits, *entries)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_run_of_programs_has_the_optima_of_the_whole_ones(seed):
    draw, simplex, start = np.random.default_rng(seed), LazySimplex(Monitor(Options())), None
    matrix, limits = draw.normal(size=(700, 8)), draw.uniform(1, 2, 700)
    for _ in range(6):
        cost, upper = draw.normal(size=8), 5.0 * (draw.random(8) < 0.8)
        upper[0] = 5
        answer = simplex.solve(program(matrix, limits, cost, -upper, upper), start)
        start, bounds = simplex.start(), np.column_stack([-upper, upper])
        assert answer.bound == pytest.approx(linprog(cost, matrix, limits, bounds=bounds).fun)
        assert (matrix @ answer.point <= limits + 1e-7).all()
        assert answer.reduced_cost[upper > 0] == pytest.approx(
            (cost - simplex.duals() @ matrix)[upper > 0], abs=1e-9
        )
        bounds[0, 0] = low = answer.point[0] + 0.01
        probed, whole = (
            simplex.probe(0, low, 5, math.inf),
            linprog(cost, matrix, limits, bounds=bounds),
        )
        assert answer.bound < probed.bound <= (whole.fun if whole.success else math.inf) + 1e-9


def test_a_row_whose_columns_are_all_held_at_zero_still_counts():
    lp = program(
        np.array([[1.0, 0.0]]), np.array([-1.0]), np.ones(2), np.zeros(2), np.array([0, 1.0])
    )
    assert LazySimplex(Monitor(Options())).solve(lp).bound == math.inf
