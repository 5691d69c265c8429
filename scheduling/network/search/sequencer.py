"""The steps that batch first and sequence second: by rules of thumb, and on CP-SAT."""

from dataclasses import replace

from scheduling.network.plant import Run
from scheduling.network.search.context import Context, Step
from scheduling.network.sequencing.neighbourhoods import Neighbourhoods
from scheduling.network.sequencing.pegging import timetable_of
from scheduling.network.sequencing.placement import Rules
from scheduling.network.sequencing.score import order_matters, score
from scheduling.network.sequencing.shop import Score, Shop, Timetable
from scheduling.network.sequencing.styles import Builder, Style

_SECONDS_A_STEP = 1.2e-5
_SECONDS_TO_REPLAY = 6e-5
"""For each job."""
_OFFERS_SHARE = 0.1
_MOST_RETIMED = 400
_RESTARTS, _STUCK, _FEW_JOBS = 40, 60, 150
_URGENT, _NEARLY = 20.0, 0.2
_PATIENCE = 30
"""Styles tried in vain, for each product, before no more are tried."""


class Sequencer(Step):
    """Neighbourhood search from the best timetable met, which may still be overdue."""

    weight = 2.0

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.builder = Builder(self.plant, context.planned, self.best.old, self.best.tick)
        self.parts: Neighbourhoods | None = None
        self._order_matters = order_matters(self.plant)
        self._restarts = 0 if self.best.old else _RESTARTS
        self._seen: list[Run] | None = None
        self._offered: tuple[Shop, Score] | None = None

    @property
    def urgency(self) -> float:
        """A timetable that is only a little overdue is the best hope of a schedule."""
        hopeful = self._nearly_in_time() or self._restarting
        hopeful &= not (self._order_matters and self.best.replay)
        return _URGENT if hopeful else 1.0

    def wants(self, seconds: float) -> bool:
        self._follow_incumbent()
        parts = self.parts
        if parts is None or (parts.exhausted and not self._restarts):
            return False
        return not self._is_idle(parts) or self._restarting

    def run(self, seconds: float) -> None:
        effort, deadline, offered = self.effort, self.effort.spent + seconds, self.effort.spent
        self._follow_incumbent()
        before = self.best.cost
        while effort.spent < deadline and not self.best.over() and (parts := self._next_parts()):
            effort.add(parts.step(self.context.monitor))
            pause = _SECONDS_TO_REPLAY * len(parts.timetable) / _OFFERS_SHARE
            if effort.spent > offered + pause:
                offered = effort.spent
                self._offer()
        self._offer()
        self.best.tick()
        if self.context.sized and self.best.cost < before and len(self.best.runs) < _MOST_RETIMED:
            self.best.offer(self.context.retimer.retime(self.best.runs, leaves=self.best.leaves))

    def consider(self, shop: Shop, timetable: Timetable) -> Score:
        """Go on from this timetable if it is better than the one in hand."""
        found, parts = score(shop, timetable), self.parts
        # Where only the batches set the cost, cheaper ones that nearly fit are worth more work.
        cheaper = parts and self._nearly_in_time() and parts.score.cost < found.cost
        if parts is None or (found < parts.score and (self._order_matters or not cheaper)):
            self.parts = Neighbourhoods(shop, timetable, self.context.random)
            self._offer()
        elif cheaper and not found.overdue:
            self.best.offer_runs(*shop.runs(timetable))
        return found

    @property
    def _restarting(self) -> bool:
        return 0 < self._restarts < _RESTARTS

    def _is_idle(self, parts: Neighbourhoods) -> bool:
        """Whether no other order of these jobs can be better."""
        return not (self._order_matters or parts.score.overdue or parts.score.moved)

    def _nearly_in_time(self) -> bool:
        return (
            self.parts is not None and 0 < self.parts.score.overdue < _NEARLY * self.plant.horizon
        )

    def _next_parts(self) -> Neighbourhoods | None:
        """A small search that is stuck begins again, from other batches in another order."""
        parts, random = self.parts, self.context.random
        if parts is None:
            return None
        if (idle := self._is_idle(parts)) and not self._restarting:
            return None
        patience = _STUCK / 10 if parts.score.overdue else _STUCK
        few = len(parts.timetable) < _FEW_JOBS
        stuck = idle or parts.exhausted or (few and parts.failures > patience)
        if stuck and self._restarts:
            self._offer()
            self._restarts -= 1
            if built := self.builder.build(self.builder.any_style(random)):
                parts = self.parts = Neighbourhoods(*built, random)
        return None if parts.exhausted and not self._restarts else parts

    def _offer(self) -> None:
        """A replay is dear, so a timetable is offered only if its score has changed."""
        parts = self.parts
        if parts and not parts.score.overdue and self._offered != (parts.shop, parts.score):
            self._offered, known = (parts.shop, parts.score), self._seen is self.best.runs
            self.effort.add(_SECONDS_TO_REPLAY * len(parts.timetable))
            runs, leaves = parts.shop.runs(parts.timetable)
            if not self.best.offer_runs(runs, leaves):
                self.best.offer(self.context.retimer.retime(runs, leaves=leaves))
            if known or self.best.runs is runs:
                self._seen = self.best.runs

    def _follow_incumbent(self) -> None:
        best = self.best
        if best.replay and best.runs and self._seen is not best.runs:
            self._seen = best.runs
            changeovers = self.builder.changeovers
            self.consider(*timetable_of(self.plant, changeovers, best.runs, best.leaves, best.old))


class Constructor(Step):
    """Builds whole timetables, and climbs through the rules of thumb that they are built by."""

    weight = 0.4

    def __init__(self, context: Context, sequencer: Sequencer) -> None:
        super().__init__(context)
        self._sequencer, self._builder = sequencer, sequencer.builder
        self._untried = self._builder.first_styles()
        self._style, self._failures = self._untried[0], 0
        self._score: Score | None = None

    def repair(self, basis: list[Run]) -> None:
        """Fit these runs to the plant: around those that can stay, and else by moving all later."""
        for pin in (True, False):
            self._try(replace(self._style, rules=Rules(pin=pin)), basis)

    def begin(self) -> None:
        """Until there is a timetable, or the first styles are used up."""
        while self._untried and self._score is None:
            self._next()

    def wants(self, seconds: float) -> bool:
        patience = _PATIENCE * len(self._style.products) if self._score else _PATIENCE
        return self._failures < patience

    def run(self, seconds: float) -> None:
        deadline = self.effort.spent + seconds
        if self._builder.planned is not self.context.planned:
            self._builder.plan(self.context.planned)
            self._untried = self._builder.first_styles()
            self._style, self._score = self._untried[0], None
        while self._untried or (self.effort.spent < deadline and self.wants(seconds)):
            self._next()

    def _next(self) -> None:
        random, untried = self.context.random, self._untried
        style = untried.pop(0) if untried else self._builder.varied(self._style, random)
        found = self._try(style, [])
        self._failures += 1
        if found and (self._score is None or found <= self._score):
            self._failures *= found == self._score
            self._style, self._score = style, found

    def _try(self, style: Style, basis: list[Run]) -> Score | None:
        self.best.tick()
        steps, built = self._builder.steps, self._builder.build(style, basis)
        self.effort.add(1e-3 + _SECONDS_A_STEP * (self._builder.steps - steps))
        self.context.monitor.nodes += 1
        return self._sequencer.consider(*built) if built else None
