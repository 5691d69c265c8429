"""What the grid and event models share: batches that span points of one timeline.

`rules.add_rules` states the rules on it. Whatever depends on the time of a point is asked of the
subclass: a grid answers with numbers, and the event model with variables.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from scheduling.backends.milp import Answer
from scheduling.network.models.base import LARGEST_MODEL, Candidate, NetworkMilp, Term, Terms
from scheduling.network.plant import Operation, Plant, Run

__all__ = ["LARGEST_MODEL", "Candidate", "Link", "NetworkMilp", "Term", "Terms", "TimelineMilp"]


class Link(NamedTuple):
    """A changeover of length `gap` that a model may place between two points."""

    unit: str
    first: int
    last: int
    gap: float
    chosen: Term


class TimelineMilp(NetworkMilp):
    """A batch starts at one point and runs to a later one, then leaves or waits in its unit.

    Interval k lies between points k and k + 1.
    """

    def __init__(self, plant: Plant, terms: Terms, points: int) -> None:
        super().__init__(plant, terms)
        self.points = points
        self.origin = 0
        """The point at `plant.now`."""
        self.underway: list[Candidate] = []
        """The ways in which the running batches can lie on the timeline."""
        self.starting: dict[tuple[Operation, int], list[Candidate]] = defaultdict(list)
        self.ending: dict[tuple[Operation, int], list[Candidate]] = defaultdict(list)
        self.leaving: dict[tuple[Operation, int], Term] = {}
        self.waiting: dict[tuple[Operation, int], Term] = {}
        self.busy: dict[tuple[str, int], list[Term]] = defaultdict(list)
        self.needs_uptime: dict[tuple[str, int], list[Term]] = defaultdict(list)
        """Those of `busy` that cannot be in their unit during downtime."""
        self.flows: dict[tuple[str, int], list[Term]] = defaultdict(list)
        self.loads: dict[tuple[str, int], list[Term]] = defaultdict(list)
        self.links: list[Link] = []
        self.departures: dict[int, dict[int, Term]] = {}
        """For each order that may be late, by its place, whether it leaves at each point."""

    def waits_apart(self, operation: Operation) -> bool:
        """Whether waiting needs variables of its own, rather than a longer span."""
        raise NotImplementedError

    def changeover_spans(self, gap: float, point: int) -> Iterable[int]:
        """The points from which a changeover of this length can be over at `point`."""
        raise NotImplementedError

    def reached(self, time: float, point: int) -> Term:
        """1 from the point of one of the plant's fixed times on, and 0 before it."""
        raise NotImplementedError

    def not_before(self, point: int, time: float, switch: Term) -> None:
        """If `switch` is 1, the point is at `time` or later."""
        raise NotImplementedError

    def within(self, point: int, since: Term, wait: float) -> Term:
        """1 only if the point is at most `wait` after `since`. Point `points` is the horizon."""
        raise NotImplementedError

    def time_if(self, point: int, since: float, switch: Term) -> Term:
        """At least the time from `since` to the point if `switch` is 1, and else at least 0."""
        raise NotImplementedError

    def end_time(self, operation: Operation, point: int) -> Term:
        """No later than the real end of any of the operation's batches that end at this point."""
        return self.times[point]

    def early_outputs(self, operation: Operation, work: float) -> dict[int, Term]:
        """By point, the size of the batch that has then had so much processing."""
        raise NotImplementedError

    def paused(self, operation: Operation, interval: int) -> Term:
        """1 if the whole interval is a pause for the operation, and 0 if not."""
        raise NotImplementedError

    def limit(self, utility: str, interval: int) -> Term:
        raise NotImplementedError

    def batch_bill(self, utility: str, batch: Candidate) -> Term:
        raise NotImplementedError

    def wash_bill(self, utility: str, link: Link) -> Term:
        """For a load of 1."""
        raise NotImplementedError

    def point_of(self, time: float) -> dict[int, Term]:
        """For each point that may be that of a fixed time, whether it is."""
        steps = [0, *(self.reached(time, point) for point in range(self.origin, self.points))]
        rises = {self.origin + k: steps[k + 1] - steps[k] for k in range(len(steps) - 1)}
        return {point: rise for point, rise in rises.items() if not is_zero(rise)}

    def unless(self, off: Term, amount: Term, most: float) -> Term:
        """At least `amount`, which is at most `most`, if `off` is 0, and else at least 0."""
        if isinstance(off, int):
            return 0 if off else amount
        part = self.variable("part")
        self.require(part >= amount - most * off)
        return part

    def runs(self, answer: Answer) -> list[Run]:
        times, runs = [answer.value(time) for time in self.times], []
        washes = defaultdict(list)
        for link in self.links:
            if self.plant.washes[link.unit] and answer.value(link.chosen) > 0.5:
                washes[link.unit].append(link.first)
        for operation, first, last, chosen, size in (*self.underway, *self.candidates):
            if answer.value(chosen) > 0.5:
                leaves = last
                while answer.value(self.waiting.get((operation, leaves), 0)) > 0.5:
                    leaves += 1
                # Only the last changeover before a batch can be its own.
                wash = max((times[k] for k in washes[operation.unit] if k < first), default=None)
                span = times[first], times[last], times[leaves]
                runs.append(Run(operation, *span, answer.value(size), wash))
        return runs

    def leaves(self, answer: Answer) -> dict[int, float]:
        return {
            place: answer.value(self.times[point])
            for place, points in self.departures.items()
            for point, leaves in points.items()
            if answer.value(leaves) > 0.5
        }


def is_zero(term: Term) -> bool:
    """Whether it is the number 0. With `==`, a PuLP term would give a constraint."""
    return isinstance(term, int | float) and not term
