"""The default search: first schedules, sequencing, starts, and schedules fit to run."""

import random
import subprocess
import sys

import pytest

import scheduling
from gpdesign import InputError
from gpdesign.cli import main
from gpdesign.core.monitor import Monitor
from gpdesign.core.options import Options
from scheduling import NetworkProblem
from scheduling.backends import cp_sat
from scheduling.backends.milp import Ending
from scheduling.network.check import broken_rules
from scheduling.network.incumbent import Incumbent
from scheduling.network.plant import Plant
from scheduling.network.search.context import Context
from scheduling.network.sequencing.neighbourhoods import Neighbourhoods
from scheduling.network.sequencing.styles import Builder
from scheduling.network.solve import search
from scheduling.network.timetable import replayed
from tests.scheduling.network import families
from tests.scheduling.network.networks import line
from tests.scheduling.network.weeks import random_week
from tests.support import CASES, ROOT, long_run_only, seeds


def builder_of(problem):
    best = Incumbent(Plant(problem), Monitor(Options()), idle=False, soft=True)
    return Builder(best.plant, Context(best).planned, (), lambda: None)


def replay_of(shop, timetable):
    return replayed(shop.plant, *shop.runs(timetable))


@pytest.mark.parametrize(
    "problem",
    [
        families.brewery(90, 0),
        families.blocking_shop(60, 0),
        families.job_shop(60, 0, {"zero_wait": True}),
        families.job_shop(60, 0, {"max_wait": 7.5}),
        families.flow_line(90, 0),
        families.order_book(30, 0),
    ],
    ids=["brewery", "blocking", "zero wait", "shelf life", "changeovers", "orders"],
)
def test_the_first_placement_is_a_schedule(problem):
    builder = builder_of(problem)
    assert not list(broken_rules(replay_of(*builder.build(builder.first_styles()[0]))))


@pytest.mark.parametrize("seed", seeds(30))
def test_each_timetable_replays_and_its_score_moves_with_its_cost(seed):
    problem = families.random_lines(seed) if seed % 2 else random_week(seed, ticks=16)[0]
    builder = builder_of(problem)
    if not (built := builder.build(builder.first_styles()[0])):
        return
    parts, offsets = Neighbourhoods(*built, random.Random(seed)), []
    for _ in range(4):
        if not parts.score.overdue:
            replay = replay_of(parts.shop, parts.timetable)
            assert not list(broken_rules(replay))
            offsets.append(builder.plant.cost(replay.objective) - parts.score.cost)
        parts.step(Monitor(Options()))
    assert offsets == pytest.approx(offsets[:1] * len(offsets), abs=1e-5)


@pytest.mark.parametrize("between", [{}, {"capacity": 0}, {"zero_wait": True}], ids=str)
def test_a_small_job_shop_is_proved_even_with_open_batch_sizes(between):
    shop = families.job_shop(20, 3, between)
    fixed = scheduling.solve(shop)
    sizes = {path: 0 for path in shop.inputs() if path.endswith("min_batch")}
    free = scheduling.solve(shop.replace(sizes))
    assert (fixed.status, free.status, free.objective) == ("optimal", "optimal", fixed.objective)


def test_a_horizon_that_the_first_placement_overruns_is_met_and_one_hour_less_is_refuted():
    shop = families.blocking_shop(20, 1)
    least = scheduling.solve(shop).objective
    assert scheduling.solve(shop.replace({"horizon": least})).objective == least
    short = Plant(shop.replace({"horizon": least - 1}))
    assert search(short, Monitor(Options())).infeasible


def test_times_with_no_common_step_give_schedules_but_no_bound_from_cp_sat():
    shop, draw = families.job_shop(20, 2, {"zero_wait": True}), random.Random(0)
    times = {k: x + draw.random() for k, x in shop.inputs().items() if k.endswith("fixed_time")}
    result = scheduling.solve(shop.replace(times), node_limit=60)
    assert result.status == "feasible"
    assert result.bound < result.objective <= scheduling.solve(shop).objective + len(times)


def test_a_node_limit_repeats_a_search_on_cp_sat():
    problem = families.flow_line(30, 1)
    first, second = (scheduling.solve(problem, node_limit=100) for _ in range(2))
    assert (first.stop, first.batches, first.bound) == ("node_limit", second.batches, second.bound)


def test_when_cp_sat_fails_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(cp_sat, "_run_watched", lambda *_: None)
    answer = cp_sat.solve(cp_sat.new_model(), Monitor(Options()), 1.0)
    assert (answer.ending, answer.bound) == (Ending.FAILED, float("-inf"))
    assert scheduling.solve(families.blocking_shop(30, 1), node_limit=40).status == "feasible"


