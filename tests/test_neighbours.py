"""The library beside other users of its solvers in one process."""

import subprocess
import sys

from tests.support import EXAMPLES

SCRIPT = """
import sys, highspy, gpdesign
theirs = highspy.Highs()
theirs.silent()
theirs.setOptionValue("threads", 2)
theirs.minimize(theirs.addVariable(0, 1))
print(*(gpdesign.solve(gpdesign.load(path)).status for path in sys.argv[1:]))
"""


def test_every_kind_solves_after_highs_was_started_with_more_threads():
    files = sorted(EXAMPLES.glob("*.toml"))
    statuses = subprocess.check_output([sys.executable, "-c", SCRIPT, *files], text=True).split()
    assert statuses == ["optimal"] * len(files)
