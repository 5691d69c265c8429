"""The independent check catches each way in which a design can be wrong."""

import subprocess
import sys

import pytest

import gpdesign
from gpdesign import CheckError, MultipurposeDesign
from gpdesign.core.paths import locate
from gpdesign.plant.operation import Operation
from tests.plants import random_plant, with_tanks
from tests.support import example


@pytest.fixture(scope="module")
def plain():
    plant = example("multipurpose")
    return plant, gpdesign.solve(plant)


@pytest.fixture(scope="module")
def tanked():
    plant = with_tanks(random_plant(1, 2, 3), 1, required=True, sizing="sum")
    return plant, gpdesign.solve(plant)


def complaints(plant, design, path=None, change=None):
    data = design.to_dict()
    if path:
        container, key = locate(data, path)
        if change is None:
            del container[key]
        else:
            container[key] = change(container[key])
    return "\n".join(map(str, gpdesign.check(plant, MultipurposeDesign.from_dict(data))))


def scaled(factor):
    return lambda value: value * factor


def test_valid_designs_pass(plain, tanked):
    assert complaints(*plain) == complaints(*tanked) == ""


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        ("objective", scaled(0.99999), "objective: is reported"),
        ("bound", scaled(1.001), "above the cost"),
        ("status", lambda _: "infeasible", "no solution to check"),
        ("stages.still", None, "stages.still: is missing"),
        ("stages", lambda s: s | {"stil": s["still"]}, "unknown stage 'stil'"),
        ("stages.still.cost", scaled(1.1), "stages.still.cost"),
        ("stages.still.volume", scaled(0.99999), "what B's batch needs"),
        ("stages.still.volume", scaled(9), "above max_volume"),
        ("stages.still.volume", scaled(0.01), "below min_volume"),
        ("stages.still.volume", scaled(-1), "positive size"),
        ("stages.reactor.units", lambda _: 2.5, "not a whole number"),
        ("stages.reactor.units", lambda _: 4, "above max_units"),
        ("stages.reactor.units", lambda _: 1, "the hours A needs"),
        ("stages.reactor.in_phase", lambda _: 2, "above max_in_phase"),
        ("products.A", None, "products.A: is missing"),
        ("products.A.batch_size", scaled(0.99), "the hours A needs"),
        ("products.A.batch_size", scaled(0), "positive size"),
        ("products.A.batches", scaled(0.9), "products.A.batches"),
        ("products.A.cycle_time", scaled(0.9), "products.A.cycle_time"),
        ("products.A.hours", scaled(0.9), "products.A.hours"),
        ("campaigns.0", None, "the hours"),
        ("campaigns.0.start", lambda _: -5, "campaigns.0.start"),
        ("campaigns.1.start", scaled(0.9), "the end of what precedes"),
        ("campaigns.1.end", scaled(1.00001), "above the horizon"),
        ("campaigns.1.end", scaled(0.1), "below its start"),
        ("campaigns.0.products", lambda _: ["A", "B"], "A and B both use reactor"),
        ("campaigns.0.products", lambda _: ["Z"], "unknown product"),
        ("storage", lambda _: {"still": {"volume": 9}}, "not a place"),
    ],
)
def test_a_corrupted_design_is_caught(plain, path, change, complaint):
    assert complaint in complaints(*plain, path, change)


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        ("storage.R1", None, "is required"),
        ("storage.R1", None, "with no tank between"),
        ("storage.R1.volume", scaled(0.999), "needs"),
        ("storage.R1.volume", scaled(999), "above max_volume"),
        ("storage.R1.cost", scaled(2), "storage.R1.cost"),
        ("products.P1.batch_sizes.R1", scaled(0.05), "above max_batch_ratio"),
        ("products.P1.batch_sizes.R2", None, "batch_sizes.R2: is missing"),
        ("products.P1.batch_size", scaled(1.01), "not one of its batch_sizes"),
    ],
)
def test_a_corrupted_tank_is_caught(tanked, path, change, complaint):
    assert complaint in complaints(*tanked, path, change)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"parallel_campaigns": False}, "parallel_campaigns is false"),
        ({"stages.still.min_units": 2}, "below min_units"),
        ({"products.A.min_batch": 700}, "below min_batch"),
        ({"products.A.max_batch": 600}, "above max_batch"),
        (
            {
                "stages.still": {
                    "cost_coefficient": 1,
                    "cost_exponent": 1,
                    "standard_volumes": [3e3],
                }
            },
            "not one of the standard_volumes",
        ),
    ],
)
def test_a_design_for_a_looser_plant_is_caught(plain, changes, complaint):
    plant, design = plain
    assert complaint in complaints(plant.replace(changes), design)


def test_a_design_that_fails_is_never_returned(monkeypatch):
    monkeypatch.setattr(Operation, "best_batches", lambda it, *_: (1.01 * it.largest, None))
    with pytest.raises(CheckError, match="batch needs"):
        gpdesign.solve(example("multipurpose"))


def test_the_check_imports_no_model_or_solver():
    script = "import sys, gpdesign.multipurpose.check; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"cvxpy", "highspy", "numpy", "gpdesign.engine"} & set(loaded)
