import json

import pytest

from gpdesign.cli import main
from tests.analysis.sweeps.support import read_csv, vessel


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.json").write_text(json.dumps(vessel().to_dict()))
    (tmp_path / "cases.csv").write_text("scenario,horizon\nshort,4000\n")
    return lambda line: main(["sweep", "plant.json", *line.split()])


def test_a_grid_goes_to_csv_and_json_alike(command, capsys):
    assert command("--vary horizon=1000:4000:2 stages.R.max_units=1,3 --out a.csv --json") == 0
    data, rows = json.loads(capsys.readouterr().out), read_csv("a.csv")
    assert data["statuses"] == {"infeasible": 3, "optimal": 1}
    assert float(rows[3]["objective"]) == data["rows"][3]["objective"]
    assert list(rows[3]) == [*data["rows"][3], "format_version", "sweep_id"]


def test_scenarios_combine_with_samples(command, capsys):
    assert command("--scenarios cases.csv --vary products.A.demand=uniform(1,9) --samples 3") == 0
    assert capsys.readouterr().out.startswith("3 points: 3 optimal")


def test_no_solution_anywhere_exits_1(command):
    assert command("--vary horizon=1,2") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--vary horizon", "write PATH=VALUES"),
        ("--vary horizon=1 --vary horizon=2", "given twice"),
        ("--scenarios cases.csv --out cases.csv", "is an input"),
        ("--vary horizon=1 --out missing/a.csv", "does not exist"),
    ],
)
def test_bad_input_exits_2(command, capsys, line, message):
    assert command(line) == 2
    assert message in capsys.readouterr().err
