"""Secants across the values that the discrete part of a term cannot take.

A term is u = exp(d + w), where d depends on discrete columns alone and w lies in a known range.
For any slope s, let F(d) be the least of exp(d + w) - s w there. It is convex, and u >= s w + F(d).
No solution has d between two neighbouring values, and outside them F lies above its secant:

    u >= s w + F(d1) + (F(d2) - F(d1)) (d - d1) / (d2 - d1).

That beats the tangent where w is at an end of its range, as for vessels of the largest size.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.presolve import exponent_range
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.cuts.levels import Levels
from gpdesign.engine.relaxation.cuts.rows import Cuts, padded, tabled

_MOST_COLUMNS = 2
_LARGEST_LOGARITHM = 12.0
_SAME = 1e-12
_NARROWEST = 1e-3  # Across less, a secant's slope is mostly rounding.
_WORTH_CUTTING = 1e-5


class Secants:
    def __init__(self, program: Program, levels: Levels) -> None:
        discrete = program.exponents[:, levels.columns]
        counts, tops = np.diff(discrete.indptr), exponent_range(program, program.box).upper
        is_cut = (counts > 0) & (counts <= _MOST_COLUMNS) & (tops < _LARGEST_LOGARITHM)
        self.terms = terms = np.flatnonzero(is_cut)
        self.ceilings = np.exp(tops[terms])
        """No solution has these terms any larger."""
        places, powers = tabled(discrete[terms])
        sums = np.zeros((len(terms), 1))
        for place, power in zip(places.T, powers.T, strict=True):
            more = power[:, None] * levels.values[place]
            sums = (sums[:, :, None] + more[:, None, :]).reshape(len(terms), -1)
        sums.sort(axis=1)
        owners, kept = np.nonzero(np.diff(sums, prepend=-np.inf) > _SAME)
        self._values = padded(owners, len(terms), sums[owners, kept], np.inf)
        self._lasts = np.bincount(owners, minlength=len(terms)) - 1

        rest = program.box.fixing(levels.columns, np.zeros(len(levels.columns)))
        self._range = Box(*(side[terms] for side in exponent_range(program, rest)))
        self._shifts, self._width = program.shifts[terms], program.width
        self._columns, self._powers = tabled(program.exponents[terms])
        self._is_discrete = np.isin(self._columns, levels.columns)

    def broken_by(self, point: Floats, prices: Floats) -> tuple[Cuts, float]:
        """The cuts that the LP's point breaks, and what that is worth at these prices."""
        parts, terms = self._powers * point[self._columns], np.arange(len(self.terms))
        d = (parts * self._is_discrete).sum(axis=1)
        w, (low, high) = parts.sum(axis=1) - d + self._shifts, self._range
        place = np.clip((self._values <= d[:, None]).sum(axis=1), 1, self._lasts)
        ends = np.array([self._values[terms, place - 1], self._values[terms, place]])
        width = ends[1] - ends[0]
        share = np.clip((d - ends[0]) / width, 1e-6, 1 - 1e-6)
        # The best slope is the term's value at whichever end leaves w inside its range.
        at_second = (w - (1 - share) * high) / share
        at_first = (w - share * low) / (1 - share)
        is_high = (ends[1] + at_second > d + w) & (at_second >= low)
        logs = np.where(is_high, ends[1] + at_second, np.minimum(d + w, ends[0] + at_first))
        logs = np.minimum(logs, ends[1] + high)
        slopes, best = np.exp(logs), np.clip(logs - ends, low, high)
        heights = np.exp(ends + best) - slopes * best
        rises = (heights[1] - heights[0]) / width
        reached = slopes * w + heights[0] + rises * (d - ends[0])
        beyond = reached - np.maximum(point[self._width + self.terms], np.exp(d + w))
        worth = beyond * prices[self.terms]
        cut = np.flatnonzero((worth > _WORTH_CUTTING) & (width > _NARROWEST))
        factors = np.where(self._is_discrete[cut], rises[cut, None], slopes[cut, None])
        cuts = Cuts.of_table(
            np.column_stack([self._columns[cut], self._width + self.terms[cut]]),
            np.column_stack([factors * self._powers[cut], np.full(len(cut), -1.0)]),
            (rises * ends[0] - heights[0] - slopes * self._shifts)[cut],
        )
        return cuts, float(worth[cut].sum())
