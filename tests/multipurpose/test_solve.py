"""Optimality against enumeration, and answers that do not depend on how a plant is written."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import gpdesign
from gpdesign import MultipurposePlant
from gpdesign.multipurpose import product_groups
from gpdesign.solvers.conic import CONIC_SOLVERS, is_installed
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.support import example, seeds


def by_enumeration(plant):
    """The least cost over every discrete choice, each sized by CVXPY on a model of its own."""
    stages, products = plant.stages, plant.products
    counts = itertools.product(
        *(
            itertools.product(
                range(s.min_units, s.max_units + 1),
                range(1, s.max_in_phase + 1),
                [(v, v) for v in s.standard_volumes] if s.standard_volumes else [s.volume_range],
            )
            for s in stages.values()
        )
    )
    choices = np.log([[(n, g, *span) for n, g, span in choice] for choice in counts])
    given = cp.Parameter(choices.shape[1:])
    n, g, low, high = given.T
    v, b = cp.Variable(len(stages)), cp.Variable((len(products), len(stages)))
    groups = product_groups(plant)
    pace, periods = cp.Variable(len(products)), cp.Variable(len(groups), nonneg=True)
    rows = [v >= low, v <= high, cp.sum(periods) <= 1]
    for i, (name, product) in enumerate(products.items()):
        time = periods @ np.array([name in group for group in groups], float)
        rows += [cp.exp(pace[i] + math.log(product.demand / plant.horizon)) <= time]
        rows += [
            b[i] <= math.log(product.max_batch or 1e9),
            b[i] >= math.log(product.min_batch or 1),
        ]
        for j, stage in enumerate(stages):
            if stage in product.size_factor:
                rows += [b[i, j] + math.log(product.size_factor[stage]) <= v[j] + g[j]]
                rows += [math.log(product.processing_time[stage]) <= pace[i] + b[i, j] + n[j]]
    costs = [
        math.log(s.cost_coefficient) + n[j] + g[j] + s.cost_exponent * v[j]
        for j, s in enumerate(stages.values())
    ]
    best = math.inf
    options = ([True] if tank.required else [False, True] for tank in plant.storage.values())
    for bought in itertools.product(*options):
        tanks = dict(itertools.compress(plant.storage.items(), bought))
        tank_costs, tank_rows = tank_model(plant, tanks, b)
        cost = cp.log_sum_exp(cp.hstack(costs + tank_costs))
        problem = cp.Problem(cp.Minimize(cost), rows + tank_rows)
        for given.value in choices:
            try:
                best = min(best, math.exp(problem.solve(cp.CLARABEL)))
            except cp.SolverError:
                best = min(best, math.exp(problem.solve(cp.SCS, eps=1e-8)))
    return best


def tank_model(plant, tanks, b):
    costs, rows = [], []
    for j, stage in enumerate(list(plant.stages)[:-1]):
        if not (tank := tanks.get(stage)):
            rows.append(b[:, j] == b[:, j + 1])
            continue
        w, sides = cp.Variable(), b[:, j : j + 2]
        held = (cp.log_sum_exp if tank.sizing == "sum" else cp.max)(sides, axis=1)
        rows += [
            cp.abs(b[:, j] - b[:, j + 1]) <= math.log(tank.max_batch_ratio),
            held + np.log([tank.size_factor_of(name) for name in plant.products]) <= w,
            w >= math.log(tank.min_volume or 1e-3),
            w <= math.log(tank.max_volume),
        ]
        costs.append(math.log(tank.cost_coefficient) + tank.cost_exponent * w)
    return costs, rows


def small_plant(seed):
    rng = np.random.default_rng(seed)
    load = rng.uniform(0.3, 1.2)
    match seed % 5:
        case 0:
            return random_plant(seed, 3, 3, load=load, min_units=[1, 2, 1])
        case 1:
            return random_plant(seed, 5, 4, visits=2, max_units=2, load=load)
        case 2:
            plant = random_plant(seed, 2, 2, max_units=2, load=2 * load, max_in_phase=3)
            limits = {"min_batch": rng.uniform(50, 300), "max_batch": rng.uniform(300, 900)}
            return plant.replace({"products.P1": plant.products["P1"].to_dict() | limits})
        case 3:
            sizes = {"min_volume": None, "max_volume": None, "standard_volumes": [900, 2500, 4000]}
            plant = random_plant(seed, 2, 2, max_units=2)
            return plant.replace(
                {f"stages.{j}.{key}": sizes[key] for j in plant.stages for key in sizes}
            )
    plant = random_plant(seed, 2, 3, max_units=2, load=load)
    return with_tanks(plant, seed, required=seed % 3 == 0, min_volume=100 * (seed % 4))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", seeds(15))
def test_branch_and_bound_equals_enumeration(seed):
    plant = small_plant(seed)
    design, best = gpdesign.solve(plant), by_enumeration(plant)
    assert design.status == ("optimal" if best < math.inf else "infeasible")
    if design.has_solution:
        assert design.objective == pytest.approx(best, rel=2e-5)
        assert design.bound <= best * (1 + 1e-6)
        assert all(type(stage.units) is int for stage in design.stages.values())


@pytest.mark.parametrize("solver", [name for name in CONIC_SOLVERS if is_installed(name)])
@pytest.mark.parametrize("seed", seeds(5))
def test_every_solver_gives_the_same_plant(seed, solver):
    plant = small_plant(seed)
    design, default = gpdesign.solve(plant, solver=solver), gpdesign.solve(plant)
    assert design.status == default.status
    assert (design.objective or 0) == pytest.approx(default.objective or 0, rel=1e-5)


def in_other_units(plant, mass, volume, time, money):
    def factor(path):
        parts = path.split(".")
        if "cost_coefficient" in parts:
            return money / volume ** plant.inputs()[f"{parts[0]}.{parts[1]}.cost_exponent"]
        by_key = {"size_factor": volume / mass, "processing_time": time, "horizon": time}
        by_key |= dict.fromkeys(["demand", "min_batch", "max_batch"], mass)
        by_key |= dict.fromkeys(["min_volume", "max_volume", "standard_volumes"], volume)
        return next((by_key[part] for part in parts if part in by_key), 1)

    return plant.replace({path: value * factor(path) for path, value in plant.inputs().items()})


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("units", [(1e-3, 1e-3, 3600, 1e-6), (1e3, 1e3, 1 / 24, 100)])
def test_the_answer_does_not_depend_on_the_units(seed, units):
    plant = small_plant(seed)
    design, other = gpdesign.solve(plant), gpdesign.solve(in_other_units(plant, *units))
    assert other.status == design.status
    if design.has_solution:
        assert other.objective == pytest.approx(design.objective * units[-1], rel=1e-5)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_answer_does_not_depend_on_order_or_names(seed):
    plant = random_plant(seed, 8, 7, visits=3)
    data = plant.to_dict()
    data["stages"] = dict(reversed(data["stages"].items()))
    data["products"] = {f"ß.{name[::-1]}": p for name, p in reversed(data["products"].items())}
    other = gpdesign.solve(MultipurposePlant.from_dict(data))
    assert other.objective == pytest.approx(gpdesign.solve(plant).objective, rel=1e-5)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
@pytest.mark.parametrize("margin", [1e-6, 0, -1e-6])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_horizon_at_the_edge_of_feasibility(seed, margin, solver):
    plant = plant_on_graph(seed, 5, [(k, (k + 1) % 5) for k in range(5)])
    plant = plant.replace({"parallel_campaigns": seed % 3 != 0})
    hours = np.array(
        [
            p.demand * max(p.processing_time.values()) / 2 * max(p.size_factor.values()) / 10_000
            for p in plant.products.values()
        ]
    )
    cycle = max(hours.sum() / 2, (hours + np.roll(hours, 1)).max())
    least = cycle if plant.parallel_campaigns else hours.sum()
    design = gpdesign.solve(plant.replace({"horizon": least * (1 + margin)}), solver=solver)
    assert design.status == ("optimal" if margin >= 0 else "infeasible")


def one_stage(**keys):
    stage = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 250, "max_volume": 9000}
    return MultipurposePlant.from_arrays(
        horizon=6000, demand=600_000, size_factor=[[2]], processing_time=[[10]], **stage | keys
    )


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 250 * 2000**0.6),
        ({"min_volume": 0}, 250 * 2000**0.6),
        ({"min_volume": 1000, "max_volume": 1000, "max_units": 5}, 2 * 250 * 1000**0.6),
        ({"cost_exponent": 1, "max_units": 3}, 500_000),
        (
            {"min_volume": 1, "max_volume": 1.5, "max_units": 10_000},
            1334 * 250 * (2000 / 1334) ** 0.6,
        ),
    ],
)
def test_one_product_on_one_stage(keys, cost):
    design = gpdesign.solve(one_stage(**keys))
    assert design.status == "optimal"
    assert design.objective == pytest.approx(cost, rel=1e-5)


def test_a_gap_of_zero_is_closed_to_rounding_error():
    design = gpdesign.solve(example("multipurpose"), gap=0)
    assert design.status == "optimal"
    assert design.gap <= 1e-9


def test_solves_repeat_exactly_even_side_by_side_and_leave_the_plant_alone():
    plants = [random_plant(seed, 8, 7, visits=3) for seed in range(3)] * 2
    before = [plant.to_dict() for plant in plants]

    def answer(plant):
        return gpdesign.solve(plant).to_dict() | {"seconds": None}

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(answer, plants)) == list(map(answer, plants))
    assert [plant.to_dict() for plant in plants] == before


def test_a_stopped_search_still_reports_a_checked_plant():
    plant = random_plant(0, 14, 12, visits=3, max_units=6)
    design = gpdesign.solve(plant, node_limit=1)
    assert (design.status, design.stop) == ("feasible", "node_limit")
    assert gpdesign.check(plant, design) == []
