"""The form in which outer approximation sees a model."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints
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
