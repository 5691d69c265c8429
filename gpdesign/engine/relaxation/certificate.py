"""Bounds that hold whatever a solver got wrong.

A solver only proposes multipliers. They give each term u = exp(z) a price p, and for any slope s,
p exp(z) >= s (z + 1 - log(s / p)). That leaves a linear function of x below the cost of every
feasible point, and `safe_bound` takes its least value. Poor multipliers only weaken the bound.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box, Program
from gpdesign.solvers.bound import safe_bound

RAY_MARGIN = 1e-11
"""A ray whose multipliers add up to 1 must give a bound above this."""

WIDEST_LOGARITHM = 745.0  # No positive float has a logarithm beyond this.
_NOISE = 1e-12
_ENTRY_SIZE = 5.0  # Rows are scaled, so this is about what a multiplier multiplies.
_TINY = 1e-300


@dataclass(frozen=True, slots=True)
class Certificate:
    """Nothing in the box is below `bound + reduced @ (x - the best corner)`."""

    bound: float
    reduced: Floats
    multipliers: Floats
    """Of the rows."""
    prices: Floats
    """What one more unit of each term would add to the objective."""


class Witness(NamedTuple):
    """The arguments of `certify`, which give a valid bound for any program of the same shape."""

    multipliers: Floats
    slopes: Floats
    ray: bool


_record: ContextVar[deque[Witness] | None] = ContextVar("record", default=None)


@contextmanager
def recording(most: int) -> Iterator[deque[Witness]]:
    """Keep the last `most` witnesses that this thread certifies."""
    token = _record.set(witnesses := deque[Witness](maxlen=most))
    try:
        yield witnesses
    finally:
        _record.reset(token)


def is_recording() -> bool:
    return _record.get() is not None


class Minorant(NamedTuple):
    """`constant + reduced @ x`, which is below the cost of every feasible point."""

    constant: float
    reduced: Floats
    size: float
    """Of the numbers that were added up, to allow for their rounding."""
    prices: Floats

    def least(self, program: Program, box: Box) -> float:
        if not program.domains.logarithmic:
            return safe_bound(self.constant, self.reduced, *box, self.size, _NOISE)
        ends = np.maximum(box.lower, -WIDEST_LOGARITHM), np.minimum(box.upper, WIDEST_LOGARITHM)
        return safe_bound(self.constant, self.reduced, *ends, self.size)


def signed(program: Program, multipliers: Floats) -> Floats:
    """Without any below zero on an inequality."""
    return np.maximum(multipliers, 0, out=multipliers.copy(), where=~program.is_equality)


def minorant(
    program: Program, cost: Floats | float, constant: float, multipliers: Floats, slopes: Floats
) -> Minorant:
    """For `cost @ [x, u] + constant`, less any term whose price is below zero."""
    width = program.width
    gradient = cost + program.transposed @ multipliers
    prices = gradient[width:]
    slopes = np.where(prices > 0, np.maximum(slopes, 0), 0)
    # price * exp(z) >= slope * (z + 1 - log(slope / price)) for every z.
    intercepts = program.shifts + 1 - np.log(slopes + _TINY) + np.log(np.abs(prices) + _TINY)
    reduced = gradient[:width] + program.exponents_transposed @ slopes
    constant += float(slopes @ intercepts - multipliers @ program.limits)
    size = _ENTRY_SIZE * (np.abs(multipliers).sum() + slopes.sum())
    return Minorant(constant, reduced, size, prices)


def certify(
    program: Program, box: Box, multipliers: Floats, slopes: Floats, ray: bool = False
) -> Certificate:
    """The bound given by multipliers of the rows and slopes of a tangent to each priced term.

    For a `ray` the objective is left out, and a bound above zero proves the box infeasible.
    """
    multipliers = signed(program, multipliers)
    cost, constant = (0.0, 0.0) if ray else program.convex_cost(box)
    below = minorant(program, cost, constant, multipliers, slopes)
    if (record := _record.get()) is not None:
        record.append(Witness(multipliers, np.maximum(slopes, 0) * (below.prices > 0), ray))
    return Certificate(below.least(program, box), below.reduced, multipliers, below.prices)


def proves_infeasible(program: Program, box: Box, multipliers: Floats, slopes: Floats) -> bool:
    size = np.abs(multipliers).sum()
    if not 0 < size < np.inf:
        return False
    return certify(program, box, multipliers / size, slopes / size, ray=True).bound > RAY_MARGIN
