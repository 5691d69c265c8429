"""Bounds and plants for whole plans of unit counts, hundreds of nodes at a time.

A node is a plan, a box, and a range for the load L of each period that earns. Its profit is
p / max(L, 1 / most output). Let the knee be the larger of the least load and 1 / most output, and
the slope be that of the chord from there to the greatest load. Then within the range

    -profit >= -p / knee + slope * max(0, L - knee),

which leaves a convex program for `sizing`. A row with multiplier m and slack s adds m s to that
bound, so a plant that beats the cutoff has s <= (cutoff - bound) / m.
"""

import math

import numpy as np

from gpdesign.core.arrays import Floats, Ints
from gpdesign.core.monitor import Monitor
from gpdesign.multiperiod.arrays import FITS
from gpdesign.multiperiod.volume_search.best import BestPlant
from gpdesign.multiperiod.volume_search.branching import Relaxed, children
from gpdesign.multiperiod.volume_search.configurations import Configurations
from gpdesign.multiperiod.volume_search.nodes import Nodes, joined
from gpdesign.multiperiod.volume_search.sizing import Programs, Sized, best_volumes
from gpdesign.multiperiod.volume_search.space import ROUNDING, TINY, Space, VolumeBoxes
from gpdesign.multiperiod.volume_search.states import line_rates
from gpdesign.plant.arrays import Equipment

_BATCH_ENTRIES = 200_000
_EXACT = 1e-10
_FULL = 1 + 1e-11
"""A plant that just meets a horizon must not be lost to rounding."""
_OFFERS = 3


