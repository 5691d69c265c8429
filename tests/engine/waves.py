"""What the tests of the searches in waves share."""

import math

import numpy as np
import pytest

from gpdesign.solvers import vertices


def assert_proves(result, best):
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    if best < math.inf:
        assert result.objective == pytest.approx(best, rel=2e-5)
        assert result.bound <= best * (1 + 1e-6)


def spoil_steps(monkeypatch):
    """The multipliers go wrong, and some nodes are falsely said to have no point."""
    step, rng = vertices._step, np.random.default_rng(0)

    def spoilt(stack, *arguments):
        cuts, is_blocked = step(stack, *arguments)
        stack.edges[...] *= rng.uniform(0.99, 1.05, stack.edges.shape)
        return cuts, is_blocked | (rng.random(len(is_blocked)) < 0.3)

    monkeypatch.setattr(vertices, "_step", spoilt)
