"""What the keys of real plants refuse, warn of and diagnose, and what their checks catch."""

import pytest

import gpdesign
from gpdesign.core.paths import locate
from tests.real_plants import real_multiperiod
from tests.support import example

TANK = {"cost_coefficient": 9, "cost_exponent": 0.5, "min_volume": 0, "max_volume": 1e5}
TANK |= {"size_factor": 1, "max_batch_ratio": 2}


@pytest.fixture(scope="module")
def designed():
    plant = example("fine_chemicals")
    return plant, gpdesign.solve(plant)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("stages.reactor.standard_prices", [1, 2], "2 entries for 5 standard_volumes; give one"),
        ("stages.dryer.standard_prices", [1], "needs standard_volumes"),
        ("stages.reactor.cost_exponent", 0.6, "cannot go with standard_prices"),
        ("stages.reactor.standard_volumes", [1, 1, 2, 3, 4], "has a size twice"),
        ("stages.reactor.min_fill", 25, "25 is above 1; give a fraction"),
        ("stages.filter.min_fill", 0.2, "is for vessels, and cannot go with max_rate"),
        ("stages.filter.max_units", 2, "use max_in_phase"),
        ("stages.filter.min_rate", None, "is missing"),
        ("stages.filter.min_rate", 9, "is above max_rate"),
        ("products.statin.duty_factor", {"dryer": 1}, r"\.dryer: dryer is a vessel; give"),
        ("products.statin.duty_factor", {"filtre": 1}, "did you mean 'filter'"),
        ("products.statin.variable_time", {"filter": 1}, "give a duty_factor instead"),
        ("products.statin.setup_time", -1, "must be"),
        ("service_level", 95, "as in 0.95 for 95%"),
        ("service_level", 0.4, "at least 0.5"),
        ("demand_correlation", 1.5, "must be"),
    ],
)
def test_bad_input_names_the_key_and_the_fix(designed, path, value, message):
    with pytest.raises(gpdesign.InputError, match=f"{path}.*{message}"):
        designed[0].replace({path: value})


def test_keys_that_cannot_combine_are_both_named(designed):
    uncertain = {"service_level": 0.9, "products.statin.demand_sd": 100}
    for other, changes in (
        ("storage", {"storage": {"reactor": TANK}}),
        ("service_level", uncertain),
    ):
        with pytest.raises(gpdesign.InputError, match=f"whole_batches: cannot go with {other}"):
            designed[0].replace(changes)
    with pytest.raises(gpdesign.InputError, match="charge_pump: has no product with a vessel on"):
        designed[0].replace({"whole_batches": False, "storage": {"charge_pump": TANK}})


def corrupted(result, path, change):
    data = result.to_dict()
    container, key = locate(data, path)
    container[key] = change(container[key])
    return type(result).from_dict(data)


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        ("products.statin.batches", lambda n: n - 1, "below what the demand needs"),
        ("products.statin.batches", lambda n: n + 0.5, "not a whole number"),
        ("products.statin.hours", lambda hours: hours - 1, "works out at"),
        ("stages.filter.rate", lambda rate: rate * 0.99, "the hours statin needs"),
        ("stages.filter.rate", lambda rate: 4, "above max_rate"),
        ("stages.filter.rate", lambda rate: None, "rate: must be a positive size"),
        ("stages.reactor.cost", lambda cost: cost - 60000, "works out at"),
        ("batch_costs", lambda cost: cost / 2, "works out at"),
    ],
)
def test_a_corrupted_design_is_caught(designed, path, change, complaint):
    plant, design = designed
    assert complaint in "\n".join(map(str, gpdesign.check(plant, corrupted(design, path, change))))


@pytest.mark.parametrize(
    ("path", "complaint"),
    [
        ("products.statin.setup_time", "the hours statin needs"),
        ("products.statin.variable_time.dryer", "the hours statin needs"),
        ("products.statin.duty_factor.charge_pump", "the hours statin needs"),
        ("stages.reactor.time_exponent", "cycle_time"),
        ("stages.reactor.min_fill", "below the min_fill of reactor"),
        ("stages.reactor.standard_prices.3", "objective"),
        ("stages.dryer.fixed_cost", "objective"),
        ("products.orphan.batch_cost", "objective"),
    ],
)
def test_a_design_for_an_easier_plant_is_caught(designed, path, complaint):
    plant, design = designed
    harder = plant.replace({path: plant.inputs()[path] * 1.2})
    assert complaint in "\n".join(map(str, gpdesign.check(harder, design)))


