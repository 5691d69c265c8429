"""No answer and no problem is lost to a signal, a pipe, a full disk or a slip in a name."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import gpdesign
from gpdesign.files import locks
from tests.files.support import FORMAT_1, PLANT, with_csv, written
from tests.support import EXAMPLES

PROBLEM = EXAMPLES / "multipurpose.toml"
RESULT = gpdesign.load_result(FORMAT_1 / "multipurpose.result.json")
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /dev/full")
# Two signals come at the first report of progress, as `timeout` sends them.
TERMINATED = """
import functools, os, signal, sys
import gpdesign
from gpdesign.cli import main
signal.signal(signal.SIGINT, getattr(signal, sys.argv[1]))
def terminate(progress):
    for _ in range(2):
        os.kill(os.getpid(), signal.SIGTERM)
gpdesign.solve = functools.partial(gpdesign.solve, callback=terminate)
sys.exit(main(sys.argv[2:]))
"""


@posix_only
@pytest.mark.parametrize("on_interrupt", ["default_int_handler", "SIG_IGN"])
def test_sigterm_stops_the_search_and_writes_the_result(tmp_path, on_interrupt):
    solve = ["solve", EXAMPLES / "cyclic.toml", "--gap=0", "--out", tmp_path / "r.json"]
    ended = subprocess.run([sys.executable, "-c", TERMINATED, on_interrupt, *solve])
    assert ended.returncode in (0, 1)
    assert gpdesign.load_result(tmp_path / "r.json").stop == "interrupted"


@posix_only
def test_a_closed_pipe_loses_no_file(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    files = ["--out", tmp_path / "r.csv", "--plot", tmp_path / "r.svg"]
    command = [sys.executable, "-u", "-m", "gpdesign", "solve", PROBLEM, *files]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (141, b"")
    assert sorted(os.listdir(tmp_path)) == ["r.csv", "r.svg"]


@posix_only
def test_a_full_disk_under_standard_output_gives_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "gpdesign", "example", "cyclic"]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2
    assert ended.stderr == "error: the output cannot be written: No space left on device\n"


@posix_only
def test_a_full_disk_is_found_before_the_solve(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: open("/dev/full", "wb"))  # noqa: SIM115
    code, out, err = run("solve", PROBLEM, "--out", tmp_path / "r.json")
    assert (code, out, err.count("\n")) == (2, "", 1) and "No space left" in err


@pytest.mark.parametrize("marker", ["~$r.xlsx", ".~lock.r.xlsx#"])
def test_a_file_that_is_open_is_found_before_the_solve(run, tmp_path, marker):
    gpdesign.save(RESULT, tmp_path / "r.xlsx")
    written(tmp_path / marker, "someone")
    code, out, err = run("solve", PROBLEM, "--out", tmp_path / "r.xlsx")
    assert (code, out, err.count("\n")) == (2, "", 1) and "is open in a spreadsheet" in err


@pytest.mark.parametrize("name", ["p.xlsx", "p.json", "faulty.json", "products.csv"])
def test_a_result_never_replaces_a_problem(run, tmp_path, name):
    with_csv(tmp_path)
    gpdesign.save(PLANT, tmp_path / "p.xlsx")
    gpdesign.save(PLANT, tmp_path / "p.json")
    written(tmp_path / "faulty.json", json.dumps(PLANT.to_dict())[:-9])
    before = (tmp_path / name).read_bytes()
    code, out, err = run("solve", PROBLEM, "--out", tmp_path / name)
    assert (code, out) == (2, "") and "a result never replaces" in err
    with pytest.raises(gpdesign.InputError, match="a result never replaces"):
        gpdesign.save(RESULT, tmp_path / name)
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize("name", ["r.xlsx", "r.json", "r.csv"])
def test_a_result_replaces_a_result(tmp_path, name):
    gpdesign.save(RESULT.model_copy(update={"objective": 1.0}), tmp_path / name)
    before = (tmp_path / name).read_bytes()
    gpdesign.save(RESULT, tmp_path / name)
    assert (tmp_path / name).read_bytes() != before


def test_on_windows_the_lock_is_a_byte_past_the_data(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, count):
        if (place := os.lseek(descriptor, 0, os.SEEK_CUR)) in held:
            raise PermissionError
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))
    path = written(tmp_path / "rows.csv", "rows")
    with path.open("a+b", buffering=0) as first:
        assert locks.try_lock(first) and first.read() == b"rows"
        assert "another sweep" in locks.why_in_use(path)
    assert min(held) > 2**30
