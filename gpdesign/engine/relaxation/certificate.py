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

_WIDEST_LOGARITHM = 745.0  # No positive float has a logarithm beyond this.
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


def certify(
    program: Program, box: Box, multipliers: Floats, slopes: Floats, ray: bool = False
) -> Certificate:
    """The bound given by multipliers of the rows and slopes of a tangent to each priced term.

    For a `ray` the objective is left out, and a bound above zero proves the box infeasible.
    """
    width = program.width
    multipliers = np.maximum(multipliers, 0, out=multipliers.copy(), where=~program.is_equality)
    cost, constant = (0.0, 0.0) if ray else program.convex_cost(box)
    gradient = cost + program.transposed @ multipliers
    prices = gradient[width:]
    slopes = np.where(prices > 0, np.maximum(slopes, 0), 0)
    if (record := _record.get()) is not None:
        record.append(Witness(multipliers, slopes, ray))
    # price * exp(z) >= slope * (z + 1 - log(slope / price)) for every z.
    intercepts = program.shifts + 1 - np.log(slopes + _TINY) + np.log(np.abs(prices) + _TINY)
    reduced = gradient[:width] + program.exponents_transposed @ slopes
    constant += slopes @ intercepts - multipliers @ program.limits
    size = _ENTRY_SIZE * (np.abs(multipliers).sum() + slopes.sum())
    if program.domains.logarithmic:
        ends = np.maximum(box.lower, -_WIDEST_LOGARITHM), np.minimum(box.upper, _WIDEST_LOGARITHM)
        bound = safe_bound(constant, reduced, *ends, size)
    else:
        bound = safe_bound(constant, reduced, *box, size, _NOISE)
    return Certificate(bound, reduced, multipliers, prices)


def proves_infeasible(program: Program, box: Box, multipliers: Floats, slopes: Floats) -> bool:
    size = np.abs(multipliers).sum()
    if not 0 < size < np.inf:
        return False
    return certify(program, box, multipliers / size, slopes / size, ray=True).bound > 1e-11
