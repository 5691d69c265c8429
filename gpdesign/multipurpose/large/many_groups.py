"""The merged model on the two-sided search."""

from dataclasses import replace

from gpdesign.core.arrays import Bools
from gpdesign.core.monitor import Monitor
from gpdesign.engine.frontend.compiled import Compiled
from gpdesign.engine.program import Program
from gpdesign.engine.search.run import Outcome
from gpdesign.multipurpose.campaigns.cover import CoverLP
from gpdesign.multipurpose.campaigns.groups import compatibilities, conflicts, listed_cliques
from gpdesign.multipurpose.large.two_sided import TwoSidedSearch
from gpdesign.multipurpose.model import MergedModel
from gpdesign.multipurpose.problem import MultipurposePlant

_MANY_PRODUCTS, _MANY_GROUPS = 70, 10_000


def has_many_groups(plant: MultipurposePlant) -> bool:
    if plant.storage or len(plant.products) < _MANY_PRODUCTS:
        return False
    return listed_cliques(compatibilities(conflicts(plant)), _MANY_GROUPS) is None


class ManyGroupsModel(MergedModel):
    def _search(
        self,
        plant: MultipurposePlant,
        compiled: Compiled,
        program: Program,
        monitor: Monitor,
        like: Outcome | None = None,
    ) -> Outcome:
        clashes = conflicts(plant)
        monitor.log("too many product groups to list: generating those that pay")
        search = TwoSidedSearch(program, compatibilities(clashes), monitor)
        outcome = search.run()
        if search.best is None:
            return outcome
        return replace(outcome, separators=(_KnownCover(clashes, search.best.used_groups),))


class _KnownCover(CoverLP):
    """Starts from groups that are known to fit."""

    def __init__(self, clashes: Bools, groups: Bools) -> None:
        super().__init__(clashes)
        self._add(groups)
