import json
import random
import signal

import pytest

import gpdesign
from gpdesign.plant.model import DesignModel
from tests.analysis.sweeps.support import answers, vessel
from tests.plants import plant_on_graph, random_plant, with_tanks
from tests.support import example, seeds

PLANTS = {
    "cycle": lambda seed: plant_on_graph(seed, 5, [(k, (k + 1) % 5) for k in range(5)]),
    "tanks": lambda seed: with_tanks(random_plant(seed, 2, 3), seed, min_volume=100 * (seed % 2)),
    "multiperiod": lambda _: example("multiperiod"),
    "retrofit": lambda _: example("retrofit"),
}


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", PLANTS)
def test_each_point_agrees_with_a_fresh_solve(name, seed):
    plant, rng = PLANTS[name](seed), random.Random(seed)
    inputs = plant.inputs()
    scenarios = [
        {
            path: inputs[path] + 1
            if isinstance(inputs[path], int)
            else inputs[path] * rng.choice([0.3, 0.8, 1.3, 2])
            for path in rng.sample(sorted(inputs), 2)
        }
        for _ in range(5)
    ]
    found = gpdesign.sweep(plant, scenarios=scenarios, workers=1)
    for changes, row in zip(scenarios, found.rows, strict=True):
        try:
            fresh = gpdesign.solve(plant.replace(changes))
        except gpdesign.InputError:
            assert row["status"] == "failed"
        else:
            assert row["status"] == fresh.status, changes
            assert (row["objective"] or 0) == pytest.approx(fresh.objective or 0, rel=2e-5), changes
    assert found.solved


def test_rows_and_switches_match_the_closed_form():
    found = gpdesign.sweep(vessel(), {"horizon": [1000, 4000, 8000]})
    assert found["status"] == ["infeasible", "optimal", "optimal"]
    assert found["stages.R.units"] == [None, 2, 1]
    assert found["objective"][1:] == pytest.approx([200 * 750**0.6, 100 * 750**0.6])
    assert [switch.value for switch in found.switches] == pytest.approx([2000, 3000, 6000], 1e-5)
    assert [switch.changes for switch in found.switches] == [
        {"feasible": (False, True)},
        {"stages.R.units": (3, 2)},
        {"stages.R.units": (2, 1)},
    ]
    assert "R units 3 to 2" in found.summary()


def test_a_switch_where_two_costs_cross():
    # One vessel of 6e6 / H costs as much as two of the least size, 400, where it holds 400 * 2^0.5.
    plant = vessel(min_volume=400, cost_exponent=2)
    (switch,) = gpdesign.sweep(plant, {"horizon": [20_000, 8000]}).switches
    assert switch.value == pytest.approx(6e6 / (400 * 2**0.5), rel=1e-5)


def test_switches_of_a_count_lie_between_whole_numbers():
    plant = vessel(max_volume=260)
    (switch,) = gpdesign.sweep(plant, {"stages.R.max_units": [1, 9]}).switches
    assert (switch.low, switch.value, switch.high) == (3, 4, 4)


def test_a_relaxed_sweep_has_fractions_and_no_switches():
    found = gpdesign.sweep(vessel(), {"horizon": [4000, 5000]}, relax=True)
    assert found["stages.R.units"] == pytest.approx([1.5, 1.2])
    assert found.switches is None


def test_the_model_is_compiled_once(monkeypatch):
    compiled, compile_model = [], DesignModel._compile
    monkeypatch.setattr(DesignModel, "_compile", lambda m: compiled.append(m) or compile_model(m))
    gpdesign.sweep(vessel(), {"horizon": "4000:5000:5"}, workers=1)
    assert len(compiled) == 1


def test_inputs_that_are_absent_or_zero_can_be_swept():
    scenarios = {"small": {"products.A.max_batch": 250}, "free": {"stages.R.min_volume": 0}}
    found = gpdesign.sweep(vessel(), scenarios=scenarios)
    assert found["scenario"] == ["small", "free"]
    assert found["stages.R.units"] == [2, 1]
    assert found["products.A.max_batch"] == [250, None]
    assert found["stages.R.min_volume"] == [10, 0]


