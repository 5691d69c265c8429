"""Demand sweeps on one core: with integers beside SCIP, and relaxed beside GPkit and CVXPY.

The objective shown is the mean over the points. A peer's optimum is compared at every point.
For a held design it is the part of the samples in which demand is met.
"""

import random
import statistics
import time
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

import gpdesign
from tests.benchmarks import peers_multipurpose, peers_relaxed
from tests.benchmarks.harness import Contest, Outcome, fixed_cases
from tests.multiperiod.plants import growing_plant
from tests.plants import random_plant, with_tanks
from tests.real_plants import continuous_real_plant, with_setups

SEEDS = (101, 102, 103)
RELAXED_GAP = 1e-8  # About where the peers' interior-point solvers stop.
AGREEMENT = 2e-5


class Line(NamedTuple):
    """The first product's demand, from half of its own to a fifth more; its own, if one point."""

    plant: gpdesign.MultipurposePlant
    count: int
    relax: bool = False
    room: float | None = None
    """A limit of the user's own, on the volume of all the vessels."""

    def model(self, plant):
        model = gpdesign.formulate(plant)
        if self.room is None:
            return model
        return model.with_constraints(model.units @ model.volume <= self.room)

    @property
    def path(self):
        return next(path for path in self.plant.inputs() if "demand" in path.split("."))

    @property
    def demands(self):
        factors = np.linspace(0.5, 1.2, self.count) if self.count > 1 else np.ones(1)
        return (factors * self.plant.inputs()[self.path]).tolist()


def optima(line, cap=None):
    """The library's status, objective and bound at each point."""
    options = {"relax": True, "gap": RELAXED_GAP} if line.relax else {}
    if line.count == 1:
        return [dict(gpdesign.solve(line.plant, time_limit=cap, **options))]
    vary = {line.path: line.demands}
    swept = line.model(line.plant) if line.room else line.plant
    return gpdesign.sweep(swept, vary, workers=1, switches=False, **options).rows


def library(line, cap):
    rows = optima(line, cap)
    statuses = {str(row["status"]) for row in rows}
    if statuses != {"optimal"}:
        return Outcome(", ".join(sorted(statuses)))
    means = (statistics.fmean(row[key] for row in rows) for key in ("objective", "bound"))
    return Outcome("optimal", *means, checked=True)


def scip(line, cap):
    """In random order, so that the points which fit in the cap tell the time for all."""
    found, spent, demands = {}, 0.0, line.demands
    for point in random.Random(0).sample(range(line.count), line.count):
        plant = line.plant.replace({line.path: demands[point]})
        found[point] = peers_multipurpose.scip(plant, cap)
        if (spent := spent + found[point].seconds) > cap:
            break
    costs = {point: outcome.objective for point, outcome in found.items()}
    passed = all(outcome.checked for outcome in found.values())
    status = ", ".join(sorted({outcome.status for outcome in found.values()}))
    return compared(line, status, costs, passed, spent)


def relaxed_peer(solutions, line, cap):
    data, demands = peers_relaxed.arrays(line.plant), line.demands
    started = time.perf_counter()
    try:
        found = list(solutions(data, demands))
    except Exception as error:
        return Outcome("no_solution", note=type(error).__name__)
    spent = time.perf_counter() - started
    pairs = zip(demands, found, strict=True)
    passed = all(peers_relaxed.passes(data, demand, *each) for demand, each in pairs)
    return compared(line, "optimal", dict(enumerate(each[0] for each in found)), passed, spent)


def on_our_model(line, cap):
    path, demands, started = line.path, line.demands, time.perf_counter()
    costs = list(peers_relaxed.on_our_model(line.model, line.plant, path, demands))
    return compared(line, "optimal", dict(enumerate(costs)), None, time.perf_counter() - started)


def compared(line, status, costs, passed, seconds):
    ours = [row["objective"] for row in optima(line)]
    same = sum(abs((cost or 0) / ours[point] - 1) <= AGREEMENT for point, cost in costs.items())
    note = f"same optimum at {same:,} of {len(costs):,} points"
    if len(costs) < line.count:
        note, seconds = f"{note}; time scaled up from these", seconds * line.count / len(costs)
    is_whole = len(costs) == line.count and None not in costs.values()
    mean = statistics.fmean(costs.values()) if is_whole else None
    return Outcome(status, mean, checked=passed, seconds=seconds, note=note)


