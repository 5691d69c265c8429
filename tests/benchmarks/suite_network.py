"""Network scheduling beside a textbook event model, a grid MILP and a direct CP-SAT model.

The reference cases are races to the best known value. On generated networks, where none is known,
both get the same time and the objectives are the result. The week-long case runs to a gap of 5%.
The families of 30 to 1,000 batches and the order book meet a direct CP-SAT model or a grid MILP.
"""

import tomllib
from functools import partial

import gpdesign
import scheduling
from tests.benchmarks.harness import Contest, Outcome, fixed_cases, library
from tests.benchmarks.peer_network import reaches, textbook
from tests.benchmarks.peer_network_cp import direct, interleaved
from tests.scheduling.network import families
from tests.scheduling.network.networks import line, typical_network
from tests.support import CASES

SIZES = [(2, 3, 10), (3, 3, 16), (4, 4, 48)]
"""Products, stages and hours."""
SEEDS = (101, 102, 103)
EQUAL_SECONDS = 20
BATCHES = (30, 200, 1_000)
CP_SAT = {"direct CP-SAT": direct, "interleaved CP-SAT": interleaved}
GRID = {"grid MILP": partial(library, step=1)}
FAMILIES = {
    families.brewery: CP_SAT,
    families.job_shop: CP_SAT,
    families.blocking_shop: CP_SAT,
    families.flow_line: CP_SAT,
    families.recycle_network: GRID,
}


def to_target(problem, cap, target):
    result = gpdesign.solve(
        problem, time_limit=cap, callback=lambda state: reaches(problem, state.objective, target)
    )
    note = "" if reaches(problem, result.objective, target) else "target missed"
    return Outcome(str(result.status), result.objective, result.bound, True, note=note)


def after_a_breakdown(problem, cap):
    """The busiest unit of a 5 s schedule is lost for a day of the second week."""
    old = gpdesign.solve(problem, time_limit=5)
    unit = max(problem.units, key=[batch.unit for batch in old.batches].count)
    now = next(x.release for x in old.batches if x.unit == unit and x.release > 168)
    broken = problem.replace({"downtime": {unit: [[now, now + 24]]}})
    new = scheduling.reschedule(broken, old, now=now)
    moved = len({x for x in old.batches if x.start >= now} - set(new.batches))
    note = f"{moved} batches changed; it was {old.objective:g}"
    return Outcome(str(new.status), new.objective, new.bound, True, new.seconds, note)


def sequencing_contests():
    found = [
        Contest(
            f"{family.__name__} {batches}",
            family(batches, SEEDS[0]),
            library,
            peers | (GRID if batches == BATCHES[0] else {}),
            cap=EQUAL_SECONDS,
        )
        for family, peers in FAMILIES.items()
        for batches in BATCHES
    ]
    book = families.order_book(200, SEEDS[0])
    return [
        *found,
        Contest("200 orders in 5 s", book, library, CP_SAT, cap=5),
        Contest("200 orders in 60 s", book, library, CP_SAT, cap=60),
        Contest("200 orders after a breakdown", book, after_a_breakdown),
    ]


def contests():
    found = sequencing_contests()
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
