"""Cyclic scheduling beside SCIP on the same formulation, both to a gap of 1e-4."""

from functools import partial

from tests.benchmarks.harness import Contest, fixed_cases, library
from tests.benchmarks.peer_cyclic import scip
from tests.scheduling.cyclic.plants import typical_plant

SIZES = [(4, 2), (5, 3), (8, 3), (12, 4)]
SEEDS = (201, 202, 203, 204, 205, 206)
"""None of these was used to choose the search's defaults."""
PEERS = {"SCIP": scip, "SCIP, own envelopes": partial(scip, envelopes=False)}
"""Neither is always the quicker."""


def first_schedule(problem, cap):
    return library(problem, cap, callback=lambda step: step.objective is not None)


def generated(products, stages, seed):
    return f"generated {products}x{stages}, seed {seed}", typical_plant(products, stages, seed)


def largest():
    """With small losses, since the usual ones over 20 stages leave no time to meet demand."""
    name, problem = generated(50, 20, SEEDS[0])
    return name, problem.replace({path: 1000 for path in problem.inputs() if "yield" in path})


def contests():
    named = fixed_cases("cyclic_3x2", "cyclic_3x2_long", "cyclic_4x2", "cyclic_5x3")
    small = [generated(*size, seed) for size in SIZES for seed in SEEDS[:2]]
    large = [generated(*size, SEEDS[0]) for size in ((30, 5), (50, 10))]
    groups = (
        ("", named + small, library, PEERS),
        ("proof of ", [generated(20, 3, seed) for seed in SEEDS], library, {}),
        ("milp on ", named, partial(library, method="milp"), {}),
        ("first schedule of ", [*large, largest()], first_schedule, {}),
    )
    warm_up = typical_plant(2, 1, 0)
    return [
        Contest(prefix + name, problem, runner, peers, warm_up, cap=60)
        for prefix, cases, runner, peers in groups
        for name, problem in cases
    ]
