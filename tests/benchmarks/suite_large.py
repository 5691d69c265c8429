"""How far the library gets on plants beyond SCIP's reach, each within its own time limit."""

from functools import partial
from itertools import product

from tests.benchmarks.harness import Contest, library
from tests.multiperiod.plants import growing_plant
from tests.plants import random_plant, with_tanks
from tests.support import example

SEEDS = (101, 102, 103)  # The defaults were chosen on seeds below 100.


def with_tanks_in_phase(seed, size):
    return with_tanks(random_plant(seed, size, size, max_units=4, load=1, max_in_phase=3), seed)


def rows(seed):
    """Each one's name, plant, time limit and options."""
    multiproduct = random_plant(seed, 500, 100, max_units=6)
    yield "multiproduct 500x100, relaxed", multiproduct, 5, {"relax": True}
    yield "multiproduct 500x100, whole", multiproduct, 10, {}
    yield "multipurpose 100x50", random_plant(seed, 100, 50, 4, max_units=6, load=1), 60, {}
    yield "tanks 15x15", with_tanks_in_phase(seed, 15), 60, {}
    yield "4 expansions 12x12, profit", growing_plant(seed, 12, 12, 20, 4, profit=0.4), 30, {}
    if seed == SEEDS[0]:
        yield "multiproduct 1000x200", random_plant(seed, 1000, 200, max_units=6), 20, {}
        yield "multipurpose 500x100", random_plant(seed, 500, 100, 4, max_units=6, load=1), 30, {}
        hard = {
            "tanks 18x18": with_tanks_in_phase(seed, 18),
            "multipurpose 60x40": random_plant(seed, 60, 40, 4, max_units=6, load=1),
        }
        for (name, plant), threads in product(hard.items(), (1, 2)):
            yield f"{name}, threads={threads}", plant, 30, {"threads": threads}


def contests():
    for seed in SEEDS:
        for name, plant, cap, options in rows(seed):
            solve = partial(library, **options)
            yield Contest(f"{name}, seed {seed}", plant, solve, {}, example(plant.kind), cap)
