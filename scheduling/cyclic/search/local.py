"""Local solves: the relaxation again and again, over a box that closes in on its last answer."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.solvers.lazy import LazySimplex, Start
from gpdesign.solvers.simplex import Proved
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.plan import CyclePlan, rates_at
from scheduling.cyclic.search.relaxation import LP_OPTIONS, CycleRelaxation
from scheduling.cyclic.search.tours import Tour

_FAR, _NEAR, _NARROWEST = 0.3, 0.02, 1e-7
"""The relaxation errs by the square of the radius, so the last boxes are as good as exact."""
_NO_GAIN = 1e-9
_POLISHES = 5


class LocalSolver:
    def __init__(self, relaxation: CycleRelaxation, whole: CycleBox, monitor: Monitor) -> None:
        self._relaxation, self._whole = relaxation, whole
        self._program = LazySimplex(monitor, **LP_OPTIONS)
        self._start: Start | None = None

    @property
    def solves(self) -> int:
        return self._program.solves

    def best_in(self, tour: Tour, rival: CyclePlan | None) -> CyclePlan | None:
        """Descend from the relaxation's answer for this order."""
        point = self._solve(self._region(tour)).point
        return None if point is None else self.descend(tour, point, rival, far=True)

    def descend(
        self, tour: Tour, point: Floats, rival: CyclePlan | None, *, far: bool
    ) -> CyclePlan | None:
        """A schedule in this order that is better than `rival`, near `point` or `far` from it."""
        relaxation, region = self._relaxation, self._region(tour)
        best, cutoff, radius = None, rival.loss if rival else np.inf, _FAR if far else _NEAR
        while radius > _NARROWEST:
            solution = self._solve(self._around(region, point, radius), cutoff)
            if solution.point is None or solution.bound >= cutoff:
                break
            point = solution.point
            plan = relaxation.plan(tour, point)
            if plan and plan.loss < cutoff:
                best, cutoff = plan, plan.loss
            radius *= 0.45 if radius > _NEAR / 10 else 0.1
        return best

    def polish(self, plan: CyclePlan) -> CyclePlan:
        """Descend from `plan` until that gains nothing."""
        for far in (True, False):
            for _ in range(_POLISHES):
                better = self.descend(plan.tour, plan.point, plan, far=far)
                if better is None or better.loss > plan.loss - _NO_GAIN:
                    break
                plan = better
        return plan

    def _solve(self, box: CycleBox, cutoff: float = np.inf) -> Proved:
        relaxation = self._relaxation
        if not relaxation.narrow(box):
            return Proved(np.inf)
        solution = self._program.solve(
            relaxation.program(relaxation.rows(box), box), self._start, cutoff
        )
        if solution.point is not None:
            self._start = self._program.start()
        return solution

    def _region(self, tour: Tour) -> CycleBox:
        region = self._whole.copy()
        self._relaxation.fix_order(region, tour)
        return region

    def _around(self, region: CycleBox, point: Floats, radius: float) -> CycleBox:
        plant, v, box = self._relaxation.plant, self._relaxation.columns, region.copy()
        for columns, centre in (
            (v.rate, rates_at(plant, v, point)),
            (v.frequency, point[v.frequency]),
        ):
            box.within(columns, centre / (1 + radius), centre * (1 + radius))
        reach = radius * (point[v.length] + 0.05)
        box.within(v.length, point[v.length] - reach, point[v.length] + reach)
        # The tanks are free in the first step, since a change of order moves them far.
        if radius < _FAR:
            for columns, step in ((v.fill, reach[:, :-1]), (v.drain, reach[:, 1:])):
                box.within(columns, point[columns] - step, point[columns] + step)
            overlap = point[v.length[:, :-1]] - point[v.fill]
            box.at_most(v.apart, (overlap < radius) | (point[v.wait] > overlap))
            box.at_least(v.apart, (point[v.wait] > radius) & (point[v.wait] > overlap))
            whole = self._relaxation.whole_columns
            box.low[whole] = box.high[whole] = point[whole].round().clip(*box[whole])
        return box
