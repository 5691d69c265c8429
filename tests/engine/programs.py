"""Seeded programs of any size, after Boyd, Kim, Vandenberghe and Hassibi (2007) and Boyd and
Vandenberghe (2004), for tests and benchmarks."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def positive(*shape, **attributes):
    return cp.Variable(shape, pos=True, **attributes)


def circuit(gates, seed=0):
    """A random layered circuit: each gate's drivers, and its area, load and energy factors."""
    rng = np.random.default_rng(seed)
    width = max(2, round(gates**0.5))
    drivers = [[] for _ in range(gates)]
    for gate in range(width, gates):
        start = gate // width * width
        pool = np.arange(max(0, start - 2 * width), start)
        drivers[gate] = sorted(rng.choice(pool, rng.integers(1, 4), replace=False).tolist())
    return drivers, *rng.uniform(0.8, 2, (3, gates)).round(2)


def gate_sizing(gates, sizes=None, seed=0):
    """Least delay within area and power budgets. `sizes` is None, "whole" or a list."""
    drivers, area, load, energy = circuit(gates, seed)
    size, arrival = positive(gates, integer=sizes == "whole", name="size"), positive(gates)
    driven = [[g for g in range(gates) if gate in drivers[g]] for gate in range(gates)]
    delay, rows = positive(), [size >= 1, size <= 16]
    for gate in range(gates):
        fanout = driven[gate]
        burden = load[fanout] @ size[fanout] + len(fanout) if fanout else 10.0
        own = burden / size[gate]
        rows += [arrival[d] + own <= arrival[gate] for d in drivers[gate]] or [own <= arrival[gate]]
        if not fanout:
            rows.append(arrival[gate] <= delay)
    rows += [area @ size <= 2.5 * area.sum(), energy @ size <= 2.5 * energy.sum()]
    if isinstance(sizes, list):
        rows.append(cp.FiniteSet(size, sizes))
    return cp.Problem(cp.Minimize(delay), rows)


def cantilever(segments):
    """Least volume of a stepped beam of length 4, under stress and tip deflection limits."""
    width, height = positive(segments), positive(segments)
    slope, sag = positive(segments), positive(segments)  # Counted from the tip.
    step, place = 4 / segments, np.arange(1, segments + 1)
    softness = 1 / cp.multiply(width, height**3)
    turn = cp.multiply(12 * (place - 1 / 2) * step**2, softness)
    bend = cp.multiply(6 * (place - 1 / 3) * step**3, softness)
    rows = [width >= 0.1, width <= 100, height >= 0.1, height <= 6]
    rows += [height >= width / 5, height <= 5 * width]
    rows += [6 * place * step <= cp.multiply(width, height**2)]
    rows += [turn[-1] <= slope[-1], turn[:-1] + slope[1:] <= slope[:-1]]
    rows += [bend[-1] <= sag[-1], bend[:-1] + step * slope[1:] + sag[1:] <= sag[:-1], sag[0] <= 10]
    return cp.Problem(cp.Minimize(step * (width @ height)), rows)


def power_control(links, seed=0):
    """The least power that gives each link its ratio of signal to noise and interference."""
    rng = np.random.default_rng(seed)
    gains, power = rng.uniform(0.02, 1, (links, links)) ** 4 / links, positive(links)
    noise = rng.uniform(0.01, 0.5, links)
    rows = [cp.multiply(rng.uniform(2, 5, links), noise + gains @ power) <= power, power <= 50]
    return cp.Problem(cp.Minimize(cp.sum(power)), rows)


def floor_plan(side, seed=0):
    """The least area of a grid of rooms, each with an area and limits on its shape."""
    rng = np.random.default_rng(seed)
    width, height = positive(side, side), positive(side, side)
    rows = [cp.multiply(width, height) == rng.uniform(1, 30, (side, side))]
    rows += [width <= 4 * height, height <= 4 * width]
    area = cp.max(cp.sum(width, axis=1)) * cp.sum(cp.max(height, axis=1))
    return cp.Problem(cp.Minimize(area), rows)


def random_posynomials(count, seed=0):
    """As many rows as variables, each of five terms in three neighbouring variables."""
    rng = np.random.default_rng(seed)
    x, terms = positive(count), 5 * count
    near = (np.arange(terms)[:, None] // 5 + rng.integers(0, 12, (terms, 3))) % count
    entries = rng.normal(size=3 * terms), (np.repeat(np.arange(terms), 3), near.ravel())
    powers = sp.coo_array(entries, (terms, count)).toarray()
    parts = cp.multiply(rng.uniform(0.02, 0.19, terms), cp.gmatmul(powers, x))
    rows = [cp.sum(cp.reshape(parts, (count, 5), order="C"), axis=1) <= 1, x >= 1e-3, x <= 1e3]
    return cp.Problem(cp.Minimize(rng.uniform(1, 100, count) @ x**-1), rows)


def crashing(tasks, seed=0):
    """Convex, not geometric: the cheapest durations that finish chains of tasks on time."""
    rng = np.random.default_rng(seed)
    start, length = cp.Variable(tasks, bounds=[0, tasks]), cp.Variable(tasks, bounds=[0.1, 3])
    later = np.repeat(np.arange(10, tasks), 2)
    earlier = later - rng.integers(1, 11, len(later))
    rows = [start[earlier] + length[earlier] <= start[later], start + length <= tasks / 5]
    return cp.Problem(cp.Minimize(rng.uniform(1, 9, tasks) @ cp.exp(-2 * length)), rows)


def mixed_program(seed):
    """Maxima over discrete columns, rising and falling, and terms in one or two of them."""
    rng = np.random.default_rng(seed)
    n, size = cp.Variable(2, pos=True, integer=True), cp.Variable(pos=True)
    times, v = cp.Variable(3, pos=True), cp.Variable(2, pos=True)
    rows = [n <= 3, cp.FiniteSet(size, rng.uniform(1, 4, 3)), v >= 0.8, v <= rng.uniform(1, 2, 2)]
    for time in times:
        rows += [rng.uniform(1, 3) * x ** rng.choice([-1, -0.5, 0.7]) <= time for x in (*n, size)]
        rows.append(rng.uniform(0.5, 1) * n[0] ** rng.choice([-1, 1]) <= time)
    cost = rng.uniform(0.3, 1, 2) @ cp.multiply(n, v**0.6) + size / n[0] + rng.uniform(1, 4) / size
    rows.append(cp.sum(times) / v[0] <= rng.uniform(4, 8))
    return cp.Problem(cp.Minimize(cost + cp.sum(times) / v[1]), rows)
