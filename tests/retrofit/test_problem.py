import pytest

import gpdesign
from tests.support import example

TANK = {"max_volume": 1, "fixed_cost": 1, "size_factor": 1, "max_batch_ratio": 2}
NO_PRICE = {"stages.dryer.fixed_cost": None, "stages.dryer.volume_cost": None}
RECIPE = {"size_factor": {"reactor": 1}, "processing_time": {"reactor": 1}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stages.dryer.min_volume": 9000}, "stages.dryer.min_volume: 9000 is above max_volume"),
        ({"stages.dryer.max_volume": None}, "stages.dryer.max_volume: must be given"),
        ({"stages.dryer.max_new_units": 10**9}, "stages.dryer.max_new_units: must be at most 50"),
        ({"stages.dryer.max_groups": 0}, "stages.dryer.max_groups: must be at least 1"),
        ({"stages.dryer": {}}, "stages.dryer: has no unit"),
        (NO_PRICE, "stages.dryer.fixed_cost: is missing"),
        ({"stages.dryer.existing.D1": {"volum": 1}}, "did you mean 'volume'"),
        ({"stages.dryer.existing.D1.resale_value": -1}, "resale_value: must be at least 0"),
        ({"products.resin.min_production": 1e9}, "products.resin.min_production: .* is above"),
        (
            {f"products.resin.{key}": table for key, table in RECIPE.items()},
            "products.resin.size_factor.dryer: is missing; in a retrofit every product",
        ),
        ({"products": {}}, "products: is empty"),
        ({"storage": {"dryer": TANK}}, "storage.dryer: follows the last stage"),
        ({"storage": {"reacter": TANK}}, "did you mean 'reactor'"),
        ({"storage.crystalliser.max_volume": None}, "crystalliser.max_volume: is missing"),
        ({"storage.crystalliser.max_batch_ratio": 0.5}, "max_batch_ratio: must be at least 1"),
        ({"storage.crystalliser.size_factor": {"resin": 1}}, "size_factor.pigment: is missing"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(changes, words):
    with pytest.raises(gpdesign.InputError, match=words):
        example("retrofit").replace(changes)


def test_a_position_may_have_only_old_tanks():
    tank = {"existing": {"T": {"volume": 4000}}, "size_factor": 1.2, "max_batch_ratio": 3}
    plan = gpdesign.solve(example("retrofit").replace({"storage.crystalliser": tank}))
    assert plan.storage["crystalliser"].kept == {"T": 4000}
    assert plan.products["pigment"].tanks == ("crystalliser",)
