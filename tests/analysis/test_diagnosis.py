import numpy as np
import pytest

import gpdesign
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from gpdesign.plant.diagnosis.explain import diagnosis_of
from gpdesign.plant.kind import hooks_for
from tests.analysis.peers import assert_fixes_work
from tests.analysis.plants import FAMILIES, one_vessel
from tests.multiperiod.plants import one_vessel as one_period_vessel
from tests.plants import random_plant, with_tanks
from tests.support import case, seeds


def overloaded(plant, factor):
    load = hooks_for(plant, Monitor(Options())).workload(plant).loads.max()
    return plant.replace({"horizon": plant.horizon * float(load) / factor})


def descriptions(diagnosis):
    return [fix.description for fix in diagnosis.fixes]


def test_too_much_demand():
    diagnosis = assert_fixes_work(case("too_much_demand")[0])
    assert "B, D and E" in diagnosis.conflict


def test_one_vessel_by_hand():
    diagnosis = assert_fixes_work(one_vessel(horizon=300))
    assert descriptions(diagnosis) == [
        "a horizon of at least 400",
        "every product's demand cut by 25%",
        "max_units of 4 at R1",
        "max_in_phase of 2 at R1",
        "max_volume of 13,334 at R1",
    ]


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_fix_mends_the_plant(family, seed):
    factor = np.random.default_rng([seed, len(family)]).choice([1 + 1e-6, 1.05, 1.3, 4])
    assert_fixes_work(overloaded(FAMILIES[family](seed), float(factor)))


@pytest.mark.parametrize("seed", seeds(3))
def test_tanks_too_small_to_help_are_left_out(seed):
    plant = random_plant(seed, 3, 4)
    plant = with_tanks(plant, seed, max_volume=plant.stages["R1"].max_volume * 0.8)
    assert_fixes_work(overloaded(plant, 1.1))


def test_a_batch_that_fits_no_vessel():
    diagnosis = assert_fixes_work(one_vessel().replace({"products.A.min_batch": 6000}))
    assert "min_batch of A, 6,000, does not fit R1" in diagnosis.conflict
    assert "min_batch of at most 5,000 for A" in descriptions(diagnosis)
    assert "max_volume of 12,000 at R1" in descriptions(diagnosis)


def test_two_conflicts_are_mended_together():
    diagnosis = assert_fixes_work(one_vessel(horizon=300).replace({"products.A.min_batch": 6000}))
    assert diagnosis.fixes[0].changes == {"products.A.min_batch": 5000, "horizon": 400}


def test_a_batch_that_fits_no_required_tank():
    plant = with_tanks(random_plant(0, 2, 2), 0, required=True, max_volume=200)
    diagnosis = assert_fixes_work(plant.replace({"products.P1.min_batch": 250}))
    assert "the tank after R1" in diagnosis.conflict


def test_parallel_campaigns_are_offered():
    plant = FAMILIES["odd cycle"](0).replace({"parallel_campaigns": False})
    assert "parallel campaigns" in descriptions(assert_fixes_work(overloaded(plant, 1.2)))


def test_with_no_time_left_it_still_gives_the_horizon():
    plant = one_vessel(horizon=300)
    diagnosis = diagnosis_of(plant, hooks_for(plant, Monitor(Options(time_limit=0))))
    assert diagnosis.fixes[0].changes == {"horizon": 400}
    assert len(diagnosis.fixes) == 2


def test_names_with_dots():
    data = one_vessel(horizon=300, stages=["R.1"]).to_dict()
    diagnosis = assert_fixes_work(gpdesign.MultipurposePlant.from_dict(data))
    assert "max_units of 4 at R.1" in descriptions(diagnosis)


def test_a_cut_of_all_demand_works_as_printed():
    for horizon in (266.67, 399.9999, 0.000411, 123.456):
        plant = one_vessel(horizon=horizon)
        words = descriptions(gpdesign.solve(plant).diagnosis)[1]
        left = 1 - float(words.removeprefix("every product's demand cut by ")[:-1]) / 100
        assert horizon / 400 * 0.99 < left <= horizon / 400


def test_less_of_one_product_is_found_with_the_tanks_that_then_suit():
    plant = gpdesign.MultipurposePlant.from_arrays(
        horizon=6000,
        demand=[4e6, 1e5],
        size_factor=np.ones((2, 2)),
        processing_time=[[16, 4], [8, 8]],
        cost_coefficient=250,
        cost_exponent=0.6,
        min_volume=250,
        max_volume=[4000, 1000],
    )
    tank = {"cost_coefficient": 100, "cost_exponent": 0.5, "min_volume": 100, "max_volume": 5000}
    tank |= {"size_factor": {"P1": 1, "P2": 17}, "max_batch_ratio": 4}
    diagnosis = assert_fixes_work(plant.replace({"storage": {"R1": tank}}))
    assert "a demand for P1 of at most 325,000" in descriptions(diagnosis)


def test_the_words_cover_every_period_that_is_too_short():
    plant = one_period_vessel()
    periods = [{"name": f"T{t}", "horizon": 1000, "demand": {"A": t * 1e6}} for t in range(1, 15)]
    words = descriptions(gpdesign.solve(plant.replace({"periods": periods})).diagnosis)[0]
    assert words.endswith("18,000 in T9 and 28,000 in the other periods that are too short")
