"""A sweep binds an input into the compiled model only where the model's building allows it."""

import pytest

import gpdesign
from gpdesign.plant.inputs import bindable, traced
from tests.multiperiod.plants import odd_plant as odd_multiperiod
from tests.plants import odd_plant, random_plant, with_tanks
from tests.real_plants import real_multiperiod, real_plant
from tests.retrofit.plants import odd_retrofit
from tests.support import LONG_RUN, example, seeds

PLANTS = {
    "multipurpose": odd_plant,
    "tanks of any size": lambda seed: with_tanks(
        random_plant(seed, 1, 2), seed, min_volume=0, required=seed % 2 == 0, size_factor=10
    ),
    "multiperiod": odd_multiperiod,
    "retrofit": lambda seed: odd_retrofit(seed, most_units=2),
    "real keys": real_plant,
    "real keys by period": real_multiperiod,
}


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("name", PLANTS)
def test_every_input_gives_what_a_fresh_solve_does(name, seed):
    plant = PLANTS[name](seed)
    scenarios = [
        {path: value + step if isinstance(value, int) else (value or 1) * 6**step}
        for path, value in plant.inputs().items()
        for step in (-1, 1)
    ]
    if not LONG_RUN:  # Each input one way; of the plants with very many, a sample.
        scenarios = scenarios[seed :: 30 if "real" in name else 2]
    found = gpdesign.sweep(plant, scenarios=scenarios, workers=1)
    for changes, row in zip(scenarios, found.rows, strict=True):
        try:
            changed = plant.replace(changes)
        except gpdesign.InputError:
            assert row["status"] == "failed"
            continue
        fresh = gpdesign.solve(
            changed, **({"compare": False} if plant.kind == "multiperiod" else {})
        )
        assert row["status"] == fresh.status, changes
        size = abs(fresh.objective or 0) + 1e-2 * (getattr(fresh, "investment", 0) or 0)
        assert abs((row["objective"] or 0) - (fresh.objective or 0)) <= 2e-5 * size, changes


def bound_anew(plant):
    model = gpdesign.formulate(traced(plant))
    return {path for path, places in bindable(model.problem, model.reward).items() if places}


def test_what_only_fills_a_parameter_is_bound_and_what_shapes_the_model_is_not():
    plant = with_tanks(random_plant(0, 1, 2), 0, required=True, size_factor=10)
    assert {"horizon", "products.P1.demand", "storage.R1.size_factor"} <= bound_anew(plant)
    assert "stages.R1.cost_exponent" not in bound_anew(plant)
    # With no min_volume, the least tank is worked out from its size factor.
    assert "storage.R1.size_factor" not in bound_anew(plant.replace({"storage.R1.min_volume": 0}))


def test_a_multiperiod_plant_has_its_demands_and_recipes_bound():
    plant = example("multiperiod")
    usual = {path for path in plant.inputs() if ".demand." in path or path.endswith("horizon")}
    assert {path for path in usual if plant.inputs()[path]} <= bound_anew(plant)
