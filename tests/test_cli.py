"""The command: its output, exit codes and start-up."""

import json
import subprocess
import sys

import pytest

from gpdesign.solvers.conic import CONIC_SOLVERS
from tests.support import EXAMPLES

PLANT = EXAMPLES / "multipurpose.toml"


def edited(tmp_path, old, new):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT.read_text().replace(old, new))
    return path


def test_json_is_one_object_that_begins_with_the_verdict(run):
    code, out, err = run("solve", PLANT, "--json")
    assert (code, err) == (0, "")
    assert list(json.loads(out))[:6] == ["kind", "status", "objective", "bound", "gap", "seconds"]


def test_what_a_solver_prints_stays_out_of_the_json(run, monkeypatch):
    scs = CONIC_SOLVERS["scs"]
    monkeypatch.setitem(CONIC_SOLVERS, "scs", lambda *given: print("trouble") or scs(*given))
    _, out, err = run("solve", PLANT, "--json", "--solver", "scs")
    assert json.loads(out)["status"] == "optimal"
    assert "trouble" in err


def test_the_table_leads_with_the_answer(run):
    code, out, _ = run("solve", PLANT, "--relax", "--solver", "CLARABEL")
    assert code == 0
    assert out.startswith("Optimal: relaxed cost")
    assert "crystalliser" in out


def test_an_infeasible_plant_is_a_status(run, tmp_path):
    code, out, _ = run("solve", edited(tmp_path, "horizon = 6000", "horizon = 60"), "--json")
    answer = json.loads(out)
    assert (code, answer["status"], answer["objective"], answer["stages"]) == (
        1,
        "infeasible",
        None,
        None,
    )


def test_bad_input_exits_2_with_the_file_and_the_key(run, tmp_path):
    code, out, err = run("solve", edited(tmp_path, "demand = 180000", "demand = -1"))
    assert (code, out) == (2, "")
    assert "plant.toml" in err
    assert "products.B.demand" in err


@pytest.mark.parametrize(
    "flag", ["--gap=-1", "--time-limit=nan", "--solver=gurobi", "--method=oa", "--events=3"]
)
def test_a_bad_option_exits_2_and_is_named(run, flag):
    code, _, err = run("solve", PLANT, flag)
    assert code == 2
    assert flag[2:].split("=")[0].replace("-", "_") in err


def test_check_passes_a_saved_result_and_fails_an_edited_one(run, tmp_path):
    answer, saved = json.loads(run("solve", PLANT, "--json")[1]), tmp_path / "result.json"
    saved.write_text(json.dumps(answer))
    assert run("check", PLANT, saved)[0] == 0
    answer["stages"]["still"]["volume"] -= 1
    saved.write_text(json.dumps(answer))
    code, out, _ = run("check", PLANT, saved)
    assert code == 1
    assert "stages.still.volume" in out


def test_examples_are_listed_and_printed(run):
    assert "multipurpose" in run("example")[1]
    assert run("example", "multipurpose")[1] == PLANT.read_text()
    assert "did you mean 'multipurpose'" in run("example", "multipurpos")[2]


def test_help_loads_no_solver():
    command = [sys.executable, "-X", "importtime", "-m", "gpdesign", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "gpdesign.cli.common" in loaded
    assert not loaded & {"cvxpy", "highspy", "pulp", "scipy", "numpy", "matplotlib"}


def test_verbose_logs_the_steps_and_leaves_the_json_alone(run):
    _, out, err = run("solve", PLANT, "--json", "--verbose", "--threads", "1")
    assert json.loads(out)["status"] == "optimal" and err
    assert run("solve", PLANT, "--json")[2] == ""
