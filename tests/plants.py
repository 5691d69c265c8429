"""Seeded multipurpose plants, for tests and benchmarks."""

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
