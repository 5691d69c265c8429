"""The best solution so far, and the tests that a point must pass to become it."""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.program import FEASIBLE, Program
from gpdesign.engine.relaxation.certificate import Certificate
from gpdesign.solvers.incumbent import Incumbent

_SLACK = 1e-3
_LEAST_GAP = 1e-12
_FAR_MORE = 1e3


class BestPoint(Incumbent[Floats]):
    """Also keeps the program up to date, since testing a point may bring lazy rows to light."""

    def __init__(self, program: Program, monitor: Monitor, beat: float | None = None) -> None:
        super().__init__(program.measure, monitor, beat)
        self.program = program
        self._certificate: Certificate | None = None
        """That of the node in which the best solution was found."""
        self.separators = [family.separator(monitor) for family in program.families]
        self.generated = [np.zeros((0, len(family.shares))) for family in program.families]

    def offer(self, x: Floats, certificate: Certificate | None = None) -> bool:
        """Take x if it is a better solution. Gives whether it is a solution at all."""
        program = self.program
        if not program.excess(x).max(initial=0) <= FEASIBLE:
            return False
        value = program.value(x)
        if value < self.value:
            if not self.separate(x):
                return False
            self.take(x, value, self._largest_term(x))
            self._certificate = certificate
        return True

    def separate(self, x: Floats, margin: float = 0.0) -> bool:
        """Add the lazy rows that x breaks by more than `margin`. True if there surely is none."""
        point = np.concatenate([x, self.program.terms(x)])
        clean = True
        for place, family in enumerate(self.program.families):
            shares = self.program.matrix[family.shares]
            weights = self.separators[place](shares @ point / (1 + margin))
            clean &= weights is not None and not len(weights)
            if weights is not None and len(weights):
                self.generated[place] = np.vstack([self.generated[place], weights])
                self.program = self.program.with_lazy_rows(place, weights)
        return clean

    def needs_every_term(self) -> bool:
        """Whether a continuous program's proof shows that no term of a binding row can vanish.

        Along a recession direction the Lagrangian falls by at least price * term for each term that
        vanishes, and never below the bound. So a term that is worth far more than the gap stays.
        """
        program, x, proof = self.program, self.best, self._certificate
        has_tree = len(program.domains.columns) or len(program.rewards.columns)
        if x is None or proof is None or has_tree:
            return False
        terms, gap = program.terms(x), max(self.value - proof.bound, _LEAST_GAP)
        in_use = program.cost + program.transposed @ (program.excess(x, terms) > -_SLACK)
        return bool((proof.prices * terms > _FAR_MORE * gap)[in_use[program.width :] > 0].all())

    def _largest_term(self, x: Floats) -> float | None:
        program = self.program
        if program.measure.logarithmic:
            return None
        parts = np.append(program.cost * np.append(x, program.terms(x)), program.rewards.values(x))
        return program.measure.scale * float(np.abs(parts).max(initial=0) or 1.0)
