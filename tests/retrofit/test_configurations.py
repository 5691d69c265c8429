import numpy as np
import pytest

import gpdesign
from gpdesign.retrofit import Stage, list_configurations
from gpdesign.retrofit.operation.configurations import best_groupings
from tests.retrofit import brute
from tests.retrofit.plants import random_retrofit
from tests.support import seeds

PRICES = {"max_volume": 9, "fixed_cost": 1}


def listed(units, **limits):
    return [str(each) for each in list_configurations(units, **limits)]


def test_the_counts_are_bell_numbers_less_one():
    assert [len(listed(count)) for count in range(1, 7)] == [1, 4, 14, 51, 202, 876]
    assert len(set(listed(3))) == 14
    assert "(u1,u3)+(u2)" in listed(3)


def test_limits_rule_configurations_out():
    assert listed(["a", "b"], max_groups=1) == ["(a)", "(b)", "(a,b)"]
    assert listed(["a", "b"], max_in_phase=1) == ["(a)", "(b)", "(a)+(b)"]
    assert len(listed(40, max_groups=1, max_in_phase=1)) == 40


def test_a_stage_drops_mirrored_and_beaten_configurations():
    twins = Stage(existing={name: {"volume": 5, "resale_value": 1} for name in "ab"})
    assert listed(twins) == ["(a)", "(a,b)", "(a)+(b)"]
    assert listed(twins, max_groups=1) == ["(a)", "(a,b)"]
    staying = Stage(existing={"a": {"volume": 5}}, max_new_units=1, **PRICES)
    assert listed(staying) == ["(a)", "(a,new1)", "(a)+(new1)"]


@pytest.mark.parametrize("units", [0, -1, 10**9, [], ["a", "a"], "ab"])
def test_bad_units_are_refused(units):
    with pytest.raises(gpdesign.InputError):
        list_configurations(units)


def test_too_many_to_list():
    with pytest.raises(gpdesign.InputError, match=r"25,000.*max_groups"):
        list_configurations(30)


@pytest.mark.parametrize("seed", seeds(12))
def test_the_unbeaten_groupings_hold_the_best(seed):
    rng = np.random.default_rng(seed)
    count, in_phase = int(rng.integers(3, 6)), int(rng.integers(1, 6))
    volumes = sorted(rng.lognormal(size=count).tolist(), reverse=True)
    for groups, room in brute.rooms(tuple(volumes), None, in_phase).items():
        found = max(
            min(sum(volumes[unit] for unit in group) for group in grouping)
            for grouping in best_groupings(count, groups, in_phase)
        )
        assert found == pytest.approx(room)


def crowded(count, resale=False, **keys):
    units = {
        f"u{k}": {"volume": 300 + 37 * k, "resale_value": resale * (900 + 100 * k)}
        for k in range(count)
    }
    stage = {f"stages.S1.{key}": value for key, value in {"existing": units, **keys}.items()}
    return random_retrofit(1, 2, 2, tanks=False).replace(stage)


def test_nine_units_are_solved_though_they_cannot_be_listed():
    plant = crowded(8, max_new_units=1)
    assert gpdesign.solve(plant).status == "optimal"
    with pytest.raises(gpdesign.InputError, match=r"stages.S1: 9 units.*25,000"):
        gpdesign.solve(plant, method="hull")


@pytest.mark.parametrize("keys", [{"max_in_phase": 1}, {"max_groups": 1}])
def test_many_units_are_solved_where_the_keys_leave_few_groupings(keys):
    assert gpdesign.solve(crowded(30, **keys)).status == "optimal"


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (crowded(30), r"stages.S1: could run 32 units.*limit is 10.*max_groups"),
        (crowded(30, resale=True, max_groups=1), r"stages.S1: .*20,000.*resale_value"),
    ],
)
def test_a_stage_past_the_limits_is_refused(plant, words):
    with pytest.raises(gpdesign.InputError, match=words):
        gpdesign.solve(plant)


def test_a_plant_with_too_many_cycle_times_is_refused():
    plant = random_retrofit(1, 1, 40)
    ratios = {f"storage.S{j}.max_batch_ratio": 1 + j / 997 for j in range(1, 40)}
    with pytest.raises(gpdesign.InputError, match="200,000"):
        gpdesign.solve(plant.replace(ratios))
