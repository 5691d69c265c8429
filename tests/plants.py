"""Seeded multipurpose plants, for tests and benchmarks."""

import random

import numpy as np

from gpdesign import MultipurposePlant


def random_plant(seed, products, stages, visits=None, max_units=3, load=0.5, **stage_keys):
    """A plant in which each product visits `visits` stages, or all.

    Run one after another on the largest plant, the products take `load` of the horizon.
    """
    rng = np.random.default_rng(seed)
    route = np.ones((products, stages), bool)
    if visits is not None:
        route = rng.permuted(np.tile(np.arange(stages) < visits, (products, 1)), axis=1)
    sizes = rng.uniform(0.7, 8, route.shape).round(2) * route
    times = rng.uniform(1, 12, route.shape).round(1) * route
    demand = rng.integers(50, 300, products) * 1000.0
    least_hours = demand @ (sizes.max(axis=1) * times.max(axis=1)) / max_units
    largest = max(round(least_hours / (6000 * load)), 250)
    return MultipurposePlant.from_arrays(
        horizon=6000,
        demand=demand,
        size_factor=sizes,
        processing_time=times,
        cost_coefficient=rng.integers(20, 80, stages) * 10,
        cost_exponent=rng.uniform(0.5, 0.8, stages).round(2),
        max_units=max_units,
        **{"min_volume": 250, "max_volume": largest} | stage_keys,
    )


def plant_on_graph(seed, count, edges, max_units=2):
    """A plant whose products clash along exactly these edges: each edge is a stage."""
    rng = np.random.default_rng(seed)
    stages = [*edges, *((product,) for product in range(count) if product not in np.ravel(edges))]
    route = np.array([[product in stage for stage in stages] for product in range(count)])
    return MultipurposePlant.from_arrays(
        horizon=6000,
        demand=rng.integers(150, 250, count) * 1000,
        size_factor=rng.uniform(2, 4, route.shape).round(2) * route,
        processing_time=rng.uniform(4, 9, route.shape).round(1) * route,
        cost_coefficient=250,
        cost_exponent=0.6,
        min_volume=100,
        max_volume=10_000,
        max_units=max_units,
    )


def with_tanks(plant, seed, **keys):
    """The plant with a place for a tank after every stage but the last."""
    rng = np.random.default_rng(seed)
    storage = {
        stage: {
            "cost_coefficient": float(rng.integers(2, 16) * 10),
            "cost_exponent": 0.5,
            "min_volume": 100,
            "max_volume": 10 * plant.stages[stage].volume_range[1],
            "size_factor": {name: round(rng.uniform(1, 6), 1) for name in plant.products},
            "max_batch_ratio": float(rng.integers(2, 4)),
            "sizing": str(rng.choice(["sum", "larger"])),
            **keys,
        }
        for stage in list(plant.stages)[:-1]
    }
    return plant.replace({"storage": storage})


def odd_plant(seed):
    """A small plant that uses a random share of every key, and may be infeasible."""
    draw = random.Random(f"odd {seed}")

    def sometimes(chance, **keys):
        return keys if draw.random() < chance else {}

    def stage():
        sizes = {"min_volume": draw.choice([0, 100, 900]), "max_volume": draw.choice([3000, 9000])}
        return {
            "cost_coefficient": draw.uniform(100, 600),
            "cost_exponent": draw.choice([0.4, 0.6, 0.6, 0.8, 1, 1.2]),
            **(sometimes(0.2, standard_volumes=[800, 2000, 5000]) or sizes),
            **(sometimes(0.1, min_units=2, max_units=3) or {"max_units": draw.randint(1, 2)}),
            **sometimes(0.15, max_in_phase=2),
        }

    def product(route):
        return {
            "demand": draw.uniform(1e5, 1e6) / count,
            "size_factor": {name: draw.uniform(1, 5) for name in route},
            "processing_time": {name: draw.uniform(2, 12) for name in route},
            **sometimes(0.15, min_batch=draw.uniform(100, 700)),
            **sometimes(0.15, max_batch=draw.uniform(700, 1500)),
        }

    def tank():
        return {
            "cost_coefficient": draw.uniform(20, 200),
            "cost_exponent": 0.5,
            "min_volume": draw.choice([0, 100]),
            "max_volume": draw.choice([3000, 30000]),
            "size_factor": draw.choice([2, {name: draw.uniform(1, 6) for name in products}]),
            "max_batch_ratio": draw.choice([1, 2, 3]),
            "sizing": draw.choice(["sum", "larger"]),
            **sometimes(0.3, required=True),
        }

    has_tanks = draw.random() < 0.4
    names = [f"R{j + 1}" for j in range(draw.randint(1, 3 if has_tanks else 5))]
    count = draw.randint(1, 3 if has_tanks else 5)
    routes = [names if has_tanks else draw.sample(names, min(2, len(names))) for _ in range(count)]
    products = {f"P{i + 1}": product(route) for i, route in enumerate(routes)}
    return MultipurposePlant(
        horizon=6000,
        stages={name: stage() for name in names if any(name in route for route in routes)},
        products=products,
        storage={name: tank() for name in names[:-1] if has_tanks and draw.random() < 0.8},
        **sometimes(0.2, parallel_campaigns=False),
    )
