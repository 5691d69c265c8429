"""Each stage's number of vessels, M = N G, as one more thing to branch on.

Where vessels run in phase, cost and capacity depend mostly on M and hardly on how the vessels are
grouped, so a branch on N or G alone moves the bound little. M cuts off no design.
"""

import cvxpy as cp
import numpy as np

from gpdesign.multipurpose.model import MergedModel

_MOST_COUNTS = 400
_FEWEST_STAGES = 8  # A smaller tree does not repay the dearer nodes.


def count_vessels(model: MergedModel) -> None:
    """Add M and its rules to the model, if it has vessels in phase and enough stages."""
    arrays = model._arrays
    if (
        not model._vessels.share_batches
        or len(arrays.stages) < _FEWEST_STAGES
        or (arrays.max_units * arrays.max_in_phase).max() > _MOST_COUNTS
    ):
        return
    vessels = cp.Variable(len(arrays.stages), pos=True, name="vessels")
    rules = [vessels == cp.multiply(model.units, model.in_phase)]
    ranges = np.column_stack([arrays.min_units, arrays.max_units, arrays.max_in_phase])
    for fewest, most, in_phase in np.unique(ranges, axis=0):
        alike = np.flatnonzero((ranges == (fewest, most, in_phase)).all(axis=1))
        counts = np.outer(np.arange(fewest, most + 1), np.arange(1, in_phase + 1))
        rules.append(cp.FiniteSet(vessels[alike], np.unique(counts)))
    model.problem = cp.Problem(model.problem.objective, [*model.problem.constraints, *rules])
