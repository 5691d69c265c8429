"""What the search asks of whatever solves its nodes."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import Certificate


class NoPoint(Enum):
    INFEASIBLE = "proved by a checked certificate"
    UNBOUNDED = "a checked ray lowers the objective without limit"
    FAILED = "nothing is known"


@dataclass(frozen=True, slots=True)
class Relaxed:
    """A node's relaxed optimum, as far as it has been worked out."""

    x: Floats
    certificate: Certificate
    terms: Floats
    """The true value of each term at x."""
    deficits: Floats
    """By how much the solver took each term to be less than that."""
    excess: Floats
    """By how much x breaks each row."""

    @property
    def shortfall(self) -> float:
        """What the deficits are worth."""
        return float(self.certificate.prices @ np.maximum(self.deficits, 0))


class NodeSolver(Protocol):
    def solve(self, box: Box, seconds: float, cutoff: float = math.inf) -> Relaxed | NoPoint:
        """Minimise within the box, with domains dropped and rewards at their secants.

        The solver may stop as soon as its bound passes `cutoff`.
        """

    def refine(self, relaxed: Relaxed, exactly: bool) -> float:
        """Make the next solve more faithful near this point.

        Gives the likely rise of the bound, which is zero only if nothing was left to add.
        """

    def extend(self, program: Program) -> None:
        """Go on with this program, which has more rows."""

    def tidy(self) -> None:
        """Between nodes: drop what has stopped being useful."""
