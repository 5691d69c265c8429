"""How closely each kind and method keeps to a time limit, on problems too large to finish."""

from dataclasses import replace
from functools import partial

from gpdesign.core.register import all_kinds
from tests.benchmarks.harness import Contest, library
from tests.multiperiod.plants import growing_plant
from tests.plants import random_plant
from tests.retrofit.plants import random_retrofit
from tests.scheduling.cyclic.plants import typical_plant
from tests.scheduling.network.networks import typical_network
from tests.support import example

LIMIT = 3
SMALL_ONLY = ("partially-merged",)


def limited(problem, cap, **options):
    return replace(library(problem, cap, **options), note=f"limit {cap:g} s")


def contests():
    problems = [
        random_plant(101, 100, 40, max_units=6),
        growing_plant(101, 12, 8, 30, 9, profit=0.4),
        random_retrofit(101, 10, 8, True, load=3),
        typical_network(4, 4, 168, 101),
        typical_plant(20, 5, 101),
    ]
    for problem in problems:
        kind = all_kinds()[problem.kind]
        choices = [{"method": method} for method in kind.methods if method not in SMALL_ONLY]
        if kind.name == "multipurpose":
            choices += [{"solver": solver} for solver in ("clarabel", "scs")]
        for options in choices:
            name = f"{kind.name}, {', '.join(options.values())}"
            yield Contest(name, problem, partial(limited, **options), {}, example(kind.name), LIMIT)
