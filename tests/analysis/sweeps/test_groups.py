"""Relaxed points that are solved side by side, against solves one at a time."""

import random

import numpy as np
import pytest

import gpdesign
from gpdesign.multipurpose.relaxations import solve as route
from gpdesign.multipurpose.relaxations.check import holds
from gpdesign.solvers import many_programs
from tests.analysis.plants import FAMILIES, one_vessel
from tests.analysis.sweeps.support import answers
from tests.plants import odd_plant
from tests.real_plants import real_plant
from tests.support import seeds

KEYS = "horizon", "demand", "cost_coefficient", "size_factor", "processing_time"
PLANTS = {
    name: FAMILIES[name] for name in ("odd cycle", "in phase", "batch limits", "multipurpose")
}


def futures(plant, seed, count=3):
    draw, inputs = random.Random(seed), plant.inputs()
    paths = [p for p in inputs if any(k in p.split(".") for k in KEYS) and "storage" not in p]
    return [{p: inputs[p] * draw.lognormvariate(0, 0.2) for p in paths} for _ in range(count)]


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("make", [*PLANTS.values(), odd_plant, real_plant])
def test_each_point_is_what_a_fresh_solve_gives(make, seed):
    plant = make(seed)
    points = futures(plant, seed)
    found = gpdesign.sweep(plant, scenarios=points, relax=True, gap=1e-7)
    for changes, row in zip(points, found.rows, strict=True):
        fresh = gpdesign.solve(plant.replace(changes), relax=True, gap=1e-7)
        assert row["status"] == fresh.status
        if fresh.has_solution:
            assert row["objective"] == pytest.approx(fresh.objective, rel=2e-7)
            assert row["bound"] <= fresh.objective * (1 + 1e-8)


@pytest.mark.parametrize("name", PLANTS)
def test_plain_plants_take_this_route(name):
    plant = PLANTS[name](0)
    points = [{"horizon": plant.horizon * factor} for factor in (1, 1.5, 1e-3)]
    first, second, infeasible = route.relaxations_of(plant, ["horizon"]).solve(points)
    assert first.bound == pytest.approx(first.objective, rel=1e-8)
    assert second.objective < first.objective and infeasible is None
    assert route.relaxations_of(plant, ["stages.R1.max_volume"]) is None


@pytest.mark.parametrize("steps", [1, 3, 5])
def test_a_solver_that_stops_short_claims_too_little_and_loses_no_row(steps, monkeypatch):
    plant, bounds = PLANTS["multipurpose"](0), []
    best, solve = gpdesign.solve(plant, relax=True).objective, route.solve_together
    monkeypatch.setattr(many_programs, "_MOST_STEPS", steps)
    monkeypatch.setattr(route, "solve_together", lambda *a: bounds.append(solve(*a)) or bounds[-1])
    found = gpdesign.sweep(plant, {"horizon": [plant.horizon]}, relax=True)
    assert np.exp(bounds[0].bounds) < best
    assert found["objective"] == pytest.approx([best], rel=1e-5)


def test_the_check_sees_each_rule():
    plant = one_vessel(max_in_phase=2).replace({"products.A.max_batch": 1500})
    design = {"stages.R1.units": 1, "stages.R1.in_phase": 1, "stages.R1.volume": 2000}
    design["products.A.batch_size"], cost = 1000, 250 * 2000**0.6
    assert holds(plant, cost, design, [[1]])
    assert not holds(plant, cost * 0.99999, design, [[1]])
    assert not holds(plant, cost, design | {"products.A.batch_size": np.nan}, [[1]])
    for changes in (
        {"horizon": 5999},
        {"products.A.size_factor.R1": 2.001},
        {"products.A.min_batch": 1001},
        {"products.A.max_batch": 999},
        {"stages.R1.min_units": 2},
        {"stages.R1.max_volume": 1999},
        {"stages.R1.min_volume": 2001},
    ):
        assert not holds(plant.replace(changes), cost, design, [[1]]), changes


def test_refused_and_infeasible_points_are_rows_and_it_resumes(tmp_path):
    options = {"vary": {"horizon": [-1, 100, 6000, 12_000]}, "relax": True}
    found = gpdesign.sweep(one_vessel(), **options, out=tmp_path / "rows.csv")
    assert found["status"] == ["failed", "infeasible", "optimal", "optimal"]
    assert found["stages.R1.units"][2:] == [1, 1]
    lines = (tmp_path / "rows.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "rows.csv").write_bytes(b"".join(lines[:4]))
    again = gpdesign.sweep(one_vessel(), **options, out=tmp_path / "rows.csv")
    assert answers(again)[:3] == answers(found)[:3]
    assert again["objective"][3] == pytest.approx(250 * 1000**0.6)
