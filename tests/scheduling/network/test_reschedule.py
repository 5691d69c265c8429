"""Rescheduling, the diagnosis of orders, and the chart that shows them."""

import argparse
import json

import pytest

import scheduling
from gpdesign import InputError
from scheduling import NetworkProblem
from scheduling.commands import reschedule as command
from scheduling.network.diagnosis.orders import Orders


def jobs(**keys):
    """Three orders of two hours each on one reactor. They just fit, in the order A, B, C."""
    way = {"units": {"Reactor": {"fixed_time": 2, "min_batch": 1, "max_batch": 1, "fixed_cost": 1}}}
    orders = [
        {"name": f"for {name}", "material": name, "amount": 1, "due": due, "late_cost": cost}
        for name, due, cost in (("A", 2, 9), ("B", 4, 5), ("C", 6, 1))
    ]
    return NetworkProblem(
        horizon=12,
        materials={name: {} for name in "ABC"},
        tasks={name: {"produces": {name: 1}, **way} for name in "ABC"},
        **{"orders": orders} | keys,
    )


@pytest.fixture(scope="module")
def old():
    return scheduling.solve(jobs())


def starts(schedule):
    return [(batch.task, batch.start) for batch in schedule.batches]


@pytest.mark.parametrize("now", [0, 1, 2, 3.3, 12])
def test_where_nothing_has_changed_nothing_moves(old, now):
    new = scheduling.reschedule(jobs(), old, now)
    assert (new.status, new.objective, new.now) == ("optimal", old.objective, now)
    assert (new.batches, new.moves) == (old.batches, ())


def test_after_a_breakdown_it_lists_what_moved_and_what_is_late(old):
    new = scheduling.reschedule(jobs(downtime={"Reactor": [[2, 3]]}), old, 1)
    assert starts(new) == [("A", 0), ("B", 3), ("C", 5)]
    assert [(x.task, x.change, x.old_start, x.start) for x in new.moves] == [
        ("B", "moved", 2, 3),
        ("C", "moved", 4, 5),
    ]
    assert [order.lateness for order in new.orders] == [0, 1, 1]
    assert "Now late: for B (1 of B due at 4) by 1 and for C" in new.headline()


def test_what_has_started_stays_even_where_another_order_would_pay(old):
    rush = {"material": "C", "amount": 1, "due": 2, "late_cost": 100}
    problem = jobs(orders=[*jobs().to_dict()["orders"], rush])
    assert starts(scheduling.solve(problem))[0] == ("C", 0)
    assert starts(scheduling.reschedule(problem, old, 0.5))[:2] == [("A", 0), ("C", 2)]


def test_a_breakdown_pauses_a_batch_that_can_and_is_refused_for_one_that_cannot(old):
    broken = jobs(downtime={"Reactor": [[1, 2]]})
    with pytest.raises(InputError, match=r"batches\.0\.start.*A on Reactor.*pausable"):
        scheduling.reschedule(broken, old, 1)
    new = scheduling.reschedule(broken.replace({"tasks.A.pausable": True}), old, 1)
    assert (new.batches[0].start, new.batches[0].end) == (0, 3)


def test_a_rescheduling_can_be_rescheduled(old):
    first = scheduling.reschedule(jobs(downtime={"Reactor": [[2, 3]]}), old, 1)
    second = scheduling.reschedule(jobs(downtime={"Reactor": [[2, 3], [5, 8]]}), first, 5)
    assert starts(second) == [("A", 0), ("B", 3), ("C", 8)]
    assert [move.task for move in second.moves] == ["C"]


@pytest.mark.parametrize(
    ("now", "words"), [(13, "past the horizon"), (-1, "at least 0"), ("x", "")]
)
def test_a_bad_time_is_named(old, now, words):
    with pytest.raises(InputError, match=f"now: .*{words}"):
        scheduling.reschedule(jobs(), old, now)


def test_a_firm_order_that_a_breakdown_rules_out_gets_a_date_that_works(old):
    problem = jobs(downtime={"Reactor": [[2, 5]]}).replace({"orders.1.late_cost": None})
    new = scheduling.reschedule(problem, old, 2)
    assert new.status == "infeasible"
    assert new.diagnosis.fixes[0].changes == {"orders.1.due": 7}
    for fix in new.diagnosis.fixes:
        assert scheduling.reschedule(problem.replace(fix.changes), old, 2).has_solution


def test_the_diagnosis_names_only_the_orders_that_conflict():
    dues = ("A", 3), ("C", 12), ("B", 3.5), ("C", 8), ("A", 10)
    problem = jobs(orders=[{"material": name, "amount": 1, "due": due} for name, due in dues])
    problem = problem.replace({"tasks.B.units.Reactor.min_batch": 0})
    diagnosis = scheduling.solve(problem).diagnosis
    assert [f"orders.{k} " in diagnosis.conflict for k in range(5)] == [1, 0, 1, 0, 0]
    assert {"orders.2.due": 4} in [fix.changes for fix in diagnosis.fixes]
    assert any(fix.description.startswith("drop orders.") for fix in diagnosis.fixes)
    assert all(scheduling.solve(problem.replace(x.changes)).has_solution for x in diagnosis.fixes)


def test_the_diagnosis_finds_the_amount_that_can_be_made():
    problem = jobs(orders=[{"material": "A", "amount": 7, "due": 5}])
    fixes = scheduling.solve(problem).diagnosis.fixes
    assert [x.changes for x in fixes] == [
        {"orders.0.due": 14, "horizon": 14},
        {"orders.0.amount": 2},
    ]


def test_where_the_search_for_an_amount_fails_the_stock_in_hand_gives_one(monkeypatch):
    monkeypatch.setattr(Orders, "_smaller", lambda *_: None)
    problem = jobs(orders=[{"material": "A", "amount": 3, "due": 5}])
    assert scheduling.solve(problem).diagnosis.fixes[-1].changes == {"orders.0.amount": 2}


def test_the_diagnosis_names_a_delivery_that_has_no_room():
    problem = jobs(deliveries=[{"material": "C", "amount": 5, "time": 1}])
    conflict = scheduling.solve(problem.replace({"materials.C.capacity": 2})).diagnosis.conflict
    assert "stocks.C: the stock at time 1 is 5, above capacity" in conflict


def test_the_command_takes_a_date_and_its_report_shows_the_changes(tmp_path, capsys):
    measures = {"time": "h", "start": "2026-03-02 06:00"}
    files = [tmp_path / name for name in ("week.toml", "old.json", "new.html")]
    scheduling.save(scheduling.solve(jobs(measures=measures)), files[1])
    broken = jobs(measures=measures, downtime={"Reactor": [[1, 2]]})
    scheduling.save(broken.replace({"tasks.A.pausable": True}), files[0])
    command.configure(parser := argparse.ArgumentParser())
    flags = ["--now", "2026-03-02 07:00", "--json", "--report", str(files[2])]
    assert command.run(parser.parse_args([str(files[0]), str(files[1]), *flags])) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["now"], len(result["moves"])) == (1, 2)
    page = files[2].read_text("utf-8")
    assert "<title>B on Reactor\nsize 1\nMon 02 Mar 2026 09:00 to Mon 02 Mar 2026 11:00" in page
    assert all(f">{word}<" in page for word in ("frozen", "paused", "late", "moved or new"))
    assert "<script" not in page
