"""Orders that cannot all be met: a few that conflict, and dates or amounts that work."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cached_property
from typing import Any

from gpdesign.core.measures.labels import date_text
from gpdesign.core.result import Fix
from gpdesign.core.table import listed
from scheduling.network.diagnosis.trials import Trials, rounded
from scheduling.network.replay import Replay

_MOST_TRIALS, _MOST_UNDECIDED = 40, 3
"""The effort for narrowing a conflict down."""
_SINGLE_FIXES = 3
"""Of a conflict's orders, so many are each tried alone."""
_HORIZONS = 1, 2, 6
_MAY_BE_LATE = 0.01
"""Keeps an order that may be late from drifting to the end of a longer horizon."""
_TOP_UP = "top-up of order"


class Orders:
    """Orders are known by their place in the problem."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.orders = trials, trials.problem.orders
        pending = (place for place in range(len(self.orders)) if place not in trials.past.leaves)
        self.pending = sorted(pending, key=self._deadline)

    @cached_property
    def late(self) -> list[int]:
        """Those that miss their deadline in the schedule that misses them by least."""
        return self._late_in(self._least_late) if self._least_late else []

    @cached_property
    def _least_late(self) -> Replay | None:
        return self._postponed(self.pending)

    def named(self, place: int) -> str:
        order = self.orders[place]
        name = f"{order.name}: " if order.name else ""
        return f"orders.{place} ({name}{order.amount:.8g} of {order.material} at {order.due:.8g})"

    def conflict(self) -> list[int]:
        """Orders that are proved to have no schedule even without the others.

        The problem must be proved infeasible. Any set that is proved so too replaces it, and an
        order is left in only if no such proof was found in good time.
        """
        trials, data, core = self.trials, self.trials.without_money(), self.pending
        tries, undecided = 0, trials.undecided

        def replaces(fewer: list[int]) -> bool:
            nonlocal core, tries
            if tries >= _MOST_TRIALS or trials.undecided - undecided >= _MOST_UNDECIDED:
                return False
            tries += 1
            found = trials.search(data, kept=fewer)
            core = fewer if found and found.infeasible else core
            return core is fewer

        if replaces([]):
            return []
        if self.late and self._least_late and not replaces(self.late[:1]):
            leaves = self._least_late.leaves[self.late[0]]
            replaces([place for place in core if self._deadline(place) <= leaves])
        size = len(core)
        while size > 1:
            size = (size + 1) // 2
            for part in [core[k : k + size] for k in range(0, len(core), size)]:
                if len(part) < len(core):
                    replaces([place for place in core if place not in part])
        return core

    def fixes(self, suspects: Sequence[int]) -> Iterator[Fix]:
        """A change to one order where that is enough, and else to all that would be late."""
        suspects = sorted(suspects, key=lambda k: (k not in self.late, -self._deadline(k)))
        alone = [[place] for place in suspects[:_SINGLE_FIXES] if len(self.late) <= _SINGLE_FIXES]
        dates = [fix for own in alone if (fix := self._later(self._postponed(own)))]
        yield from dates or filter(None, [self._later(self._least_late)])
        amounts = [fix for own in alone if (fix := self._smaller(own))]
        together = self.late or suspects
        if not amounts and together not in alone:
            amounts = list(filter(None, [self._smaller(together)]))
        yield from amounts or filter(None, [self._what_is_there()])

    def _deadline(self, place: int) -> float:
        order = self.orders[place]
        return order.due if order.late_cost is None else self.trials.problem.horizon

    def _late_in(self, replay: Replay) -> list[int]:
        return [k for k in self.pending if replay.leaves[k] > self._deadline(k) + replay.moment]

    def _postponed(self, places: Sequence[int]) -> Replay | None:
        """The schedule in which these orders miss their deadlines by least."""
        data = self.trials.without_money()
        for factor in _HORIZONS:
            for place in self.pending:
                if self.orders[place].late_cost is not None:
                    data["orders"][place]["late_cost"] = _MAY_BE_LATE * (factor > 1)
                elif place in places:
                    data["orders"][place]["late_cost"] = 1.0
            found = self.trials.search(data | {"horizon": factor * self.trials.problem.horizon})
            if found and (found.replay or (not found.infeasible and factor > 1)):
                return found.replay
        return None

    def _later(self, replay: Replay | None) -> Fix | None:
        if replay is None:
            return None
        horizon, late = self.trials.problem.horizon, self._late_in(replay)
        firm = [place for place in late if self.orders[place].late_cost is None]

        def changes_with(digits: int) -> dict[str, Any]:
            times = {
                f"orders.{k}.due": rounded(replay.leaves[k], ROUND_CEILING, digits) for k in firm
            }
            end = rounded(max(replay.makespan, *replay.leaves), ROUND_CEILING, digits)
            return times | ({"horizon": end} if end > horizon else {})

        if not (changes := self.trials.first_that_works(replay, map(changes_with, (6, 11)))):
            return None
        steps = [
            f"make {self.named(k)} due at {self._time(changes[f'orders.{k}.due'])}" for k in firm
        ]
        if "horizon" in changes:
            steps.append(f"lengthen the horizon to {self._time(changes['horizon'])}")
        return Fix(description=listed(steps, len(steps)), changes=changes)

    def _smaller(self, places: Sequence[int]) -> Fix | None:
        """An imaginary unit tops each order up at its deadline, and as little as it can."""
        data, now = self.trials.without_money(), self.trials.past.now
        for place in (k for k in places if self._deadline(k) > now):
            order, name, time = self.orders[place], f"{_TOP_UP} {place}", self._deadline(place)
            way = {
                "fixed_time": time - now,
                "max_batch": order.amount,
                "variable_cost": 1 / order.amount,
            }
            data["tasks"][name] = {"produces": {order.material: 1}, "units": {name: way}}
            data["downtime"][name] = [[time, time + data["horizon"]]]
        found = self.trials.search(data)
        if found is None or found.replay is None:
            return None
        added = {batch.task: batch.size for batch in found.replay.batches}
        amounts = {
            k: self.orders[k].amount - x for k in places if (x := added.get(f"{_TOP_UP} {k}"))
        }
        return self._cut(found.replay, amounts)

    def _what_is_there(self) -> Fix | None:
        """With no further search: the late orders take what is in stock in time, or are dropped."""
        if (replay := self._least_late) is None:
            return None
        amounts = {}
        for place in self.late:
            levels, deadline = replay.stocks[self.orders[place].material], self._deadline(place)
            first = sum(level.time <= deadline for level in levels) - 1
            stock = (x.amount for x in levels[first:] if x.time < replay.leaves[place])
            amounts[place] = min([self.orders[place].amount, *stock])
        return self._cut(replay, amounts) or self._cut(replay, dict.fromkeys(amounts, 0.0))

    def _cut(self, replay: Replay, amounts: dict[int, float]) -> Fix | None:
        gone = [k for k, amount in amounts.items() if amount < 1e-6 * self.orders[k].amount]
        for digits in (6, 11):
            left = {k: rounded(x, ROUND_FLOOR, digits) for k, x in amounts.items() if k not in gone}
            changes = self._amount_changes(left, gone)
            if changes and self.trials.first_that_works(replay, [changes], gone):
                steps = [f"cut {self.named(k)} to {amount:.11g}" for k, amount in left.items()]
                steps += [f"drop {self.named(k)}" for k in gone]
                return Fix(description=listed(steps, len(steps)), changes=changes)
        return None

    def _amount_changes(self, amounts: dict[int, float], gone: Sequence[int]) -> dict[str, Any]:
        if not gone:
            return {f"orders.{place}.amount": amount for place, amount in amounts.items()}
        orders = [
            order.model_dump(exclude_none=True) | {"amount": amounts.get(place, order.amount)}
            for place, order in enumerate(self.orders)
            if place not in gone
        ]
        return {"orders": orders}

    def _time(self, time: float) -> str:
        measures = self.trials.problem.measures
        moment = measures.moment(time) if measures else None
        return f"{time:.11g}" + (f" ({date_text(moment)})" if moment else "")
