import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import pytest

import gpdesign
from gpdesign.analysis.sweeps import runner
from gpdesign.cli import main
from tests.analysis.sweeps.support import answers, read_csv, vessel
from tests.support import EXAMPLES, example

VARY = {"horizon": "4000:5000:12"}
posix_only = pytest.mark.skipif(os.name != "posix", reason="kills processes by signal")


class Faulty(ThreadPoolExecutor):
    """Gives `fault(horizon)`, if any, in place of a point's answer."""

    def __init__(self, fault):
        super().__init__(1)
        self._fault = fault

    def submit(self, function, *task):
        if (error := self._fault(task[2]["horizon"])) is None:
            return super().submit(function, *task)
        future = Future()
        future.set_exception(error)
        return future

    def shutdown(self, wait=True, kill_workers=False):
        super().shutdown(wait)


def test_threads_give_the_very_same_rows_and_switches():
    plant, vary = example("multipurpose"), {"horizon": "3500:9000:20"}
    alone = gpdesign.sweep(plant, vary, workers=1)
    with ThreadPoolExecutor(3) as threads:
        shared = gpdesign.sweep(plant, vary, executor=threads)
    assert answers(shared) == answers(alone)
    assert shared.switches == alone.switches != ()


def test_a_task_that_errs_is_tried_again_and_then_is_a_row():
    once = [OSError("lost")]

    def fault(horizon):
        return OSError("always") if horizon == 5000 else once.pop() if once else None

    with Faulty(fault) as executor:
        found = gpdesign.sweep(vessel(), VARY, executor=executor)
    assert found["status"] == ["optimal"] * 11 + ["failed"]
    assert found["message"][-1] == "OSError: always"


def test_a_broken_executor_leaves_its_points_for_the_next_run(tmp_path):
    out = tmp_path / "rows.csv"
    with Faulty(lambda horizon: BrokenExecutor() if horizon == 5000 else None) as executor:
        found = gpdesign.sweep(vessel(), VARY, executor=executor, out=out)
    assert not found.complete
    assert "the executor stopped" in found.headline()
    assert gpdesign.sweep(vessel(), VARY, out=out)["status"] == ["optimal"] * 12


def test_only_the_point_that_kills_its_workers_fails(monkeypatch):
    def fault(horizon):
        return BrokenExecutor() if horizon == 4000 else None

    monkeypatch.setattr(runner, "local_pool", lambda workers: Faulty(fault))
    found = gpdesign.sweep(vessel(), VARY, workers=2)
    assert found["status"] == ["failed"] + ["optimal"] * 11


@pytest.mark.parametrize(("worth", "pools"), [(0, [2]), (1e9, [])])
def test_workers_start_by_default_once_they_would_pay(monkeypatch, worth, pools):
    started = []
    monkeypatch.setattr(runner, "_FIRST_LOOK", 0)
    monkeypatch.setattr(runner, "_WORTH_WORKERS", worth)
    monkeypatch.setattr(runner, "usable_cores", lambda: 2)
    monkeypatch.setattr(runner, "local_pool", lambda n: started.append(n) or Faulty(lambda _: None))
    assert gpdesign.sweep(vessel(), VARY)["point"] == list(range(12))
    assert started == pools


@posix_only
def test_a_killed_script_leaves_no_workers_and_resumes(tmp_path):
    out, vary = tmp_path / "rows.csv", {"horizon": "4000:5000:20"}
    (tmp_path / "unguarded.py").write_text(
        "import os, signal, gpdesign\n"
        "print('started', flush=True)\n"
        f"plant = gpdesign.MultipurposePlant.from_dict({vessel().to_dict()})\n"
        "def die(row):\n"
        "    if row['point'] >= 10:\n"
        "        os.kill(os.getpid(), signal.SIGKILL)\n"
        f"gpdesign.sweep(plant, {vary}, out='rows.csv', workers=2, callback=die)\n"
    )
    # The pipes close only when the last worker has gone.
    done = subprocess.run(
        [sys.executable, "unguarded.py"], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (-signal.SIGKILL, b"started\n")
    kept, solved = [int(row["point"]) for row in read_csv(out)], []
    gpdesign.sweep(vessel(), vary, out=out, callback=lambda row: solved.append(row["point"]))
    assert kept and solved
    assert sorted(kept + solved) == [int(row["point"]) for row in read_csv(out)] == list(range(20))


@posix_only
def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    plant, vary, out = example("multipurpose"), {"horizon": "4000:9000:30"}, tmp_path / "rows.csv"
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        (first,), rows = client.run(os.getpid).values(), []

        def kill_midway(row):
            rows.append(row)
            if len(rows) == 10:
                os.kill(first, signal.SIGKILL)
                time.sleep(0.1)

        found = gpdesign.sweep(plant, vary, executor=client, out=out, callback=kill_midway)
        assert list(client.run(os.getpid).values()) not in ([first], [])
        drawn = {"vary": {"horizon": "normal(6000,300)"}, "design": gpdesign.solve(plant)}
        there = gpdesign.sobol(plant, **drawn, executor=client)
        assert there.has_answer and there.indices == gpdesign.sobol(plant, **drawn).indices
        command = ["sweep", str(EXAMPLES / "multipurpose.toml"), "--vary", "horizon=6000", "--json"]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
    assert json.loads(capsys.readouterr().out)["statuses"] == {"optimal": 1}
    assert answers(found) == answers(gpdesign.sweep(plant, vary, workers=1))
    assert [int(row["point"]) for row in read_csv(out)] == list(range(30))
