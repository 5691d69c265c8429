"""Small seeded plants with every feature, and a plant whose optimum is known by hand."""

import numpy as np

from gpdesign import MultipurposePlant
from tests.plants import plant_on_graph, random_plant, with_tanks


def ring(count):
    return [(product, (product + 1) % count) for product in range(count)]


def with_catalogue(plant):
    name, stage = next(iter(plant.stages.items()))
    sizes = np.geomspace(stage.max_volume / 4, stage.max_volume, 4).round().tolist()
    keys = {"standard_volumes": sizes, "min_volume": None, "max_volume": None}
    return plant.replace({f"stages.{name}.{key}": value for key, value in keys.items()})


def with_batch_limits(plant):
    room = min(stage.max_volume for stage in plant.stages.values())
    return plant.replace({"products.P1.max_batch": room / 9, "products.P2.min_batch": room / 11})


FAMILIES = {
    "multiproduct": lambda seed: random_plant(seed, 2, 3),
    "multipurpose": lambda seed: random_plant(seed, 4, 4, visits=2, load=0.8),
    "odd cycle": lambda seed: plant_on_graph(seed, 5, ring(5)),
    "tanks": lambda seed: with_tanks(random_plant(seed, 2, 3, max_units=2), seed),
    "required tanks": lambda seed: with_tanks(
        random_plant(seed, 2, 2, max_units=2), seed, required=True, min_volume=0
    ),
    "in phase": lambda seed: random_plant(seed, 2, 2, max_units=2, load=1.4, max_in_phase=2),
    "catalogue": lambda seed: with_catalogue(random_plant(seed, 2, 2)),
    "batch limits": lambda seed: with_batch_limits(random_plant(seed, 3, 2, load=0.3)),
}


def one_vessel(horizon=6000, **stage):
    """Units times volume must be at least 2000 * 6000 / horizon."""
    keys = {"cost_exponent": 0.6, "min_volume": 250, "max_volume": 10_000, "max_units": 3} | stage
    return MultipurposePlant.from_arrays(
        horizon=horizon,
        demand=[600_000],
        size_factor=[[2]],
        processing_time=[[10]],
        cost_coefficient=250,
        products=["A"],
        **keys,
    )
