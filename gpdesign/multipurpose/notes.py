"""What a reader of a multipurpose design should be warned of."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.status import Stop
from gpdesign.core.table import listed
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts
from gpdesign.multipurpose.campaigns.pricing import greedy_groups
from gpdesign.multipurpose.hours_per_unit import SizedPlant
from gpdesign.multipurpose.problem import MultipurposePlant
from gpdesign.multipurpose.result import MultipurposeDesign
from gpdesign.plant import fictions
from gpdesign.plant.records import passes

_CLIQUES_TRIED = 30
_JOINT_LEVEL = (
    "The design reaches the service_level for all products at once. The bound asks it only of each "
    "horizon constraint alone, and so is weak."
)


def notes_on(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[str]:
    if not design.has_solution:
        return
    sized, names = SizedPlant.of_design(plant, design), list(plant.products)
    runs = [(design.products or {})[name] for name in names]
    counts, batches = np.array([run.batches for run in runs], float), sized.batches_of(design)
    allows_whole = not (plant.storage or plant.is_uncertain)
    remedy = fictions.WHOLE_BATCHES if allows_whole else "Set max_batch to make them smaller."
    yield from fictions.few_batches(counts, names.__getitem__, remedy)
    # A product that needs less than one batch has a smaller one.
    fills = sized.operation.fill_per_unit * batches * np.minimum(counts, 1)[:, None]
    yield from fictions.empty_vessels(sized.arrays, fills, names.__getitem__)
    if allows_whole and not plant.whole_batches:
        hours = sized.operation.whole_hours(batches[:, 0], fictions.whole(counts))
        yield from fictions.overrun(
            plant, _in_series(plant, hours + sized.operation.setups), plant.horizon
        )
    if plant.whole_batches and design.relaxed:
        yield fictions.WHOLE_UNITS
    if design.stop is Stop.METHOD_EXHAUSTED and plant.is_uncertain:
        yield _JOINT_LEVEL
    yield from _shared_tanks(plant, design)


def _in_series(plant: MultipurposePlant, hours: Floats) -> float:
    """The hours of some products that all clash, and so a time that no plan can beat."""
    clashes = conflicts(plant)
    if not compatibilities(clashes).any():
        return float(hours.sum())
    firsts = np.argsort(-hours, kind="stable")[:_CLIQUES_TRIED].tolist()
    return float((greedy_groups(clashes, hours, firsts) @ hours).max())


def _shared_tanks(plant: MultipurposePlant, design: MultipurposeDesign) -> Iterator[str]:
    for after in design.storage or {}:
        users = {name for name, each in plant.products.items() if passes(each, after, plant.stages)}
        running = (each.products for each in design.campaigns or ())
        pairs = (pair for names in running for pair in combinations(names, 2) if users >= {*pair})
        if pair := next(pairs, None):
            yield (
                f"{listed(pair)} run at once and both pass the tank after {after}, which is sized "
                "for one at a time. Set parallel_campaigns = false to keep them apart."
            )
