"""Whether a min_fill is what makes a plant infeasible, and what would do in its place."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpdesign.core.problem import Problem
from gpdesign.plant.changes import changed
from gpdesign.plant.diagnosis.limits import written
from gpdesign.plant.diagnosis.repair import FITS, FeasibilityRepair, as_fix
from gpdesign.plant.hooks import KindHooks, Obstacle

_IN_WORDS = {
    0.1: "a tenth",
    0.2: "a fifth",
    0.25: "a quarter",
    0.5: "a half",
    0.75: "three quarters",
}


def fill_obstacles(plant: Problem, hooks: KindHooks[Any, Any]) -> Iterator[Obstacle]:
    """The obstacle, if the plant would do without any min_fill, or makes nothing with them."""
    limits = [limit for limit in hooks.limits(plant) if limit.key == "min_fill"]
    if not limits:
        return
    load = hooks.workload(plant).loads.max()
    without = hooks.workload(changed(plant, {it.path: it.furthest for it in limits})).loads.max()
    if load <= FITS or (without > FITS and np.isfinite(load) == np.isfinite(without)):
        return
    # A plant that is short of time anyway only has to make every product.
    most_load = FITS if without <= FITS else np.finfo(float).max
    values = FeasibilityRepair(plant, hooks, most_load).ways(limits)[0]
    fix, sentences = as_fix(values), []
    for limit, value in values.items():
        stage = limit.path.removeprefix("stages.").removesuffix(".min_fill")
        product = hooks.emptiest(changed(plant, fix.changes), stage)
        part = _IN_WORDS.get(limit.value, f"{100 * limit.value:.4g}%")
        enough = "would do" if most_load == FITS and len(values) == 1 else "is needed"
        sentences.append(
            f"{product} cannot fill the {stage} to {part}: "
            f"a min_fill of at most {written(value)} {enough}."
        )
    yield Obstacle(" ".join(sentences), fix)
