"""Designs a plant with so many product groups that finding the heaviest is itself hard.

The engine alone must find the heaviest group many times before it can accept one solution. Here
solutions come from `periods`, which needs only good groups, and bounds from the engine on the rows
found so far. For any weights w >= 0, let W be proved to be at least the weight of every group. A
period of length L then gives w @ shares at most W L, so every plan obeys w @ shares <= W. With the
prices at a design's optimum as w, that one row holds the design to its true cost.
"""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.core.status import Progress, relative_gap
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome, search
from gpdesign.multipurpose.campaigns.groups import grown, membership
from gpdesign.multipurpose.campaigns.pricing import groups_above
from gpdesign.multipurpose.large.periods import Periods, Priced

# The effort of the first pass. Each pass doubles it.
_ROUNDS, _NODES, _PRICING_STEPS = 5, 10, 200_000
_MOST_ROUNDS, _HOPELESS = 50, 2**12
_NEAR = 0.03  # Within this gap, the rows are good enough to pick the designs.
_COARSEST = 3e-3  # The share of the horizon that a better group must be able to save.


class TwoSidedSearch:
    """`program` has the plant's horizon rows as its one family."""

    def __init__(self, program: Program, friends: Bools, monitor: Monitor) -> None:
        self._program, self._friends, self._monitor = program, friends, monitor
        self._periods, self._with_rows = Periods(friends, monitor), program
        self.best: Priced | None = None
        self._objective: float | None = None
        self._bound: float | None = None
        self._effort = 1

    def run(self) -> Outcome:
        monitor, relaxed, outer = self._monitor, self._program.relaxed(), None
        is_continuous = not len(self._program.domains.columns)
        while not (monitor.stopped() or monitor.closed(self._objective, self._bound)):
            standing = self._objective, self._bound
            if is_continuous or self._gap > _NEAR:
                priced = self._price(relaxed, is_design=is_continuous)
                if priced and not is_continuous:
                    self._round(priced.x)
            outer, is_exhausted = self._search_outside(outer)
            if outer.infeasible and self.best is None:
                return outer
            if outer.x is not None and not is_continuous:
                self._price(self._program.holding(outer.x))
            is_stuck = is_exhausted and standing == (self._objective, self._bound)
            if is_stuck and self._effort > _HOPELESS:
                break
            self._effort *= 2
        return Outcome(self.best.x if self.best else None, self._objective, self._bound, False)

    @property
    def _gap(self) -> float:
        gap = relative_gap(self._objective, self._bound)
        return math.inf if gap is None else gap

    def _round(self, x: Floats) -> None:
        """Try the nearest allowed values and, if they need overtime, the next ones up."""
        domains, rounded = self._program.domains, x.copy()
        for rounding in (domains.nearest, domains.ceiling):
            rounded[domains.columns] = rounding(x[domains.columns])
            priced = self._price(self._program.holding(rounded))
            if priced and priced.fits(self._program):
                return

    def _search_outside(self, last: Outcome | None) -> tuple[Outcome, bool]:
        """For a bound, and for the design that looks best under the rows so far."""
        before, limit = self._monitor.nodes, _NODES * self._effort if last else 1

        def hear(state: Progress) -> None:
            self._monitor.nodes = before + state.nodes
            self._raise_bound(state.bound)

        inner = self._monitor.nested(node_limit=limit, callback=hear, gap=self._monitor.gap / 2)
        like = last and replace(last, x=None)
        outer = search(replace(self._with_rows, families=()), inner, like=like, beat=self._cutoff())
        self._monitor.nodes = before + inner.nodes
        self._raise_bound(math.inf if outer.infeasible else outer.bound)
        return outer, inner.nodes < limit

    def _cutoff(self) -> float | None:
        return self._objective and self._objective * (1 - 0.9 * self._monitor.gap)

    def _price(self, held: Program, is_design: bool = True) -> Priced | None:
        """Renew the groups at this program's optimum and, once they settle, add its row."""
        enough, priced = 1 + min(_COARSEST, self._gap / 10), None
        for _ in range(min(_ROUNDS * self._effort, _MOST_ROUNDS)):
            if self._monitor.stopped() or (priced := self._periods.solve(held)) is None:
                break
            self._monitor.nodes += 1
            if is_design:
                self._offer(priced)
            self._monitor.report(self._objective, self._bound)
            if (heaviest := self._periods.renew(priced)) <= enough:
                heavier = self._groups_above(priced.weights, limit := heaviest * (1 + 1e-9))
                if heavier is None:
                    break
                if not len(heavier):
                    row = np.where(priced.weights > 1e-7, priced.weights / limit, 0)
                    self._with_rows = self._with_rows.with_lazy_rows(0, row[None])
                    break
                self._periods.add(heavier)
        return priced

    def _groups_above(self, weights: Floats, limit: float) -> Bools | None:
        """None if the effort allowed does not settle whether there are any."""
        steps, most = count(), _PRICING_STEPS * self._effort

        def stopped() -> object:
            return (step := next(steps)) > most or (step % 64 == 0 and self._monitor.stopped())

        found = groups_above(self._friends, weights, limit, len(weights), stopped)
        if found is None:
            return None
        return membership([grown(self._friends, members) for members in found], len(weights))

    def _offer(self, priced: Priced) -> None:
        objective = self._program.measure.outer(self._program.value(priced.x))
        if priced.fits(self._program) and objective < (self._objective or math.inf):
            self.best, self._objective = priced, objective

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None and (bound := min(bound, self._objective or math.inf)) < math.inf:
            self._bound = max(bound, self._bound or -math.inf)
        self._monitor.report(self._objective, self._bound)
