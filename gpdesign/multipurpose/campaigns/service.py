"""The horizon that uncertain demands need, if every horizon row is to hold at once.

Each row's hours are normal. The chance that any row fails is the sum, over the rows, of the chance
that this one fails times the mean of 1 / (the number that fail) given that it does (Owen, Maximov
and Chertkov, 2019). Only that mean is sampled, so the error is a small part of the risk, however
small the risk is; and where one row alone is at risk, there is none.
"""

from functools import cache
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr, ndtri

from gpdesign.core.arrays import Bools, Floats
from gpdesign.multipurpose.campaigns.groups import (
    all_cliques,
    compatibilities,
    conflicts,
    membership,
)
from gpdesign.multipurpose.campaigns.horizon import rows_beyond_cliques
from gpdesign.multipurpose.campaigns.orders import short_order
from gpdesign.multipurpose.campaigns.packing import Chains, Order
from gpdesign.multipurpose.problem import MultipurposePlant

MARGIN = 5e-6
"""Cuts aim this far inside the horizon, so that a few of them reach it."""

_NO_RISK = 1e-7  # Of the risk allowed.
_RAMP = 0.01  # Standard deviations over which a row comes to count as failed, to keep this smooth.


def has_joint_level(plant: MultipurposePlant) -> bool:
    """Whether several horizon rows must hold at once under uncertain demand."""
    return plant.is_uncertain and bool(compatibilities(conflicts(plant)).any())


def safety_factor(plant: MultipurposePlant) -> float:
    """The standard deviations that one row must have to spare."""
    return NormalDist().inv_cdf(float(plant.service_level or 0.5))


def service_rows(
    plant: MultipurposePlant, hours_per_unit: Floats, order: Order | None = None
) -> tuple[Floats, Order | None]:
    """Every horizon row, and the order of the campaigns if the rows are those of one.

    They are where campaigns are uninterrupted, or the exact rows are too many to list.
    """
    clashes = conflicts(plant)
    more = None if plant.has_single_campaigns else rows_beyond_cliques(clashes)
    if more is not None:
        return np.vstack([_cliques(clashes), more]), None
    if not order:
        factor, products = safety_factor(plant), plant.products.values()
        amounts = [each.demand + factor * (each.demand_sd or 0) for each in products]
        order = short_order(
            clashes, hours_per_unit * amounts + [p.setup_time or 0 for p in products]
        )
    return _cliques(Chains(clashes, order).precedences()), order


def _cliques(graph: Bools) -> Floats:
    return membership(all_cliques(graph, "horizon constraints"), len(graph)).astype(float)


@cache
def _uniform(dimensions: int, rows: int) -> Floats:
    from scipy.stats.qmc import Sobol

    power = int(np.clip(15 - np.log2(rows), 9, 13))
    return np.asarray(Sobol(dimensions, seed=0).random_base2(power).clip(1e-12, 1 - 1e-12))


