import pytest

import gpdesign
from tests.analysis.plants import FAMILIES, one_vessel
from tests.support import seeds


def sized(plant, design):
    """The plant with no choice but the design's equipment, a bank in phase being one vessel."""
    changes = {}
    for name, stage in design.stages.items():
        room = stage.volume * stage.in_phase
        keys = {"min_units": stage.units, "max_units": stage.units, "max_in_phase": 1}
        keys |= {"min_volume": room, "max_volume": room, "standard_volumes": None}
        changes |= {f"stages.{name}.{key}": value for key, value in keys.items()}
    changes["storage"] = {
        name: plant.storage[name].to_dict()
        | {"required": True, "min_volume": tank.volume, "max_volume": tank.volume}
        for name, tank in design.storage.items()
    }
    return plant.replace(changes)


def can_make(plant, demands):
    changes = {f"products.{name}.demand": demand for name, demand in demands.items()}
    return gpdesign.solve(plant.replace(changes), gap=0.1).has_solution


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_spare_demand_just_fits(family, seed):
    plant = FAMILIES[family](seed)
    design = gpdesign.solve(plant)
    less = plant.products["P1"].demand / 2
    fixed = sized(plant, design).replace({"horizon": 7000, "products.P1.demand": less})
    found = gpdesign.capacity(fixed)
    everything = {name: p.demand * (1 + found.overall) for name, p in fixed.products.items()}
    for demands in (everything, *({name: room.most} for name, room in found.products.items())):
        assert can_make(fixed, {name: demand * 0.9999 for name, demand in demands.items()})
        assert not can_make(fixed, {name: demand * 1.0001 for name, demand in demands.items()})
    assert gpdesign.capacity(plant, design).overall == pytest.approx(
        gpdesign.capacity(sized(plant, design)).overall, abs=1e-7
    )


def test_an_optimal_plant_is_full():
    found = gpdesign.capacity(one_vessel())
    assert (found.overall, found.products["A"].most) == (0, 600_000)


def test_a_vessel_larger_than_needed():
    found = gpdesign.capacity(one_vessel(min_volume=2500))
    assert found.overall == pytest.approx(0.25)
    assert "25% more" in found.headline()


def test_a_sized_plant_that_falls_short():
    found = gpdesign.capacity(one_vessel(min_volume=1500, max_volume=1500, max_units=1))
    assert (found.status, found.overall) == ("infeasible", pytest.approx(-0.25))
    assert found.products["A"].most == pytest.approx(450_000)
    assert "only 75%" in found.headline()
