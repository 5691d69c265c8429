"""The model of Alle and Pinto (2002), relaxed to linear constraints over a box.

The search and the PuLP model both read these rows and those of `tank_rows`. Every row holds for
each schedule in the box, so the LP's least loss is a bound. A product x y lies between McCormick's
planes, which come from (x - x_end)(y - y_end) having a known sign; a convex function lies above its
tangents and, within the box, below its secant.
"""

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.solvers.lp import LinearProgram
from scheduling.cyclic.plant import Line, least_per_cycle
from scheduling.cyclic.search.box import CycleBox, propagate, whole_box
from scheduling.cyclic.search.branching import Errors, errors_at
from scheduling.cyclic.search.columns import CycleColumns
from scheduling.cyclic.search.plan import CyclePlan, plan_at
from scheduling.cyclic.search.rows import Rows, Term
from scheduling.cyclic.search.tank_rows import tank_limits, tank_timing
from scheduling.cyclic.search.tours import Group, Tour, nearest_tour, opened_by

_RATE_TANGENTS, _ROUGH_TANGENTS = 13, 3
_HOLDING_TANGENTS = np.linspace(0, 1, 16)
_PROHIBITIVE = 1e6
"""Larger coefficients would swamp the others, and are lowered where that is a relaxation."""


LP_OPTIONS = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e20,
}


class CycleRelaxation:
    """Minimises the loss, which is the profit negated. Exact as the box shrinks to a point."""

    def __init__(self, plant: Line, added: int = 0) -> None:
        self.plant = plant
        self.columns = v = CycleColumns(plant, added)
        self.whole_columns: Ints = np.zeros(0, int)
        """Those that a user's constraints need to be whole numbers."""
        self.cost = _loss(plant, v)
        self._fixed = Rows()
        for family in (_assignment, _stage_time, tank_limits, _stock):
            family(self._fixed, plant, v)

    def whole(self) -> CycleBox | None:
        """A box that holds an optimal schedule; None if the bounds alone show that none exists."""
        box = self.limits()
        return box if self.narrow(box) else None

    def limits(self) -> CycleBox:
        return whole_box(self.plant, self.columns)

    def narrow(self, box: CycleBox) -> bool:
        return propagate(self.plant, self.columns, box)

    def rows(self, box: CycleBox) -> Rows:
        """The same families in the same order for every box, so that a basis carries over."""
        rows = self._fixed.copy()
        _runs(rows, self.plant, self.columns, box, _RATE_TANGENTS)
        for family in (_amounts, tank_timing, _holding):
            family(rows, self.plant, self.columns, box)
        return rows

    def rough_rows(self, box: CycleBox) -> Rows:
        """Without the tanks and with few tangents: a weaker bound, but a far quicker one."""
        rows = Rows()
        for fixed in (_assignment, _stage_time, _stock):
            fixed(rows, self.plant, self.columns)
        _runs(rows, self.plant, self.columns, box, _ROUGH_TANGENTS)
        slow, fast = box[self.columns.rate]
        for name, limit, sign in (("slow", slow, 1.0), ("fast", fast, -1.0)):
            rows.add(name, (sign, self.columns.made), (-sign * limit, self.columns.length), low=0.0)
        _holding(rows, self.plant, self.columns, box)
        return rows

    def program(self, rows: Rows, box: CycleBox) -> LinearProgram:
        return rows.program(self.cost, box)

    def tour(self, point: Floats) -> Tour | None:
        """The order nearest to a relaxed point, opened by the product with most idle time."""
        v = self.columns
        tour = nearest_tour(point[v.transition], self.plant.allowed)
        return tour and opened_by(tour, int(np.argmax(point[v.idle].sum(axis=1))))

    def fix_order(self, box: CycleBox, tour: Tour) -> None:
        unused = np.ones(self.columns.transition.shape, bool)
        unused[np.roll(tour, 1), tour] = False
        box.at_most(self.columns.transition[unused], 0.0)
        box.at_most(self.columns.idle[list(tour[1:])], 0.0)

    def plan(self, tour: Tour, point: Floats) -> CyclePlan | None:
        return plan_at(self.plant, self.columns, tour, point)

    def errors(self, box: CycleBox, point: Floats) -> Errors:
        return errors_at(self.plant, self.columns, box, point)

    def forbid_subtours(self, rows: Rows, groups: list[Group]) -> None:
        """The cycle leaves each of these groups of products at least once."""
        if groups:
            v, inside = self.columns, np.array(groups).T
            leaving = (inside[:, None] & ~inside[None], v.transition[:, :, None])
            rows.add("subtour", (-np.ones(len(groups)), v.frequency), leaving, low=0.0)


