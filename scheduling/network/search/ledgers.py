"""A linear program of events whose order is fixed, and of ledgers that must not go below zero.

A ledger's entries are put in the order of a sketch's times, credits first at a tie. It then holds
in real time if each debit waits for the credits before it and the running total is never negative.
"""

import math
from collections.abc import Hashable
from operator import itemgetter
from typing import NamedTuple

from gpdesign.solvers.lp import LPBuilder
from scheduling.network.plan import TIE, Moment

_LONGEST_ROW = 24


class Change(NamedTuple):
    """An amount of `column` * `per_size` + `fixed`."""

    moment: Moment
    column: int
    per_size: float
    fixed: float = 0.0

    def turned(self) -> "Change":
        return Change(self.moment, self.column, -self.per_size, -self.fixed)


def fixed_moment(time: float) -> Moment:
    return Moment("clock", time, -1, 0, time, {}, time)


class Ledgers:
    """`orders` has each row that stands for the order of two events, with those events."""

    def __init__(self) -> None:
        self.program = LPBuilder()
        self.constant = 0.0
        """The part of the cost that no column has."""
        self.orders: list[tuple[int, Moment, Moment]] = []
        self._waits: dict[tuple[Hashable, Hashable], tuple[float, float]] = {}

    def new_moment(
        self, lane: Hashable, place: int, sketched: float, low: float, high: float
    ) -> Moment:
        return Moment(lane, place, -1, 0, sketched, {self.program.column(low, high): 1.0}, 0.0)

    def charge(self, moment: Moment, price: float) -> None:
        """Add price * its time to the cost."""
        self.constant += price * moment.constant
        for column, factor in moment.terms.items():
            self.program.costs[column] += price * factor

    def keep_within(self, moment: Moment, low: float, high: float) -> None:
        if moment.terms and (low > 0 or high < math.inf):
            self.program.row(moment.terms, low - moment.constant, high - moment.constant)

    def add_gap(self, first: Moment, second: Moment, gap: float) -> int:
        terms = second.terms.copy()
        for column, factor in first.terms.items():
            terms[column] = terms.get(column, 0.0) - factor
        return self.program.row(terms, gap + first.constant - second.constant)

    def add_ledger(self, level: float, changes: list[Change]) -> None:
        entries = [
            (change.moment.sketched - TIE * credit, credit, *change)
            for change in changes
            for credit in [(change.fixed or change.per_size) > 0]
        ]
        entries.sort(key=itemgetter(0))
        terms: dict[int, float] = {}
        credits: dict[Hashable, Moment] = {}
        last = len(entries) - 1
        for place, (_, credit, moment, column, per_size, fixed) in enumerate(entries):
            terms[column] = terms.get(column, 0.0) + per_size
            level += fixed
            if credit:
                if moment.lane not in credits or credits[moment.lane].place < moment.place:
                    credits[moment.lane] = moment
                continue
            for earlier in credits.values():
                self._add_wait(earlier, moment)
            if place < last and not entries[place + 1][1]:
                continue
            if len(terms) > _LONGEST_ROW:
                carried = self.program.column(0.0, math.inf)
                row = self.program.row(terms | {carried: -1.0}, -level, -level)
                terms, level = {carried: 1.0}, 0.0
            else:
                row = self.program.row(terms, -level)
            if place < last:
                self.orders.append((row, moment, entries[place + 1][2]))

    def _add_wait(self, first: Moment, second: Moment) -> None:
        """Put `second` no earlier than `first`, unless the order within lanes already does."""
        if first.lane == second.lane and first.place <= second.place:
            return
        known = self._waits.get((first.lane, second.lane))
        if not (known and known[0] >= first.place and known[1] <= second.place):
            self._waits[first.lane, second.lane] = first.place, second.place
            self.orders.append((self.add_gap(first, second, 0.0), first, second))