def test_a_refused_value_is_a_row():
    found = gpdesign.sweep(vessel(), {"horizon": [-1, 6000]})
    assert found["status"] == ["failed", "optimal"]
    assert "Point 0 failed: horizon: must be above 0" in found.headline()


def test_a_solution_that_fails_its_check_is_never_a_result(monkeypatch):
    from gpdesign.multipurpose import design

    sized = design._stages

    def too_small(*given):
        return {name: s | {"volume": s["volume"] / 2} for name, s in sized(*given).items()}

    monkeypatch.setattr(design, "_stages", too_small)
    (row,) = gpdesign.sweep(vessel(), {"horizon": [6000]}).rows
    assert (row["status"], row["objective"], row["stages.R.volume"]) == ("failed", None, None)
    assert "independent check" in row["message"]


def test_a_limit_leaves_its_reason_and_no_switch():
    found = gpdesign.sweep(vessel(), {"horizon": [1000, 4000]}, time_limit=0)
    assert found["status"][1] == "no_solution"
    assert found["message"][1] == "stopped: time limit"
    assert found.switches == ()


def test_ctrl_c_returns_the_rows_so_far():
    def interrupt(row):
        if row["point"] == 2:
            signal.raise_signal(signal.SIGINT)

    found = gpdesign.sweep(vessel(), {"horizon": "4000:5000:9"}, callback=interrupt, workers=1)
    assert (found["point"], found.complete) == ([0, 1, 2], False)
    assert found.headline().startswith("3 of 9 points")


def test_monte_carlo_is_repeatable_and_summed_up():
    vary = {"horizon": "uniform(1000,8000)"}
    first, second = (gpdesign.sweep(vessel(), vary, samples=21, seed=3) for _ in range(2))
    assert answers(first) == answers(second)
    frame, data = first.to_dataframe(), json.loads(json.dumps(first.to_dict(), allow_nan=False))
    assert data["statuses"]["infeasible"] == (frame["horizon"] < 2000).sum() > 0
    costs = frame["objective"]
    assert list(data["statistics"]["objective"].values()) == pytest.approx(
        [costs.mean(), *costs.quantile([0.05, 0.5, 0.95])]
    )
    assert "Commonest designs" in first.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers: must be at least 1"),
        ({"executor": "tcp"}, "must be a concurrent.futures.Executor"),
        ({"solver": "hihgs"}, "did you mean 'highs'"),
        ({"time_limt": 1}, "did you mean 'time_limit'"),
        ({"out": "rows.xlsx"}, "end the name in"),
    ],
)
def test_bad_options_are_refused_before_any_solve(options, message):
    with pytest.raises(gpdesign.InputError, match=message):
        gpdesign.sweep(vessel(), {"horizon": [6000]}, **options)


def test_the_table_shows_every_count_that_switches():
    limits = {"cost_coefficient": 100, "cost_exponent": 0.6, "min_volume": 10, "max_volume": 1000}
    plant = gpdesign.MultipurposePlant.from_arrays(
        horizon=6000,
        demand=[3e5],
        size_factor=[[2] * 10],
        processing_time=[[10] * 10],
        max_units=2,
        **limits,
    )
    found = gpdesign.sweep(plant, {"horizon": "5000:6900:96"}, switches=False)
    table = found.tables()[0]
    assert [f"R{j} units" for j in range(1, 11)] == list(table.columns[-10:])
    assert 6000 in [row[0] for row in table.rows] and len(table.rows) < 30


def test_tables_and_axes_have_the_files_units():
    plant = vessel().replace({"measures": {"time": "h", "money": "EUR", "mass": "kg"}})
    found = gpdesign.sweep(plant, {"horizon": "200:300:2 d"})
    assert "horizon (h)" in str(found) and "cost (EUR)" in str(found)
    assert gpdesign.plot(plant, found).axes[0].get_xlabel() == "horizon (h)"
    held = gpdesign.sweep(plant, {"horizon": [3000]}, design=gpdesign.solve(plant))
    assert "150,000" in held.headline() and "shortfall (kg)" in str(held)
