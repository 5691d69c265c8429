"""Network scheduling beside a textbook event model on HiGHS.

The reference cases are races to the best known value. On generated networks, where none is known,
both get the same time and the objectives are the result. The week-long case runs to a gap of 5%.
"""

import tomllib
from functools import partial

import gpdesign
from tests.benchmarks.harness import Contest, Outcome, fixed_cases, library
from tests.benchmarks.peer_network import reaches, textbook
from tests.scheduling.network.networks import line, typical_network
from tests.support import CASES

SIZES = [(2, 3, 10), (3, 3, 16), (4, 4, 48)]
"""Products, stages and hours."""
SEEDS = (101, 102, 103)
EQUAL_SECONDS = 20


def to_target(problem, cap, target):
    result = gpdesign.solve(
        problem, time_limit=cap, callback=lambda state: reaches(problem, state.objective, target)
    )
    note = "" if reaches(problem, result.objective, target) else "target missed"
    return Outcome(str(result.status), result.objective, result.bound, True, note=note)


def contests():
    found = []
    for name, problem in fixed_cases("serial_12h", "kondili_10h", "kondili_makespan"):
        target = tomllib.loads((CASES / "expected.toml").read_text())[name]["best"]
        peers = {"textbook events": partial(textbook, target=target)}
        found.append(Contest(name, problem, partial(to_target, target=target), peers))
    for _, problem in fixed_cases("kondili_10h"):
        week = problem.replace({"horizon": 168})
        found.append(Contest("kondili_168h", week, partial(library, gap=0.05), warm_up=line()))
    found += [
        Contest(
            f"generated {products}x{stages}, {hours} h, seed {seed}",
            typical_network(products, stages, hours, seed),
            library,
            {"textbook events in equal time": textbook},
            cap=EQUAL_SECONDS,
        )
        for products, stages, hours in SIZES
        for seed in SEEDS
    ]
    return found
