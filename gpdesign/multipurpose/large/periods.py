"""The plant's program with a period for each of some product groups, in place of the horizon rows.

Each product's share of the horizon must fit into the periods of its groups, so every solution has
a plan. The multipliers of those rows price the products, and a group that is worth more than its
time joins the others (column generation).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import FEASIBLE, Box, Program
from gpdesign.engine.relaxation.interior.solver import InteriorSolver
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.multipurpose.campaigns.pricing import greedy_groups
from gpdesign.multipurpose.large.beam import heavy_groups

_OVERTIME_PRICE = 20.0  # Far above what time is worth, in the logarithm of the cost.
_MOST_OVERTIME = 5.0
_SPARE = 1e-8  # Of the horizon, for rounding.
_USED = 1e-7
_WORTH_KEEPING = 0.95


class Priced(NamedTuple):
    """The best point with the groups so far, which may need overtime."""

    x: Floats
    groups: Bools
    lengths: Floats
    weights: Floats
    """Each product's price, as a share of the horizon's."""

    @property
    def used_groups(self) -> Bools:
        return self.groups[self.lengths > 1e-12]

    def fits(self, plant: Program) -> bool:
        """Whether the periods, and whatever rounding has left uncovered, fit into the horizon."""
        rows = plant.families[0].shares
        shares = plant.excess(self.x)[rows] + plant.limits[rows]
        lacking = np.maximum(shares - self.lengths @ self.groups, 0)
        return bool(self.lengths.sum() + lacking.sum() <= 1)


class Periods:
    def __init__(self, friends: Bools, monitor: Monitor) -> None:
        self._friends, self._monitor = friends, monitor
        self._rng = np.random.default_rng(0)
        self.groups = np.vstack([self._greedy(np.ones(len(friends))) for _ in range(3)])

    def _program(self, plant: Program) -> Program:
        """The plant's columns come first, then the lengths in units of the mean, then overtime."""
        width, count, shares = plant.width, len(self.groups), plant.matrix[plant.families[0].shares]
        is_kept = plant.matrix @ (shares.sum(axis=0) > 0) == 0
        total = np.append(np.ones(count), -1.0)
        times = np.vstack(
            [np.column_stack([-1.0 * self.groups.T, np.zeros(shares.shape[0])]), total]
        )
        times[:, :-1] /= count
        own = sp.vstack([plant.matrix[is_kept], shares, sp.csr_array((1, shares.shape[1]))], "csr")
        added = sp.vstack([sp.csr_array((int(is_kept.sum()), count + 1)), sp.csr_array(times)])
        terms = len(plant.shifts)
        return replace(
            plant,
            exponents=sp.hstack([plant.exponents, sp.csr_array((terms, count + 1))], "csr"),
            matrix=sp.hstack([own[:, :width], added, own[:, width:]], "csr"),
            limits=np.concatenate([plant.limits[is_kept], np.zeros(len(times) - 1), [1 - _SPARE]]),
            is_equality=np.append(plant.is_equality[is_kept], np.zeros(len(times), bool)),
            cost=np.insert(plant.cost, width, np.append(np.zeros(count), _OVERTIME_PRICE)),
            box=Box(
                np.append(plant.box.lower, np.zeros(count + 1)),
                np.concatenate(
                    [
                        plant.box.upper,
                        np.full(count, count * (1 + _MOST_OVERTIME)),
                        [_MOST_OVERTIME],
                    ]
                ),
            ),
            families=(),
        )

    def solve(self, plant: Program) -> Priced | None:
        """For a program with no discrete columns."""
        with np.errstate(invalid="ignore", over="ignore"):
            program = presolved(self._program(plant))
        if program is None:
            return None
        relaxed = InteriorSolver(program, self._monitor).solve(program.box, np.inf)
        if not isinstance(relaxed, Relaxed) or relaxed.excess.max() > FEASIBLE:
            return None
        *prices, of_time = relaxed.certificate.multipliers[-len(self._friends) - 1 :]
        x, lengths = relaxed.x[: plant.width], relaxed.x[plant.width : -1] / len(self.groups)
        return Priced(x, self.groups, lengths, np.array(prices) / (of_time + 1e-300) + 1e-12)

    def renew(self, priced: Priced) -> float:
        """Trade idle groups for the best that can be found. Gives the heaviest one's weight."""
        weights, count = priced.weights, len(priced.weights)
        found = np.vstack([heavy_groups(self._friends, weights)[:count], self._greedy(weights)])
        worth = priced.groups @ weights
        is_kept = (priced.lengths > _USED) | (worth > _WORTH_KEEPING)
        kept = priced.groups[is_kept][np.argsort(-worth[is_kept], kind="stable")[: 4 * count]]
        lacking = np.flatnonzero(~kept.any(axis=0)).tolist()
        self.groups = kept
        self.add(
            np.vstack([found[found @ weights > 1], greedy_groups(self._friends, weights, lacking)])
        )
        return float(max((found @ weights).max(), worth.max()))

    def add(self, groups: Bools) -> None:
        self.groups = np.unique(np.vstack([self.groups, groups]), axis=0)

    def _greedy(self, weights: Floats) -> Bools:
        """A group for each product, by weights that are shaken so that the groups differ."""
        shaken = weights * self._rng.uniform(0.8, 1.2, len(weights))
        return greedy_groups(self._friends, shaken, list(range(len(weights))))
