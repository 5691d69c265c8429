"""Solves a node by the interior-point method. Its bound is certified like any other."""

import math
from dataclasses import replace

import numpy as np

from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import FEASIBLE, Box, Program
from gpdesign.engine.relaxation.certificate import certify, proves_infeasible
from gpdesign.engine.relaxation.interior.path import CentralPath
from gpdesign.engine.relaxation.interior.rows import SmoothRows
from gpdesign.engine.relaxation.nodes import NoPoint, Relaxed

_MOST_STEPS = 150
_PATIENCE = 6  # Steps near the end without a better answer.
_NEAR_THE_END = 1e-5
_EXACT = 1e-9
_DIVERGING = 1e4  # Multipliers this large may be a ray that proves the box infeasible.


class InteriorSolver:
    def __init__(self, program: Program, monitor: Monitor) -> None:
        self._program, self._monitor = program, monitor

    def extend(self, program: Program) -> None:
        self._program = program

    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        program = self._program
        inner = box if box is program.box else tightened(replace(program, box=box))
        if inner is None:
            return NoPoint.INFEASIBLE
        with np.errstate(all="ignore"):
            return self._follow(SmoothRows(program, inner), inner, cutoff)

    def _follow(self, rows: SmoothRows, box: Box, cutoff: float) -> Relaxed | NoPoint:
        program, path = self._program, CentralPath(rows)
        cost, constant = program.convex_cost(box)
        best: Relaxed | NoPoint = NoPoint.FAILED
        least, waited = math.inf, 0
        for _ in range(_MOST_STEPS):
            if self._monitor.stopped() or waited > _PATIENCE or not path.advance():
                break
            is_diverging = path.multipliers.max() > _DIVERGING
            if path.gap > _NEAR_THE_END and not is_diverging:
                continue
            multipliers = rows.program_multipliers(path.multipliers)
            slopes = rows.slopes(path.values, path.multipliers)
            if is_diverging and proves_infeasible(program, box, multipliers, slopes):
                return NoPoint.INFEASIBLE
            x = np.clip(rows.program_point(path.x), *box)
            terms, certificate = program.terms(x), certify(program, box, multipliers, slopes)
            excess = program.excess(x, terms)
            error = cost @ np.concatenate([x, terms]) + constant - certificate.bound
            error += 1e6 * max(excess.max(initial=0) - FEASIBLE / 2, 0)
            waited += path.gap <= _NEAR_THE_END
            if error < least:
                waited *= error > least / 2
                least, best = error, Relaxed(x, certificate, terms, np.zeros(len(terms)), excess)
            if error <= _EXACT or certificate.bound >= cutoff:
                break
        return best

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        return 0.0

    def tidy(self) -> None:
        pass
