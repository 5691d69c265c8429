import pytest

import gpdesign
import scheduling
from gpdesign.cli import main
from gpdesign.multipurpose.problem import MultipurposePlant
from scheduling.link import schedule_from_design
from tests.real_plants import real_plant
from tests.support import seeds

STAGE = {"cost_coefficient": 1, "cost_exponent": 0.6, "min_volume": 100, "max_volume": 100}
TANK = STAGE | {"min_volume": 600, "max_volume": 600, "size_factor": 2, "max_batch_ratio": 4}


def designed(storage=None, relax=False):
    """Two reactors take turns to feed a dryer: 50 kg every two hours."""
    recipe = {"size_factor": {"R": 2, "D": 1}, "processing_time": {"R": 4, "D": 2}}
    plant = MultipurposePlant(
        horizon=400,
        stages={"R": STAGE | {"min_units": 2, "max_units": 2}, "D": STAGE},
        products={"A": recipe | {"demand": 10_000}},
        storage=storage or {},
    )
    return plant, gpdesign.solve(plant, relax=relax)


def test_a_design_runs_in_whole_batches_at_its_cycle_time():
    network = scheduling.network_from_design(*designed(), share=0.02)
    assert network.units == ("R #1", "R #2", "D")
    result = scheduling.solve(network)
    # Four batches at two hours each, after the first has spent four in a reactor.
    assert (result.status, result.objective) == ("optimal", 12)
    assert result.stocks["A"][-1].amount == 200


def test_a_tank_lets_batch_sizes_differ():
    network = scheduling.network_from_design(*designed({"R": TANK | {"required": True}}), 0.02)
    assert network.tanks["tank after R"].capacity == pytest.approx(600)
    result = scheduling.solve(network)
    assert result.objective == 10
    assert max(batch.size for batch in result.batches) == pytest.approx(100)


def test_what_cannot_be_scheduled_is_refused():
    plant, design = designed()
    for arguments, message in (
        ((plant, design, 0), "share: must be above 0"),
        ((design, plant), "a multipurpose plant and its design"),
        ((plant.replace({"horizon": 1}), design), "the design: "),
        (designed(relax=True), "whole units"),
    ):
        with pytest.raises(gpdesign.InputError, match=message):
            scheduling.network_from_design(*arguments)


def test_the_command_writes_the_network(tmp_path):
    paths = [tmp_path / name for name in ("plant.toml", "design.json", "network.toml")]
    plant, design = designed()
    gpdesign.save(plant, paths[0])
    gpdesign.save(design, paths[1])
    assert main(["network", *map(str, paths), "--share", "0.1"]) == 0
    assert gpdesign.load(paths[2]) == scheduling.network_from_design(plant, design, 0.1)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_design_in_whole_batches_runs_within_its_horizon(seed):
    plant = real_plant(4 * seed)
    if not (design := gpdesign.solve(plant)).has_solution:
        plant = plant.replace(design.diagnosis.fixes[0].changes)
        design = gpdesign.solve(plant)
    schedule = schedule_from_design(plant, design)
    assert not gpdesign.check(scheduling.network_from_design(plant, design), schedule)
    assert schedule.objective == pytest.approx(design.campaigns[-1].end)
    assert schedule.objective <= plant.horizon * (1 + 1e-7)


def test_setup_times_become_changeovers_that_the_plan_cannot_skip():
    recipe = {"size_factor": {"R": 1}, "processing_time": {"R": 4}, "demand": 200}
    products = {"A": recipe | {"setup_time": 3}, "B": recipe | {"setup_time": 5}}
    plant = MultipurposePlant(
        horizon=24, whole_batches=True, stages={"R": STAGE}, products=products
    )
    design = gpdesign.solve(plant)
    network = scheduling.network_from_design(plant, design)
    assert network.changeovers["R"] == {"A on R": {"B on R": 5}, "B on R": {"A on R": 3}}
    assert schedule_from_design(plant, design).objective == 24
    assert scheduling.solve(network).objective == pytest.approx(22)
    hasty = plant.replace({"products.B.setup_time": 4})
    faults = gpdesign.check(network, schedule_from_design(hasty, gpdesign.solve(hasty)))
    assert "during the changeover" in faults[0].message


@pytest.mark.parametrize("seed", [1, 5, 9])
def test_a_product_that_skips_stages_gets_the_tanks_on_its_way(seed):
    plant = real_plant(seed)
    plant = plant.replace({f"storage.{name}.required": True for name in plant.storage})
    design = gpdesign.solve(plant)
    network = scheduling.network_from_design(plant, design)
    for name, product in plant.products.items():
        held = [tank for tank in network.tanks.values() if name in " ".join(tank.materials)]
        route = sorted(product.size_factor)
        assert len(held) == int(route[-1][1]) - int(route[0][1])
    with pytest.raises(gpdesign.InputError, match="storage: a design with tanks"):
        schedule_from_design(plant, design)
