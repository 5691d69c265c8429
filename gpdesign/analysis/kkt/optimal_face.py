"""The set of all optima, pinned exactly.

A convex function is constant on a convex set only if each of its exponential terms is, and so its
linear part too. That holds for the objective, and for each row that is tight at every optimum. The
exponents of those terms are linear equations with exact data, and the optima are the feasible
points that keep them. No "cost plus epsilon" enters, so no width of order root epsilon does.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.analysis.kkt.linear import WarmLP, null_space, row_sizes, scaled
from gpdesign.analysis.kkt.optimum import Optimum, jacobian
from gpdesign.core.arrays import Bools, Floats
from gpdesign.engine.program import FEASIBLE
from gpdesign.plant.hooks import Unfinished

_SPREAD = 1e3  # Multipliers count between its inverse and itself; smaller ones get a later round.
_MOST_CUTS = 2000
_FAR = {True: 60.0, False: 1e6}  # A step beyond this, in logarithms or not, is without end.


class Extreme(NamedTuple):
    step: Floats
    is_endless: bool


class OptimalFace:
    """Where the objective is not convex, the columns that make it so stay as they are."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, self._program = optimum, optimum.program
        self._is_tight = _tight_rows(optimum)
        self.basis, self.is_doubtful = null_space(_pins(optimum, self._is_tight), optimum.monitor)
        """The directions in which the optima may extend, as steps."""
        self._far = _FAR[self._program.domains.logarithmic]
        ends = np.full(self.basis.shape[1], self._far)
        self._lp = WarmLP(-ends, ends, optimum.monitor)
        rows = sp.csr_array(optimum.jacobian[~self._is_tight] @ self.basis)
        matters = row_sizes(rows) > 1e-12
        self._lp.add_rows(rows[matters], optimum.slack[~self._is_tight][matters].clip(0), False)
        self._weights = np.where(self._is_tight, 0, 1 / optimum.row_scales)

    def lowest(self, slopes: Floats) -> Extreme:
        """The step to the optimum at which `slopes @ step` is least."""
        cost = self.basis.T @ slopes
        if np.abs(cost).max(initial=0) <= 1e-9 * np.abs(slopes).max(initial=0):
            return Extreme(np.zeros(len(slopes)), False)
        self._lp.set_cost(cost / np.abs(cost).max())
        for _ in range(_MOST_CUTS):
            point = self._lp.point()
            step = self.basis @ point
            if not self._cut_off(step) and not self._find_lazy_rows(step):
                pushes = np.abs(self._lp.reduced_costs()) > 1e-6
                return Extreme(step, bool((pushes & (np.abs(point) > self._far - 1e-6)).any()))
        raise Unfinished("the ranges did not converge")

    @property
    def is_curved(self) -> bool:
        """Whether a curved row may bound the set."""
        program, optimum = self._optimum.program, self._optimum
        moves = row_sizes(sp.csr_array(program.exponents[:, optimum.free] @ self.basis)) > 1e-9
        return bool(program.matrix[~self._is_tight][:, program.width :][:, moves].nnz)

    def _excess(self, step: Floats) -> Floats:
        return np.asarray(self._program.excess(self._optimum.after(step)) * self._weights)

    def _cut_off(self, step: Floats) -> bool:
        """Add tangents to the rows that the step breaks, if it breaks any."""
        optimum, excess = self._optimum, self._excess(step)
        if excess.max(initial=0) <= 2 * FEASIBLE:
            return False
        # Far outside, a tangent is too steep to be accurate; one nearer cuts the step off too.
        inside, outside, part = 0.0, 1.0, 1.0
        while excess.max() > 1 or (part < 1 and excess.max() < 0.1):
            inside, outside = (inside, part) if excess.max() > 1 else (part, outside)
            part = (inside + outside) / 2
            excess = self._excess(part * step)
        rows, near = np.flatnonzero(excess > FEASIBLE), part * step
        slopes = jacobian(self._program, optimum.after(near))[rows][:, optimum.free]
        slopes = scaled(slopes, self._weights[rows], optimum.units[optimum.free])
        self._lp.add_rows(sp.csr_array(slopes @ self.basis), slopes @ near - excess[rows], False)
        return True

    def _find_lazy_rows(self, step: Floats) -> bool:
        optimum, before = self._optimum, self._program
        for family, separator in enumerate(optimum.separators):
            weights = separator(optimum.shares(family, optimum.after(step)) / (1 + FEASIBLE))
            if weights is None:
                raise Unfinished("the horizon constraints could not be checked")
            if len(weights):
                self._program = self._program.with_lazy_rows(family, weights)
                self._weights = np.append(self._weights, np.ones(len(weights)))
        return self._program is not before


def _pins(optimum: Optimum, is_tight: Bools) -> sp.csr_array:
    """Rows that every step between optima sends to zero."""
    program, width = optimum.program, optimum.program.width
    constant = sp.vstack([program.matrix[is_tight], sp.csr_array([program.cost])], format="csr")
    terms = np.flatnonzero(abs(constant[:, width:]).sum(axis=0))
    concave = sp.eye_array(width, format="csr")[optimum.concave]
    pins = sp.vstack([constant[:, :width], program.exponents[terms], concave], format="csr")
    pins = scaled(pins[:, optimum.free], np.ones(pins.shape[0]), optimum.units[optimum.free])
    sizes = row_sizes(pins)
    return scaled(pins[sizes > 0], 1 / sizes[sizes > 0], np.ones(pins.shape[1]))


def _tight_rows(optimum: Optimum) -> Bools:
    """The rows with no slack at any optimum.

    They are those that have a positive multiplier in some sum of gradients that the pins cancel.
    Each adds pins of its own, which may bring out more: rows that only touch the set.
    """
    is_tight = optimum.program.is_equality | (optimum.multipliers > 1 / _SPREAD**2)
    while len(rows := np.flatnonzero(optimum.is_binding & ~is_tight)):
        pins, gradients = _pins(optimum, is_tight), optimum.jacobian[rows]
        # A multiplier is a part that earns, up to 1, and a rest.
        counts = [len(rows), len(rows), pins.shape[0]]
        lower, upper = np.repeat([0, 0, -_SPREAD], counts), np.repeat([1, _SPREAD, _SPREAD], counts)
        lp = WarmLP(lower, upper, optimum.monitor)
        balance = sp.vstack([gradients, gradients, pins]).T.tocsr()
        lp.add_rows(balance, np.zeros(balance.shape[0]), is_equality=True)
        lp.set_cost(np.repeat([-1.0, 0, 0], counts))
        found = rows[lp.point()[: len(rows)] > 1 / _SPREAD]
        if not len(found):
            break
        is_tight[found] = True
    return is_tight
