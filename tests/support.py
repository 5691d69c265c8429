"""What tests of every kind share."""

import os
import tomllib
from pathlib import Path

import pytest

import gpdesign

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
CASES = Path(os.environ.get("GPDESIGN_CASES", ROOT.parent / "shared" / "cases"))
LONG_RUN = int(os.environ.get("GPDESIGN_SEEDS", "0"))

long_run_only = pytest.mark.skipif(not LONG_RUN, reason="set GPDESIGN_SEEDS for the long run")


def seeds(quick):
    """The seeds of a property test: a few, or GPDESIGN_SEEDS of them in the long run."""
    return range(max(quick, LONG_RUN))


def example(name):
    return gpdesign.load(EXAMPLES / f"{name}.toml")


def case(name):
    """A reference case and its expected values; skips the test where they are absent."""
    if not (CASES / f"{name}.toml").exists():
        pytest.skip("the reference cases are not here")
    expected = tomllib.loads((CASES / "expected.toml").read_text())[name]
    return gpdesign.load(CASES / f"{name}.toml"), expected