class Futures(NamedTuple):
    """Samples of one design, in which each product's `keys` have factors of their own."""

    plant: gpdesign.MultipurposePlant
    design: gpdesign.MultipurposeDesign
    keys: tuple[str, ...]
    count: int


def held(futures, cap):
    vary = {f"each:scale:products.*.{key}": "lognormal(0.96,0.05)" for key in futures.keys}
    found = gpdesign.sweep(
        futures.plant, vary, samples=futures.count, design=futures.design, workers=1
    )
    found.summary()
    return Outcome("complete", found.probability, note=f"{len(found.parameters):,} inputs")


def held_contests():
    plant = random_plant(SEEDS[0], 20, 12)
    design, demands = gpdesign.solve(plant, gap=0.01), ("demand",)
    recipes = *demands, "size_factor.*", "processing_time.*"
    for keys, count in ((demands, 10**5), (demands, 10**6), (recipes, 10**5)):
        title = f"held 20x12, {count:,} samples of {'demands' if keys is demands else 'all inputs'}"
        futures = Futures(plant, design, keys, count)
        yield Contest(title, futures, held, warm_up=futures._replace(count=10))


def beyond_plain_contests(seed=SEEDS[0]):
    plain = random_plant(seed, 8, 6)
    line = Line(plain, 2)
    busiest = plain.replace({line.path: line.demands[-1]})
    relaxed = gpdesign.solve(busiest, relax=True).stages.values()
    room = 0.99 * sum(stage.units * stage.volume for stage in relaxed)
    # Up to 12 products the model states every horizon row, which CVXPY cannot find for itself.
    parallel = random_plant(seed, 12, 10, visits=3, load=1.2)
    plants = {
        "setups and batch costs 8x6": with_setups(plain),
        "pumps 8x6": continuous_real_plant(seed, 8, 6),
        "required tanks 8x6": with_tanks(plain, seed, required=True),
        "multipurpose with batch costs 12x10": with_setups(parallel, setup_time=0),
        "multiperiod 4x5, 6 periods": growing_plant(seed, 4, 5, 6),
    }
    lines = {name: Line(plant, 200, True) for name, plant in plants.items()}
    for name, line in (lines | {"an added constraint 8x6": Line(plain, 200, True, room)}).items():
        title, peers = f"{name}, 200 relaxed points", {"CVXPY": on_our_model}
        yield Contest(title, line, library, peers, line._replace(count=2))


def contests():
    yield from held_contests()
    yield from beyond_plain_contests()
    small = random_plant(0, 2, 2)
    fixed = dict(fixed_cases("minlplib_batch", "multiproduct_20x12", "multiproduct_50x20"))
    swept = {name: (fixed[name], 1000) for name in fixed if name == "minlplib_batch"} | {
        f"multiproduct 8x6, seed {seed}": (random_plant(seed, 8, 6, max_units=4), 100)
        for seed in SEEDS
    }
    for name, (plant, count) in swept.items():
        title = f"{name}, {count:,} points"
        yield Contest(title, Line(plant, count), library, {"SCIP": scip}, Line(small, 2), cap=900)

    peers = {"CVXPY": partial(relaxed_peer, peers_relaxed.cvxpy_solutions)}
    if find_spec("gpkit"):
        peers["GPkit"] = partial(relaxed_peer, peers_relaxed.gpkit_solutions)
    for name, (plant, count) in swept.items():
        title = f"{name}, {count:,} relaxed points"
        yield Contest(title, Line(plant, count, True), library, peers, Line(small, 2, True))
    for name in (name for name in fixed if name not in swept):
        title, only = f"{name}, 100 relaxed points", {"CVXPY": peers["CVXPY"]}
        yield Contest(title, Line(fixed[name], 100, True), library, only, Line(small, 2, True))
    generated = {f"multiproduct 25x12, seed {s}": random_plant(s, 25, 12) for s in SEEDS}
    for name, plant in (fixed | generated).items():
        title = f"{name}, one relaxation"
        yield Contest(title, Line(plant, 1, True), library, peers, Line(small, 1, True))
