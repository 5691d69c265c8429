"""What a plain solve adds for large plants, tried on plants small enough to solve without it."""

import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.multipurpose.campaigns.groups import (
    all_cliques,
    compatibilities,
    conflicts,
    membership,
)
from gpdesign.multipurpose.design import design_from
from gpdesign.multipurpose.large import many_groups
from gpdesign.multipurpose.large.beam import heavy_groups
from gpdesign.multipurpose.large.first_design import first_design
from gpdesign.multipurpose.model import MergedModel
from tests.plants import odd_plant, plant_on_graph, random_plant, with_tanks
from tests.real_plants import large_real_plant, real_plant
from tests.support import seeds


@pytest.fixture
def two_sided(monkeypatch):
    monkeypatch.setattr(many_groups, "_MANY_PRODUCTS", 2)
    monkeypatch.setattr(many_groups, "_MANY_GROUPS", 1)


def assert_same(design, expected):
    assert design.status == expected.status
    if expected.has_solution:
        assert design.objective == pytest.approx(expected.objective, rel=1e-5)
        assert design.bound <= expected.objective * (1 + 1e-9)


@pytest.mark.parametrize("seed", seeds(8))
def test_the_two_sided_search_finds_the_engines_optimum(seed, two_sided):
    keys = [{}, {"max_in_phase": 2}, {"load": 2.2}, {"load": 6}][seed // 2 % 4]
    plant, relax = random_plant(seed, 10, 8, 2, **{"load": 1.5} | keys), seed % 2 == 1
    assert_same(gpdesign.solve(plant, relax=relax), MergedModel(plant).solve(relax=relax))


def test_it_finds_the_row_of_an_odd_cycle(two_sided):
    plant = plant_on_graph(0, 7, [(k, (k + 1) % 7) for k in range(7)])
    assert_same(gpdesign.solve(plant), MergedModel(plant).solve())


def test_without_a_proof_of_the_heaviest_group_it_claims_nothing(two_sided, monkeypatch):
    monkeypatch.setattr("gpdesign.multipurpose.large.two_sided.groups_above", lambda *_: None)
    monkeypatch.setattr("gpdesign.multipurpose.large.two_sided._HOPELESS", 1)
    plant = plant_on_graph(0, 5, [(k, (k + 1) % 5) for k in range(5)])
    design, optimum = gpdesign.solve(plant), MergedModel(plant).solve().objective
    assert design.status == "feasible"
    assert design.bound < optimum <= design.objective * (1 + 1e-5)


def test_the_beam_finds_the_heaviest_group_of_a_small_plant():
    friends = compatibilities(conflicts(random_plant(0, 30, 24, 3)))
    weights = np.random.default_rng(0).random(30)
    groups, found = membership(all_cliques(friends, ""), 30), heavy_groups(friends, weights)
    assert found[0] @ weights == pytest.approx((groups @ weights).max())
    assert {each.tobytes() for each in found} <= {each.tobytes() for each in groups}


@pytest.mark.parametrize("draw", [odd_plant, real_plant])
def test_a_first_design_passes_the_check(draw):
    plants = map(draw, range(8 * len(seeds(10))))
    designs = [(plant, choices) for plant in plants if (choices := first_design(plant))]
    assert len(designs) > 20
    for plant, choices in designs:
        assert not gpdesign.check(plant, design_from(plant, choices, None, Monitor(Options())))


@pytest.mark.parametrize("draw", [random_plant, large_real_plant])
@pytest.mark.parametrize("visits", [None, 4])
def test_a_large_plant_has_a_design_with_no_time_at_all(draw, visits):
    design = gpdesign.solve(draw(0, 60, 20, visits), time_limit=0)
    assert (design.status, design.stop, design.bound) == ("feasible", "time_limit", None)


@pytest.mark.parametrize("seed", seeds(6))
def test_counting_vessels_changes_no_optimum(seed, monkeypatch):
    monkeypatch.setattr("gpdesign.multipurpose.reduced.solve._MOST_VESSELS", 0)
    monkeypatch.setattr("gpdesign.multipurpose.large.vessel_counts._FEWEST_STAGES", 1)
    plant = random_plant(seed, 3, 3, max_units=3, load=1.5, max_in_phase=3)
    plant = with_tanks(plant, seed) if seed % 2 else plant
    assert_same(gpdesign.solve(plant), MergedModel(plant).solve())
