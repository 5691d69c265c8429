"""Plants with every key of real ones at once, beside SCIP."""

from tests.benchmarks.harness import Contest, library
from tests.benchmarks.peer_real_plants import scip
from tests.real_plants import large_real_plant

SEEDS = (101, 102, 103)


def contests():
    small = large_real_plant(0, 2, 4)
    for seed in SEEDS:
        for name, plant in (
            ("real keys 20x12", large_real_plant(seed, 20, 12)),
            ("whole batches 8x6", large_real_plant(seed, 8, 6, whole_batches=True)),
        ):
            yield Contest(f"{name}, seed {seed}", plant, library, {"SCIP": scip}, small, cap=600)
