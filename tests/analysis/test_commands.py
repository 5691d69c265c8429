import json
import re
import runpy
import threading

import pytest

import gpdesign
from tests.analysis.plants import one_vessel
from tests.plants import random_plant
from tests.support import EXAMPLES, example

PLANT = str(EXAMPLES / "multipurpose.toml")
ANALYSES = ("uniqueness", "sensitivity", "capacity")


def saved(folder, name, record):
    (folder / name).write_text(json.dumps(record.to_dict()))
    return folder / name


def test_uniqueness_as_json(run, tmp_path):
    plant = saved(tmp_path, "plant.json", one_vessel(cost_exponent=1))
    code, out, _ = run("uniqueness", plant, "--json", "--best", 2)
    answer = json.loads(out)
    assert (code, answer["unique"], answer["verdict"]) == (0, False, "not_unique")
    assert answer["ranges"]["stages.R1.units"] == pytest.approx([1, 3])
    assert len(answer["witnesses"]) == len(answer["designs"]) == 2
    assert json.loads(run("uniqueness", plant, "--json", "--integer")[1])["unique"] is True


def test_sensitivity_as_json(run):
    answer = json.loads(run("sensitivity", PLANT, "--json", "--relax")[1])
    assert answer["relaxed"]
    assert answer["elasticities"]["horizon"] < 0


@pytest.mark.parametrize(
    ("command", "title"),
    list(zip(ANALYSES, ["Best integer designs", "Bottlenecks", "One product"], strict=True)),
)
def test_tables_for_a_saved_design(run, tmp_path, command, title):
    design = saved(tmp_path, "design.json", gpdesign.solve(example("multipurpose")))
    code, out, _ = run(command, PLANT, "--design", design)
    assert code == 0
    assert title in out


@pytest.mark.parametrize("command", ANALYSES)
def test_an_infeasible_plant_is_explained(run, tmp_path, command):
    plant = saved(tmp_path, "plant.json", one_vessel(horizon=300))
    code, out, _ = run(command, plant)
    assert code == 1
    assert "a horizon of at least 400" in out
    assert json.loads(run(command, plant, "--json")[1])["status"] == "infeasible"


@pytest.mark.parametrize("command", ANALYSES)
def test_no_time_gives_no_answer(run, command):
    code, out, _ = run(command, PLANT, "--time-limit", 0, "--json")
    assert (code, json.loads(out)["status"]) == (1, "no_solution")


def test_time_running_out_after_the_solve_is_said():
    plant = example("multipurpose")
    found = gpdesign.sensitivity(plant, gpdesign.solve(plant), time_limit=0)
    assert found.elasticities is None
    assert "time limit" in found.headline()


@pytest.mark.parametrize("command", ANALYSES)
def test_bad_input(run, tmp_path, command):
    other = saved(tmp_path, "design.json", gpdesign.solve(one_vessel()))
    code, _, error = run(command, PLANT, "--design", other)
    assert code == 2
    assert "does not fit this plant" in error
    code, _, error = run(command, EXAMPLES / "network.toml")
    assert code == 2
    assert "is for designs" in error


def test_bad_arguments():
    plant = one_vessel()
    with pytest.raises(gpdesign.InputError, match="best"):
        gpdesign.uniqueness(plant, best=-1)
    with pytest.raises(gpdesign.InputError, match="expected a problem"):
        gpdesign.sensitivity("plant.toml")
    with pytest.raises(gpdesign.InputError, match="whole unit counts"):
        gpdesign.sensitivity(plant, gpdesign.solve(plant), relax=True)


def test_threads_give_the_same_answer_and_leave_the_plant_alone():
    plant, answers = random_plant(1, 4, 4, visits=2), []
    before = plant.to_dict()
    threads = [
        threading.Thread(target=lambda: answers.append(gpdesign.sensitivity(plant).elasticities))
        for _ in range(2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert answers[0] == answers[1]
    assert plant.to_dict() == before


@pytest.mark.parametrize(
    ("script", "words"), [("verify_uniqueness", "Not unique"), ("sensitivity_study", "predicted")]
)
def test_example_scripts(capsys, script, words):
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    assert words in capsys.readouterr().out


def test_uniqueness_says_that_it_is_about_the_relaxation():
    plant = example("multipurpose")
    cost = f"{gpdesign.solve(plant).objective:,.2f}"
    assert "That is the relaxation" in (
        second := gpdesign.uniqueness(plant).headline().split("\n")[1]
    )
    assert cost in second
    assert "the relaxation" in gpdesign.uniqueness(plant, best=0).headline()
    assert "relax" not in str(gpdesign.uniqueness(plant, integer=True, best=0))


def test_no_table_has_a_number_as_text():
    plant, drawn = (
        example("multipurpose"),
        {"vary": {"horizon": "uniform(3000,9000)"}, "samples": 8},
    )
    design = gpdesign.solve(plant)
    for answer in (
        gpdesign.uniqueness(plant, best=2),
        gpdesign.sensitivity(plant, design),
        gpdesign.capacity(plant, design),
        gpdesign.sweep(plant, **drawn),
        gpdesign.sweep(plant, **drawn, design=design),
        gpdesign.sobol(plant, **drawn, design=design),
    ):
        texts = [
            c for table in answer.tables() for row in table.rows for c in row if type(c) is str
        ]
        assert texts and not [text for text in texts if re.fullmatch(r"[-+\d.,e% ]+", text)]
