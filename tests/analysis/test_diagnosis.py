import numpy as np
import pytest

import gpdesign
from gpdesign.analysis.diagnosis import diagnosis_of
from gpdesign.analysis.hooks import hooks_for
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from tests.analysis.peers import assert_fixes_work
from tests.analysis.plants import FAMILIES, one_vessel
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
    diagnosis = diagnosis_of(one_vessel(horizon=300), Monitor(Options(time_limit=0)))
    assert diagnosis.fixes[0].changes == {"horizon": 400}
    assert len(diagnosis.fixes) == 2


def test_names_with_dots():
    data = one_vessel(horizon=300, stages=["R.1"]).to_dict()
    diagnosis = assert_fixes_work(gpdesign.MultipurposePlant.from_dict(data))
    assert "max_units of 4 at R.1" in descriptions(diagnosis)
