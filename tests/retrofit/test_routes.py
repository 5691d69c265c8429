import numpy as np
import pytest

from gpdesign.retrofit.operation.plan import Planner
from tests.retrofit import brute
from tests.retrofit.plants import random_retrofit
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(6))
def test_the_widest_path_is_the_best_rate_along_a_chain_of_unlike_tanks(seed):
    rng = np.random.default_rng(seed)
    plant = random_retrofit(seed, 2, 5, new_units=1)
    ratios = {f"storage.{at}.max_batch_ratio": rng.choice([1.2, 1.5, 2, 4]) for at in plant.storage}
    plant = plant.replace(ratios)
    planner = Planner(plant)
    equipment = [
        {name: volume * rng.uniform(0.05, 1) for name, volume in place.largest().items()}
        for place in planner.places
    ]
    pairs = list(zip(planner.places, equipment, strict=True))
    units = [tuple(owned.values()) for place, owned in pairs if not place.is_tank]
    tanks = {place.name: sum(owned.values()) for place, owned in pairs if place.is_tank}
    expected = [brute.rate(plant, name, units, tanks) for name in plant.products]
    assert planner.rates(equipment) == pytest.approx(expected, rel=1e-10)
