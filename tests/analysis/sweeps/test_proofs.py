import random
from dataclasses import replace

import numpy as np
import pytest

import gpdesign
from gpdesign.analysis.sweeps import proofs
from gpdesign.analysis.sweeps.plants import PlantStudy
from tests.analysis.sweeps.support import vessel
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.support import seeds


def from_catalogue(plant):
    stages = {
        name: stage.to_dict()
        | {"min_volume": None, "max_volume": None}
        | {"standard_volumes": [part * stage.max_volume for part in (0.2, 0.45, 0.7, 1)]}
        for name, stage in plant.stages.items()
    }
    return plant.replace({"stages": stages})


PLANTS = {
    "line": lambda seed: random_plant(seed, 3, 4, max_units=4),
    "cycle": lambda seed: plant_on_graph(seed, 5, [(k, (k + 1) % 5) for k in range(5)]),
    "tanks": lambda seed: with_tanks(random_plant(seed, 2, 3, max_in_phase=2), seed),
    "catalogue": lambda seed: from_catalogue(random_plant(seed, 2, 3)),
}


@pytest.fixture
def carried(monkeypatch):
    """For each attempt to carry a proof over, whether it held."""
    held, carry = [], proofs._carried
    monkeypatch.setattr(proofs, "_carried", lambda *a: held.append(carry(*a)) or held[-1])
    return held


def walk(plant, path, values, meddle=lambda near: near):
    """Each value's cells, with every point handing on to the next."""
    study, near = PlantStudy(plant), None
    solver = study.solver(study.options)
    for value in values:
        cells, near = solver({path: value}, near and meddle(near))
        yield cells


def assert_as_fresh(plant, path, values, found):
    for value, cells in zip(values, found, strict=True):
        fresh = gpdesign.solve(plant.replace({path: value}), gap=1e-7)
        assert cells["status"] == fresh.status
        if fresh.has_solution:
            assert cells["bound"] <= fresh.objective * (1 + 1e-9)
            assert cells["objective"] == pytest.approx(fresh.objective, rel=1e-5)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", PLANTS)
def test_a_carried_proof_agrees_with_a_fresh_search(name, seed):
    plant, rng = PLANTS[name](seed), random.Random(seed)
    keys = ("horizon", "demand", "cost_coefficient", "max_volume")
    path = rng.choice([path for path in plant.inputs() if path.endswith(keys)])
    steps = np.array([rng.choice([0.003, 0.03, 0.2]) for _ in range(8)]) * rng.choice([-1, 1])
    values = (plant.inputs()[path] * np.exp(np.cumsum(steps) - steps.sum() / 2)).tolist()
    assert_as_fresh(plant, path, values, walk(plant, path, values))


def test_a_proof_carries_up_to_a_switch_and_no_further(carried):
    # One vessel becomes cheaper than two at a horizon of 10,606.6.
    plant, values = vessel(min_volume=400, cost_exponent=2), [10_500, 10_550, 10_600, 10_610]
    units = [cells["stages.R.units"] for cells in walk(plant, "horizon", values)]
    assert units == [2, 2, 2, 1]
    assert [bool(each) for each in carried] == [True, True, False]


def test_a_choice_that_was_infeasible_is_not_forgotten(carried):
    units = [cells["stages.R.units"] for cells in walk(vessel(), "horizon", [5900, 5950, 6010])]
    assert units == [2, 2, 1]
    assert carried[0]


@pytest.mark.parametrize("seed", seeds(2))
def test_wrong_multipliers_never_give_a_wrong_answer(seed):
    rng, plant = np.random.default_rng(seed), PLANTS["line"](seed)

    def meddle(near):
        noisy = [
            each._replace(
                multipliers=each.multipliers * rng.normal(1, 0.5, len(each.multipliers)),
                ray=bool(rng.integers(2)),
            )
            for each in near.witnesses
        ]
        return replace(near, witnesses=[*noisy, *list(near.witnesses)[::2]], misses=0)

    values = [5000, 5100, 7000, 7050, 9000]
    assert_as_fresh(plant, "horizon", values, walk(plant, "horizon", values, meddle))
