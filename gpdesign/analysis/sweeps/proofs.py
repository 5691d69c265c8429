"""Carries a proof of optimality from one point of a sweep to the next.

Weak duality holds for any multipliers, so those from the neighbour's search give valid bounds for
the new program too, each linear in the discrete columns. If they rule out all that could beat the
neighbour's design, moved to its new optimum by Newton's method, no search is needed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpdesign.core.arrays import Floats
from gpdesign.core.monitor import Monitor
from gpdesign.engine.presolve import presolved
from gpdesign.engine.program import Box, Program
from gpdesign.engine.relaxation.certificate import Certificate, Witness, certify, recording
from gpdesign.engine.relaxation.nodes import Relaxed
from gpdesign.engine.relaxation.polish import polish
from gpdesign.engine.search.incumbent import BestPoint
from gpdesign.engine.search.run import Outcome

_MOST_WITNESSES = 400
_MOST_NUMBERS = 1_000_000  # In all witnesses, which travel between processes with each point.
_MOST_LEAVES = 200
_SURELY_INFEASIBLE = 1e-8  # For a ray of length 1; well above the tolerance on rows.


@dataclass(frozen=True)
class Neighbour:
    """What one point hands to the next."""

    outcome: Outcome
    witnesses: Sequence[Witness] = ()
    leaves: Box | None = None
    """Boxes on the discrete columns, one in each row, that together hold every choice."""
    misses: int = 0
    """Points in a row that needed a search."""


def solve_near(
    program: Program,
    monitor: Monitor,
    near: Neighbour | None,
    search: Callable[[Outcome | None], Outcome],
) -> tuple[Outcome, Neighbour | None]:
    """The outcome, by the neighbour's proof or else by `search`, and the next one's start."""
    # Where points lie far apart proofs seldom carry, so they are tried less and less often.
    is_due = near is not None and near.misses & (near.misses - 1) == 0
    if near and near.witnesses and is_due and not (monitor.options.solver or monitor.stopped()):
        with np.errstate(invalid="ignore", over="ignore"):
            carried = _carried(program, monitor, near)
        if carried:
            return carried.outcome, replace(carried, outcome=_portable(carried.outcome))
    most = min(_MOST_WITNESSES, _MOST_NUMBERS // (len(program.limits) + len(program.cost)))
    with recording(most) as witnesses:
        outcome = search(near.outcome if near else None)
    if outcome.x is None:
        return outcome, near
    is_whole = len(witnesses) < most and not len(program.rewards.columns)
    misses = near.misses + 1 if near else 0
    return outcome, Neighbour(_portable(outcome), witnesses if is_whole else (), misses=misses)


def _portable(outcome: Outcome) -> Outcome:
    return replace(outcome, separators=())


def _carried(given: Program, monitor: Monitor, near: Neighbour) -> Neighbour | None:
    program, start = presolved(given), near.outcome.x
    if program is None or start is None:
        return None
    if not np.isfinite([side[program.domains.columns] for side in program.box]).all():
        return None
    bounds = _Bounds(program, near.witnesses)
    incumbent = BestPoint(program, monitor)
    own = _follow(incumbent, start, bounds)
    if own is None:
        return None
    bounds.add(own)
    leaves = bounds.cover(near.leaves, incumbent.cutoff)
    if leaves is None:
        return None
    table = bounds.within(leaves)
    bound = min(float(table.max(axis=1).min()), incumbent.value)
    objective, outer_bound = map(program.measure.outer, (incumbent.value, bound))
    outcome = replace(
        near.outcome,
        x=incumbent.best,
        is_attained=False,
        objective=objective,
        bound=outer_bound,
        generated=tuple(incumbent.generated),
        separators=tuple(incumbent.separators),
    )
    used = dict.fromkeys([len(bounds.witnesses) - 1, *table.argmax(axis=1).tolist()])
    return Neighbour(outcome, [bounds.witnesses[place] for place in used], leaves)


def _follow(incumbent: BestPoint, start: Floats, bounds: "_Bounds") -> Witness | None:
    """Offer the best point with the discrete values of `start`. Gives its multipliers."""
    program = incumbent.program
    columns, root = program.domains.columns, program.box
    chosen = start[columns]
    guide = bounds.tightest_at(chosen)
    if guide is None or ((chosen < root.lower[columns]) | (chosen > root.upper[columns])).any():
        return None
    terms = program.terms(start)
    relaxed = Relaxed(start, guide, terms, np.zeros_like(terms), program.excess(start, terms))
    polished = polish(program, root.fixing(columns, chosen), relaxed)
    if polished is None or not incumbent.offer(polished.x):
        return None
    return Witness(polished.multipliers, polished.slopes, ray=False)


class _Bounds:
    """For each witness, a bound on the objective that is linear in the discrete columns."""

    def __init__(self, program: Program, witnesses: Sequence[Witness]) -> None:
        self._program, self._domains = program, program.domains
        self._root = Box(*(side[program.domains.columns] for side in program.box))
        self.witnesses: list[Witness] = []
        self._certificates: list[Certificate] = []
        height, count = len(program.limits), len(program.shifts)
        # Rows that the neighbour found on demand are not in this program; less is still valid.
        self.add(
            *(
                each._replace(multipliers=each.multipliers[:height])
                for each in witnesses
                if len(each.multipliers) >= height and len(each.slopes) == count
            )
        )

    def add(self, *witnesses: Witness) -> None:
        program, columns = self._program, self._domains.columns
        self.witnesses += witnesses
        self._certificates += [certify(program, program.box, *each) for each in witnesses]
        rates = [each.reduced[columns] for each in self._certificates]
        self._rates = np.reshape(rates, (len(rates), len(columns)))
        self._is_ray = np.array([each.ray for each in self.witnesses], bool)
        self._at_root = np.array([each.bound for each in self._certificates])

    def within(self, boxes: Box) -> Floats:
        """Each witness's bound for each box; infinite where it proves the box empty."""
        root = self._root
        lower, upper = np.maximum(boxes.lower, root.lower), np.minimum(boxes.upper, root.upper)
        rising, falling = np.maximum(self._rates.T, 0), np.minimum(self._rates.T, 0)
        table = self._at_root + (lower - root.lower) @ rising + (upper - root.upper) @ falling
        table[np.isnan(table)] = -math.inf
        by_ray = table[:, self._is_ray]
        table[:, self._is_ray] = np.where(by_ray > _SURELY_INFEASIBLE, math.inf, -math.inf)
        table[(lower > upper).any(axis=1)] = math.inf
        return np.asarray(table)

    def tightest_at(self, chosen: Floats) -> Certificate | None:
        table = np.where(self._is_ray, -math.inf, self.within(Box(chosen[None], chosen[None]))[0])
        return self._certificates[table.argmax()] if np.isfinite(table).any() else None

    def cover(self, leaves: Box | None, cutoff: float) -> Box | None:
        """Split boxes until some witness puts each at the cutoff. None if that cannot be done."""
        everything = np.full((1, len(self._domains.columns)), math.inf)
        boxes, settled = leaves or Box(-everything, everything), []
        count = len(boxes.lower)
        while True:
            is_open = self.within(boxes).max(axis=1) < cutoff
            settled.append(np.array(boxes)[:, ~is_open])
            if not is_open.any():
                return Box(*np.concatenate(settled, axis=1))
            count += int(is_open.sum())
            if count > _MOST_LEAVES:
                return None
            halves = [self._split(Box(*box)) for box in np.stack(boxes, axis=1)[is_open]]
            pairs = [pair for pair in halves if pair is not None]
            if len(pairs) < len(halves):
                return None
            boxes = Box(*np.concatenate(pairs, axis=1))

    def _split(self, box: Box) -> Floats | None:
        """The best pair of halves, as lower and upper bounds with a row for each half."""
        domains = self._domains
        low, high = np.maximum(box.lower, self._root.lower), np.minimum(box.upper, self._root.upper)
        free = np.flatnonzero(low < high)
        if not len(free):
            return None
        below = domains.floor((low + high) / 2)
        above = domains.ceiling(below + 1e-7)
        options = np.tile(np.array(box)[:, None, None], (1, len(free), 2, 1))
        each = np.arange(len(free))
        options[1, each, 0, free], options[0, each, 1, free] = below[free], above[free]
        bounds = self.within(Box(*options.reshape(2, -1, len(low)))).max(axis=1).reshape(-1, 2)
        base = self.within(Box(low[None], high[None])).max()
        rises = np.clip(np.nan_to_num(bounds - base), 1e-6, 1)
        return np.asarray(options[:, rises.prod(axis=1).argmax()])
