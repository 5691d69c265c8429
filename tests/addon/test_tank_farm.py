"""A design kind from another package is found by its entry point, analysed and swept."""

import pytest

import gpdesign
from gpdesign.core import register


@pytest.fixture
def farm(tmp_path, monkeypatch):
    metadata = tmp_path / "tank_farm-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: tank_farm\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[gpdesign.kinds]\ntank_farm = tests.addon.tank_farm:KIND\n"
    )
    (tmp_path / "farm.toml").write_text(
        'kind = "tank_farm"\nhorizon = 10\ndemand = 2500\nmax_volume = 100\n'
    )
    monkeypatch.syspath_prepend(tmp_path)
    register._entries.cache_clear()
    yield gpdesign.load(tmp_path / "farm.toml")
    register._entries.cache_clear()


def test_it_is_solved_and_diagnosed(farm):
    design = gpdesign.solve(farm)
    assert (design.status, design.count, design.objective) == (
        "optimal",
        3,
        pytest.approx(750**0.5),
    )
    fixes = gpdesign.solve(farm.replace({"demand": 6000})).diagnosis.fixes
    assert {"max_volume": 120} in [fix.changes for fix in fixes]


def test_it_is_analysed(farm):
    uniqueness = gpdesign.uniqueness(farm, best=3)
    assert (uniqueness.verdict, uniqueness.ranges["count"]) == ("unique", (2.5, 2.5))
    assert [each.choices["count"] for each in uniqueness.designs] == [3, 4, 5]
    assert gpdesign.sensitivity(farm).elasticities["demand"] == pytest.approx(0.5)
    assert gpdesign.capacity(farm).overall == 0


def test_it_is_swept(farm):
    found = gpdesign.sweep(farm, {"demand": [1500, 2500, 6000]}, workers=1)
    assert found["count"] == [2, 3, None]
    assert found.switches[0].value == pytest.approx(2000, rel=1e-2)
