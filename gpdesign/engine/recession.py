"""Directions in which a program's points can go on for ever, and what follows from them.

Along a recession direction d no term grows (exponents @ d <= 0) and no linear part of a row does,
so every feasible point stays feasible. If the linear cost falls along d, the cost has no limit.
If only some terms fall, they vanish in the limit, and an optimum that needs that is not attained.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats
from gpdesign.engine.program import Box, Program
from gpdesign.solvers.highs import WARM, Claim, Highs

_FLAT = 1e-12  # A slope within this is none; directions and rows are about 1 in size.
_STEEP = 1e-7


def has_improving_ray(program: Program, box: Box) -> bool:
    """Whether a direction, verified on the program's own data, lowers the cost without end."""
    cost = program.cost[: program.width]
    direction = _best_direction(program, box, cost)
    return bool(cost @ direction < -_STEEP * np.abs(cost).max(initial=0))


def vanishing_terms(program: Program) -> tuple[Bools, Floats]:
    """The terms that can be driven to zero at no cost, and a direction that drives them all."""
    vanishing, total = np.zeros(len(program.shifts), bool), np.zeros(program.width)
    while np.isinf(program.box).any() and not vanishing.all():
        direction = _best_direction(program, program.box, ~vanishing @ program.exponents)
        more = (program.exponents @ direction < -_STEEP) & ~vanishing
        if not more.any():
            break
        vanishing, total = vanishing | more, total + direction
    return vanishing, total


def in_the_limit(program: Program, vanishing: Bools, margin: float) -> Program:
    """The program without these terms, but with `margin` kept free for them in their rows."""
    is_kept = np.append(np.ones(program.width, bool), ~vanishing)
    held_one = abs(program.matrix) @ ~is_kept > 0
    return replace(
        program,
        exponents=program.exponents[~vanishing],
        shifts=program.shifts[~vanishing],
        matrix=program.matrix[:, is_kept],
        limits=program.limits - margin * held_one,
        cost=program.cost[is_kept],
    )


def _best_direction(program: Program, box: Box, cost: Floats) -> Floats:
    """A recession direction of the least cost; zero if none is found and confirmed."""
    width = program.width
    parts = [program.matrix[:, :width], program.exponents, sp.csr_array([program.cost[:width]])]
    rows = sp.vstack(parts, format="csr")
    least = np.full(rows.shape[0], -np.inf)
    least[np.flatnonzero(program.is_equality)] = 0
    lower, upper = (np.sign(side) * np.isinf(side) for side in box)
    highs = Highs(**WARM)
    highs.add_columns(lower, upper, cost)
    highs.add_matrix(least, 0, rows)
    if highs.run() is not Claim.OPTIMAL:
        return np.zeros(width)
    direction = np.clip(highs.solution()[0], lower, upper)
    slopes, allowed = rows @ direction, _FLAT * (abs(rows) @ np.abs(direction))
    holds = ((slopes <= allowed) & (slopes >= least - allowed)).all()
    return np.asarray(direction * holds)
