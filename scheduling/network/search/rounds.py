"""The default method: a first schedule, and then rounds in which the steps share a growing effort.

A step that brought a better schedule, or has a bound near the best, keeps its share for the next
round. The share of any other shrinks.
"""

import math
from contextlib import suppress
from itertools import count

from gpdesign.core.errors import Fault, InputError
from scheduling.network.incumbent import Halt, Incumbent
from scheduling.network.plant import Run
from scheduling.network.search.chain_proof import ChainProof
from scheduling.network.search.context import Context, Step
from scheduling.network.search.event_increment import EventIncrement
from scheduling.network.search.proofs import EventProof, GridProof, PeriodProof, SlotProof
from scheduling.network.search.reshaping import Reshaper
from scheduling.network.search.sequencer import Constructor, Sequencer
from scheduling.network.search.windows import GridWindows

MAX_BATCHES = 10_000
_FIRST_ROUND, _GROWTH, _MOST_GROWTHS = 0.6, 2.5, 10
_LEAST_ROUNDS = 4
_DECAY, _PROOF_DECAY, _LEAST_FAVOUR = 0.35, 0.6, 0.05
_NEAR = 1.5
"""A bound is near the best if it leaves at most so many times that one's gap."""
_GLANCE = 0.2
_SMALL_GRID, _SMALL_GRID_SECONDS = 400, 6.0
"""A grid of this size is often solved at once."""
_DISPATCHES = 20
_SMALL = 150
"""With more batches, dispatching is tried only if sequencing finds nothing."""


class Search:
    """Any step raises `Halt` once the monitor stops or nothing is left to prove.

    `basis` is runs to begin from, which need not be a schedule of this plant. `planned_seconds`,
    as `Effort` counts them, end a search that has no limit.
    """

    def __init__(self, best: Incumbent, basis: list[Run], planned_seconds: float = 40.0) -> None:
        self.best, self._basis = best, basis
        self.context = context = Context(best)
        if context.batches > MAX_BATCHES:
            message = f"the schedule would have about {context.batches:,.0f} batches"
            raise InputError([Fault("horizon", f"{message}; the limit is {MAX_BATCHES:,}")])
        self.sequencer = Sequencer(context)
        self._constructor, self._reshaper = Constructor(context, self.sequencer), Reshaper(context)
        self._planned = math.inf if context.effort.limited else planned_seconds
        self._favour: dict[Step, float] = {}
        self._saved: dict[Step, float] = {}
        self._longest: dict[Step, float] = {}

    def run(self) -> str:
        """Go on until a limit, if there is one. Otherwise stop in good time, and say why."""
        effort, best = self.context.effort, self.best
        self._begin()
        for number in count(1):
            seconds, before = _FIRST_ROUND * _GROWTH ** min(number - 1, _MOST_GROWTHS), best.merit
            left = best.monitor.remaining if effort.clocked else self._planned - effort.spent
            if left <= 0:
                best.tick()
                break
            # One long last round gets further with a proof than two that start afresh.
            nodes = best.monitor.nodes
            last = left < (1 + _GROWTH) * seconds
            self._round(left if last else seconds, last)
            if best.monitor.nodes == nodes and number > _MOST_GROWTHS:
                return "no step of the search can do more"
            stalled = best.merit >= before - best.monitor.options.gap * abs(before)
            if (stalled or before == best.merit) and number >= _LEAST_ROUNDS and not effort.limited:
                return f"round {number} of the search brought nothing better"
        return "the search has spent its planned effort"

    def _begin(self) -> None:
        """A first schedule, and the bounds that are quick."""
        context, best = self.context, self.best
        if self._basis:
            self._constructor.repair(self._basis)
        self._constructor.begin()
        if context.batches <= _SMALL or not (best.runs or self.sequencer.parts):
            best.offer(context.retimer.retime([]))
            self._reshaper.dispatch(tries=2)
        small = len(self.context.plant.operations) <= _SMALL
        context.bound_by_totals(relax=not small)
        best.tick()
        before = -math.inf
        # Each better bound on a makespan takes in more of the downtime.
        while best.bound > before + 0.01 * abs(best.bound):
            before = best.bound
            context.bound_by_totals(relax=False, useful=True)
            best.tick()
            if not (best.plant.for_makespan and any(best.plant.downtime.values())):
                break
        if small and context.sized:
            context.plan_totals(relax=False)
        for _ in range(_DISPATCHES if context.batches <= _SMALL else 0):
            self._reshaper.dispatch(tries=0 if best.replay else 1)
        grid, chains = GridProof(context), ChainProof(context)
        self._constructor.run(0.0)
        if chains.weight and chains.wants(_GLANCE):
            self._run(chains, _GLANCE * chains.weight / 2)
        if grid.size <= _SMALL_GRID:
            self._run(grid, min(_SMALL_GRID_SECONDS, best.monitor.remaining / 3, self._planned / 3))
        steps = [self._constructor, self.sequencer, chains, PeriodProof(context)]
        steps += [self._reshaper, GridWindows(context), grid]
        if grid.size <= 10 * _SMALL_GRID:
            self._reshaper.weight /= 4
        elif context.sized or not chains.applies:
            steps.append(EventIncrement(context))
            steps += [] if best.soft else [EventProof(context), SlotProof(context)]
        elif not best.soft:
            steps.append(EventProof(context))
        self._favour = dict.fromkeys(steps, 1.0)

    def _round(self, seconds: float, last: bool) -> None:
        """What a step leaves of its share goes to those after it.

        One that must start afresh saves its shares until they are well above its last run.
        """
        best, effort, favour = self.best, self.context.effort, self._favour
        deadline = effort.spent + seconds
        waiting = [step for step in favour if step.weight and step.wants(seconds / 2)]
        while waiting:
            shares = [step.weight * step.urgency * favour[step] for step in waiting]
            step, left = waiting.pop(0), max(deadline - effort.spent, seconds / 10)
            if not shares[0]:
                continue
            share = self._saved.pop(step, 0.0) + left * shares[0] / sum(shares)
            if share < self._longest.get(step, 0.0) * (1.3 if last else 2) or not step.wants(share):
                self._saved[step] = share * step.restarts
                continue
            cost, bound = best.merit, best.bound
            self._run(step, share)
            gained = best.merit < cost - 1e-4 * abs(best.merit) or best.bound > bound
            near = best.cost - step.bound <= _NEAR * (best.cost - best.bound)
            decay = _PROOF_DECAY if step.restarts else _DECAY
            kept = gained or (near and step.bound > -math.inf)
            favour[step] = 1.0 if kept else max(favour[step] * decay, _LEAST_FAVOUR)

    def _run(self, step: Step, seconds: float) -> None:
        self.best.monitor.log("%s gets %.2f s", type(step).__name__, seconds)
        self._longest[step] = seconds * step.restarts
        step.run(seconds)
        self.best.tick()


def brief_search(best: Incumbent) -> None:
    """A few seconds' search, for the problems that a diagnosis asks about."""
    with suppress(Halt, InputError):
        Search(best, [], planned_seconds=2.5).run()
