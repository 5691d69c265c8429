import pytest

import gpdesign
from gpdesign.core.paths import locate
from gpdesign.retrofit import RetrofitPlan
from tests.support import example

PLANT = example("retrofit")
GONE = object()
PIGMENT, TANK = "products.pigment", "storage.crystalliser"


@pytest.fixture(scope="module")
def plan():
    return gpdesign.solve(PLANT)


def edited(plan, changes):
    data = plan.to_dict()
    for path, value in changes.items():
        container, key = locate(data, path)
        if value is GONE:
            del container[key]
        else:
            container[key] = value(container[key]) if callable(value) else value
    return RetrofitPlan.from_dict(data)


def more(value):
    return value * 1.00001


def less(value):
    return value * 0.99999


def test_a_plan_passes_after_a_round_trip(plan):
    assert gpdesign.check(PLANT, edited(plan, {})) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stages.dryer": GONE}, "stages.dryer: is missing"),
        ({"stages": None}, "stages.reactor: is missing"),
        ({"storage": {"reactor": {}}}, "unknown tank position 'reactor'"),
        ({PIGMENT: GONE}, "products.pigment: is missing"),
        ({f"{PIGMENT}.batch_sizes.dryer": GONE}, "batch_sizes.dryer: is missing"),
        ({f"{PIGMENT}.groups.dryer": GONE}, "groups.dryer: is missing"),
        ({f"{PIGMENT}.groups.dryer": []}, "needs a group"),
        ({f"{PIGMENT}.groups.dryer": [["D1"], []]}, "needs a group"),
        ({f"{PIGMENT}.batch_sizes.dryer": -1}, "below an empty batch"),
        ({f"{PIGMENT}.batch_sizes.dryer": 0}, "above the horizon"),
        ({f"{PIGMENT}.tanks": ["dryer"]}, "unknown tank position"),
        ({"stages.crystalliser.sold": {}}, "must either keep or sell C2"),
        ({"stages.reactor.sold": {"R1": 2500}}, "must either keep or sell R1"),
        ({"stages.reactor.sold": {"R9": 1}}, "unknown old vessel 'R9'"),
        ({"stages.reactor.kept.R1": more}, "kept.R1: is reported as"),
        ({"stages.reactor.bought": dict.fromkeys("abc", 600)}, "above the number allowed"),
        ({"stages.reactor.bought": {"R1": 600}}, "name of an old vessel"),
        ({"stages.reactor.bought": {"a": 499}}, "below min_volume"),
        ({"stages.reactor.bought": {"a": 4001}}, "above max_volume"),
        ({f"{TANK}.bought": {"a": 3000, "b": 3000}}, "above the number allowed"),
        ({f"{TANK}.bought.new1": less}, "its volume, for pigment"),
        ({f"{TANK}.cost": less}, "crystalliser.cost: is reported"),
        ({"stages.crystalliser.resale": more}, "resale: is reported"),
        ({f"{PIGMENT}.groups.crystalliser": [["C1", "C2"]]}, "neither kept nor bought"),
        ({f"{PIGMENT}.groups.reactor": [["R1", "R2"], ["R1", "R2"]]}, "uses a unit twice"),
        ({f"{PIGMENT}.groups.reactor": [["R1"], ["R2"]]}, "least group's volume"),
        ({f"{PIGMENT}.configuration.reactor": "(R1)"}, "does not say (R1,R2)"),
        ({f"{PIGMENT}.tanks": []}, "no tank between them"),
        ({f"{PIGMENT}.batch_sizes.crystalliser": less}, "no tank between them"),
        ({f"{PIGMENT}.batch_sizes.dryer": less}, "max_batch_ratio"),
        ({f"{PIGMENT}.production": more}, "above the horizon"),
        ({f"{PIGMENT}.production": 299_999}, "below the least"),
        ({"products.additive.production": more}, "above the most"),
        ({f"{PIGMENT}.rate": more}, "rate: is reported"),
        ({f"{PIGMENT}.hours": less}, "hours: is reported"),
        ({f"{PIGMENT}.bottleneck.volume": ["dryer"]}, "dryer, which is not limiting"),
        ({f"{PIGMENT}.bottleneck.time": ["dryer"]}, "dryer, which is not limiting"),
        ({"products.resin.bottleneck.tanks": ["crystalliser"]}, "which is not limiting"),
        ({"objective": None}, "objective: is missing"),
        ({"bound": lambda bound: bound * 0.999}, "below the plan's own profit"),
        ({"baseline": less}, "gain: is reported"),
        *(
            ({key: more}, f"{key}: is reported")
            for key in ("objective", "revenue", "purchases", "resales", "gain")
        ),
    ],
)
def test_a_corrupted_plan_is_caught(plan, changes, words):
    assert words in "\n".join(map(str, gpdesign.check(PLANT, edited(plan, changes))))


@pytest.mark.parametrize("key", ["max_groups", "max_in_phase"])
def test_a_configuration_that_is_ruled_out_is_caught(plan, key):
    faults = gpdesign.check(PLANT.replace({f"stages.reactor.{key}": 1}), plan)
    assert faults
    assert all(key in fault.message for fault in faults)
