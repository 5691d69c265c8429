"""The two loops: repeated LPs with primal subproblems, and master MILPs around those."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Stop
from gpdesign.engine.outer.form import Form
from gpdesign.engine.outer.master import Master, Vertex
from gpdesign.engine.outer.milp import Choice, MixedMaster
from gpdesign.engine.outer.primal import Primal
from gpdesign.engine.outer.slices import SliceSearch
from gpdesign.engine.program import Box
from gpdesign.engine.relaxation.nodes import NoPoint
from gpdesign.engine.search.evaluate import WHOLE
from gpdesign.solvers.incumbent import NEAR_ZERO, Incumbent

INNER_TOLERANCE = 0.01
_MOST_LPS = 2000
_MOST_REPEATS = 3
Found = TypeVar("Found")


@dataclass(frozen=True)
class Iteration:
    """One solve, with the best objective and bound after it and the size of the master."""

    step: Literal["lp", "primal", "milp"]
    objective: float | None
    bound: float | None
    cuts: int
    dropped_cuts: int
    integer_cuts: int


class OuterApproximation(Generic[Found]):
    """`appraise` turns a point into a true solution with its objective, or gives None.

    The LPs go on by themselves while they raise the bound by more than `inner_tolerance` of it.
    """

    def __init__(
        self,
        form: Form,
        monitor: Monitor,
        appraise: Callable[[Floats], tuple[float, Found] | None],
        inner_tolerance: float = INNER_TOLERANCE,
    ) -> None:
        form = form.with_mean() if len(form.rewards.columns) else form
        self._form, self._monitor, self._appraise = form, monitor, appraise
        self._inner_tolerance = inner_tolerance
        self._master, self._primal = Master(form), Primal(form, monitor)
        self._mixed = MixedMaster(form, self._master, monitor)
        self._is_convex = not len(form.domains.columns) and not len(form.rewards.columns)
        self.incumbent = Incumbent[Found](form.measure, monitor)
        self._bound, self._stop = -math.inf, Stop.SOLVER_FAILURE
        self.iterations: list[Iteration] = []

    @property
    def standing(self) -> tuple[float | None, float | None]:
        """The best objective and its bound."""
        return self.incumbent.standing(self._bound)

    @property
    def _cutoff(self) -> float:
        return self.incumbent.cutoff

    def verdict(self) -> dict[str, Any]:
        infeasible = self.incumbent.best is None and self._bound == math.inf
        return self._monitor.outcome(*self.standing, infeasible=infeasible, otherwise=self._stop)

    def run(self) -> None:
        if (self._form.box.lower > self._form.box.upper).any():
            self._bound = math.inf
            return
        form, box = self._form, self._form.box
        self._bound, _ = self._repeated_lps(box, self._is_convex, is_whole=True)
        self._master.keep_active()
        if form.mean is not None and (box.lower == box.upper)[form.domains.columns].all():
            self._bound = self._slices(box, self._bound, partial(setattr, self, "_bound"))
        elif not self._is_convex:
            self._master_milps()

    def _slices(self, box: Box, bound: float, report: Callable[[float], None]) -> float:
        parts = self._form, self._master, self._monitor, self._repeated_lps
        return SliceSearch(*parts, lambda: self._cutoff).run(box, bound, report)

    def _master_milps(self) -> None:
        """OA/MIRLP. `solved` is a bound on the choices that integer cuts have ruled out."""
        mixed, discrete = self._mixed, self._form.domains.columns
        solved, repeats = math.inf, dict[bytes, int]()
        while self._bound < self._cutoff and not self._monitor.stopped():
            choice = self._choice()
            self._bound = max(self._bound, min(choice.bound, solved))
            self._note("milp")
            if choice.box is None or choice.x is None or choice.bound >= self._cutoff:
                return
            key = np.concatenate(choice.box).tobytes()
            repeats[key] = repeats.get(key, 0) + 1
            if repeats[key] > _MOST_REPEATS:
                self._stop = Stop.METHOD_EXHAUSTED
                return
            self._master.cut_off(choice.x)
            is_sliced = self._form.mean is not None
            bound, _ = self._repeated_lps(choice.box, mixed.can_exclude and not is_sliced)
            self._master.keep_active()
            if is_sliced:
                bound = self._slices(choice.box, max(bound, choice.bound), lambda _: None)
            if mixed.can_exclude:
                mixed.excluded.append(choice.box.lower[discrete])
                solved = min(solved, max(bound, choice.bound))

    def _choice(self) -> Choice:
        has_best = self.incumbent.best is not None
        allowance = (self.incumbent.value - self._cutoff) / 20 if has_best else 1e-7
        return self._mixed.solve(self._cutoff, allowance)

    def _repeated_lps(
        self, box: Box, is_exact: bool = False, is_whole: bool = False
    ) -> tuple[float, Floats | None]:
        """OA/RLP within the box. Gives a bound for it and the last point."""
        master, bound, last, x = self._master, -math.inf, -math.inf, None
        for _ in range(_MOST_LPS):
            if self._monitor.stopped():
                break
            vertex = self._vertex(box)
            if not isinstance(vertex, Vertex):
                return (math.inf if vertex is NoPoint.INFEASIBLE else bound), x
            bound, rise, last = max(bound, vertex.bound), vertex.value - last, vertex.value
            self._bound, x = bound if is_whole else self._bound, vertex.x
            self._note("lp")
            if bound >= self._cutoff:
                break
            broken = master.cut_off(x)
            # The condition of Eaves and Zangwill (1971), under which cuts may go.
            if rise >= broken:
                master.drop_inactive()
            size = self._size(vertex.value)
            if not broken or rise <= self._inner_tolerance * size:
                self._solve_primal(box, vertex, is_feasible=not broken)
            # A relaxation need only be near enough for the MILP to take over.
            is_enough = not is_exact and max(10 * rise / size, broken) < self._monitor.gap
            if not broken and vertex.bound == -math.inf and master.is_far_out(x):
                if not master.widen():
                    raise ModelError(self._why_far_out(x))
            elif not broken or bound >= self._cutoff or is_enough:
                break
        return bound, x

    def _why_far_out(self, x: Floats) -> str:
        if self.incumbent.best is not None and self._form.is_improving_ray(x / np.abs(x).max()):
            return "the objective has no limit; give the variables bounds"
        return (
            "no optimum was found at numbers that can be computed with; give the variables bounds"
        )

    def _size(self, value: float) -> float:
        """The objective's size, in the units of the minimised value."""
        measure = self._form.measure
        if measure.logarithmic:
            return 1.0
        return max(abs(measure.outer(value)), self._form.least_size, 1e-300) / measure.scale

    def _vertex(self, box: Box) -> Vertex | NoPoint:
        """A failure is tried again from scratch, and with more room in case it lacked that."""
        for attempt in range(6):
            answer = self._master.solve(box, self._monitor.remaining)
            if answer is not NoPoint.FAILED or self._monitor.stopped():
                return answer
            if attempt and not self._master.widen():
                break
        return NoPoint.FAILED

    def _solve_primal(self, box: Box, vertex: Vertex, is_feasible: bool) -> None:
        x = self._primal.solve(vertex.x, self._form.convex_cost(box)[0], vertex.multipliers)
        self._master.linearise(x)
        self._offer(x)
        if is_feasible:
            self._offer(vertex.x)
        self._note("primal")

    def _offer(self, x: Floats) -> None:
        form, x = self._form, x.copy()
        measure, chosen = form.measure, x[form.domains.columns]
        x[form.domains.columns] = nearest = form.domains.nearest(chosen)
        if np.abs(nearest - chosen).max(initial=0) > WHOLE or not (appraised := self._appraise(x)):
            return
        objective, found = appraised
        terms = np.abs(np.append(form.cost * x, form.rewards.values(x)))
        largest = max(measure.scale * terms.max(), form.least_size / NEAR_ZERO)
        self.incumbent.take(
            found, measure.inner(objective), None if measure.logarithmic else largest
        )

    def _note(self, step: Literal["lp", "primal", "milp"]) -> None:
        master, standing = self._master, self.standing
        counts = master.cuts, master.dropped, len(self._mixed.excluded)
        self.iterations.append(Iteration(step, *standing, *counts))
        self._monitor.nodes += 1
        self._monitor.report(*standing)
