"""How fast the optimal value changes as rows are pushed, on either side.

The rate is the most that any optimal multipliers charge for the push. Where they are unique that
is one product. Where they form a set, it is the dual of an LP: the cheapest step that makes up for
the push, to first order. The two sides then differ, which is a kink.
"""

import math

import numpy as np
import scipy.sparse as sp

from gpdesign.analysis.kkt.linear import WarmLP, null_space
from gpdesign.analysis.kkt.optimum import TOLERANCE, Optimum
from gpdesign.core.arrays import Floats
from gpdesign.plant.hooks import Unfinished

_PROBE = 1e-5


class Rates:
    """A push adds to the left side of each of the model's own rows."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum = optimum
        self._rows = rows = np.flatnonzero(optimum.is_binding)
        self._multipliers = optimum.multipliers[rows]
        self._sources = sp.csr_array(
            sp.diags_array(1 / optimum.row_scales[rows]) @ optimum.sources[rows]
        )
        self._is_equality = optimum.program.is_equality[rows]
        gradients = optimum.jacobian[rows]
        # What the multipliers cancel, rather than the gradient: so rounding leaves no way down.
        self._cost = -(gradients.T @ self._multipliers)
        self._leeway = null_space(sp.csr_array(gradients.T), optimum.monitor).basis.T.tocsr()
        ends = np.full(len(optimum.free), np.inf)
        self._lp = WarmLP(-ends, ends, optimum.monitor)
        self._lp.add_rows(gradients, np.zeros(len(rows)), self._is_equality)
        self._lp.set_cost(self._cost)
        self._limits = np.zeros(len(rows))
        self.felt = np.asarray(abs(self._sources).sum(axis=0) > 0)
        """The model's rows in which a push can matter."""
        for family in optimum.program.families:
            self.felt[family.shares] = True

    def of_push(self, push: Floats) -> tuple[float, float]:
        """The minimised value's slopes, left and right; infinite where nothing is feasible."""
        if not push[self.felt].any():
            return 0.0, 0.0
        return self._both_sides(push, np.zeros(len(self._rows)))

    def of_limit(self, row: int) -> tuple[float, float]:
        """The same for the limit of one of the optimum's rows, which may be a lazy one."""
        easing = (self._rows == row) / self._optimum.row_scales[row]
        if not easing.any():
            return 0.0, 0.0
        return self._both_sides(np.zeros(len(self.felt)), easing)

    def _both_sides(self, push: Floats, easing: Floats) -> tuple[float, float]:
        limits = self._limits_for(push, easing)
        size, scale = np.abs(limits).max(initial=0), self._optimum.scale
        # Lazy rows that nobody has seen may widen the set of multipliers.
        if not self._optimum.separators and not (np.abs(self._leeway @ limits) > 1e-9 * size).any():
            return (-scale * float(self._multipliers @ limits),) * 2
        size = size or 1.0
        behind, ahead = (self._ahead(push / way, easing / way) for way in (-size, size))
        return -scale * size * behind, scale * size * ahead

    def _limits_for(self, push: Floats, easing: Floats) -> Floats:
        limits: Floats = -(self._sources @ push)
        limits[: len(easing)] += easing
        return limits

    def _ahead(self, push: Floats, easing: Floats) -> float:
        while True:
            limits = self._limits_for(push, easing)
            moved = np.flatnonzero(limits != self._limits)
            self._lp.set_limits(moved, limits[moved], self._is_equality[moved])
            self._limits = limits
            if (step := self._lp.solve()) is None:
                return math.inf
            # An eased row would be found again, as it was; so one row's rate takes no new ones.
            if easing.any() or not self._find_lazy_rows(step, push):
                return float(self._cost @ step)

    def _find_lazy_rows(self, step: Floats, push: Floats) -> bool:
        """Add rows that bind at the optimum, though no search needed them, and stop this step."""
        optimum, count = self._optimum, len(self._limits)
        for family, separator in enumerate(optimum.separators):
            rows = optimum.program.families[family].shares
            shares = 1 - optimum.slack[rows] * optimum.row_scales[rows]
            growth = (optimum.jacobian @ step * optimum.row_scales)[rows] + push[rows]
            probe = shares + _PROBE * growth / np.abs(growth).max(initial=1)
            if (found := separator(np.maximum(probe, 0))) is None:
                raise Unfinished("the horizon constraints could not be checked")
            for weights in found[(found @ shares >= 1 - TOLERANCE) & (found @ growth > TOLERANCE)]:
                gradient = (weights * optimum.row_scales[rows]) @ optimum.jacobian[rows]
                self._lp.add_rows(sp.csr_array([gradient]), np.zeros(1), False)
                source = sp.csr_array([weights]) @ optimum.sources[rows]
                self._sources = sp.vstack([self._sources, source], format="csr")
                self._limits = np.append(self._limits, 0)
                self._is_equality = np.append(self._is_equality, False)
        return len(self._limits) > count
