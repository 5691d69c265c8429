"""Files of format 1 must open whole in every later release. Add fixtures; never edit them."""

import json
import tomllib

import pytest

import gpdesign
from gpdesign.core.paths import leaves
from tests.files.support import FORMAT_1, KINDS, assert_faults, faults_of, written


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_a_frozen_problem_opens_whole(kind, suffix):
    expected = tomllib.loads((FORMAT_1 / f"{kind}.toml").read_text())
    del expected["format_version"]
    assert gpdesign.load(FORMAT_1 / f"{kind}{suffix}").to_dict() == expected


@pytest.mark.parametrize("name", [*KINDS, "infeasible"])
def test_a_frozen_result_opens_whole(name):
    path = FORMAT_1 / f"{name}.result.json"
    saved = dict(leaves(json.loads(path.read_text())))
    loaded = dict(leaves(gpdesign.load_result(path).to_dict()))
    assert saved["format_version"] == 1
    # A later release may fill in a table that is null here, or add keys.
    assert {
        path: value for path, value in saved.items() if value is not None
    }.items() <= loaded.items()


@pytest.mark.parametrize("kind", KINDS)
def test_a_frozen_result_still_passes_its_check(kind):
    problem = gpdesign.load(FORMAT_1 / f"{kind}.toml")
    assert gpdesign.check(problem, gpdesign.load_result(FORMAT_1 / f"{kind}.result.json")) == []


@pytest.mark.parametrize("load", [gpdesign.load, gpdesign.load_result])
def test_a_newer_format_is_the_only_fault_reported(tmp_path, load):
    path = written(tmp_path / "new.json", '{"format_version": 2, "kind": "future", "x": 1}')
    assert faults_of(path, load) == [
        "format_version: is 2, and this gpdesign reads format 1; upgrade gpdesign"
    ]


@pytest.mark.parametrize("version", ["0", "true", '"one"', "1.5", "[1]", "nan"])
def test_a_version_that_never_was_is_refused(tmp_path, version):
    text = (FORMAT_1 / "cyclic.toml").read_text().replace("version = 1", f"version = {version}")
    assert_faults(written(tmp_path / "plant.toml", text), "format_version: must be 1")


def test_a_problem_and_a_result_are_told_apart():
    assert faults_of(FORMAT_1 / "cyclic.result.json") == ["holds a result, not a problem"]
    assert faults_of(FORMAT_1 / "cyclic.toml", gpdesign.load_result) == [
        "holds a problem, not a result"
    ]
    assert "saved as .json" in faults_of(FORMAT_1 / "cyclic.xlsx", gpdesign.load_result)[0]
