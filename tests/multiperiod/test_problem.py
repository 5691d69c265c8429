import pytest

from gpdesign import InputError, MultiperiodPlant
from gpdesign.multiperiod import problem
from tests.multiperiod.plants import growing_plant, one_vessel
from tests.support import example

BAD = [
    ({"periods.Y1.demand": {"resen": 5}}, "periods.Y1.demand.resen", "did you mean 'resin'"),
    ({"periods.Y1.demand.resin": -1}, "demand.resin", "at least 0"),
    ({"periods.Y2.name": "Y1"}, "periods.1.name", "also the name of periods.0"),
    ({"periods.Y1.size_factor": {"glue": {}}}, "periods.Y1.size_factor.glue", "unknown product"),
    ({"periods.Y1.size_factor": {"resin": {"kiln": 1}}}, "size_factor.resin.kiln", "unknown stage"),
    (
        {"periods.Y1.size_factor": {"additive": {"crystalliser": 1}}},
        "periods.Y1.processing_time.additive.crystalliser",
        "is missing",
    ),
    ({"periods": []}, "periods", "is empty"),
    ({"expansions.0.period": "Y9"}, "expansions.0.period", "unknown period"),
    ({"expansions.0.period": "Y1"}, "expansions.0.period", "first build"),
    ({"expansions.1.period": "Y2"}, "expansions.1.period", "time order"),
    ({"expansions.1.period": "Y3"}, "expansions.1.period", "time order"),
    ({"expansions.1.year": 1}, "expansions.1.year", "rise"),
    ({"expansions.1.year": 1e6}, "expansions.1.year", "vanish"),
    ({"expansions.1.year": None}, "expansions.1.year", "is missing"),
    ({"expansions.1.cost_factor": 0.5}, "expansions.1.cost_factor", "cannot go with"),
    ({"discount_rate": None}, "expansions.0.year", "needs a discount_rate"),
]


@pytest.mark.parametrize(("changes", "path", "words"), BAD)
def test_bad_input_names_the_key(changes, path, words):
    with pytest.raises(InputError) as caught:
        example("multiperiod").replace(changes)
    assert any(f.path.endswith(path) and words in f.message for f in caught.value.faults)


@pytest.mark.parametrize(("factor", "words"), [(1.01, "rise from 1 to 1.01"), (None, "is missing")])
def test_a_cost_factor_must_be_given_and_not_rise(factor, words):
    with pytest.raises(InputError, match=f"expansions.0.cost_factor.*{words}"):
        growing_plant(0, 1, 1, 2, 1).replace({"expansions.0.cost_factor": factor})


def test_a_discount_rate_gives_the_cost_factors():
    assert example("multiperiod").cost_factors == pytest.approx((1.1**-2, 1.1**-4))


def test_an_unused_stage_needs_a_smallest_volume():
    with pytest.raises(InputError, match="R1: is never used"):
        one_vessel(demand={}).replace({"stages.R1.min_volume": 0})


def test_too_many_periods_are_refused(monkeypatch):
    data = growing_plant(0, 2, 1, 4).to_dict()
    monkeypatch.setattr(problem, "MAX_DEMANDS", 7)
    with pytest.raises(InputError, match="periods: has 4 entries; the limit is 3"):
        MultiperiodPlant.from_dict(data)
