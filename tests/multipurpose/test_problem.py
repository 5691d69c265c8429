"""Building a plant, and the messages for a bad one."""

import pickle

import numpy as np
import pytest

from gpdesign import InputError, MultipurposePlant
from gpdesign.core.paths import locate
from gpdesign.multipurpose import Product, Stage
from tests.support import example

STAGE = {"cost_coefficient": 250, "cost_exponent": 0.6, "min_volume": 250, "max_volume": 4000}
TANK = STAGE | {"size_factor": 1, "max_batch_ratio": 2}


def test_arrays_and_names_build_the_same_plant():
    by_name = MultipurposePlant(
        horizon=10,
        stages={"mix": Stage(**STAGE), "dry": Stage(**STAGE, max_units=2)},
        products={
            "A": Product(demand=5, size_factor={"mix": 1}, processing_time={"mix": 2}),
            "B": Product(demand=6, size_factor={"dry": 3}, processing_time={"dry": 4}),
        },
    )
    from_arrays = MultipurposePlant.from_arrays(
        horizon=10,
        demand=np.array([5, 6]),
        size_factor=np.array([[1, 0], [np.nan, 3]]),
        processing_time=np.array([[2, 0], [np.nan, 4]]),
        products=["A", "B"],
        stages=["mix", "dry"],
        max_units=np.array([1, 2]),
        **STAGE,
    )
    assert from_arrays == by_name


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [1, 2]}, "demand: has shape"),
        ({"size_factor": [1, 2]}, "products down and stages across"),
        ({"processing_time": [[1, 0]]}, "processing_time.R2: must be above 0"),
        ({"stages": ["a", "a"]}, "2 different names"),
        ({"max_unit": 2}, "did you mean 'max_units'"),
    ],
)
def test_bad_arrays_are_named(keys, message):
    good = {"horizon": 9, "demand": [1], "size_factor": [[1, 2]], "processing_time": [[1, 2]]}
    with pytest.raises(InputError, match=message):
        MultipurposePlant.from_arrays(**good | STAGE | keys)


@pytest.mark.parametrize("sizes", [np.array([4, 9]), [[1], (4, 9)]])
def test_a_catalogue_is_for_every_stage_or_for_each(sizes):
    tables = {"horizon": 9, "demand": [1], "size_factor": [[1, 2]], "processing_time": [[1, 2]]}
    costs = {"cost_coefficient": 1, "cost_exponent": 1}
    plant = MultipurposePlant.from_arrays(**tables, **costs, standard_volumes=sizes)
    assert plant.stages["R2"].standard_volumes == (4, 9)


def test_a_plant_is_frozen_yet_hashes_and_pickles():
    plant = example("multipurpose")
    with pytest.raises(ValueError, match="frozen"):
        plant.horizon = 1
    with pytest.raises(TypeError, match="frozen"):
        plant.products["A"].size_factor["reactor"] = 1
    assert {plant} == {pickle.loads(pickle.dumps(plant))}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("horizon", float("nan"), "horizon: must be a finite number"),
        ("horizon", None, "horizon: is missing"),
        ("products", {}, "products: is empty"),
        ("products.A.demand", -1, "products.A.demand: must be above 0"),
        ("products.A.size_factor", {"reacter": 1}, "did you mean 'reactor'"),
        ("products.A.size_factor.dryer", None, "products.A.size_factor.dryer: is missing"),
        ("products.A", {"demand": 1, "size_factor": {}, "processing_time": {}}, "visits no stage"),
        ("stages.still.min_volume", 5000, "stages.still.min_volume: 5000 is above max_volume"),
        ("stages.still.max_volume", None, "stages.still.max_volume: is missing"),
        ("stages.still.max_units", 1.5, "must be a whole number"),
        ("stages.still", STAGE | {"max_unit": 2}, "did you mean 'max_units'"),
        ("stages.still", STAGE | {"standard_volumes": [9]}, "cannot go with standard_volumes"),
        ("stages", {f"R{k}": STAGE for k in range(201)}, "the limit is 200"),
        ("storage", {"dryer": TANK}, "follows the last stage"),
        ("storage", {"still": TANK | {"size_factor": {"A": 1}}}, "size_factor.C: is missing"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(path, value, message):
    data = example("multipurpose").to_dict() | {"storage": {}}
    container, key = locate(data, path)
    if value is None:
        del container[key]
    else:
        container[key] = value
    with pytest.raises(InputError, match=f"plant.toml: .*{message}"):
        MultipurposePlant.from_dict(data, "plant.toml")
