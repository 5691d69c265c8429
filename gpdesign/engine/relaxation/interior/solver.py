"""Solves a node by the interior-point method. Its bound is certified like any other."""

import math
from dataclasses import replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import FEASIBLE, Box, Program
from gpdesign.engine.recession import has_improving_ray
from gpdesign.engine.relaxation.certificate import Certificate, certify, proves_infeasible
from gpdesign.engine.relaxation.interior.levelling import Levelling
from gpdesign.engine.relaxation.interior.path import CentralPath
from gpdesign.engine.relaxation.interior.rows import SmoothRows
from gpdesign.engine.relaxation.nodes import NoPoint, Relaxed

_MOST_STEPS = 150
_PATIENCE = 6  # Steps near the end without a better answer.
_NEAR_THE_END = 1e-5
EXACT = 1e-9
DIVERGING = 1e4  # Multipliers this large may be a ray that proves the box infeasible.


class InteriorSolver:
    def __init__(self, program: Program, monitor: Monitor) -> None:
        self._program, self._monitor = program, monitor

    def extend(self, program: Program) -> None:
        self._program = program

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        program = self._program
        is_root = all(map(np.array_equal, box, program.box))
        inner = box if is_root else tightened(replace(program, box=box))
        if inner is None:
            return NoPoint.INFEASIBLE
        with np.errstate(all="ignore"):
            return self._follow(SmoothRows(program, inner), inner, cutoff)

    def _follow(self, rows: SmoothRows, box: Box, cutoff: float) -> Relaxed | NoPoint:
        program, path, level = self._program, CentralPath(rows), Levelling(self._program, box)
        best: Relaxed | NoPoint = NoPoint.FAILED
        least, waited, largest = math.inf, 0, 1.0
        for _ in range(_MOST_STEPS):
            if self._monitor.stopped() or waited > _PATIENCE or not path.advance():
                break
            # A bound speaks only of numbers that floats can hold, so it is none for such a point.
            if np.abs(path.x).max(initial=0) > program.reach:
                break
            if (size := np.abs(path.multipliers).max()) > 2 * largest:
                waited, largest = 0, size
            is_near_the_end = path.gap.item() <= _NEAR_THE_END
            if not is_near_the_end and size <= DIVERGING:
                continue
            multipliers = rows.program_multipliers(path.multipliers)
            slopes = rows.slopes(path.values, path.multipliers)
            if size > DIVERGING:
                ray = multipliers / size, level(multipliers / size, slopes / size, is_ray=True)
                if proves_infeasible(program, box, *ray):
                    return NoPoint.INFEASIBLE
            certificate = certify(program, box, multipliers, level(multipliers, slopes))
            relaxed, error = judged(program, box, rows.program_point(path.x), certificate)
            waited += is_near_the_end
            if error < least:
                waited *= error > least / 2
                least, best = error, relaxed
            if error <= EXACT or certificate.bound >= cutoff:
                return relaxed
        if least <= _NEAR_THE_END or self._monitor.stopped() or np.isfinite(box).all():
            return best
        return NoPoint.UNBOUNDED if has_improving_ray(program, box) else best

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        return 0.0

    def tidy(self) -> None:
        pass


def judged(
    program: Program, box: Box, x: Floats, certificate: Certificate
) -> tuple[Relaxed, float]:
    """The point, and how far it is from being a proved optimum."""
    x = np.minimum(np.maximum(x, box.lower), box.upper)
    (cost, constant), terms = program.convex_cost(box), program.terms(x)
    excess = program.excess(x, terms)
    value, measure = float(cost @ np.concatenate([x, terms]) + constant), program.measure
    # A sum of many scaled terms needs no more digits than a single one.
    size = 1.0 if measure.logarithmic else abs(measure.outer(value)) / measure.scale / 10
    error = (value - certificate.bound) / max(size, 1.0)
    error += 1e6 * max(excess.max(initial=0) - FEASIBLE / 2, 0)
    return Relaxed(x, certificate, terms, np.zeros(len(terms)), excess), float(error)