class JointLevel:
    """`running` is each product's hours at its mean demand, without its setup."""

    def __init__(self, plant: MultipurposePlant, rows: Floats) -> None:
        products, self._rows = plant.products.values(), rows
        self._risk, self._factor = 1 - float(plant.service_level or 0.5), safety_factor(plant)
        self._horizon = float(plant.horizon)
        self._setups = np.array([each.setup_time or 0 for each in products], float)
        self._deviations = np.array([each.demand_sd or 0 for each in products], float)
        self._demand = np.array([each.demand for each in products], float)
        self._correlation = float(plant.demand_correlation or 0)

    def __call__(self, shares: Floats) -> Floats:
        """As the engine's separator: a cut, if these shares of the horizon miss the level."""
        weights, fixed = self.tangent(shares * self._horizon)
        if weights @ shares + fixed / self._horizon <= 1:
            return np.zeros((0, len(shares)))
        return weights[None] / max(1 - MARGIN - fixed / self._horizon, 1e-12)

    def span(self, hours: Floats, hours_per_unit: Floats) -> float:
        """The least horizon that reaches the level, for campaigns of these mean hours."""
        return self._boundary(hours, self._deviations * hours_per_unit)[0]

    def tangent(self, running: Floats) -> tuple[Floats, float]:
        """The span near these hours, as `weights @ running + fixed`."""
        spreads = self._deviations / self._demand
        span, parts, rows, shifts = self._boundary(running + self._setups, spreads * running)
        weights = np.maximum(parts @ (rows * (1 + shifts * spreads)), 0)
        fixed = float(parts @ rows @ self._setups)
        return weights * (span - fixed) / (weights @ running), fixed

    def _boundary(self, hours: Floats, spreads: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The span; and the rows that may just fill it, each with its part and its mean demands."""
        loads, rho = self._rows * spreads, self._correlation
        # How far each product's demand moves, on average, with each row's hours.
        pulls = (1 - rho) * loads + rho * loads.sum(axis=1, keepdims=True)
        means, sds = self._rows @ hours, np.sqrt((pulls * loads).sum(axis=1))
        pulls /= np.where(sds > 0, sds, 1)[:, None]
        fullest = int((alone := means + self._factor * sds).argmax())
        risky = np.flatnonzero(alone[fullest] - means < -ndtri(_NO_RISK * self._risk) * sds)
        if len(risky) > 1 and rho < 1:
            union = _Union(means[risky], sds[risky], loads[risky], pulls[risky], rho)
            if union.risk(alone[fullest]) > self._risk:
                span = union.span(self._risk, alone[fullest])
                parts, shifts = union.boundary(span)
                return span, parts, self._rows[risky], shifts
        shifts = self._factor * pulls[[fullest]]
        return float(alone[fullest]), np.ones(1), self._rows[[fullest]], shifts


class _Union:
    """Rows at risk. Demands and hours are sampled in standard deviations from their means."""

    def __init__(
        self, means: Floats, sds: Floats, loads: Floats, pulls: Floats, correlation: float
    ) -> None:
        self._means, self._sds, self._pulls = means, sds, pulls
        uniform = _uniform(loads.shape[1] + 2, 2 ** int(np.log2(len(means))))
        common, own = ndtri(uniform[:, [1]]), ndtri(uniform[:, 2:])
        self._tails = uniform[:, 0]
        self._demands = correlation**0.5 * common + (1 - correlation) ** 0.5 * own
        directions = loads / sds[:, None]
        self._hours, self._links = self._demands @ directions.T, pulls @ directions.T

    def _others_failing(self, row: int, value: Floats | float, limits: Floats) -> Floats:
        """For each sample, moved so that this row has this value, how many others fail."""
        hours = self._hours + np.outer(value - self._hours[:, row], self._links[row])
        failing = ((hours - limits) / _RAMP + 0.5).clip(0, 1)
        return np.asarray(failing.sum(axis=1) - failing[:, row])

    def risk(self, horizon: float) -> float:
        limits, total = (horizon - self._means) / self._sds, 0.0
        for row, chance in enumerate(ndtr(-limits).clip(1e-280).tolist()):
            beyond = -ndtri(self._tails * chance)
            total += chance * float(np.mean(1 / (1 + self._others_failing(row, beyond, limits))))
        return total

    def span(self, risk: float, least: float) -> float:
        from scipy.optimize import brentq

        enough = (self._means - ndtri(risk / (len(self._means) + 1)) * self._sds).max()
        span = brentq(lambda h: np.log(self.risk(h) / risk), least, enough, xtol=1e-14 * least)
        return float(span)

    def boundary(self, horizon: float) -> tuple[Floats, Floats]:
        """Of the demands that just fill the horizon: each row's part, and their mean there."""
        limits = (horizon - self._means) / self._sds
        parts, shifts = np.exp(-(limits**2) / 2) / self._sds, np.zeros(self._pulls.shape)
        for row, limit in enumerate(limits.tolist()):
            holds = (1 - self._others_failing(row, limit, limits)).clip(1e-9)
            moves = holds @ (limit - self._hours[:, row])
            shifts[row] = (holds @ self._demands + moves * self._pulls[row]) / holds.sum()
            parts[row] *= holds.mean()
        return parts / parts.sum(), shifts
