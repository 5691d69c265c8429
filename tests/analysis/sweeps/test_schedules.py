"""Sweeps of the scheduling kinds."""

import json

import pytest

import gpdesign
from tests.scheduling.network.networks import line
from tests.support import EXAMPLES, example


def test_a_network_is_solved_at_each_point(tmp_path):
    network, horizons = line(), [-1, 3, 6]
    found = gpdesign.sweep(network, {"horizon": horizons}, out=tmp_path / "rows.csv")
    assert found.impossible == {"horizon": 1}
    for horizon, row in zip(horizons[1:], found.rows[1:], strict=True):
        fresh = gpdesign.solve(network.replace({"horizon": horizon}))
        assert (row["status"], row["objective"]) == (fresh.status, pytest.approx(fresh.objective))
        assert sum(row[f"tasks.{name}.batches"] for name in network.tasks) == len(fresh.batches)
    again = gpdesign.sweep(network, {"horizon": horizons}, out=tmp_path / "rows.csv")
    assert again.rows == found.rows


def test_a_cycle_takes_its_own_flags(run):
    problem = example("cyclic")
    first, *others = problem.products
    order, path = [*others[::-1], first], f"products.{first}.price"
    flags = "--vary", f"scale:{path}=1.2", "--sequence", ",".join(order), "--json"
    code, out, _ = run("sweep", EXAMPLES / "cyclic.toml", *flags)
    (row,) = json.loads(out)["rows"]
    fresh = gpdesign.solve(problem.replace({path: 1.2 * problem.inputs()[path]}), sequence=order)
    assert (code, row["objective"]) == (0, pytest.approx(fresh.objective, rel=1e-4))
    assert [row[f"products.{name}.position"] for name in order] == [*range(2, len(order) + 1), 1]
    assert row["cycle_time"] == pytest.approx(fresh.cycle_time, rel=1e-2)