def _loss(plant: Line, v: CycleColumns) -> Floats:
    """Equation (20)."""
    cost = np.zeros(v.count)
    cost[v.made[:, -1]] = -plant.price
    cost[v.taken[:, 0]] = plant.feed_cost
    cost[v.effort] = plant.operating_cost
    cost[v.transition] = np.minimum(plant.transition_cost, _PROHIBITIVE)
    cost[v.peak] = plant.tank_cost
    cost[v.holding] = 1
    return cost


def _assignment(rows: Rows, plant: Line, v: CycleColumns) -> None:
    """Equation (1), times the frequency."""
    frequency = (-np.ones(plant.products), v.frequency)
    rows.equal("one_before", frequency, (1.0, v.transition))
    rows.equal("one_after", frequency, (1.0, v.transition.T))


def _stage_time(rows: Rows, plant: Line, v: CycleColumns) -> None:
    """Equation (18)."""
    transitions = (plant.transition_time, v.transition[:, :, None])
    runs = (1.0, v.length[0]), (1.0, v.length[1:])  # The first term sets the shape of the rows.
    rows.equal("stage_time", *runs, (1.0, v.idle), transitions, to=1.0)


def _stock(rows: Rows, plant: Line, v: CycleColumns) -> None:
    weight = plant.holding_cost / 2
    rows.equal("stock", (1.0, v.stock), (-weight, v.made[:, -1]), (weight, v.sold_in_run))


def _amounts(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    """Equation (3)."""
    rows.above_product("amount_above", v.made, v.rate, v.length, box)
    rows.below_product("amount_below", v.made, v.rate, v.length, box)


def _runs(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox, tangents: int) -> None:
    slow, fast = box[v.rate]
    rates = slow * (fast / slow) ** (np.arange(tangents) / (tangents - 1))[:, None, None]
    _yields(rows, plant, v, rates)
    _operating(rows, plant, v, rates)


def _yields(rows: Rows, plant: Line, v: CycleColumns, rates: Floats) -> None:
    """Equations (4), (5) and (7): a run takes in its length times a convex function of its rate.

    A line under or over that function, times the length, is linear in length and amount.
    """

    def beyond(rate: Floats, slope: Floats) -> tuple[Term, ...]:
        return (-slope, v.made), (slope * rate - plant.intake(rate), v.length), (1.0, v.taken)

    rows.add("yield_tangent", *beyond(rates, plant.intake_slope(rates)), low=0.0)
    slow, fast = rates[0], rates[-1]
    rows.add("yield_secant", *beyond(slow, plant.intake_secant(slow, fast)), high=0.0)


def _operating(rows: Rows, plant: Line, v: CycleColumns, rates: Floats) -> None:
    """Equation (19), which is convex in the same way."""
    intake = plant.intake(rates)
    slope = intake + rates * plant.intake_slope(rates)
    line = (-slope, v.made), ((slope - intake) * rates, v.length)
    rows.add("operating_tangent", *line, (1.0, v.effort), low=0.0)


def _holding(rows: Rows, plant: Line, v: CycleColumns, box: CycleBox) -> None:
    """The last term of (20): holding = stock / frequency, the only fraction left."""
    rows.below_product("sold_in_run", v.sold_in_run, v.made[:, -1], v.length[:, -1], box)
    rows.below_product("holding_envelope", v.stock, v.holding, v.frequency, box)
    # Stock is held at least through the last stage's transitions. In a long cycle that one product
    # fills this is all of the cost, and too small a share of the cycle for the rows below to see.
    changing = least_per_cycle(plant.transition_time, box.high[v.transition] > 0)[-1]
    held = (-plant.holding_cost / 2 * changing, v.made[:, -1])
    rows.add("held_in_transitions", (1.0, v.holding), held, low=0.0)
    # root² / frequency is convex, and the secant of root = √stock errs by the stock's range alone.
    least, most = np.sqrt(box[v.stock])
    slope = 1 / (least + most) if most else 0.0
    seldom, often = box[v.frequency]
    steepest = min(most / seldom, np.sqrt(_PROHIBITIVE))
    flattest = min(max(least / often, 1e-4 * steepest), steepest)
    ratio = flattest ** (1 - _HOLDING_TANGENTS) * steepest**_HOLDING_TANGENTS
    terms = (-2 * ratio * slope, v.stock), (ratio**2, v.frequency), (1.0, v.holding)
    rows.add("holding_tangent", *terms, low=2 * ratio * slope * least * most)
