"""Mends the slopes of a proof where a convex model's columns have no bounds.

Towards an open side, the least reduced cost makes a bound minus infinity. Any slopes give a valid
bound, so they are moved, each in proportion to its size, until those reduced costs are zero.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box, Program
from gpdesign.solvers.entries import Entries
from gpdesign.solvers.normal import normal_equations


class Levelling:
    def __init__(self, program: Program, box: Box) -> None:
        self._program, self._box = program, box
        is_open = np.isinf(box.upper - box.lower) & (not program.domains.logarithmic)
        self._system = None
        if is_open.any():
            exponents = Entries.of(program.exponents)
            rows, columns, self._powers = exponents.where(is_open[exponents.columns])
            self._columns, places = np.unique(columns, return_inverse=True)
            if len(rows):
                pattern = Entries(rows, places, self._powers)
                self._system = normal_equations(pattern, len(program.shifts), len(self._columns))

    def __call__(self, multipliers: Floats, slopes: Floats, is_ray: bool = False) -> Floats:
        program, system = self._program, self._system
        if system is None:
            return slopes
        linear = program.transposed @ multipliers + program.cost * (not is_ray)
        reduced = (linear[: program.width] + program.exponents_transposed @ slopes)[self._columns]
        lower, upper = (side[self._columns] for side in self._box)
        harmful = reduced * np.isinf(np.where(reduced > 0, lower, upper))
        system.factor(self._powers, slopes, np.zeros(len(reduced)))
        return slopes + system.solve(-harmful, 0 * slopes, refine=True)[2]
