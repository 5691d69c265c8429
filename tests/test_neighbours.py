"""The library beside other users of its solvers in one process."""

import subprocess
import sys

import psutil
import pulp
import pytest

import gpdesign
from tests.support import EXAMPLES, example

KINDS = "multipurpose", "multiperiod", "retrofit", "network", "cyclic"
FILES = [EXAMPLES / f"{kind}.toml" for kind in KINDS]
SCRIPT = """
import sys, highspy, gpdesign
theirs = highspy.Highs()
theirs.silent()
theirs.setOptionValue("threads", 2)
theirs.minimize(theirs.addVariable(0, 1))
print(*(gpdesign.solve(gpdesign.load(path)).status for path in sys.argv[1:]))
"""


def test_every_kind_solves_after_highs_was_started_with_more_threads():
    statuses = subprocess.check_output([sys.executable, "-c", SCRIPT, *FILES], text=True).split()
    assert statuses == ["optimal"] * len(FILES)


AFTERWARDS = """
import sys, highspy, gpdesign
for path in sys.argv[1:]:
    gpdesign.solve(gpdesign.load(path))
    for threads in (2, 1):
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", threads)
        theirs.addVariable(0, 1)
        print(theirs.run().name)
        highspy.Highs.resetGlobalScheduler(True)
"""


def test_a_solve_leaves_highs_free_to_start_with_any_threads():
    said = subprocess.check_output([sys.executable, "-c", AFTERWARDS, *FILES], text=True).split()
    assert said == ["kOk"] * 2 * len(FILES)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_a_solver_program_that_ignores_its_limit_is_killed(tmp_path, monkeypatch):
    program = tmp_path / "cbc"
    program.write_text(f"#!{sys.executable}\nimport time\ntime.sleep(600)\n")
    program.chmod(0o755)
    monkeypatch.setattr(
        pulp, "getSolver", lambda _, **keys: pulp.COIN_CMD(path=str(program), **keys)
    )
    result = gpdesign.solve(example("network"), method="discrete", solver="COIN_CMD", time_limit=1)
    assert result.stop == "time_limit"
    assert not [p for p in psutil.Process().children() if str(program) in p.cmdline()]
