"""Chooses where to split a node."""

import math
from typing import NamedTuple

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.engine.search.evaluate import WHOLE, Evaluator
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.spatial import secant_errors, split_point

DOWN, UP = 0, 1
_GUESS_WEIGHT = 0.5
_MOST_TRIALS = 8
_LARGE_TREE = 60
_EPS = 1e-7


class Lesson(NamedTuple):
    """A branch whose effect on the bound is still to be seen."""

    direction: int
    place: int
    distance: float
    before: float


class Child(NamedTuple):
    bound: float
    box: Box
    lesson: Lesson | None = None


class PseudoCosts:
    """For each discrete column and direction, the mean rise of the bound for each unit moved."""

    def __init__(self, count: int) -> None:
        self.counts = np.zeros((2, count))
        self._totals = np.zeros((2, count))

    def copy(self) -> "PseudoCosts":
        twin = PseudoCosts(0)
        twin.counts, twin._totals = self.counts.copy(), self._totals.copy()
        return twin

    def learn(self, lesson: Lesson, bound: float) -> None:
        if math.isfinite(rise := bound - lesson.before):
            self._totals[lesson.direction, lesson.place] += max(rise, 0) / lesson.distance
            self.counts[lesson.direction, lesson.place] += 1

    def rises(self, distances: Floats, stakes: Floats) -> Floats:
        """The expected rises for moving so far down and up.

        Until more is known, a column matters in step with its stake in the objective.
        """
        stakes = stakes + 0.05 * stakes.sum() / max(len(stakes), 1) + 1e-12
        usual = (self._totals.sum(axis=1) + 1e-3) / (self.counts @ stakes + 5e-3)
        guesses = _GUESS_WEIGHT * usual[:, None] * stakes
        return np.asarray(distances * (self._totals + guesses) / (self.counts + _GUESS_WEIGHT))


def _score(down: Floats | float, up: Floats | float) -> Floats:
    """A branch is good when both of its sides raise the bound."""
    return np.asarray(np.sqrt(np.maximum(down, _EPS) * np.maximum(up, _EPS)))


def _halves(box: Box, column: int, below: float, above: float) -> tuple[Box, Box]:
    down, up = box.copy(), box.copy()
    down.upper[column], up.lower[column] = below, above
    return down, up


class Brancher:
    """Pseudo-cost branching, with trial solves for the columns that it knows nothing of yet."""

    def __init__(self, incumbent: BestPoint, evaluator: Evaluator, costs: PseudoCosts) -> None:
        self._incumbent, self._evaluator, self._costs = incumbent, evaluator, costs
        self._domains = incumbent.program.domains
        self._powers = abs(incumbent.program.exponents_transposed)
        self._splits = 0

    def split(self, box: Box, bound: float, relaxed: Relaxed) -> list[Child]:
        """Children that cover the box, the more promising one first."""
        program, columns = self._incumbent.program, self._domains.columns
        chosen = relaxed.x[columns]
        edges = np.array([self._domains.floor(chosen), self._domains.ceiling(chosen)])
        distances = np.abs(edges - chosen)
        is_split = (distances.min(axis=0) > WHOLE / 2) & (box.lower[columns] < box.upper[columns])
        stakes = self._powers @ (relaxed.certificate.prices * relaxed.terms)
        rises = self._costs.rises(distances, stakes[columns] + np.abs(program.cost[columns]))
        scores = np.where(is_split, _score(*rises), 0)
        errors = secant_errors(program, box, relaxed.x)
        if errors.max(initial=0) > scores.max(initial=0):
            column = int(program.rewards.columns[errors.argmax()])
            return self._split_range(box, bound, column, relaxed.x)
        if not is_split.any():
            return self.split_blindly(box, bound) if (box.lower < box.upper).any() else []

        def children(place: int) -> list[Child]:
            halves = _halves(box, columns[place], *edges[:, place])
            return [
                Child(bound, half, Lesson(direction, place, distances[direction, place], bound))
                for direction, half in enumerate(halves)
            ]

        tried = {}
        # The larger the tree grows, the more it pays to be sure.
        self._splits += 1
        enough = min(1 + self._splits // 150, 4)
        unknown = np.flatnonzero(is_split & (self._costs.counts.min(axis=0) < enough))
        # With cuts a trial is dear, and only a large tree repays it.
        is_dear = self._evaluator.has_cuts and self._splits <= _LARGE_TREE
        if is_split.sum() > 1 and self._evaluator.is_warm and not is_dear:
            for place in unknown[np.argsort(-scores[unknown], kind="stable")][
                :_MOST_TRIALS
            ].tolist():
                tried[place] = [self._tried(child) for child in children(place)]
                if max(child.bound for child in tried[place]) >= self._incumbent.cutoff:
                    return sorted(tried[place], key=lambda child: child.bound)
                rises[:, place] = [child.bound - bound for child in tried[place]]
                scores[place] = _score(*rises[:, place])
        best = int(scores.argmax())
        pair = tried.get(best) or children(best)
        return pair if rises[DOWN, best] < rises[UP, best] else pair[::-1]

    def _tried(self, child: Child) -> Child:
        assert child.lesson
        bound = max(child.bound, self._evaluator.glance(child.box))
        self._costs.learn(child.lesson, min(bound, self._incumbent.cutoff))
        return Child(bound, child.box)

    def _split_range(self, box: Box, bound: float, column: int, x: Floats) -> list[Child]:
        at = split_point(box, column, x)
        down, up = (Child(bound, half) for half in _halves(box, column, at, at))
        if column in self._domains.columns:
            for child in (down, up):
                self._domains.shrink(child.box)
        return [down, up] if x[column] <= at else [up, down]

    def split_blindly(self, box: Box, bound: float) -> list[Child]:
        """Halve a discrete range without a point to go by; nothing if all are fixed."""
        columns = self._domains.columns
        low, high = box.lower[columns], box.upper[columns]
        unfixed = np.flatnonzero((low < high) & np.isfinite(high - low))
        if not len(unfixed):
            return []
        place = unfixed[0]
        below = self._domains.floor(np.where(np.isfinite(high - low), (low + high) / 2, 0), 0.0)
        above = self._domains.ceiling(below + 3 * WHOLE)
        return [
            Child(bound, half) for half in _halves(box, columns[place], below[place], above[place])
        ]
