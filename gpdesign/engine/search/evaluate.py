"""Works on one node until it is settled or worth splitting."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import costing_at_least
from gpdesign.engine.program import FEASIBLE, Box
from gpdesign.engine.relaxation.certificate import certify
from gpdesign.engine.relaxation.conic import ConicSolver
from gpdesign.engine.relaxation.cuts.cut_lp import CutLP
from gpdesign.engine.relaxation.interior.solver import InteriorSolver
from gpdesign.engine.relaxation.nodes import NodeSolver, NoPoint, Relaxed
from gpdesign.engine.relaxation.polish import polish
from gpdesign.engine.relaxation.tangent_lp import TangentLP
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.spatial import secant_errors

WHOLE = 1e-7
"""A discrete column this near to an allowed value counts as being on it."""

_MOST_ROUNDS = 400
_SLOW_ROUNDS = 30  # With nothing to branch on, the LP hands over after so many.
_ROOT_ROUNDS = 40
_NODE_ROUNDS = 4
_EXACTING_GAP = 1e-8  # From here down, even a large program is worth polishing.
_WORTH_A_ROUND = 3e-3  # A likely rise of the bound, unless less would settle the node.
_ROOT_CARE = 10  # The root's cuts serve the whole tree, so a smaller rise is worth a round.
_BADLY_BROKEN = 0.1
_READY_TO_POLISH = 3e-3
_SEPARATE_EVERY = 5
_POLISHED_WIDTH = 150  # An interior point is accurate enough not to be worth a larger polish.
# Terms and a tenth of the rows, from which the interior point beats even the LP that a tree must
# warm up anyway.
_VERY_LARGE = 700
_ROOT_AND_ROUNDINGS = 5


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
        self._known, self._near = incumbent.program, near
        self._warm: NodeSolver | None = None
        self._evaluations = 0

    @property
    def has_cuts(self) -> bool:
        return isinstance(self._warm, CutLP)

    @property
    def is_warm(self) -> bool:
        return self._warm is not None

    def evaluate(self, box: Box, bound: float = -math.inf) -> Evaluation:
        """A failed or slow solve goes on to other solvers. A failure never raises the bound."""
        self._evaluations += 1
        for solver in self._solvers(box):
            bound, relaxed = self._converge(solver, box, bound)
            if relaxed and self._evaluations == 1:
                self._near = relaxed.x
            if relaxed or bound >= self._incumbent.cutoff or self._monitor.stopped():
                return Evaluation(bound, relaxed)
        return Evaluation(bound)

    def start_cutting(self, bound: float, is_early: bool) -> bool:
        """Go on with cuts, if they pay. No solution is below `bound`."""
        if self._name != "highs":
            return False
        program = self._incumbent.program
        lp = CutLP(costing_at_least(program, bound), self._near, self._monitor.stopped)
        if lp.pays and not (is_early and lp.is_dense):
            self._warm, self._known, self._evaluations = lp, program, 0
        return self.has_cuts

    def glance(self, box: Box) -> float:
        """A valid bound from one solve."""
        answer = self._solve(self._warm_solver(), box)
        if isinstance(answer, Relaxed):
            return answer.certificate.bound
        return math.inf if answer is NoPoint.INFEASIBLE else -math.inf

    def _warm_solver(self) -> NodeSolver:
        """The one that goes from node to node."""
        if self._warm is None:
            self._known = program = self._incumbent.program
            self._warm = (
                TangentLP(program, self._near, stopped=self._monitor.stopped)
                if self._name == "highs"
                else ConicSolver(program, self._name, self._monitor.stopped)
            )
        return self._warm

    def _solvers(self, box: Box) -> Iterator[NodeSolver]:
        incumbent, monitor = self._incumbent, self._monitor
        starts_inside = self._name == "highs" and self._warm is None and self._suits_interior()
        if starts_inside:
            yield InteriorSolver(incumbent.program, monitor)
        self._warm_solver().tidy()
        yield self._warm_solver()
        if not starts_inside:
            yield InteriorSolver(incumbent.program, monitor)
        yield TangentLP(incumbent.program, incumbent.best, careful=True, stopped=monitor.stopped)
        if self._name != "clarabel":
            yield ConicSolver(incumbent.program, "clarabel", monitor.stopped)

    def _suits_interior(self) -> bool:
        """For the root and for its rounding, on which no LP is warm yet."""
        program = self._incumbent.program
        size = len(program.shifts) + len(program.limits) / 10
        if program.families or len(program.rewards.columns):
            return False
        is_early = self._evaluations <= _ROOT_AND_ROUNDINGS
        return (size >= _VERY_LARGE and is_early) or not len(program.domains.columns)

    def _solve(self, solver: NodeSolver, box: Box) -> Relaxed | NoPoint:
        program = self._incumbent.program
        if self._known is not program:
            self._known = program
            for each in {self._warm or solver, solver}:
                each.extend(program)
        try:
            answer = solver.solve(box, self._monitor.remaining, self._incumbent.cutoff)
        except Exception:  # Solvers raise what they like; all of it means "nothing is known".
            self._warm = None if solver is self._warm else self._warm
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
            broken = float(relaxed.excess.max(initial=0))
            chosen = relaxed.x[program.domains.columns]
            if (program.domains.floor(chosen, WHOLE) < chosen - WHOLE).any():
                if self._wants_more(solver, relaxed, bound, broken, rounds):
                    continue
                return Evaluation(bound, relaxed)

            concave = float(secant_errors(program, box, relaxed.x).sum())
            is_promising = broken <= polish_below and bound + concave < incumbent.cutoff
            if is_promising or broken <= FEASIBLE:
                polish_below = broken / 30
                bound = max(bound, self._try_as_solution(solver, box, relaxed))
                if bound >= incumbent.cutoff:
                    break
                if incumbent.program is not program:
                    polish_below = max(polish_below, _READY_TO_POLISH)
                    continue
            refined = solver.refine(relaxed, exactly=True)
            if concave > 0 and (not refined or concave > 3 * max(relaxed.shortfall, broken / 10)):
                return Evaluation(bound, relaxed)
            is_slow = solver is self._warm and rounds >= _SLOW_ROUNDS and not program.families
            if not refined or (is_slow and not concave):
                break
        return Evaluation(bound)

    def _wants_more(
        self,
        solver: NodeSolver,
        relaxed: Relaxed,
        bound: float,
        broken: float,
        rounds: int,
    ) -> bool:
        """Refine at a fractional point, and say whether to solve again before branching."""
        incumbent, is_root = self._incumbent, self._evaluations == 1
        program = incumbent.program
        rise = solver.refine(relaxed, exactly=False)
        if rounds >= (_ROOT_ROUNDS if is_root else _NODE_ROUNDS):
            return False
        size = 1 if program.measure.logarithmic else max(1, abs(bound))
        worth = min(incumbent.cutoff - bound, _WORTH_A_ROUND * size)
        worth /= _ROOT_CARE if is_root and self.has_cuts else 1
        if rise and (rise > worth or broken > _BADLY_BROKEN):
            return True
        if program.families and (is_root or self._evaluations % _SEPARATE_EVERY == 0):
            incumbent.separate(relaxed.x, margin=broken + 1e-4)
        return incumbent.program is not program

    def _try_as_solution(self, solver: NodeSolver, box: Box, relaxed: Relaxed) -> float:
        """Offer the point, polished if that works. Gives a bound for the box."""
        incumbent = self._incumbent
        program = incumbent.program
        discrete = program.domains.columns
        chosen = program.domains.nearest(relaxed.x[discrete])
        is_exacting = self._monitor.gap <= _EXACTING_GAP
        is_accurate = isinstance(solver, InteriorSolver) and program.width > _POLISHED_WIDTH
        polished = None
        if is_exacting or not is_accurate:
            start = solver.uncut(relaxed) if isinstance(solver, CutLP) else relaxed
            polished = polish(program, box.fixing(discrete, chosen), start, is_exacting)
        if polished is None:
            x = relaxed.x.copy()
            x[discrete] = chosen
            incumbent.offer(x, relaxed.certificate)
            return -math.inf
        certificate = certify(program, box, polished.multipliers, polished.slopes)
        incumbent.offer(polished.x, certificate)
        return certificate.bound
