"""Branching on the range of a reward, whose secant is loose in the middle.

A reward w exp(r x) is convex, so between two ends it is at most its secant, and cost - secant is at
most the true objective.
"""

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box, Program

_TOWARD_MIDDLE = 0.25


def secant_errors(program: Program, box: Box, x: Floats) -> Floats:
    """By how much each reward's secant overstates it at x."""
    rewards = program.rewards
    if not len(rewards.columns):
        return rewards.weights
    slopes, intercepts = rewards.secants(box)
    errors = slopes * x[rewards.columns] + intercepts - rewards.values(x)
    return np.where(errors > 1e-13, errors, 0)


def split_point(box: Box, column: int, x: Floats) -> float:
    """Near x, where both new secants are exact, but never at the very edge."""
    middle = (box.lower[column] + box.upper[column]) / 2
    return float(x[column] + _TOWARD_MIDDLE * (middle - x[column]))
