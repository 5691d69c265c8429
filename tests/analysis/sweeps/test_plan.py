import statistics

import numpy as np
import pytest
import scipy.stats

import gpdesign
from gpdesign.analysis.sweeps.plan import Sampling, make_plan
from gpdesign.analysis.sweeps.plants import PlantStudy
from tests.support import example

DEMAND = "products.A.demand"


def plan(vary=None, scenarios=None, samples=None, seed=0, name="multipurpose"):
    study = PlantStudy(example(name))
    return make_plan(study, vary or {}, scenarios, Sampling(samples=samples, seed=seed))


def column(made, name):
    return [point.values[name] for point in made.points]


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("7000:5000:3", [7000, 6000, 5000]),
        ("5:9:1", [5]),
        ("10:1000:3:log", [10, 100, 1000]),
        ("3, 1,2e3", [3, 1, 2000]),
        (np.arange(1, 3), [1, 2]),
        (iter([4.5]), [4.5]),
    ],
)
def test_ranges_and_lists(given, values):
    assert column(plan({"horizon": given}), "horizon") == values


def test_a_grid_runs_fastest_through_its_last_parameter():
    points = plan({"horizon": [1, 2], DEMAND: [3, 4]}).points
    assert [tuple(point.values.values()) for point in points] == [(1, 3), (1, 4), (2, 3), (2, 4)]


def test_wildcards_set_or_scale_every_match():
    made = plan({"scale:products.*.demand": [1.1], "stages.*er.max_units": [4]})
    assert made.changes(made.points[0]) == {
        DEMAND: 330_000,
        "products.B.demand": 198_000,
        "products.C.demand": 165_000,
        "stages.crystalliser.max_units": 4,
        "stages.dryer.max_units": 4,
    }


def test_a_period_goes_by_name_or_position():
    name = example("multiperiod").periods[0].name
    made = plan({"periods.0.horizon": [5000]}, name="multiperiod")
    assert made.changes(made.points[0]) == {f"periods.{name}.horizon": 5000}


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("normal(100, 10)", scipy.stats.norm(100, 10)),
        ("lognormal(100,0.3)", scipy.stats.lognorm(0.3, scale=100)),
        ("uniform(50,80)", scipy.stats.uniform(50, 30)),
        ("triangular(10,20,50)", scipy.stats.triang(0.25, 10, 40)),
    ],
)
def test_distributions_match_scipy(text, reference):
    drawn = column(plan({"horizon": text}, samples=200), "horizon")
    assert drawn == pytest.approx(column(plan({"horizon": reference}, samples=200), "horizon"))
    assert scipy.stats.kstest(drawn, reference.cdf).pvalue > 0.01


def test_draws_follow_the_seed_and_are_independent():
    both = plan({DEMAND: "uniform(1,2)", "horizon": "uniform(1,2)"}, samples=300, seed=5)
    alone = [plan({"horizon": "uniform(1,2)"}, samples=300, seed=seed) for seed in (5, 6)]
    assert column(both, "horizon") == column(alone[0], "horizon") != column(alone[1], "horizon")
    assert abs(statistics.correlation(column(both, "horizon"), column(both, DEMAND))) < 0.2


def test_draws_of_a_count_are_whole():
    path = "stages.still.max_units"
    assert set(column(plan({path: "uniform(1,3)"}, samples=50), path)) == {1, 2, 3}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"vary": [{"horizon": 1}]}, "goes in `scenarios`"),
        ({"vary": {"horizn": [1]}}, "did you mean 'horizon'"),
        ({"vary": {"products.A.size_factor": [1]}}, r"all: products.A.size_factor.\*"),
        ({"vary": {"parallel_campaigns": [1]}}, "is not a number"),
        ({"vary": {"tanks.*": [1]}}, "matches no"),
        ({"vary": {"scale:products.A.max_batch": [1]}}, "no value to scale"),
        ({"vary": {DEMAND: [1], "products.*.demand": [1]}}, "sets too"),
        ({"vary": {"horizon": []}}, "no values"),
        ({"vary": {"horizon": 5}}, "needs a list"),
        ({"vary": {"horizon": [1, float("nan")]}}, "finite"),
        ({"vary": {"horizon": [True]}}, "finite"),
        ({"vary": {"horizon": "1:2"}}, "LO:HI:N"),
        ({"vary": {"horizon": "1:2:0.5"}}, "counts the values"),
        ({"vary": {"horizon": "1:2:1e12"}}, "counts the values"),
        ({"vary": {"horizon": "0:2:3:log"}}, "above 0"),
        ({"vary": {"horizon": "5,000"}}, "thousands"),
        ({"vary": {"horizon": "norml(1,2)"}}, "did you mean 'normal'"),
        ({"vary": {"horizon": "triangular(3,2,1)"}}, "rising order"),
        ({"vary": {"horizon": scipy.stats.gamma}, "samples": 1}, "parameters are missing"),
        ({"vary": {"horizon": "normal(1,2)"}}, "samples: is missing"),
        ({"vary": {"horizon": [1]}, "samples": 3}, "needs a distribution"),
        ({"vary": {"horizon": "1:2:2000", DEMAND: "1:2:2000"}}, "the limit is 1,000,000"),
        ({"scenarios": []}, "is empty"),
        ({"scenarios": {"horizon": 5}}, "must map paths"),
        ({"scenarios": {"low": {"horizon": "5"}}}, "scenarios.low.horizon"),
    ],
)
def test_bad_plans_are_refused(arguments, message):
    with pytest.raises(gpdesign.InputError, match=message):
        plan(**arguments)


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.csv", f"scenario,horizon,{DEMAND}\nbasé,,\nlow,5000.5,120000\n", "utf-8"),
        ("b.csv", f"Name; horizon;{DEMAND}\r\nbasé\r\n;;\r\nlow;5000,5;120.000\r\n", "utf-16"),
        ("c.csv", f'sep=,\n,horizon,{DEMAND},\nbasé\nlow,"5,000.5","120,000",\n', "cp1252"),
        ("f.csv", f"Cases\n\nhorizon,{DEMAND},name\n,,basé\n5000.5,120000,low\n", "utf-8"),
        ("d.toml", f'["basé"]\n[low]\nhorizon = 5000.5\n{DEMAND} = 120000\n', "utf-8-sig"),
        ("e.json", f'{{"basé": {{}}, "low": {{"horizon": 5000.5, "{DEMAND}": 12e4}}}}', "utf-8"),
    ],
)
def test_scenario_files(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert plan(scenarios=tmp_path / name).points == [
        (0, "basé", {}),
        (1, "low", {"horizon": 5000.5, DEMAND: 120_000}),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('horizon\n"1,200"\n', "row 2, column 1: '1,200' may be"),
        ("name,horizon\na,1,200\n", "row 2, column 3: '200' is under no heading"),
        ("horizon\nlong\n", "must be a number"),
        ("horizon,horizon\n1,2\n", "heads two columns"),
        ("name,horizon\na,1\na,2\n", "row 3: the scenario 'a' is given twice"),
        ("\n\n", "needs a header"),
    ],
)
def test_bad_scenario_files(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(gpdesign.InputError, match=message):
        plan(scenarios=tmp_path / "s.csv")
