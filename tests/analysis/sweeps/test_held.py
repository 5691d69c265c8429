"""One design, held while its inputs vary."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import norm

import gpdesign
from gpdesign.plant.held import HeldDesign
from tests.analysis.plants import FAMILIES, one_vessel, ring
from tests.analysis.sweeps.support import read_csv
from tests.multiperiod import plants as periods
from tests.plants import odd_plant, plant_on_graph
from tests.real_plants import real_multiperiod, real_plant
from tests.retrofit.plants import odd_retrofit, with_real_keys
from tests.support import EXAMPLES, example, seeds

DEMAND = "products.A.demand"
AMOUNTS = {"each:scale:*.demand*": "lognormal(1,0.2)", "scale:*horizon": "uniform(0.9,1.1)"}
RECIPES = {
    "each:scale:p*.size_factor.*": "lognormal(1,0.15)",
    "each:scale:p*.processing_time.*": "uniform(0.8,1.2)",
}
PLANTS = {
    **{name: FAMILIES[name] for name in ("multipurpose", "odd cycle", "tanks", "batch limits")},
    "too many rows to list": lambda seed: plant_on_graph(seed, 13, ring(13), max_units=1),
    "periods": lambda seed: periods.growing_plant(seed, 2, 2, 3, expansions=1, profit=0.8),
    "odd periods": periods.odd_plant,
    "setups": lambda seed: FAMILIES["multipurpose"](seed).replace({"products.P1.setup_time": 500}),
    "real keys": real_plant,
    "real keys by period": real_multiperiod,
}


def held(plant, vary=None, **options):
    return gpdesign.sweep(plant, vary or {}, design=gpdesign.solve(plant, gap=1e-3), **options)


def solvable(make, seed):
    """The first of a run of plants that has a design."""
    while not (design := gpdesign.solve(plant := make(seed), gap=1e-3)).has_solution:
        seed += 1000
    return plant, design


def test_one_vessel_by_hand():
    plant, mean, deviation = one_vessel(), 540_000, 40_000
    found = held(plant, {DEMAND: f"normal({mean},{deviation})"}, samples=40_000)
    z = (600_000 - mean) / deviation
    low, high = found.interval
    assert low < norm.cdf(z) < high < low + 0.006
    assert found.expected_shortfall == pytest.approx(
        deviation * (norm.pdf(z) - z * norm.sf(z)), rel=0.06
    )
    assert found["load"] == pytest.approx(np.array(found[DEMAND]) / 600_000)
    assert found.bottlenecks["R1"].to_dict() == {"cycle_time": 1, "batch_size": 1}


def test_the_bottleneck_moves_with_the_times():
    limits = {"cost_coefficient": 100, "cost_exponent": 0.6, "min_volume": 1, "max_volume": 1e4}
    plant = gpdesign.MultipurposePlant.from_arrays(
        horizon=6000, demand=[3e5], size_factor=[[2, 3]], processing_time=[[10, 5]], **limits
    )
    vary = {"products.P1.processing_time.R2": "uniform(4,12)"}
    found = held(
        plant, vary | {"scale:products.P1.size_factor.R1": "uniform(0.9,1.9)"}, samples=9000
    )
    odds = [value for each in found.bottlenecks.values() for _, value in each]
    assert odds == pytest.approx([0.75, 0.9, 0.25, 0.1], abs=0.02)
    assert "The cycle time is most often limited at R1." in found.headline()


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("vary", [AMOUNTS, AMOUNTS | RECIPES], ids=["amounts", "recipes"])
@pytest.mark.parametrize("name", PLANTS)
def test_the_fast_route_agrees_with_the_general_one(name, vary, seed, monkeypatch):
    plant, design = solvable(PLANTS[name], seed)
    fast = gpdesign.sweep(plant, vary, samples=4, seed=seed, design=design)
    monkeypatch.setattr(HeldDesign, "at_once", lambda *_: 0)
    general = gpdesign.sweep(plant, vary, samples=4, seed=seed, design=design)
    assert "failed" not in general["status"]
    assert fast["status"] == general["status"]
    for name in fast.columns[fast.columns.index("load") : -1]:
        one, other = (np.array(each[name], float) for each in (fast, general))
        assert one == pytest.approx(other, rel=1e-6, abs=1e-6, nan_ok=True), name


def on_this_equipment(plant, design):
    """A model of the plant that must buy what the design has, and so can choose only its use."""
    tanks = {
        name: plant.storage[name].to_dict()
        | {"required": True, "min_volume": tank.volume, "max_volume": tank.volume}
        for name, tank in (design.storage or {}).items()
    }
    model, rules = gpdesign.formulate(plant.replace({"storage": tanks})), []
    for name, stage in design.stages.items():
        rules += [
            model.units[name] == stage.units,
            model.volume[name] == (stage.volume or stage.rate),
        ]
        if plant.stages[name].max_in_phase > 1:
            rules.append(model.in_phase[name] == stage.in_phase)
    return model.with_constraints(rules)


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("make", [odd_plant, real_plant])
def test_the_load_is_the_least_horizon_in_which_the_model_has_a_plan(make, seed):
    plant, design = solvable(make, seed)
    draw, keys = random.Random(seed), (".demand", ".size_factor.", "_time", ".duty_factor.")
    changes = {
        path: value * draw.uniform(0.9, 1.3)
        for path, value in plant.inputs().items()
        if path.startswith("products.") and any(key in path for key in keys) and "_sd" not in path
    }
    (row,) = gpdesign.sweep(plant, scenarios=[changes], design=design).rows
    future = plant.replace(changes | {"service_level": None})

    def is_met(horizon, part=1):
        demands = {f"products.{n}.demand": part * p.demand for n, p in future.products.items()}
        model = on_this_equipment(future.replace({"horizon": horizon} | demands), design)
        return model.solve(gap=0.5).has_solution

    if row["load"] is None:
        assert row["status"] == "infeasible" and not is_met(100 * plant.horizon)
        return
    least = row["load"] * plant.horizon
    assert is_met(least * 1.0001) and not is_met(least * 0.9999)
    if part := row["shortfall"] / sum(product.demand for product in future.products.values()):
        assert is_met(plant.horizon, (1 - part) * 0.999)
        assert not is_met(plant.horizon, (1 - part) * 1.001)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("keys", [lambda plant, seed: plant, with_real_keys], ids=["plain", "real"])
def test_a_retrofit_earns_what_a_plant_that_owns_its_equipment_would(keys, seed):
    plant, plan = solvable(lambda seed: keys(odd_retrofit(seed, most_units=2), seed), seed)
    vary = {"each:scale:products.*.processing_time.*": "uniform(0.6,1.5)"}
    found, data = gpdesign.sweep(plant, vary, samples=3, seed=seed, design=plan), plant.to_dict()
    for table, closed in (("stages", {"max_new_units": 0}), ("storage", {"max_volume": 0})):
        for name, site in (getattr(plan, table) or {}).items():
            vessels = {**site.kept, **site.bought}
            existing = {unit: {"volume": volume} for unit, volume in vessels.items() if volume}
            data[table][name] |= {"existing": existing, **closed}
    owned = gpdesign.sweep(plant.from_dict(data), vary, samples=3, seed=seed)
    for row, other in zip(found.rows, owned.rows, strict=True):
        assert (row["status"] == "feasible") == (other["status"] == "optimal")
        assert (row["shortfall"] > 0) == (row["status"] == "infeasible")
        if other["status"] == "optimal":
            earned = other["objective"] - plan.purchases + plan.resales
            assert row["profit"] == pytest.approx(earned, rel=1e-6, abs=1e-3)


def test_periods_earn_by_what_they_make():
    plant = periods.growing_plant(0, 2, 2, 2, max_units=2, profit=0.8)
    design = gpdesign.solve(plant)
    same, tight = gpdesign.sweep(plant, {"scale:*horizon": [1, 0.1]}, design=design).rows
    assert same["profit"] == pytest.approx(design.profit)
    assert same["status"] == "feasible" and tight["status"] == "infeasible"
    assert 0 < tight["profit"] < sum(period.profit for period in plant.periods)


@pytest.mark.parametrize("design", [True, False])
def test_impossible_values_are_counted_and_kept(design):
    plant, vary = one_vessel(), {DEMAND: "normal(100000,100000)"}
    found = (held if design else gpdesign.sweep)(plant, vary, samples=40)
    count = sum(value < 0 for value in found[DEMAND])
    assert found.impossible == {DEMAND: count} == found.to_dict()["impossible"]
    assert found["status"].count("failed") == count > 0
    assert f"{count} of 40 samples ({count / 40:.2%}) had an impossible value" in found.headline()


def test_a_product_that_no_longer_fits_is_all_shortfall():
    plant = one_vessel().replace({"products.A.min_batch": 900})
    found = held(plant, {"products.A.size_factor.R1": [2, 3]})
    assert found["status"] == ["feasible", "infeasible"]
    assert (found["load"][1], found["shortfall"]) == (None, [0, 600_000])


def test_held_and_redesigned_sweeps_see_the_same_futures():
    plant, vary = example("multipurpose"), {"each:scale:products.*.demand": "normal(1,0.1)"}
    options = {"samples": 5, "correlation": 0.5}
    one, other = held(plant, vary, **options), gpdesign.sweep(plant, vary, **options)
    for name in one.parameters:
        assert one[name] == pytest.approx(other[name], rel=1e-10)
    many = held(plant, vary | {"horizon": "normal(6000,9)"}, samples=20_000, correlation=0.5)
    correlations = np.corrcoef([many[name] for name in many.parameters])[0]
    assert correlations == pytest.approx([1, 0.5, 0.5, 0], abs=0.03)


def test_each_scenario_and_grid_point_has_its_own_odds():
    scenarios = {"as it is": {}, "fouled": {"scale:*.processing_time.*": 1.25}}
    vary = {DEMAND: "uniform(400000,800000)", "horizon": [6000, 7500]}
    found = held(one_vessel(), vary, samples=4000, scenarios=scenarios)
    odds = {key: case.probability for key, case in found.cases().items()}
    expected = {("as it is", 6000): 0.5, ("as it is", 7500): 0.875, ("fouled", 6000): 0.2}
    assert odds == pytest.approx(expected | {("fouled", 7500): 0.5}, abs=0.03)
    assert found.interval is None
    assert [case["probability"] for case in found.to_dict()["cases"]] == list(odds.values())


def test_it_resumes_and_runs_anywhere(tmp_path, monkeypatch):
    monkeypatch.setattr(HeldDesign, "at_once", lambda *_: 7)
    plant, out = one_vessel(), tmp_path / "rows.csv"
    options = {"vary": {DEMAND: "normal(400000,300000)"}, "samples": 30}
    whole = held(plant, **options)
    assert not held(plant, **options, out=out, callback=lambda row: row["point"] > 9).complete
    with ThreadPoolExecutor(2) as threads:
        resumed = held(plant, **options, out=out, executor=threads)
    assert "Resumed: 14 rows" in resumed.headline()
    assert resumed.rows == whole.rows
    assert resumed.impossible == whole.impossible != {}
    assert [int(row["point"]) for row in read_csv(out)] == list(range(30))
    other = gpdesign.solve(one_vessel(min_volume=3000))
    with pytest.raises(gpdesign.InputError, match="another problem"):
        gpdesign.sweep(plant, **options, out=out, design=other)


def test_what_cannot_be_held_is_refused():
    plant, vary = one_vessel(), {"horizon": [5000]}
    design, model = gpdesign.solve(plant), gpdesign.formulate(plant)
    for problem, given, message in (
        (one_vessel(horizon=100), vary, "does not fit this plant"),
        (example("cyclic"), vary, "is for designs"),
        (model.with_constraints(model.volume <= 5000), vary, "your own constraints"),
        (plant, {"service_level": [0.9]}, "give the demand itself a distribution"),
    ):
        with pytest.raises(gpdesign.InputError, match=message):
            gpdesign.sweep(problem, given, design=design)


def test_the_command(tmp_path, run):
    gpdesign.save(gpdesign.solve(example("multipurpose")), tmp_path / "design.json")
    flags = "--vary", "each:scale:products.*.demand=normal(0.9,0.1)", "--samples", 20000, "--json"
    files = "--design", tmp_path / "design.json", "--report", tmp_path / "r.html"
    code, out, _ = run("sweep", EXAMPLES / "multipurpose.toml", *flags, *files)
    said = json.loads(out)
    assert code == 0
    assert said["interval"][0] < said["probability"] < said["interval"][1]
    assert said["rows"] is None and said["expected_shortfall"] > 0
    assert "How often each stage is the bottleneck" in (tmp_path / "r.html").read_text("utf-8")
