"""The one numerical form that the engine solves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpdesign.core.arrays import Bools, Floats, Ints, totals
from gpdesign.core.monitor import Monitor
from gpdesign.engine.domains import Domains
from gpdesign.solvers.entries import Matrix, transposed
from gpdesign.solvers.measure import Measure

FEASIBLE = 1e-9
"""A point that breaks no row by more than this is a solution. Rows are scaled to about 1."""

_LARGEST_EXPONENT = 200.0


class Box(NamedTuple):
    """Bounds on the columns x."""

    lower: Floats
    upper: Floats

    def copy(self) -> "Box":
        return Box(self.lower.copy(), self.upper.copy())

    def fenced(self, reach: float) -> "Box":
        """The box with each open side closed at `reach` from zero, or at the other side."""
        lower = np.where(np.isinf(self.lower), np.minimum(-reach, self.upper), self.lower)
        return Box(lower, np.where(np.isinf(self.upper), np.maximum(reach, lower), self.upper))

    def fixing(self, columns: Ints, values: Floats) -> "Box":
        box = self.copy()
        box.lower[columns] = box.upper[columns] = values
        return box


@dataclass(frozen=True)
class Rewards:
    """The concave part of the objective: minus the sum of weight * exp(rate * x[column])."""

    columns: Ints
    rates: Floats
    weights: Floats

    def values(self, x: Floats) -> Floats:
        return self.weights * np.exp(self.rates * x[self.columns])

    def secants(self, box: Box) -> tuple[Floats, Floats]:
        """Slopes and intercepts of the lines that lie above each reward within the box."""
        low, width = box.lower[self.columns], box.upper[self.columns] - box.lower[self.columns]
        at_low = self.values(box.lower)
        growth = np.divide(
            np.expm1(self.rates * width), width, out=self.rates.copy(), where=width > 0
        )
        return at_low * growth, at_low * (1 - growth * low)

    def below(self, cost: Floats, box: Box) -> tuple[Floats, float]:
        """A cost vector and a constant, with the secants in place of the rewards."""
        if not len(self.columns):
            return cost, 0.0
        slopes, intercepts = self.secants(box)
        return cost - totals(self.columns, slopes, len(cost)), -float(intercepts.sum())


Separator = Callable[[Floats], Floats | None]
"""Takes the shares. Gives rows of weights that they break (maybe none), or None if unsure."""


@dataclass(frozen=True)
class Family:
    """Too many rows to list, each `weights @ shares <= 1` with weights of at least zero."""

    shares: Ints
    """The rows whose left sides are the shares."""
    separator: Callable[[Monitor], Separator]


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ [x, u] - rewards` subject to `matrix @ [x, u] <= limits`.

    The terms are u = exp(exponents @ x + shifts). Their coefficients are never negative and
    equality rows have none, so all is convex but the rewards and the domains. In a geometric
    program x holds logarithms.
    """

    exponents: sp.csr_array
    shifts: Floats
    matrix: sp.csr_array
    limits: Floats
    is_equality: Bools
    cost: Floats
    rewards: Rewards
    box: Box
    domains: Domains
    measure: Measure
    families: tuple[Family, ...] = ()

    @property
    def width(self) -> int:
        """The number of columns x."""
        return len(self.box.lower)

    @property
    def reach(self) -> float:
        """How far a column can go from zero before the arithmetic gives out."""
        return 700.0 if self.domains.logarithmic else 1e9

    @cached_property
    def transposed(self) -> Matrix:
        return transposed(self.matrix)

    @cached_property
    def exponents_transposed(self) -> Matrix:
        return transposed(self.exponents)

    @cached_property
    def has_terms(self) -> Bools:
        """Whether each row is nonlinear."""
        counts = np.concatenate([[0], np.cumsum(self.matrix.indices >= self.width)])
        return np.asarray(np.diff(counts[self.matrix.indptr]) > 0)

    def terms(self, x: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(self.exponents @ x + self.shifts, _LARGEST_EXPONENT)))

    def excess(self, x: Floats, terms: Floats | None = None) -> Floats:
        """By how much each row is broken; negative where it has slack."""
        point = np.concatenate([x, self.terms(x) if terms is None else terms])
        excess: Floats = self.matrix @ point - self.limits
        return np.abs(excess, out=excess, where=self.is_equality)

    def value(self, x: Floats) -> float:
        return float(self.cost @ np.concatenate([x, self.terms(x)]) - self.rewards.values(x).sum())

    def convex_cost(self, box: Box) -> tuple[Floats, float]:
        """A cost vector and a constant that stay below the objective within the box."""
        return self.rewards.below(self.cost, box)

    def are_derived(self) -> Bools:
        """The discrete columns that an equality fixes, given earlier ones."""
        columns, matrix = self.domains.columns, self.matrix
        if not (len(columns) and self.is_equality.any()):
            return np.zeros(len(columns), bool)
        equalities = matrix[self.is_equality]
        rows = np.split(equalities.indices, equalities.indptr[1:-1])
        discrete = set(columns.tolist())
        return np.isin(
            columns, [row.max() for row in rows if len(row) and discrete.issuperset(row)]
        )

    def with_rows(self, rows: sp.csr_array, limits: Floats, equal: bool = False) -> "Program":
        return replace(
            self,
            matrix=sp.vstack([self.matrix, rows], format="csr"),
            limits=np.concatenate([self.limits, limits]),
            is_equality=np.concatenate([self.is_equality, np.full(len(limits), equal)]),
        )

    def with_lazy_rows(self, family: int, weights: Floats) -> "Program":
        shares = self.families[family].shares
        # A share with a constant part has had that moved into its limit.
        limits = 1 - weights @ (1 - self.limits[shares])
        return self.with_rows(sp.csr_array(weights) @ self.matrix[shares], limits)

    def relaxed(self, columns: Ints | None = None) -> "Program":
        """The same, with these discrete columns, or all, made continuous within their range."""
        domains = self.domains
        freed = domains.columns if columns is None else columns
        ends = self.box.copy()
        with np.errstate(over="ignore"):
            domains.shrink(ends)
        box = self.box.copy()
        box.lower[freed], box.upper[freed] = ends.lower[freed], ends.upper[freed]
        return replace(self, box=box, domains=domains.without(freed))

    def holding(self, x: Floats) -> "Program":
        """The same, with every discrete column held at its value in x."""
        held = self.domains.columns
        return replace(self, box=self.box.fixing(held, x[held]), domains=self.domains.without(held))
