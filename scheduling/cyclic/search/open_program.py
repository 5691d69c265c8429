"""A linear program in which some columns, a user's own variables, have an open side.

The safe bound takes each column at the end of its range that its reduced cost points to. At an open
end that is minus infinity, unless the reduced cost is only the rounding of a zero.
"""

import math
from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Floats, totals
from gpdesign.solvers.lp import LinearProgram

_ROUNDING = 1e-12


class OpenProgram(LinearProgram):
    def bound(self, cost: Floats, duals: Floats) -> tuple[float, float, Floats]:
        # An open end stands at the point of the range that is nearest to zero.
        nearest = np.clip(0.0, self.lower, self.upper)
        lower, upper = (np.where(np.isinf(end), nearest, end) for end in (self.lower, self.upper))
        closed = replace(self, lower=lower, upper=upper)
        bound, rounding, reduced = LinearProgram.bound(closed, cost, duals)
        is_open = np.isinf(np.where(reduced > 0, self.lower, self.upper))
        size = totals(self.columns, abs(self.entries) * (1 + abs(duals[self.rows])), len(cost))
        if (abs(reduced) > _ROUNDING * size)[is_open].any():
            return -math.inf, rounding, reduced
        return bound, rounding, np.where(is_open, 0.0, reduced)
