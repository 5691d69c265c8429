"""Multipurpose design beside SCIP and Pyomo's MindtPy."""

from tests.benchmarks import peers_multipurpose as peers
from tests.benchmarks.harness import Contest, fixed_cases, library
from tests.plants import random_plant, with_tanks
from tests.support import example

FIXED = (
    "seven_products",
    "minlplib_batch",
    "standard_sizes",
    "multiproduct_20x12",
    "multiproduct_50x20",
    "multiproduct_100x30",
    "multipurpose_20x15",
    "multipurpose_40x30",
    "optional_tanks_5x6",
    "optional_tanks_10x10",
    "minlplib_batchs101006m",
    "minlplib_batchs201210m",
)
MINDTPY = ("seven_products", "minlplib_batch", "multiproduct_20x12", "minlplib_batchs101006m")
SEEDS = (101, 102, 103)  # The engine's defaults were chosen on seeds below 100.


def generated(seed):
    yield f"multiproduct 25x12, seed {seed}", random_plant(seed, 25, 12, max_units=6)
    yield f"multipurpose 20x15, seed {seed}", random_plant(seed, 20, 15, 4, max_units=6, load=1)
    plain = random_plant(seed, 6, 6, max_units=4, load=1, max_in_phase=3)
    yield f"tanks 6x6, seed {seed}", with_tanks(plain, seed)


def contests():
    plants = [*fixed_cases(*FIXED), *(pair for seed in SEEDS for pair in generated(seed))]
    for name, plant in plants:
        rivals = {"SCIP": peers.scip} | ({"MindtPy": peers.mindtpy} if name in MINDTPY else {})
        yield Contest(name, plant, library, rivals, example("multipurpose"))
