"""Multiperiod design beside SCIP, and its growth with the periods beside undecomposed CVXPY.

The library's times include its two comparison designs, which the peers do not work out.
"""

from tests.benchmarks import peers_multiperiod as peers
from tests.benchmarks.harness import Contest, fixed_cases, library
from tests.multiperiod.plants import growing_plant

FIXED = (
    "two_local_optima",
    "five_periods",
    "periods_30_profit",
    "expansion_5x3",
    "expansion_5x3_profit",
    "expansion_10x6",
)
SEEDS = (101, 102, 103)  # The search's defaults were chosen on seeds below 100.


def generated(seed):
    yield f"profit 10x6, 30 periods, seed {seed}", growing_plant(seed, 10, 6, 30, 0, 1, 0.6)
    yield f"4 expansions 5x3, seed {seed}", growing_plant(seed, 5, 3, 20, 4)
    yield f"4 expansions 5x3, profit, seed {seed}", growing_plant(seed, 5, 3, 20, 4, profit=0.4)
    yield f"9 expansions 10x6, seed {seed}", growing_plant(seed, 10, 6, 20, 9)


def contests():
    warm_up = growing_plant(0, 2, 2, 3, 2, max_units=2)
    plants = [*fixed_cases(*FIXED), *(pair for seed in SEEDS for pair in generated(seed))]
    for name, plant in plants:
        yield Contest(name, plant, library, {"SCIP": peers.scip}, warm_up)
    warm_up = growing_plant(0, 2, 2, 3, max_units=1)
    for periods, seeds in ((100, SEEDS), (1000, SEEDS), (10_000, SEEDS[:1])):
        for seed in seeds:
            name, plant = (
                f"10x6, {periods} periods, seed {seed}",
                growing_plant(seed, 10, 6, periods, 0, 1),
            )
            yield Contest(name, plant, library, {"CVXPY": peers.undecomposed_cvxpy}, warm_up)
