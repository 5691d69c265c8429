"""The form in which outer approximation sees a model."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints, totals
from gpdesign.engine.domains import Domains
from gpdesign.engine.outer.cones import TangentCones
from gpdesign.engine.program import Box, Program, Rewards
from gpdesign.solvers.conic import EXPONENTIAL
from gpdesign.solvers.measure import Measure


@dataclass(frozen=True)
class Form:
    """Minimise `cost @ x - rewards` subject to `matrix @ x <= limits` and the cones.

    With the `design` columns held, the others fall apart into one block for each period.
    """

    matrix: sp.csr_array
    limits: Floats
    is_equality: Bools
    cones: TangentCones
    cost: Floats
    rewards: Rewards
    box: Box
    domains: Domains
    measure: Measure
    design: Ints
    least_size: float = 0.0
    """Objectives nearer to zero than this have their gap measured against it."""
    mean: int | None = None
    """The column for the rewards' weighted mean, if there is one. The last row defines it."""

    @staticmethod
    def of(program: Program, design: Ints) -> "Form":
        """A presolved program, with a column for each term after its own."""
        width, count = program.width, len(program.shifts)
        exponents, terms = program.exponents.tocoo(), np.arange(count)
        entries = (
            np.concatenate([exponents.data, np.ones(count)]),
            (np.append(3 * exponents.row, 3 * terms + 2), np.append(exponents.col, width + terms)),
        )
        cones = TangentCones(
            sp.csr_array(entries, shape=(3 * count, width + count)),
            np.column_stack([program.shifts, np.ones(count), np.zeros(count)]).ravel(),
            np.full(count, EXPONENTIAL),
        )
        lower, upper = program.box
        return Form(
            program.matrix,
            program.limits,
            program.is_equality,
            cones,
            program.cost,
            program.rewards,
            Box(np.append(lower, np.zeros(count)), np.append(upper, np.full(count, np.inf))),
            program.domains,
            program.measure,
            np.union1d(design, program.domains.columns).astype(np.intp),
        )

    def with_mean(self) -> "Form":
        """The same with one more column, for the mean exponent of the rewards."""
        rewards, cones, count = self.rewards, self.cones, len(self.cost)
        weights = rewards.rates * rewards.weights / rewards.weights.sum()
        row = totals(np.append(rewards.columns, count), np.append(weights, -1), count + 1)
        ends = np.sort([weights * side[rewards.columns] for side in self.box], axis=0).sum(axis=1)

        def wider(matrix: sp.csr_array) -> sp.csr_array:
            return sp.csr_array(sp.hstack([matrix, sp.csr_array((matrix.shape[0], 1))]))

        return replace(
            self,
            matrix=sp.vstack([wider(self.matrix), sp.csr_array(row[None])], format="csr"),
            limits=np.append(self.limits, 0),
            is_equality=np.append(self.is_equality, True),
            cones=replace(cones, matrix=wider(cones.matrix)),
            cost=np.append(self.cost, 0),
            box=Box(*map(np.append, self.box, ends)),
            design=np.append(self.design, count),
            mean=count,
        )

    def closed(self, box: Box) -> Box:
        """For a program's form: the box, with no term above the most that it can be in there."""
        exponents, closed = self.cones.matrix[::3], box.copy()
        ends = np.where(exponents.data > 0, *(side[exponents.indices] for side in box[::-1]))
        owners = np.repeat(np.arange(len(self.cones)), np.diff(exponents.indptr))
        most = totals(owners, exponents.data * ends, len(self.cones)) + self.cones.offsets[::3]
        closed.upper[self.cones.matrix[2::3].indices] = np.exp(most)
        return closed

    def convex_cost(self, box: Box) -> tuple[Floats, float]:
        """A cost vector and a constant that stay below the objective within the box."""
        return self.rewards.below(self.cost, box)

    def violation(self, x: Floats) -> float:
        """By how much x breaks its worst row or cone."""
        excess = self.matrix @ x - self.limits
        excess = np.where(self.is_equality, np.abs(excess), excess)
        worst = (excess / np.maximum(np.abs(self.limits), 1)).max(initial=0)
        return float(max(worst, self.cones.tangents(x)[1].max(initial=0)))

    def is_improving_ray(self, direction: Floats) -> bool:
        """Whether the cost falls along it, while no row or cone comes any nearer."""
        cones = replace(self.cones, offsets=0 * self.cones.offsets)
        receding = replace(self, limits=0 * self.limits, cones=cones)
        return bool(self.cost @ direction < -1e-6 and receding.violation(direction) <= 1e-9)