def booth(**grey):
    """Black and white paint, with a long wash between them that a batch of grey would save."""
    way = {"fixed_time": 2, "max_batch": 10}
    return NetworkProblem(
        horizon=20,
        objective="makespan",
        materials={"Black": {"demand": 10}, "White": {"demand": 10}, "Grey": {}},
        tasks={
            name: {"produces": {name: 1}, "units": {"Booth": way | own}}
            for name, own in {"Black": {}, "White": {}, "Grey": {"fixed_time": 1} | grey}.items()
        },
        changeovers={"Booth": {"Black": {"White": 8}, "White": {"Black": 8}}},
    )


def test_a_batch_that_only_dodges_a_changeover_is_a_token_and_is_pointed_out():
    full = scheduling.solve(booth(min_batch=10))
    for result in (scheduling.solve(booth()), scheduling.solve(booth(), start=full)):
        assert (result.status, result.objective) == ("optimal", 5)
        assert "tasks.Grey.units.Booth.min_batch" in result.notes[0]


def test_a_spare_batch_in_a_start_is_dropped():
    problem = line(product={"demand": 15}, objective="makespan")
    start = scheduling.solve(problem)
    spare = start.batches[0].model_copy(update={"start": 2, "end": 3, "release": 3})
    padded = start.model_copy(update={"batches": (*start.batches, spare)})
    assert not scheduling.check(problem, padded)
    assert len(scheduling.solve(problem, start=padded).batches) == len(start.batches) == 3


def test_no_batch_is_run_for_what_cannot_be_sold():
    start = scheduling.solve(line())
    result = scheduling.solve(line(product={"price": 1, "max_sales": 15}), start=start)
    assert (result.objective, [x.task for x in result.batches].count("Pack")) == (15, 1)


def test_a_start_is_never_made_worse(tmp_path, capsys):
    problem = families.blocking_shop(25, 4)
    best = scheduling.solve(problem)
    assert scheduling.solve(problem, node_limit=2).objective > best.objective
    assert scheduling.solve(problem, start=best, node_limit=2).objective == best.objective
    scheduling.save(problem, file := tmp_path / "shop.toml")
    scheduling.save(best, saved := tmp_path / "best.json")
    assert main(["solve", str(file), "--start", str(saved), "--node-limit", "2", "--json"]) == 0
    assert f'"objective": {best.objective}' in capsys.readouterr().out


def test_a_start_that_breaks_a_rule_is_a_guide_and_gets_a_note():
    start = scheduling.solve(line())
    result = scheduling.solve(line().replace({"downtime": {"Bag": [[3, 5]]}}), start=start)
    assert (result.status, result.objective) == ("optimal", 25)
    assert "only a guide" in result.notes[0]
    assert "downtime from 3 to 5" in result.notes[0]


def test_what_is_no_schedule_is_refused_as_a_start(tmp_path):
    empty = scheduling.solve(line(product={"demand": 99}), time_limit=0)
    for start, message in (
        (3, "not 3"),
        (empty, "has no batches"),
        (tmp_path / "x.json", "x.json"),
    ):
        with pytest.raises(InputError, match=message):
            scheduling.solve(line(), start=start)


@pytest.mark.parametrize(
    "order", [("highspy", "ortools.sat.python.cp_model")[::k] for k in (1, -1)], ids=str
)
def test_highs_and_cp_sat_work_in_one_process_whichever_is_loaded_first(order):
    script = f"""
import {order[0]}, {order[1]}
highs = highspy.Highs()
highs.silent()
highs.maximize(highs.addIntegral(0, 2.5))
model, solver = ortools.sat.python.cp_model.CpModel(), ortools.sat.python.cp_model.CpSolver()
model.maximize(model.new_int_var(0, 2, ""))
solver.solve(model)
assert highs.getObjectiveValue() == solver.objective_value == 2
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_or_tools_is_not_loaded_until_it_is_needed():
    loaded = "'ortools.sat.python.cp_model' in sys.modules"  # PuLP 4 may load it by itself.
    script = f"import sys, pulp; was = {loaded}; import scheduling.network.solve; "
    script += f"assert was == ({loaded})"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("brewery_weekends", 688),
        ("ft06", 55),
        ("cookbook_recipes_clean", 30.5),
        ("spare_batch", 14),
        *(
            pytest.param(*case, marks=long_run_only)
            for case in [("mk01", 40), ("hybrid_blocking", 55), ("chu_2", -206500)]
        ),
    ],
)
def test_reference_schedules_are_proved(name, objective):
    if not (path := CASES / "schedules" / f"{name}.toml").exists():
        pytest.skip("the reference cases are not at hand")
    result = scheduling.solve(scheduling.load(path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))
