"""Rules that follow from the others, but give the search more to work with.

Where vessels run in phase, cost and capacity depend mostly on a stage's M = N G vessels, and
hardly on how they are grouped, so it pays to branch on M. From S B <= G V and t <= N TL, each
product's hours per unit are at least t S / (M V), and so at least that with the largest V.
"""

import cvxpy as cp
import numpy as np

from gpdesign.multipurpose.model import MergedModel

_MOST_COUNTS = 400


def count_vessels(model: MergedModel) -> None:
    """Add M and its rules to the model, if it has vessels in phase."""
    arrays = model._arrays
    if (
        not model._vessels.share_batches
        or (arrays.max_units * arrays.max_in_phase).max() > _MOST_COUNTS
    ):
        return
    vessels, (i, j) = cp.Variable(len(arrays.stages), pos=True, name="vessels"), arrays.visits
    least = (arrays.times * arrays.size_factors / arrays.max_volume)[i, j]
    rules = [
        vessels == cp.multiply(model.units, model.in_phase),
        least <= cp.multiply(model._hours_per_unit[i], vessels[j]),
    ]
    ranges = np.column_stack([arrays.min_units, arrays.max_units, arrays.max_in_phase])
    for fewest, most, in_phase in np.unique(ranges, axis=0):
        alike = np.flatnonzero((ranges == (fewest, most, in_phase)).all(axis=1))
        counts = np.outer(np.arange(fewest, most + 1), np.arange(1, in_phase + 1))
        rules.append(cp.FiniteSet(vessels[alike], np.unique(counts)))
    model.problem = cp.Problem(model.problem.objective, [*model.problem.constraints, *rules])
