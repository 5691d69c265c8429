"""The analyses of a design, on this kind."""

import numpy as np
import pytest

import gpdesign
from tests.multiperiod.plants import growing_plant, odd_plant, one_vessel
from tests.support import example, seeds


def held_cost(plant, design):
    model, names = gpdesign.formulate(plant), [period.name for period in plant.periods]
    firsts = [0, *(names.index(expansion.period) for expansion in plant.expansions)]
    counts = [[stage.units[t] for stage in design.stages.values()] for t in firsts]
    return model.with_constraints(model.units == np.array(counts)).solve(gap=1e-9).objective


PATHS = [
    "stages.reactor.cost_coefficient",
    "stages.dryer.cost_exponent",
    "products.pigment.size_factor.crystalliser",
    "products.resin.size_factor.reactor",
    "periods.Y6.processing_time.resin.reactor",
    "periods.Y6.demand.additive",
    "periods.Y6.horizon",
    "periods.Y4.profit",
    "periods.Y4.max_extra_production",
    "discount_rate",
    "expansions.0.year",
    "expansions.0.fixed_cost",
]


def test_sensitivities_agree_with_finite_differences():
    plant = example("multiperiod")
    design, report, inputs = gpdesign.solve(plant), gpdesign.sensitivity(plant), plant.inputs()
    base = held_cost(plant, design)
    for path in PATHS:
        moved = held_cost(plant.replace({path: inputs[path] * (1 + 1e-5)}), design)
        assert report.elasticities[path] == pytest.approx((moved / base - 1) / 1e-5, abs=1e-3), path
    assert "resin from Y1" in report.bottlenecks


def test_a_level_cost_factor_has_a_sensitivity():
    plant = growing_plant(0, 1, 1, 3, 2, max_units=4).replace({"expansions.1.fixed_cost": 0})
    plant = plant.replace({"expansions.1.cost_factor": plant.expansions[0].cost_factor})
    design, report = gpdesign.solve(plant), gpdesign.sensitivity(plant)
    later = sum(purchase.cost for purchase in design.purchases[1:]) / design.objective
    shares = [report.elasticities[f"expansions.{k}.cost_factor"] for k in (0, 1)]
    assert later > 0 and sum(shares) == pytest.approx(later, rel=1e-4)


def test_uniqueness_sees_a_free_batch_and_a_linear_cost():
    assert gpdesign.uniqueness(one_vessel()).verdict == "unique"
    linear = one_vessel().replace({"stages.R1.cost_exponent": 1, "stages.R1.max_units": 3})
    report = gpdesign.uniqueness(linear)
    assert report.ranges["stages.R1.volume"] == pytest.approx((2000 / 3, 2000), rel=1e-5)
    assert report.ranges["stages.R1.units.0"] == pytest.approx((1, 3), rel=1e-5)


@pytest.mark.parametrize(
    ("path", "values"), [("periods.Y6.demand.resin", [6e5, 14e5, 9e9]), ("discount_rate", [0, 0.3])]
)
def test_a_sweep_agrees_with_separate_solves(path, values):
    plant = example("multiperiod")
    for value, row in zip(
        values, gpdesign.sweep(plant, {path: values}, switches=False).rows, strict=True
    ):
        design = gpdesign.solve(plant.replace({path: value}), compare=False)
        assert row["status"] == design.status
        assert row["objective"] == (design.objective and pytest.approx(design.objective, rel=2e-5))


def test_spare_capacity_fills_the_horizon():
    plant = example("multiperiod")
    design = gpdesign.solve(plant)
    room, first = gpdesign.capacity(plant, design), design.periods[0]
    assert room.overall == pytest.approx(0, abs=1e-6)
    assert room.periods["Y1"].overall == pytest.approx(7000 / first.hours - 1)
    cycle = max(9 / design.stages["reactor"].units[0], 8 / design.stages["dryer"].units[0])
    most = (7000 - first.hours) / cycle * design.periods[2].batch_sizes["additive"]
    assert room.periods["Y1"].products["additive"].most == pytest.approx(most)


@pytest.mark.parametrize("seed", seeds(3))
def test_each_fix_mends_an_infeasible_plant(seed):
    change = {"periods.T1.demand": {"P1": 9e7}} | (
        {"products.P1.min_batch": 7e4} if seed % 2 else {}
    )
    plant = odd_plant(seed).replace(change | {"products.P1.max_batch": None})
    diagnosis = gpdesign.solve(plant).diagnosis
    assert diagnosis.fixes and ("T1" in diagnosis.conflict or "min_batch" in diagnosis.conflict)
    for fix in diagnosis.fixes:
        assert gpdesign.solve(plant.replace(fix.changes), node_limit=1).has_solution