def test_the_multiperiod_check_knows_the_keys():
    plant = real_multiperiod(3)
    design = gpdesign.solve(plant)
    fewer = corrupted(design, "periods.T2.batches.P1", lambda count: count - 0.5)
    assert {"is not a whole number", "below what the demand needs"} <= {
        words
        for fault in gpdesign.check(plant, fewer)
        for words in ("is not a whole number", "below what the demand needs")
        if words in fault.message
    }
    for path, value, wrong in (
        ("products.P1.setup_time", 3999, "periods.T1.hours"),
        ("products.P1.batch_cost", 12345, "objective"),
        ("stages.R1.min_fill", 1, "periods.T1.batch_sizes.P1"),
    ):
        assert wrong in [each.path for each in gpdesign.check(plant.replace({path: value}), design)]


def test_a_design_says_which_fictions_it_rests_on(designed):
    plant, design = designed
    assert not design.notes
    loose = plant.replace({"whole_batches": False, "stages.dryer.min_fill": None})
    few, empty, overrun = gpdesign.solve(loose).notes
    assert "0.286 batches of orphan" in few
    assert "whole_batches" in few
    assert "orphan fills dryer to 19%. Set min_fill" in empty
    assert " h (4." in overrun
    assert "Set whole_batches" in overrun


def test_the_overrun_is_that_of_whole_batches_by_hand():
    """2.5 batches take 25 hours. Three take two cycles of 10, and 14 for the last to pass."""
    stage = {"cost_coefficient": 1, "cost_exponent": 1, "min_volume": 100, "max_volume": 100}
    recipe = {"size_factor": {"R": 1, "D": 1}, "processing_time": {"R": 10, "D": 4}}
    stages, period = {"R": stage, "D": stage}, {"name": "Y1", "horizon": 25, "demand": {"A": 250}}
    for plant in (
        gpdesign.MultipurposePlant(
            horizon=25, stages=stages, products={"A": recipe | {"demand": 250}}
        ),
        gpdesign.MultiperiodPlant(stages=stages, products={"A": recipe}, periods=[period]),
    ):
        for design in (gpdesign.solve(plant), gpdesign.formulate(plant).solve()):
            assert "2.5 batches of A" in design.notes[0]
            assert "by 9 (36.0%)" in design.headline()


def test_a_min_fill_that_no_batch_meets_is_diagnosed():
    stage = {"cost_coefficient": 1, "cost_exponent": 1, "min_volume": 0, "max_volume": 1000}
    times = {"processing_time": {"reactor": 1, "centrifuge": 1}}
    recipes = {
        "A": times | {"size_factor": {"reactor": 1, "centrifuge": 1}},
        "C": times | {"size_factor": {"reactor": 1, "centrifuge": 0.1}},
    }
    stages = {
        "reactor": stage | {"min_volume": 1000},
        "centrifuge": stage | {"min_volume": 1000, "min_fill": 0.25},
    }
    products = {name: recipe | {"demand": 1000} for name, recipe in recipes.items()}
    period = {"name": "Y1", "horizon": 100, "demand": dict.fromkeys(recipes, 1000)}
    for plant in (
        gpdesign.MultipurposePlant(horizon=100, stages=stages, products=products),
        gpdesign.MultiperiodPlant(stages=stages, products=recipes, periods=[period]),
    ):
        diagnosis = gpdesign.solve(plant).diagnosis
        words = "C cannot fill the centrifuge to a quarter: a min_fill of at most 0.1 would do."
        assert diagnosis.conflict.startswith(words)
        changes = [fix.changes for fix in diagnosis.fixes]
        assert changes[0] == {"stages.centrifuge.min_fill": 0.1}
        assert {"stages.centrifuge.min_volume": 400} in changes


def test_products_that_share_only_a_tank_are_remarked_on():
    stage = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 10, "max_volume": 1e4}
    products = {
        name: {"demand": 1e5, "size_factor": dict.fromkeys(route, 1), "processing_time": route}
        for name, route in (("A", {"R1": 2, "R3": 8}), ("B", {"R2": 8, "R4": 2}))
    }
    stages = {f"R{j}": stage for j in range(1, 5)}
    plant = gpdesign.MultipurposePlant(
        horizon=6000, stages=stages, products=products, storage={"R2": TANK}
    )
    design = gpdesign.solve(plant)
    assert design.products["A"].batch_sizes.keys() == {"R1", "R3"}
    assert "A and B run at once and both pass the tank after R2" in design.notes[-1]
