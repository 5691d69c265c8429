import math

import pytest

import gpdesign
from tests.retrofit import brute
from tests.retrofit.plants import odd_retrofit, random_retrofit, with_real_keys
from tests.support import example, seeds

PLANT = example("retrofit")


def test_uniqueness_holds_the_choices_and_says_so():
    found = gpdesign.uniqueness(PLANT, best=1)
    assert not found.relaxed and "relax=True" in found.headline()
    with pytest.raises(gpdesign.InputError, match="cannot go with integer"):
        gpdesign.uniqueness(PLANT, integer=True, relax=True)
    assert "discrete choices" in " ".join(found.notes)
    assert found.ranges["storage.crystalliser.bought.new1"] == pytest.approx([7400 / 3] * 2)


def test_uniqueness_finds_two_units_of_which_only_the_sum_matters():
    plant = gpdesign.RetrofitPlant(
        horizon=100,
        stages={"S": {"max_new_units": 2, "max_volume": 6, "volume_cost": 1, "max_groups": 1}},
        products={
            "P": {
                "profit": 1,
                "min_production": 1000,
                "max_production": 1000,
                "size_factor": {"S": 1},
                "processing_time": {"S": 1},
            }
        },
    )
    ranges = gpdesign.uniqueness(plant).ranges
    assert ranges["stages.S.bought.new1"] == pytest.approx([4, 6])


@pytest.mark.parametrize("seed", seeds(3))
def test_the_best_plans_are_those_of_brute_force(seed):
    plant = odd_retrofit(seed, fixed_sizes=True)
    # With the same resale for each litre, no choice of what to sell beats another outright.
    values = {
        path.removesuffix("volume") + "resale_value": 10 * volume + place
        for place, (path, volume) in enumerate(plant.inputs().items())
        if path.endswith(".volume")
    }
    plant = plant.replace(values | {path[:-12] + "volume": v / 10 for path, v in values.items()})
    expected = sorted((p for p in brute.profits(plant).values() if p > -math.inf), reverse=True)
    designs = gpdesign.uniqueness(plant, best=3).designs or ()
    assert [each.objective for each in designs] == pytest.approx(expected[:3], rel=2e-5, abs=1e-3)
    assert all(each.proved for each in designs)


def test_a_tank_of_no_volume_makes_no_other_plan():
    plant = random_retrofit(0, 1, 2, most_old=1, new_units=1, load=0.2)
    designs = gpdesign.uniqueness(plant.replace({"storage.S1.fixed_cost": 1}), best=3).designs
    assert len({round(each.objective, -1) for each in designs}) == 3


@pytest.mark.parametrize("seed", seeds(1))
def test_sensitivities_match_differences(seed):
    plant = random_retrofit(seed, 2, 2, load=3) if seed else PLANT
    found, inputs = gpdesign.sensitivity(plant), plant.inputs()
    assert "discrete choices" in " ".join(found.notes)
    smooth = [
        path for path, slope in found.derivatives.items() if slope and path not in found.kinks
    ]
    for path in [path for path in smooth if inputs[path]][::3]:
        step = inputs[path] * 1e-4
        up, down = (
            gpdesign.solve(plant.replace({path: inputs[path] + side}), gap=1e-8).objective
            for side in (step, -step)
        )
        assert found.derivatives[path] * 2 * step == pytest.approx(up - down, rel=2e-3, abs=0.05)


def test_a_sweep_solves_each_point_afresh():
    horizons = [1000, 3000, 7000]
    plant = PLANT.replace({"products.pigment.min_production": 8e5})
    rows = gpdesign.sweep(plant, {"horizon": horizons}, workers=1, switches=False).rows
    plans = [gpdesign.solve(plant.replace({"horizon": horizon})) for horizon in horizons]
    assert [row["status"] for row in rows] == ["infeasible", "optimal", "optimal"]
    assert [row["objective"] for row in rows] == [plan.objective for plan in plans]


def test_spare_capacity_is_what_the_idle_hours_allow():
    plant = PLANT.replace({"horizon": 40_000})
    plan = gpdesign.solve(plant)
    hours = sum(run.hours for run in plan.products.values())
    found, resin = gpdesign.capacity(plant, plan), plan.products["resin"]
    assert found.overall == pytest.approx(40_000 / hours - 1)
    assert found.products["resin"].most == pytest.approx(
        resin.production + (4e4 - hours) * resin.rate
    )


@pytest.mark.parametrize("seed", seeds(4))
def test_every_fix_of_an_infeasible_plant_works(seed):
    plant = with_real_keys(odd_retrofit(seed), seed) if seed % 2 else odd_retrofit(seed)
    plant = plant.replace({f"products.P1.{key}_production": 2e7 for key in ("min", "max")})
    plan = gpdesign.solve(plant.replace({"horizon": 1500}))
    assert plan.status == "infeasible"
    assert len(plan.diagnosis.fixes) >= (1 if seed % 2 else 2)
    for fix in plan.diagnosis.fixes:
        mended = plant.replace({"horizon": 1500} | dict(fix.changes))
        assert gpdesign.solve(mended, gap=1).has_solution, fix.description
