"""The nonlinear part of a convex model, as cones of three dimensions, and their tangent planes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints
from gpdesign.solvers.conic import EXPONENTIAL

_TINY = 1e-300
_STEEPEST = 25.0


@dataclass(frozen=True)
class TangentCones:
    """Each triple (p, q, r) of `matrix @ x + offsets` lies in a cone.

    With a power a in (0, 1), that is |r| <= p**a * q**(1 - a); with `EXPONENTIAL`, it is
    q * exp(p / q) <= r. A plane is a row of three weights w with `w @ (p, q, r) <= 0` in the cone.
    """

    matrix: sp.csr_array
    offsets: Floats
    powers: Floats

    def __len__(self) -> int:
        return len(self.powers)

    @cached_property
    def _varies(self) -> Bools:
        return np.asarray(np.diff(self.matrix.indptr).reshape(-1, 3) > 0)

    def triples(self, x: Floats) -> Floats:
        return np.asarray((self.matrix @ x + self.offsets).reshape(-1, 3))

    def first_planes(self) -> tuple[Ints, Floats]:
        """The signs that the cones imply and a few tangents, each with the number of its cone."""
        count, is_exponential = len(self), self.powers == EXPONENTIAL
        first_sign = np.where(is_exponential[:, None], [0, 0, -1], [-1, 0, 0])
        tangents = [self._planes(np.full(count, at), side) for at, side in ((0, 1), (-2, -1))]
        planes = np.vstack([first_sign, np.tile([0, -1, 0], (count, 1)), *tangents])
        cones = np.tile(np.arange(count), 4)
        is_useful = ((planes != 0) & self._varies[cones]).any(axis=1)
        return cones[is_useful], planes[is_useful]

    def tangents(self, x: Floats) -> tuple[Floats, Floats]:
        """For each cone, the plane that touches it near x, and how far x is beyond that."""
        triples = self.triples(x)
        p, q, r = triples.T
        # Far outside, a tangent nearer to the cone cuts the point off too, more stably.
        scale = np.maximum(q, 1e-12)
        exponent = np.minimum(p / scale, np.log(np.maximum(r / scale, 1)) + 3)
        # For a power cone, the touching point keeps r, and p or q: one that is constant if any.
        is_fixed = ~self._varies
        keeps_p = is_fixed[:, 0] | (~is_fixed[:, 1] & (p >= q))
        size = np.abs(r) + _TINY
        kept = np.where(keeps_p, p, q)
        kept = np.where(is_fixed[:, :2].any(axis=1), kept, np.maximum(kept, 1e-3 * size))
        is_exponential = self.powers == EXPONENTIAL
        divisor = np.where(keeps_p | is_exponential, 1 - self.powers, -self.powers)
        ratio = (np.log(np.maximum(kept, _TINY)) - np.log(size)) / divisor
        planes = self._planes(np.where(is_exponential, exponent, ratio), np.sign(r))
        beyond = (planes * triples).sum(axis=1)
        return planes, beyond / np.where(is_exponential, 1, np.maximum(size, 1))

    def _planes(self, at: Floats, side: Floats | float) -> Floats:
        """The tangents where p / q (exponential) or log(p / q) (power) is `at`."""
        at, a = np.clip(at, -_STEEPEST, _STEEPEST), self.powers
        slope = np.exp(at)
        exponential = np.array([slope, slope * (1 - at), -np.ones(len(a))]) / np.maximum(slope, 1)
        power = np.array([-a * slope ** (a - 1), (a - 1) * slope**a, np.ones(len(a)) * side])
        return np.asarray(np.where(a == EXPONENTIAL, exponential, power).T)

    def rows(self, cones: Ints, planes: Floats) -> tuple[sp.csr_array, Floats]:
        """The planes as rows `matrix @ x <= limits`."""
        places = (3 * cones[:, None] + np.arange(3)).ravel()
        starts = np.arange(0, len(places) + 1, 3)
        weights = sp.csr_array((planes.ravel(), places, starts), (len(cones), 3 * len(self)))
        return weights @ self.matrix, -(weights @ self.offsets)
