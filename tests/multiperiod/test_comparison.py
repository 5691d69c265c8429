import pytest

import gpdesign
from gpdesign import MultiperiodPlant
from gpdesign.multiperiod import comparison, period_by_period_plan, worst_case_design
from tests.multiperiod.plants import growing_plant, one_vessel
from tests.support import example, seeds


def price(volume):
    return 250 * volume**0.6


def two_periods(later_demand, max_units):
    first = one_vessel().periods[0].to_dict()
    return one_vessel().replace(
        {
            "stages.R1.max_units": max_units,
            "periods": [first, first | {"name": "T2", "demand": {"A": later_demand}}],
            "expansions": [{"period": "T2", "cost_factor": 0.8, "fixed_cost": 1000}],
        }
    )


def test_the_worst_case_has_each_peak_rate_and_earns_on_its_spare_time():
    vessel = one_vessel()
    spare = {"profit": 100, "max_extra_production": 5}
    plant = MultiperiodPlant(
        stages=vessel.stages,
        products=dict.fromkeys("AB", vessel.products["A"]),
        periods=[
            {"name": "T1", "horizon": 6000, "demand": {"A": 600000}},
            {"name": "T2", "horizon": 3000, "demand": {"B": 300000}, **spare},
        ],
    )
    worst = worst_case_design(plant)
    assert worst.stages["R1"].volume == pytest.approx(4000)
    assert worst.objective == pytest.approx(price(4000) - 200)


@pytest.mark.parametrize(("max_units", "status"), [(4, "feasible"), (2, "infeasible")])
def test_period_by_period_keeps_its_first_vessels(max_units, status):
    plan = period_by_period_plan(two_periods(2_100_000, max_units))
    assert (plan.status, plan.stages["R1"].units) == (status, (1, 4))
    assert plan.objective == pytest.approx((1 + 0.8 * 3) * price(2000) + 1000)
    assert (plan.note == "needs more than max_units: 4 at R1") == (status == "infeasible")


def test_period_by_period_buys_nothing_that_it_does_not_need():
    assert period_by_period_plan(two_periods(500_000, 4)).objective == pytest.approx(price(2000))


def test_vessels_too_small_for_a_later_batch():
    plant = two_periods(1, 1).replace({"periods.T2.size_factor": {"A": {"R1": 9}}})
    plan = period_by_period_plan(plant.replace({"products.A.min_batch": 900}))
    assert (plan.status, plan.objective) == ("infeasible", None)


@pytest.mark.parametrize("seed", seeds(1))
def test_listing_the_configurations_agrees_with_the_engine(seed, monkeypatch):
    plant = growing_plant(seed, 3, 3, 6, 2, profit=0.3)
    listed = period_by_period_plan(plant)
    monkeypatch.setattr(comparison, "_by_listing", lambda *_: None)
    assert period_by_period_plan(plant).objective == pytest.approx(listed.objective, rel=1e-4)


def test_a_solve_reports_both():
    plant = example("multiperiod")
    design = gpdesign.solve(plant)
    assert list(design.comparisons) == ["worst_case", "period_by_period"]
    assert design.comparisons["worst_case"].objective == worst_case_design(plant).objective
    assert all(each.extra_cost > 0 for each in design.comparisons.values())
    assert "period by period" in design.summary()


def test_a_time_limit_and_a_wrong_kind():
    assert worst_case_design(example("multiperiod"), time_limit=0).status == "no_solution"
    with pytest.raises(gpdesign.InputError, match="multiperiod plant"):
        worst_case_design(example("multipurpose"))
