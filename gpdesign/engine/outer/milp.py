"""The master MILP: the master LP with its discrete choices, and the integer cuts.

A reward is concave, which the paper's method does not allow for. Here its secant stands for it,
which keeps the bound valid, and `slices` closes the gap for each choice.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.errors import ModelError
from gpdesign.core.monitor import Monitor
from gpdesign.engine.outer.form import Form
from gpdesign.engine.outer.master import Master
from gpdesign.engine.program import Box
from gpdesign.solvers.highs import Claim, Highs

_MOST_LISTED = 100
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    # On these masters the heuristics and restarts cost several times what they save.
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 1,
}


@dataclass(frozen=True)
class Choice:
    """A bound on all that has not been cut off, and the box to look into next, if there is one."""

    bound: float
    box: Box | None = None
    x: Floats | None = None


class MixedMaster:
    def __init__(self, form: Form, master: Master, monitor: Monitor) -> None:
        self._form, self._master, self._monitor = form, master, monitor
        self._values = [_values(form, place) for place in range(len(form.domains.columns))]
        self.can_exclude = all(each is not None for each in self._values)
        """Whether a choice, once solved, can be ruled out by an integer cut."""
        self.excluded: list[Floats] = []

    def solve(self, cutoff: float, allowance: float) -> Choice:
        """The bound is at most `cutoff`, and need be exact only to within `allowance`."""
        form, (cost, constant) = self._form, self._form.convex_cost(self._form.box)
        highs = self._built(cost)
        highs.set(mip_abs_gap=allowance, objective_bound=cutoff - constant)
        highs.interrupt_when(self._monitor.stopped)
        claim = highs.run(self._monitor.remaining)
        if claim in (Claim.INFEASIBLE, Claim.CUT_OFF):
            return Choice(cutoff)
        bound = min(highs.mip_report().bound + constant, cutoff)
        if claim is not Claim.OPTIMAL:
            return Choice(bound if claim is Claim.STOPPED else -math.inf)
        x = np.clip(highs.solution()[0][: len(form.cost)], *form.box)
        discrete = form.domains.columns
        box = form.box.fixing(discrete, form.domains.nearest(x[discrete]))
        return Choice(bound, box, x)

    def _built(self, cost: Floats) -> Highs:
        form, highs = self._form, Highs(**_OPTIONS)
        highs.add_columns(*form.box, cost)
        rows, lower, upper = self._master.rows()
        highs.add_matrix(lower, upper, rows)
        picks = []
        for column, values in zip(form.domains.columns, self._values, strict=True):
            if values is None:
                highs.make_whole(np.array([column]))
            else:
                picks.append(_pick_one(highs, len(values)))
                _row(highs, np.append(picks[-1], column), np.append(values, -1), 0, 0)
        for chosen in self.excluded:
            taken = [
                each[np.abs(np.asarray(values) - value).argmin()]
                for each, values, value in zip(picks, self._values, chosen, strict=True)
            ]
            _row(highs, np.array(taken), np.ones(len(taken)), -np.inf, len(taken) - 1)
        return highs


def _values(form: Form, place: int) -> Floats | None:
    """All that a discrete column may be; None for a whole number with too many to list."""
    domains = form.domains
    low, high = (side[domains.columns[place]] for side in form.box)
    if place >= domains.whole:
        listed = domains.table[place - domains.whole]
        return np.asarray(listed[(low - 1e-9 <= listed) & (listed <= high + 1e-9)])
    if not domains.logarithmic:
        return np.arange(low, high + 1) if high - low < _MOST_LISTED else None
    if high > math.log(1e5):
        raise ModelError("in a geometric program, each integer needs an upper bound up to 100,000")
    return np.log(np.arange(round(math.exp(low)), round(math.exp(high)) + 1))


def _pick_one(highs: Highs, count: int) -> Ints:
    picks = highs.add_columns(np.zeros(count), np.ones(count), whole=True)
    _row(highs, picks, np.ones(len(picks)), 1, 1)
    return picks


def _row(highs: Highs, columns: Ints, weights: Floats, lower: float, upper: float) -> None:
    highs.add_rows(lower, upper, np.array([0, len(columns)]), columns, weights)
