"""The route of Alle and Pinto (2002): a sequencing MILP bounds each box of the search.

The MILP is the relaxation over the box with whole-number choices, so no schedule in the box earns
more than its optimum. That bound is the PuLP solver's own, and is not proved again.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from scheduling.backends.milp import Milp
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.branching import Errors, split_off_tour
from scheduling.cyclic.search.run import CycleSearch
from scheduling.cyclic.search.sequencing import SequencingMilp

_MONEY = 1e4
"""The objective's scale, at which a solver's absolute tolerances are far inside any gap."""


class MilpSearch(CycleSearch):
    """Linear programs still narrow the boxes and find the schedules."""

    def _sharpen(self, box: CycleBox, bound: float, point: Floats) -> tuple[float, Floats]:
        cutoff = self.incumbent.cutoff
        milp, monitor = SequencingMilp(self._relaxation, box, _MONEY), self._monitor
        worthwhile = -_MONEY * cutoff if np.isfinite(cutoff) else None
        answer = Milp(milp.problem).solve(monitor.nested(), gap=monitor.gap / 20, cutoff=worthwhile)
        if answer.bound is not None:
            bound = max(bound, -answer.bound / _MONEY)
            if answer.bound == worthwhile:  # Whatever the division has rounded.
                bound = max(bound, cutoff)
        return bound, milp.point(answer) if answer.has_solution else point

    def _split(self, box: CycleBox, errors: Errors, gap: float) -> list[CycleBox]:
        relaxation, best = self._relaxation, self.incumbent.best
        # Ranges narrow fast in a box that holds one order, and the MILP rules out the rest.
        if best and relaxation.tour(errors.point) == best.tour:
            return split_off_tour(relaxation.columns, box, best.tour) or super()._split(
                box, errors, gap
            )
        return super()._split(box, errors, gap)
