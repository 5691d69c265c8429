"""Works on one node until it is settled or worth splitting."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import FEASIBLE, Box
from gpdesign.engine.relaxation.certificate import certify
from gpdesign.engine.relaxation.conic import ConicSolver
from gpdesign.engine.relaxation.nodes import NodeSolver, NoPoint, Relaxed
from gpdesign.engine.relaxation.polish import polish
from gpdesign.engine.relaxation.tangent_lp import TangentLP
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.spatial import secant_errors

WHOLE = 1e-7
"""A discrete column this near to an allowed value counts as being on it."""

_MOST_ROUNDS = 400
_ROOT_ROUNDS = 40
_NODE_ROUNDS = 4
_EXACTING_GAP = 1e-8  # From here down, even a large program is worth polishing.
_WORTH_A_ROUND = 3e-3  # A likely rise of the bound, unless less would settle the node.
_BADLY_BROKEN = 0.1
_READY_TO_POLISH = 3e-3
_SEPARATE_EVERY = 5


class ImprovingRay(Exception):
    """If the program has any solution, its objective has no limit."""


class Evaluation(NamedTuple):
    """A valid bound for the box, and the point to branch at; none if it is settled or failed."""

    bound: float
    relaxed: Relaxed | None = None


class Evaluator:
    def __init__(
        self, incumbent: BestPoint, monitor: Monitor, solver: str, near: Floats | None
    ) -> None:
        self._incumbent, self._monitor, self._name = incumbent, monitor, solver
        self._known = program = incumbent.program
        self._solver: NodeSolver = (
            TangentLP(program, near) if solver == "highs" else ConicSolver(program, solver)
        )
        self._evaluations = 0

    def evaluate(self, box: Box, bound: float = -math.inf) -> Evaluation:
        """A failed solve is tried again, then on other solvers. It never raises the bound."""
        self._solver.tidy()
        self._evaluations += 1
        for solver in self._solvers():
            bound, relaxed = self._converge(solver, box, bound)
            if relaxed or bound >= self._incumbent.cutoff or self._monitor.stopped():
                return Evaluation(bound, relaxed)
        return Evaluation(bound)

    def glance(self, box: Box) -> float:
        """A valid bound from one solve."""
        answer = self._solve(self._solver, box)
        if isinstance(answer, Relaxed):
            return answer.certificate.bound
        return math.inf if answer is NoPoint.INFEASIBLE else -math.inf

    def _solvers(self) -> Iterator[NodeSolver]:
        yield self._solver
        yield TangentLP(self._incumbent.program, self._incumbent.best, careful=True)
        if self._name != "clarabel":
            yield ConicSolver(self._incumbent.program, "clarabel")

    def _solve(self, solver: NodeSolver, box: Box) -> Relaxed | NoPoint:
        program = self._incumbent.program
        if self._known is not program:
            self._known = program
            for each in {self._solver, solver}:
                each.extend(program)
        try:
            answer = solver.solve(box, self._monitor.remaining, self._incumbent.cutoff)
        except Exception:  # Solvers raise what they like; all of it means "nothing is known".
            return NoPoint.FAILED
        if answer is NoPoint.UNBOUNDED:
            raise ImprovingRay
        return answer

    def _converge(self, solver: NodeSolver, box: Box, bound: float) -> Evaluation:
        incumbent = self._incumbent
        polish_below = _READY_TO_POLISH if isinstance(solver, TangentLP) else math.inf
        for rounds in range(1, _MOST_ROUNDS):
            if self._monitor.stopped():
                break
            program = incumbent.program
            relaxed = self._solve(solver, box)
            if not isinstance(relaxed, Relaxed):
                return Evaluation(math.inf if relaxed is NoPoint.INFEASIBLE else bound)
            bound = max(bound, relaxed.certificate.bound)
            if bound >= incumbent.cutoff:
                break
            shortfall = float(relaxed.certificate.prices @ np.maximum(relaxed.deficits, 0))
            broken = float(relaxed.excess.max(initial=0))
            chosen = relaxed.x[program.domains.columns]
            if (program.domains.floor(chosen, WHOLE) < chosen - WHOLE).any():
                if self._wants_more(solver, relaxed, bound, shortfall, broken, rounds):
                    continue
                return Evaluation(bound, relaxed)

            concave = float(secant_errors(program, box, relaxed.x).sum())
            is_promising = broken <= polish_below and bound + concave < incumbent.cutoff
            if is_promising or broken <= FEASIBLE:
                polish_below = broken / 30
                bound = max(bound, self._try_as_solution(box, relaxed))
                if bound >= incumbent.cutoff:
                    break
                if incumbent.program is not program:
                    polish_below = max(polish_below, _READY_TO_POLISH)
                    continue
            refined = solver.refine(relaxed, exactly=True)
            if concave > 0 and (not refined or concave > 3 * max(shortfall, broken / 10)):
                return Evaluation(bound, relaxed)
            if not refined:
                break
        return Evaluation(bound)

    def _wants_more(
        self,
        solver: NodeSolver,
        relaxed: Relaxed,
        bound: float,
        shortfall: float,
        broken: float,
        rounds: int,
    ) -> bool:
        """Refine at a fractional point, and say whether to solve again before branching."""
        incumbent, is_root = self._incumbent, self._evaluations == 1
        program = incumbent.program
        refined = solver.refine(relaxed, exactly=False)
        if rounds >= (_ROOT_ROUNDS if is_root else _NODE_ROUNDS):
            return False
        worth = min(incumbent.cutoff - bound, _WORTH_A_ROUND)
        if refined and (shortfall > worth or broken > _BADLY_BROKEN):
            return True
        if program.families and (is_root or self._evaluations % _SEPARATE_EVERY == 0):
            incumbent.separate(relaxed.x, margin=broken + 1e-4)
        return incumbent.program is not program

    def _try_as_solution(self, box: Box, relaxed: Relaxed) -> float:
        """Offer the point, polished if that works. Gives a bound for the box."""
        incumbent = self._incumbent
        program = incumbent.program
        discrete = program.domains.columns
        chosen = program.domains.nearest(relaxed.x[discrete])
        is_exacting = self._monitor.gap <= _EXACTING_GAP
        polished = polish(program, box.fixing(discrete, chosen), relaxed, is_exacting)
        if polished is None:
            x = relaxed.x.copy()
            x[discrete] = chosen
            incumbent.offer(x)
            return -math.inf
        incumbent.offer(polished.x)
        return certify(program, box, polished.multipliers, polished.slopes).bound
