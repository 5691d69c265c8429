"""What has happened before planning begins, in the user's units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from scheduling.network.problem import NetworkProblem
from scheduling.network.replay import Replay
from scheduling.network.result import Batch, Changeover
from scheduling.network.sizes import ROUNDING


@dataclass(frozen=True)
class Past:
    """By default there is none, and planning begins at time 0.

    Attributes:
        now: When planning begins. The transfers of that instant are still to come.
        batches: Those that started before `now`. A release at `now` or later is still open.
        releases: By unit, when the problem's running batch is released; the same holds.
        changeovers: Those that began before `now`.
        leaves: By place in the problem, when each order that has left did so.
    """

    now: float = 0.0
    batches: Sequence[Batch] = ()
    releases: Mapping[str, float] = field(default_factory=dict)
    changeovers: Sequence[Changeover] = ()
    leaves: Mapping[int, float] = field(default_factory=dict)

    @property
    def cut(self) -> float:
        """What happens before this is past. It is `now`, less what rounding may have lost."""
        return self.now * (1 - ROUNDING) if self.now else -math.inf

    def replay(self, problem: NetworkProblem) -> Replay:
        """What would follow if no other batch were to start."""
        return Replay(problem, self.batches, self.releases, self.changeovers, self.leaves, self.now)
