"""Sobol indices against the closed form for a product of independent factors."""

import json
import math

import numpy as np
import pytest

import gpdesign
from tests.analysis.plants import one_vessel
from tests.analysis.sweeps.support import read_csv
from tests.support import EXAMPLES, example

SIGMAS = {"products.A.demand": 0.6, "products.A.size_factor.R1": 0.4, "horizon": 0.2}
VARY = {f"scale:{path}": f"lognormal(1,{sigma})" for path, sigma in SIGMAS.items()}
PLANT = one_vessel(min_volume=1, max_volume=1e7, max_units=1)


def closed_form(power):
    """Each factor has variance / mean^2 = v, and the product has prod(1 + v) - 1."""
    v = np.expm1((power * np.array(list(SIGMAS.values()))) ** 2)
    whole = np.prod(1 + v) - 1
    return v / whole, v / (1 + v) * (1 + whole) / whole


@pytest.mark.parametrize(
    ("is_held", "power", "samples", "error"), [(False, 0.6, 128, 0.08), (True, 1, 8192, 0.02)]
)
def test_indices_of_one_stage_match_the_closed_form(is_held, power, samples, error):
    design = gpdesign.solve(PLANT) if is_held else None
    found = gpdesign.sobol(PLANT, VARY, samples=samples, design=design, workers=1)
    assert list(found.indices) == list(VARY)
    for index, first, total in zip(found.indices.values(), *closed_form(power), strict=True):
        assert (index.first, index.total) == pytest.approx((first, total), abs=error)
        assert index.first_interval[0] < first < index.first_interval[1]
        assert index.total_interval[0] < total < index.total_interval[1]
    assert found.points == 5 * samples


def test_one_input_explains_all_and_an_idle_one_nothing():
    design, vary = gpdesign.solve(PLANT), {"horizon": "uniform(5000,7000)"}
    alone = gpdesign.sobol(PLANT, vary, design=design).indices["horizon"]
    assert (alone.first, alone.total) == pytest.approx((1, 1), abs=0.03)
    idle = {"stages.R1.cost_coefficient": "uniform(1,2)"}
    found = gpdesign.sobol(PLANT, vary | idle, samples=10, design=design)
    assert (found.samples, found.indices["stages.R1.cost_coefficient"].total) == (16, 0)
    assert "does not vary" in gpdesign.sobol(PLANT, idle, samples=8, design=design).headline()


@pytest.mark.parametrize(("deviation", "has_answer"), [(0.4, True), (1, False)])
def test_impossible_values_are_reported(deviation, has_answer):
    vary = VARY | {"scale:products.A.demand": f"normal(1,{deviation})"}
    found = gpdesign.sobol(PLANT, vary, samples=512, design=gpdesign.solve(PLANT))
    expected = found.points * math.erfc(1 / deviation / math.sqrt(2)) / 2
    assert found.impossible["products.A.demand"] == pytest.approx(expected, rel=0.3)
    assert "had an impossible value" in found.headline()
    assert found.has_answer == has_answer


def test_it_resumes(tmp_path):
    options, rows = {"samples": 8, "out": tmp_path / "rows.csv"}, []
    stopped = gpdesign.sobol(PLANT, VARY, **options, callback=lambda row: row["point"] == 24)
    assert not (stopped.complete or stopped.has_answer)
    found = gpdesign.sobol(PLANT, VARY, **options, callback=rows.append)
    assert (len(rows), len(read_csv(options["out"]))) == (15, 40)
    for name, index in gpdesign.sobol(PLANT, VARY, samples=8).indices.items():
        assert found.indices[name].total == pytest.approx(index.total)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"horizon": [1, 2]}, {}, "horizon: needs a distribution"),
        (VARY, {"output": "stages.R1.volumes"}, "did you mean 'stages.R1.volume'"),
        (VARY, {"samples": 0}, "samples"),
        (VARY, {"samples": 10**6}, "the limit is"),
        ({}, {}, "nothing to sweep"),
    ],
)
def test_bad_input(vary, options, message):
    with pytest.raises(gpdesign.InputError, match=message):
        gpdesign.sobol(PLANT, vary, **options)


def test_the_command(tmp_path, run):
    gpdesign.save(gpdesign.solve(example("multipurpose")), tmp_path / "design.json")
    flags = "--vary", "each:scale:products.*.demand=normal(1,0.1)", "--json"
    files = "--design", tmp_path / "design.json", "--plot", tmp_path / "indices.svg"
    code, out, _ = run("sobol", EXAMPLES / "multipurpose.toml", *flags, *files)
    said = json.loads(out)
    assert code == 0
    assert (said["output"], next(iter(said["indices"]))) == ("load", "scale:products.A.demand")
    assert (tmp_path / "indices.svg").stat().st_size
