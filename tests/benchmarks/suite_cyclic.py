"""Cyclic scheduling beside SCIP on the paper's model, both to a gap of 1e-4."""

from tests.benchmarks.harness import Contest, fixed_cases, library
from tests.benchmarks.peer_cyclic import scip
from tests.scheduling.cyclic.plants import typical_plant

SIZES = [(4, 2), (5, 3), (8, 3), (12, 4)]
SEEDS = (101, 102, 103)
"""None of these was used to choose the search's defaults."""


def contests():
    cases = fixed_cases("cyclic_3x2", "cyclic_3x2_long", "cyclic_4x2", "cyclic_5x3")
    cases += [
        (f"generated {products}x{stages}, seed {seed}", typical_plant(products, stages, seed))
        for products, stages in SIZES
        for seed in SEEDS
    ]
    warm_up = typical_plant(2, 1, 0)
    return [Contest(name, problem, library, {"SCIP": scip}, warm_up) for name, problem in cases]
