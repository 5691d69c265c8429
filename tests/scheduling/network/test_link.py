import pytest

import gpdesign
import scheduling
from gpdesign.cli import main
from gpdesign.multipurpose.problem import MultipurposePlant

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
