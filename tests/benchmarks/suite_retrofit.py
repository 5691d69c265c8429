"""Retrofits beside SCIP."""

from tests.benchmarks import peer_retrofit
from tests.benchmarks.harness import Contest, fixed_cases, library
from tests.retrofit.plants import random_retrofit

FIXED = ("2x2", "4x4", "buys_tank", "sells_unit", "4x4_tanks")
SIZES = ((2, 3, True), (4, 4, False), (4, 4, True))  # Products, stages, and whether with tanks.
SEEDS = (1001, 1002, 1003)  # The search's defaults were chosen on seeds below 1000.


def contests():
    plants = fixed_cases(*(f"retrofit_{name}" for name in FIXED))
    for products, stages, tanks in SIZES:
        for seed in SEEDS:
            name = f"retrofit {products}x{stages}{' with tanks' * tanks}, seed {seed}"
            plants.append((name, random_retrofit(seed, products, stages, tanks, load=3)))
    warm_up = random_retrofit(0, 2, 2, most_old=1, new_units=1, load=3)
    for name, plant in plants:
        yield Contest(name, plant, library, {"SCIP": peer_retrofit.scip}, warm_up)
