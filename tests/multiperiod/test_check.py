from functools import cache

import pytest

import gpdesign
from gpdesign import MultiperiodDesign
from gpdesign.core.paths import locate
from tests.support import example


@cache
def solved():
    return gpdesign.solve(example("multiperiod"))


def faults(design_changes, plant_changes=None):
    data = solved().to_dict()
    for path, change in design_changes.items():
        container, key = locate(data, path)
        container[key] = change(container[key])
    plant = example("multiperiod").replace(plant_changes or {})
    return "\n".join(map(str, gpdesign.check(plant, MultiperiodDesign.from_dict(data))))


def times(factor):
    return lambda value: value * factor


def without(name):
    return lambda table: {key: value for key, value in table.items() if key != name}


def test_the_design_passes():
    assert faults({}) == ""


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("stages", without("dryer"), "stages.dryer: is missing"),
        ("stages", lambda _: None, "stages.dryer: is missing"),
        ("stages.dryer.volume", times(0.5), "what dryer holds"),
        ("stages.dryer.volume", times(0), "positive size"),
        ("stages.dryer.volume", times(100), "above max_volume"),
        ("stages.dryer.volume", times(1e-3), "below min_volume"),
        ("stages.dryer.in_phase", times(2), "above max_in_phase"),
        ("stages.dryer.in_phase", times(0.5), "not a whole number"),
        ("stages.dryer.units", lambda units: units[1:], "5 counts for 6 periods"),
        ("stages.dryer.units.5", times(9), "above max_units"),
        ("stages.dryer.units.5", lambda count: count + 0.5, "not a whole number"),
        ("stages.dryer.units.0", times(4), "falls from"),
        ("stages.dryer.units.0", times(0.5), "below min_units"),
        ("stages.dryer.units.5", lambda count: count + 1, "Y6, which has no expansion"),
        ("stages.reactor.units", lambda units: [1] * 6, "above the horizon"),
        ("periods", lambda periods: periods[:-1], "has 5 entries"),
        ("periods", lambda periods: periods[::-1], "periods.0.name"),
        ("periods.Y6.batch_sizes", without("resin"), "batch_sizes.resin: is missing"),
        ("periods.Y1.batch_sizes", lambda sizes: sizes | {"additive": 1}, "unknown product"),
        ("periods.Y6.batch_sizes.resin", times(1.001), "holds"),
        ("periods.Y6.batch_sizes.resin", times(0.5), "above the horizon"),
        ("periods.Y6.batch_sizes.resin", times(-1), "positive sizes"),
        ("periods.Y2.cycle_times.resin", times(0.99), "Y2.cycle_times.resin"),
        ("periods.Y2.hours", times(0.99), "Y2.hours"),
        ("periods.Y4.profit", times(1.01), "Y4.profit"),
        ("periods.Y1.extra_production", lambda _: 0.01, "above the largest multiple"),
        ("periods.Y1.extra_production", lambda _: -0.01, "below the demand"),
        ("purchases", lambda purchases: purchases[:1], "purchases: must be"),
        ("purchases.0.units.reactor", times(2), "purchases.0.units.reactor"),
        ("purchases.1.cost", times(1.01), "purchases.1.cost"),
        ("purchases.1.fixed_cost", times(0), "purchases.1.fixed_cost"),
        ("investment", times(1.001), "investment"),
        ("fixed_costs", times(0), "fixed_costs"),
        ("profit", times(1.001), "profit"),
        ("objective", times(0.9999), "objective"),
        ("objective", lambda _: None, "objective: is missing"),
        ("bound", times(1.001), "bound"),
        ("comparisons.worst_case.objective", times(0.999), "worst_case.objective"),
        ("comparisons.worst_case.extra_cost", times(0.9), "worst_case.extra_cost"),
        ("comparisons.worst_case.stages", lambda _: None, "worst_case.stages: is missing"),
        ("comparisons.worst_case.stages", without("dryer"), "stages.dryer: is missing"),
        ("comparisons.worst_case.stages.reactor.volume", times(0.5), "above the horizon"),
        ("comparisons.worst_case.stages.reactor.units", lambda _: [9] * 6, "above max_units"),
    ],
)
def test_a_corrupted_design_is_caught(path, change, words):
    assert words in faults({path: change})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"products.resin.min_batch": 1e5}, "below min_batch"),
        ({"products.resin.max_batch": 10}, "above max_batch"),
        ({"periods.Y2.size_factor": {"resin": {"dryer": 50}}}, "Y2.batch_sizes.resin"),
        ({"periods.Y2.processing_time": {"resin": {"dryer": 90}}}, "Y2.hours"),
        ({"discount_rate": 0.2}, "investment"),
        (
            {f"stages.dryer.{key}_volume": None for key in ("min", "max")}
            | {"stages.dryer.standard_volumes": [7777]},
            "not one of the standard_volumes",
        ),
    ],
)
def test_the_design_fails_on_a_stricter_plant(changes, words):
    assert words in faults({}, changes)
