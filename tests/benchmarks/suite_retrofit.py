"""Retrofits beside SCIP."""

from functools import partial

import gpdesign
from tests.benchmarks import peer_retrofit
from tests.benchmarks.harness import Contest, Outcome, fixed_cases, library
from tests.retrofit.plants import random_retrofit

FIXED = ("2x2", "4x4", "buys_tank", "sells_unit", "4x4_tanks")
SIZES = ((2, 3, True), (4, 4, False), (4, 4, True))  # Products, stages, and whether with tanks.
SEEDS = (1001, 1002, 1003)  # The search's defaults were chosen on seeds below 1000.
BUDGET = 0.6  # Of what the best plan buys without one.


def with_an_added_budget(plant, cap):
    """The plant's max_investment, as a CVXPY constraint. Building the model is timed too."""
    model = gpdesign.formulate(plant.replace({"max_investment": None}))
    plan = model.with_constraints(model.purchases <= plant.max_investment).solve(time_limit=cap)
    return Outcome(str(plan.status), plan.objective, plan.bound, plan.has_solution or None)


def contests():
    cases = fixed_cases(*(f"retrofit_{name}" for name in FIXED))
    plants, peers = list(cases), {"SCIP": peer_retrofit.scip}
    for products, stages, tanks in SIZES:
        for seed in SEEDS:
            name = f"retrofit {products}x{stages}{' with tanks' * tanks}, seed {seed}"
            plants.append((name, random_retrofit(seed, products, stages, tanks, load=3)))
    warm_up = random_retrofit(0, 2, 2, most_old=1, new_units=1, load=3)
    for name, plant in plants:
        yield Contest(name, plant, library, peers, warm_up)
    for name, plant in cases:
        yield Contest(f"{name}, hull", plant, partial(library, method="hull"), peers, warm_up)
    warm_up = warm_up.replace({"max_investment": 50_000})
    for name, plant in cases:
        tight = plant.replace({"max_investment": BUDGET * gpdesign.solve(plant).purchases})
        yield Contest(f"{name}, added budget", tight, with_an_added_budget, peers, warm_up)