class PlanSolver:
    """Tables by period have those that earn first, or those alone."""

    def __init__(
        self, choices: Configurations, space: Space, best: BestPlant, monitor: Monitor
    ) -> None:
        self._arrays = arrays = space.arrays
        (self._units, self._cycles), self._space = choices, space
        self._best, self._monitor = best, monitor
        order, earns = np.argsort(~arrays.earns, kind="stable"), arrays.earns
        self._rates, self._epochs = line_rates(arrays)[order], arrays.epochs[order]
        self._profits, self._caps = arrays.profits[earns], 1 / arrays.most_output[earns]
        self._earning = len(self._profits)
        lines, stages = arrays.size_factors.shape
        rows = len(order) + self._earning + 1
        entries = (min(lines, rows) + stages) ** 2 + lines * (stages + rows)
        self.batch_size = _BATCH_ENTRIES // entries + 1
        self._probed: set[bytes] = set()

    def nodes(self, plans: Ints, boxes: VolumeBoxes, bounds: Floats) -> Nodes:
        least = np.zeros((len(plans), self._earning))
        return Nodes(plans, *boxes, least, least + _FULL, bounds)

    def _mixes(self, plans: Ints) -> Floats:
        """By plan, period and line."""
        return self._rates * self._cycles[plans[:, self._epochs]]

    def _loads(self, mixes: Floats, logs: Floats) -> Floats:
        return (mixes @ self._space.slowness(logs)[:, :, None])[:, :, 0]

    def _counts(self, plans: Ints) -> Floats:
        """The investment is these times the prices."""
        return self._arrays.weights @ self._units[plans]

    def _constants(self, plans: Ints) -> Floats:
        arrays = self._arrays
        return np.asarray((np.diff(plans) != 0) @ arrays.fixed_costs[1:] - arrays.sure_profit)

    def _programs(self, nodes: Nodes, mixes: Floats, knees: Floats, slopes: Floats) -> Programs:
        """The rows are the knees, the greatest loads, and the top of the reference load."""
        space, boxes, earning = self._space, nodes.boxes, self._earning
        sizes = self._counts(nodes.plans) * space.coefficients(boxes)
        reference = space.mix * np.exp(-nodes.upper[:, -1:, None])
        rows = np.concatenate([mixes[:, :earning], mixes, reference], axis=1)
        others = np.full((len(mixes), mixes.shape[1] - earning + 1), _FULL)
        return Programs(boxes, sizes, rows, np.hstack([knees, nodes.most, others]), slopes)

    def probe(self, plans: Ints, logs: Floats, whole: VolumeBoxes) -> None:
        """Look for a plant with each plan near these volumes, unless that has been tried."""
        boxes = self._space.held(whole, logs)
        is_new = self._loads(self._mixes(plans), boxes.upper[:, :-1]).max(axis=1) <= FITS
        for row, key in enumerate(map(np.ndarray.tobytes, np.hstack([plans, boxes.upper]))):
            is_new[row] &= key not in self._probed
            self._probed.add(key)
        if is_new.any():
            self._descend(plans[is_new], logs[is_new], boxes.take(is_new))

    def polish(self, whole: VolumeBoxes) -> None:
        """Chords find the best plant only to within the gap. Its own tangents go nearer."""
        plant, plan = self._best.best, self._best.plan
        if self._earning and plant and plan is not None:
            logs = np.log(plant.room)[None]
            self._descend(plan[None], logs, self._space.held(whole, logs))

    def _descend(self, plans: Ints, logs: Floats, boxes: VolumeBoxes) -> None:
        """Offer the plants that are best with tangents at these volumes in place of the profits."""
        mixes = self._mixes(plans)
        loads = self._loads(mixes[:, : self._earning], logs).clip(self._caps, 1)
        nodes = self.nodes(plans, boxes, np.zeros(len(plans)))
        programs = self._programs(nodes, mixes, 0 * loads + self._caps, self._profits / loads**2)
        self._offer(plans, mixes, best_volumes(self._space, programs, self._monitor, _EXACT).logs)

    def _offer(self, plans: Ints, mixes: Floats, logs: Floats) -> None:
        """Offer the most promising of these plants."""
        vessels = self._space.vessels_for(logs)
        loads = self._loads(mixes, np.log(vessels.room))
        costs = np.vecdot(self._counts(plans), self._arrays.prices(vessels))
        costs *= loads.max(axis=1).clip(1, 10) ** 10  # It may be dear to mend an overload.
        costs -= (self._profits / np.maximum(loads[:, : self._earning], self._caps)).sum(axis=1)
        costs += self._constants(plans)
        for row in np.argsort(costs)[:_OFFERS]:
            if costs[row] < self._best.value:
                units = self._units[plans[row]]
                plant = Equipment(vessels.volume[row], vessels.in_phase[row], units)
                self._best.offer(plant, plans[row])

    def _narrowed(self, nodes: Nodes) -> Nodes:
        """Those that may hold a better plant, with boxes and loads made to agree."""
        boxes, holds = self._space.narrowed(nodes.boxes)
        least, most = self._space.load_ranges(self._mixes(nodes.plans), boxes)
        holds &= (least.max(axis=1) <= FITS) & (nodes.bounds < self._best.cutoff)
        least = np.maximum(least[:, : self._earning], nodes.least)
        most = np.minimum(most[:, : self._earning] * _FULL, nodes.most)
        holds &= (least <= most + ROUNDING).all(axis=1)
        return Nodes(nodes.plans, *boxes, least, np.maximum(least, most), nodes.bounds).take(holds)

    def expand(self, nodes: Nodes) -> tuple[float, Nodes | None]:
        """The least bound of the nodes that had to be given up; and the children of the others."""
        self._monitor.nodes += len(nodes.plans)
        nodes, best = self._narrowed(nodes), self._best
        if not len(nodes.plans):
            return math.inf, None
        mixes, knees = self._mixes(nodes.plans), np.maximum(nodes.least, self._caps)
        slopes = self._profits / (knees * np.maximum(nodes.most, knees))
        constants = self._constants(nodes.plans) - (self._profits / knees).sum(axis=1)
        programs = self._programs(nodes, mixes, knees, slopes)
        sized = best_volumes(self._space, programs, self._monitor, _EXACT, best.cutoff - constants)
        bounds = sized.bounds + constants
        nodes = nodes._replace(bounds=np.maximum(nodes.bounds, bounds))
        if (is_open := nodes.bounds < best.cutoff).any():
            self._offer(nodes.plans[is_open], mixes[is_open], sized.logs[is_open])
        if not (is_open := nodes.bounds < best.cutoff).any():
            return math.inf, None
        relaxed = self._relaxed(nodes, programs, sized, best.cutoff - constants)
        given_up, found = children(self._space, nodes.take(is_open), relaxed.take(is_open))
        return given_up, joined(found) if found else None

    def _relaxed(self, nodes: Nodes, programs: Programs, sized: Sized, enough: Floats) -> Relaxed:
        """A plant beats the cutoff only if its program's objective is below `enough`."""
        arrays, earning, multipliers = self._arrays, self._earning, sized.multipliers
        mixes, knees = programs.rows[:, :earning], programs.limits[:, :earning]
        loads, lacks = self._loads(mixes, sized.logs), enough - sized.bounds
        chords = programs.penalties * np.maximum(loads - knees, 0) - self._profits / knees
        prices = self._counts(nodes.plans) * arrays.prices(self._space.vessels_for(sized.logs))
        return Relaxed(
            sized.logs,
            sized.shares,
            programs.sizes,
            weights=(multipliers[:, None] @ programs.rows)[:, 0],
            budgets=enough + np.vecdot(multipliers, programs.limits),
            lacks=lacks,
            mixes=mixes,
            floors=nodes.most - lacks[:, None] / (multipliers[:, earning : 2 * earning] + TINY),
            knees=knees,
            price_errors=prices - programs.sizes * np.exp(arrays.exponents * sized.logs),
            profit_errors=-self._profits / np.maximum(loads, knees) - chords,
        )
