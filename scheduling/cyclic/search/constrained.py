"""The relaxation with a user's constraints, which are linear in its columns and some more.

The added rows hold for every schedule that obeys them, so the LP's least loss is still a bound. The
search's two arguments by dominance are off: no cycle time is left out (see `line_of`), and a
stage need not start as early as it can.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpdesign.core.arrays import Floats
from gpdesign.solvers.lp import LinearProgram
from scheduling.cyclic.added.records import Additions, Constraint, Quantity, Variable
from scheduling.cyclic.plant import Line
from scheduling.cyclic.search.box import CycleBox
from scheduling.cyclic.search.branching import Errors
from scheduling.cyclic.search.columns import unit_of
from scheduling.cyclic.search.open_program import OpenProgram
from scheduling.cyclic.search.plan import CyclePlan, columns_of, plan_at
from scheduling.cyclic.search.relaxation import CycleRelaxation
from scheduling.cyclic.search.rows import Rows
from scheduling.cyclic.search.tours import Tour, opened_by
from scheduling.cyclic.search.upper_sides import add_upper_sides, blame_named

_ORDER = ("follows", "place", "opens")
"""Families that the PuLP model has and the plain relaxation does not."""
_TIMING = {"fill", "wait", "drain", "apart", "peak", "passed_lag"}
_TOLERANCE = 1e-8
"""How far a plan may miss a row, of its continuous terms and of its size."""


class ConstrainedRelaxation(CycleRelaxation):
    """Its added columns are the user's variables, those of the order, and a binary for a peak."""

    def __init__(self, plant: Line, additions: Additions) -> None:
        self._additions = additions
        self._rules = (*additions.constraints, *additions.definitions)
        self._families = {key.family for key in additions.quantities}
        mixed = [row for row in self._rules if not _on_order_alone(row)]
        named = dict.fromkeys(key for row in mixed for key in row.terms)
        self._order = [key for key in named if isinstance(key, Quantity) and key.family in _ORDER]
        self._peaks = _peaks_held_up(additions)
        extra: list[Variable] = [*additions.domains, *self._order]
        super().__init__(plant, added=len(extra) + len(self._peaks))

        v = self.columns
        self._column = dict(zip(extra, v.added.tolist(), strict=False))
        self._column |= {
            key: int(getattr(v, key.family)[key.place])
            for key in additions.quantities
            if key.family not in _ORDER
        }
        self._peak_sides = v.added[len(extra) :]
        whole = [column for key, column in self._column.items() if additions.is_whole(key)]
        self.whole_columns = np.array([*whole, *self._peak_sides], int)
        self._added = Rows()
        for number, row in enumerate(self._rules):
            self._add_row(f"added_{number}", row)

    def _add_row(self, name: str, row: Constraint) -> None:
        v, weights = self.columns, np.array(self._weights(row)) / row.size
        if _on_order_alone(row):
            # Times the frequency, it is a row on the transitions, and tighter for it.
            columns = np.array([v.transition[key.place] for key in _quantities(row)], int)
        else:
            columns = np.array([self._column[key] for key in row.terms], int)
        for side, limit in (("low", row.low), ("high", row.high)):
            if np.isfinite(limit):
                scaled = limit / row.size
                per_cycle, rest = (scaled, 0.0) if _on_order_alone(row) else (0.0, scaled)
                terms = (-per_cycle, v.frequency), (weights, columns)
                self._added.add(f"{name}_{side}", *terms, **{side: rest})

    def _weights(self, row: Constraint) -> list[float]:
        return [
            weight * (unit_of(self.plant, key) if isinstance(key, Quantity) else 1.0)
            for key, weight in row.terms.items()
        ]

    def limits(self) -> CycleBox:
        box, v = super().limits(), self.columns
        box.high[v.added] = 1
        for name, domain in self._additions.domains.items():
            box.low[self._column[name]], box.high[self._column[name]] = domain.low, domain.high
        for key in self._order:
            if key.family == "place":
                box.low[self._column[key]], box.high[self._column[key]] = 1, self.plant.products - 1
        for row in self._rules:
            if len(row.terms) == 1:
                self._limit(box, row)
        return box

    def _limit(self, box: CycleBox, row: Constraint) -> None:
        """A row on one variable is a bound, and the envelopes are only as tight as the bounds."""
        (key,), (weight,) = row.terms, self._weights(row)
        low, high = (np.array([row.low, row.high]) / weight)[:: 1 if weight > 0 else -1]
        if not _on_order_alone(row):
            box.at_least(np.array(self._column[key]), low - 1e-13 * abs(low))
            box.at_most(np.array(self._column[key]), high + 1e-13 * abs(high))
            return
        (before, after), transition = _quantities(row)[0].place, self.columns.transition
        if high < 1 - 1e-9:
            box.high[transition[before, after]] = 0
        if low > 1e-9:
            box.high[np.delete(transition[before], after)] = 0

    def narrow(self, box: CycleBox) -> bool:
        low, high = box[self.whole_columns]
        box.low[self.whole_columns] = np.ceil(low - 1e-9)
        box.high[self.whole_columns] = np.floor(high + 1e-9)
        if not super().narrow(box):
            return False
        usable = box.high[self.columns.transition] > 0
        for key in self._order:
            if key.family == "follows":
                column = np.array(self._column[key])
                box.at_most(column, usable[key.place])
                box.at_least(column, usable[key.place] and usable[key.place[0]].sum() == 1)
        return not box.is_empty()

    def rows(self, box: CycleBox) -> Rows:
        rows, v = super().rows(box), self.columns
        rows.extend(self._added)
        if arcs := [key for key in self._order if key.family == "follows"]:
            used = np.array([v.transition[key.place] for key in arcs])
            follows = np.array([self._column[key] for key in arcs])
            frequency = np.full_like(used, v.frequency)
            rows.above_product("follows_above", used, follows, frequency, box)
            rows.below_product("follows_below", used, follows, frequency, box)
        add_upper_sides(rows, self.plant, v, box, self._families, self._peaks, self._peak_sides)
        return rows

    def program(self, rows: Rows, box: CycleBox) -> LinearProgram:
        lp = super().program(rows, box)
        return lp if np.isfinite([lp.lower, lp.upper]).all() else OpenProgram(**vars(lp))

    def tour(self, point: Floats) -> Tour | None:
        tour = super().tour(point)
        if tour is None or "opens" not in self._families:
            return tour
        return opened_by(
            tour, max(tour, key=lambda i: point[self._column[Quantity("opens", (i,))]])
        )

    def fix_order(self, box: CycleBox, tour: Tour) -> None:
        super().fix_order(box, tour)
        tables = _order_tables(tour)
        columns = np.array([self._column[key] for key in self._order], int)
        values = [tables[key.family][key.place] for key in self._order]
        box.at_least(columns, values)
        box.at_most(columns, values)

    def plan(self, tour: Tour, point: Floats) -> CyclePlan | None:
        keep_leads = not _TIMING.isdisjoint(self._families)
        plan = plan_at(self.plant, self.columns, tour, point, keep_leads)
        return plan if plan and self._obeys(plan) else None

    def _obeys(self, plan: CyclePlan) -> bool:
        values = self._values(plan)
        for row in self._additions.constraints:
            terms = dict(zip(row.terms, self._weights(row), strict=True))
            total = sum(weight * values[key] for key, weight in terms.items())
            inexact = (key for key in terms if not self._additions.is_whole(key))
            slack = _TOLERANCE * (row.size + sum(abs(terms[key] * values[key]) for key in inexact))
            if not row.low - slack <= total <= row.high + slack:
                return False
        return True

    def _values(self, plan: CyclePlan) -> dict[Variable, float]:
        """Of each variable that is named, as the plan has it."""
        point, tables = columns_of(self.plant, self.columns, plan), _order_tables(plan.tour)
        point[self.whole_columns] = point[self.whole_columns].round()
        values = {key: float(point[column]) + 0.0 for key, column in self._column.items()}
        for name, (low, high, whole) in self._additions.domains.items():
            ends = (np.ceil(low), np.floor(high)) if whole else (low, high)
            values[name] = float(np.clip(values[name], *ends))
        order = (key for key in self._additions.quantities if key.family in _ORDER)
        return values | {key: float(tables[key.family][key.place]) for key in order}

    def errors(self, box: CycleBox, point: Floats) -> Errors:
        named = np.zeros(self.columns.count, bool)
        named[list(self._column.values())] = True
        return (
            super()
            .errors(box, point)
            .plus(blame_named(self.plant, self.columns, point, named), box)
        )

    def variables(self, plan: CyclePlan) -> dict[str, float]:
        """What the runs leave open: the user's own variables, and whether runs count as apart."""
        values = self._values(plan)
        apart = (key for key in self._additions.quantities if key.family == "apart")
        own = {name: values[name] for name in self._additions.domains}
        return own | {key.name: values[key] for key in apart}


def _order_tables(tour: Tour) -> dict[str, NDArray[Any]]:
    place = np.argsort(opened_by(tour, 0))
    follows = (place[:, None] + 1) % len(tour) == place
    return {"place": place, "opens": place == place[tour[0]], "follows": follows}


def _quantities(row: Constraint) -> list[Quantity]:
    return [key for key in row.terms if isinstance(key, Quantity)]


def _on_order_alone(row: Constraint) -> bool:
    return all(isinstance(key, Quantity) and key.family == "follows" for key in row.terms)


def _peaks_held_up(additions: Additions) -> list[tuple[int, ...]]:
    """The tanks whose peak some constraint would have higher."""
    return sorted(
        {
            key.place
            for row in additions.constraints
            for key in _quantities(row)
            if key.family == "peak" and np.isfinite(row.low if row.terms[key] > 0 else row.high)
        }
    )
