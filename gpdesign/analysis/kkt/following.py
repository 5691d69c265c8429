"""The objective's slope by a held column, where the binding rows can all follow its move.

If a step d keeps every binding row binding as the column rises, then for any valid multipliers
the objective changes by its gradient times d. So that is the derivative from either side.
"""

import numpy as np
from scipy.linalg import lstsq

from gpdesign.core.arrays import Floats, Ints
from gpdesign.engine.program import Program

_BINDING = 1e-5  # Generous: a row too many can only make the rows unable to follow.
_FOLLOWS = 1e-8


class Following:
    """For a small geometric program, whose `held` and discrete columns do not move."""

    def __init__(self, program: Program, held: Ints) -> None:
        self._program, self._exponents = program, program.exponents.toarray()
        self._matrix = np.vstack([program.cost, program.matrix.toarray()])
        self._is_free = np.ones(program.width, bool)
        self._is_free[held] = self._is_free[program.domains.columns] = False

    def slopes(self, x: Floats, columns: Ints) -> Floats | None:
        """Of the minimised value at the optimum x. None where it may have a kink."""
        program, width, terms = self._program, self._program.width, self._program.terms(x)
        rows = self._matrix[np.append(True, program.excess(x, terms) > -_BINDING)]
        rates = rows[:, :width] + (rows[:, width:] * terms) @ self._exponents
        direct, pushes = rates[0, columns], rates[1:, columns]
        if not pushes.any():
            return np.asarray(direct)
        is_inside = np.minimum(x - program.box.lower, program.box.upper - x) > _BINDING
        rates = rates[:, self._is_free & is_inside]
        steps = lstsq(rates[1:], -pushes, _FOLLOWS, check_finite=False, lapack_driver="gelsy")[0]
        if np.abs(rates[1:] @ steps + pushes).max() > _FOLLOWS:
            return None
        return np.asarray(direct + rates[0] @ steps)
