"""Seeded programs that CVXPY compiles quickly, or whose shape is hard on a solver."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from tests.engine.programs import positive


def dense_posynomials(count, seed=0):
    """Every term holds every variable."""
    rng = np.random.default_rng(seed)
    x, powers = positive(count), rng.normal(size=(4 * count, count)) / count**0.5
    parts = cp.multiply(rng.uniform(0.02, 0.12, 4 * count), cp.gmatmul(powers, x))
    rows = [cp.sum(cp.reshape(parts, (count // 2, 8), order="C"), axis=1) <= 1]
    return cp.Problem(cp.Minimize(cp.prod(x) ** (-1 / count)), rows)


def matrix_balancing(side, seed=0):
    """The diagonal scaling of least norm. It has no bounds, and one equality fixes its scale."""
    rng = np.random.default_rng(seed)
    scale, entries = positive(side), rng.lognormal(0, 2, (side, side))
    squares = scale**2
    norm = cp.sum(cp.multiply(squares, entries @ squares**-1))
    return cp.Problem(cp.Minimize(norm), [cp.prod(scale) == 1])


def compressor_train(stages, seed=0):
    """Chains of equalities, in pascals and watts."""
    rng = np.random.default_rng(seed)
    pressure, ratio, work = positive(stages + 1), positive(stages), positive(stages)
    rows = [pressure[0] == 1e5, pressure[-1] == 3e7, ratio >= 1]
    rows += [pressure[1:] == cp.multiply(cp.multiply(0.999, ratio), pressure[:-1])]
    rows += [work == cp.multiply(rng.uniform(1e6, 1.2e6, stages), ratio**0.29)]
    cost = cp.sum(work) * 1e-3 + rng.uniform(1, 3, stages) @ pressure[1:] ** 0.3
    return cp.Problem(cp.Minimize(cost), rows)


def worst_delay(count, seed=0):
    """Maxima within maxima, under one budget."""
    rng = np.random.default_rng(seed)
    size = positive(count, 4)
    delays = cp.multiply(rng.uniform(1, 9, (count, 4)), size**-0.8)
    slowest = cp.max(delays, axis=1)
    worst = cp.max(cp.maximum(slowest[1:] + slowest[:-1], 1.5 * slowest[1:]))
    return cp.Problem(cp.Minimize(worst), [cp.sum(size) <= 8 * count, size >= 0.2])


def lot_sizes(items, seed=0):
    """Economic lots under shared budgets, with data over twelve decades."""
    rng = np.random.default_rng(seed)
    lot, unit = positive(items), 10 ** rng.uniform(-6, 6, items)
    order, hold = rng.lognormal(8, 2, items) * unit, rng.lognormal(0, 2, items) / unit
    use = rng.uniform(0.1, 1, (5, items)) / unit
    rows = [use @ lot <= 0.5 * use @ np.sqrt(order / hold)]
    return cp.Problem(cp.Minimize(order @ lot**-1 + hold @ lot), rows)


def fair_rates(flows, seed=0):
    """Convex: the proportionally fair rates of flows through shared links."""
    rng = np.random.default_rng(seed)
    links, rate = flows // 2, cp.Variable(flows)
    first = np.repeat(np.arange(flows), 3)
    used = (first // 2 + rng.integers(0, 9, 3 * flows)) % links
    routes = sp.csr_array((np.ones(3 * flows), (used, first)), (links, flows))
    utility = rng.uniform(1, 3, flows) @ cp.log(rate)
    return cp.Problem(cp.Maximize(utility), [routes @ rate <= rng.uniform(2, 20, links)])


def exponential_loss(samples, seed=0):
    """Convex, with dense rows: a classifier on 20 features, whose weights have no bounds."""
    rng = np.random.default_rng(seed)
    features, weights = rng.normal(size=(samples, 20)), cp.Variable(20)
    labels = np.sign(features[:, :5].sum(axis=1) + rng.normal(0, 3, samples))
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(-(labels[:, None] * features) @ weights))))


def congested_transport(side, seed=0):
    """Convex, with many long equalities: shipments whose cost grows exponentially."""
    rng = np.random.default_rng(seed)
    flow, usual = cp.Variable((side, side), nonneg=True), rng.uniform(0, 2, (side, side))
    rows = [cp.sum(flow, axis=k) == usual.sum(axis=k) for k in (0, 1)]
    cost = cp.sum(cp.multiply(rng.uniform(1, 9, (side, side)), cp.exp(flow)))
    return cp.Problem(cp.Minimize(cost), rows)


def open_box(_=None, seed=0):
    """Three variables: the largest box for given areas of wall and floor."""
    wall, floor = np.random.default_rng(seed).uniform(50, 200, 2)
    height, width, depth = positive(), positive(), positive()
    rows = [2 * (height * width + height * depth) <= wall, width * depth <= floor]
    rows += [height / width >= 0.5, height / width <= 2, depth / width >= 0.5, depth / width <= 2]
    return cp.Problem(cp.Maximize(height * width * depth), rows)
