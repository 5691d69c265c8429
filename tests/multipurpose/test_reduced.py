"""The reduced model, forced on plants small enough to solve in other ways."""

import math
import random

import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.register import options_for
from gpdesign.engine.search.waves import search
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.reduced.solve import solve_reduced, suits_reduced
from tests.engine.waves import assert_proves, spoil_steps
from tests.enumeration import least_cost
from tests.magnitudes import in_random_units, loosened, with_a_tiny_product
from tests.plants import odd_plant, plant_on_graph, random_plant, with_tanks
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLANT = with_tanks(random_plant(2, 5, 5, max_units=4, load=1, max_in_phase=3), 2)


def waves_alone(plant, **options):
    """Without the engine to fall back on."""
    with Monitor(options_for(plant, **options)) as monitor:
        design = solve_reduced(plant, monitor)
    assert not design.has_solution or not gpdesign.check(plant, design)
    return design


def on_the_engine(plant, **options):
    design = MergedModel(plant).solve(gap=1e-7, **options)
    assert design.stop == "proved"
    return design.objective or math.inf


@pytest.fixture(scope="module")
def optimum():
    return on_the_engine(PLANT)


@pytest.mark.parametrize("seed", seeds(30))
def test_with_any_key_it_equals_enumeration(seed):
    plant = odd_plant(seed)
    assert_proves(waves_alone(plant), least_cost(plant))


@pytest.mark.parametrize("seed", seeds(12))
def test_with_tanks_batch_limits_and_any_magnitudes_it_equals_the_engine(seed, monkeypatch):
    monkeypatch.setattr("gpdesign.multipurpose.reduced.batches._EVERY_PAIR", 500 * (seed % 5))
    draw = random.Random(seed)
    plant = random_plant(seed, 4, 4, load=draw.uniform(0.4, 1.5), max_in_phase=1 + seed % 3)
    largest = plant.stages["R1"].max_volume / 8
    plant = with_tanks(plant, seed, min_volume=100 * (seed % 2)).replace(
        {
            "storage.R2.required": draw.random() < 0.5,
            "products.P1.min_batch": largest * draw.random(),
            "products.P2.max_batch": largest * draw.uniform(0.7, 2),
        }
    )
    plant = draw.choice([loosened, with_a_tiny_product, lambda plant, _: plant])(plant, draw)
    plant, relax = in_random_units(plant, draw)[0], seed % 4 == 3
    assert_proves(waves_alone(plant, relax=relax), on_the_engine(plant, relax=relax))


@pytest.mark.parametrize("count", [5, 7])
def test_it_finds_the_row_of_an_odd_cycle(count):
    plant = plant_on_graph(0, count, [(k, (k + 1) % count) for k in range(count)])
    assert_proves(waves_alone(plant), on_the_engine(plant))


@pytest.mark.parametrize("visits", [None, 3])
def test_its_volumes_are_exact_and_not_only_its_cost(visits):
    plant = random_plant(1, 12, 9, visits, max_units=4, load=0.8)
    assert suits_reduced(plant, relax=False)
    ours, engines = (
        [stage.volume for stage in design.stages.values()]
        for design in (gpdesign.solve(plant), MergedModel(plant).solve())
    )
    assert ours == pytest.approx(engines, rel=1e-8)


@pytest.mark.parametrize("limit", [1, 7, 40])
def test_a_node_limit_is_kept_and_leaves_a_design_and_a_true_bound(limit, optimum):
    design = gpdesign.solve(PLANT, node_limit=limit)
    assert (design.status, design.stop, design.nodes) == ("feasible", "node_limit", limit)
    assert design.bound < optimum <= design.objective * (1 + 1e-9)


def test_every_bound_on_the_way_is_true_and_a_second_run_is_the_same(optimum):
    first, second = gpdesign.solve(PLANT), gpdesign.solve(PLANT)
    assert max(step.bound or 0 for step in first.history) <= optimum * (1 + 1e-7)
    assert (first.nodes, first.stages) == (second.nodes, second.stages)


@pytest.mark.parametrize("room", [1, 100_000], ids=["depth first", "packed"])
def test_short_of_memory_it_proves_the_same(room, optimum, monkeypatch):
    monkeypatch.setattr(search, "_MOST_BYTES", room)
    assert_proves(waves_alone(PLANT), optimum)


def test_on_several_threads_it_proves_the_same(optimum, monkeypatch):
    monkeypatch.setattr("gpdesign.engine.search.cores._HARD_SECONDS", 0)
    monkeypatch.setattr(search, "_WAVE", 4)
    assert_proves(waves_alone(PLANT, threads=3), optimum)


def test_without_newtons_method_tangents_alone_get_there(optimum, monkeypatch):
    monkeypatch.setattr("gpdesign.multipurpose.reduced.search.polished", lambda *_: None)
    assert_proves(waves_alone(PLANT), optimum)


def test_faulty_steps_claim_nothing_false_and_the_engine_takes_over(optimum, monkeypatch):
    spoil_steps(monkeypatch)
    alone = waves_alone(PLANT)
    assert alone.stop == "solver_failure"
    assert (alone.bound or 0) <= optimum
    assert_proves(gpdesign.solve(PLANT), optimum)
