"""The limits on stages, as constraints for any model of a plant that is made of them."""

from collections.abc import Iterator, Mapping

import cvxpy as cp

from gpdesign.engine.inputs import Inputs
from gpdesign.multipurpose.problem import Stage


def vessel_limits(
    inputs: Inputs, stages: Mapping[str, Stage], volume: cp.Variable, in_phase: cp.Expression
) -> Iterator[cp.Constraint]:
    """`in_phase` is a constant where no stage has a choice."""
    if not in_phase.is_constant():
        yield in_phase >= 1
        yield in_phase <= inputs.of("stages", stages, "max_in_phase")
    yield from inputs.limits(volume, "stages", stages, "min_volume", "max_volume")
    for place, stage in enumerate(stages.values()):
        if stage.standard_volumes:
            yield cp.FiniteSet(volume[place], sorted(set(stage.standard_volumes)))
            yield volume[place] >= stage.volume_range[0]
            yield volume[place] <= stage.volume_range[1]
