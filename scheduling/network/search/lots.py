"""Moves of whole lots: batches that hand material straight on, and so can only move together."""

from random import Random

from scheduling.network.plan import NUDGE, TIE
from scheduling.network.plant import Operation, Plant, Run

_LONGEST_CHAIN = 30


class LotMoves:
    """Each move edits a list of runs in place."""

    def __init__(self, plant: Plant, random: Random) -> None:
        self.plant, self.random = plant, random

    def remove(self, runs: list[Run]) -> None:
        self._take(runs)

    def relocate(self, runs: list[Run]) -> None:
        self._place(runs, self._take(runs))

    def insert(self, runs: list[Run]) -> None:
        self._place(runs, self._new_lot())

    def replace(self, runs: list[Run]) -> None:
        self._place(runs, self._new_lot(), anchor=self._take(runs))

    def join(self, runs: list[Run]) -> None:
        """Give a batch's transfer one more partner: a new lot, or one that is moved to it."""
        random, plant = self.random, self.plant
        host = random.choice(runs)
        transfers = [(name, host.start) for name in host.operation.takes]
        transfers += [(name, host.release) for name in host.operation.gives]
        name, time = random.choice(transfers or [("", 0.0)])
        if name not in plant.tight:
            return
        guest = random.choice(plant.makers[name] + plant.users[name])
        if old := [run for run in runs if run.operation.unit == guest.unit and run is not host]:
            nearest = min(old, key=lambda run: abs(run.start + run.release - 2 * time))
            if random.random() < 0.6:
                runs.remove(nearest)
        lot = self._new_lot(guest, up=name in guest.gives, down=name not in guest.gives)
        shift = time - (lot[-1].release if name in guest.gives else 0.0)
        runs += [Run(o, a + shift, b + shift, c + shift, size) for o, a, b, c, size, _ in lot]

    def _lot_of(self, runs: list[Run], seed: Run) -> list[Run]:
        lot = [seed]
        for member in lot:
            lot += [
                run
                for run in runs
                if (self._hands_on(member, run) or self._hands_on(run, member)) and run not in lot
            ]
        return lot

    def _hands_on(self, giver: Run, taker: Run) -> bool:
        return abs(giver.release - taker.start) < TIE and any(
            name in taker.operation.takes and name in self.plant.tight
            for name in giver.operation.gives
        )

    def _take(self, runs: list[Run]) -> list[Run]:
        lot = self._lot_of(runs, self.random.choice(runs))
        runs[:] = [run for run in runs if run not in lot]
        return lot

    def _new_lot(
        self, seed: Operation | None = None, up: bool = True, down: bool = True
    ) -> list[Run]:
        """A chain of full batches, up and down from an operation, through tight materials."""
        plant, chain = self.plant, [seed or self.random.choice(self.plant.operations)]
        while up and (link := self._next_link(chain, chain[0].takes, plant.makers)):
            chain.insert(0, link)
        while down and (link := self._next_link(chain, chain[-1].gives, plant.users)):
            chain.append(link)
        lot, time = [], 0.0
        for operation in chain:
            start, time = time, time + operation.duration(operation.most)
            lot.append(Run(operation, start, time, time, operation.most))
        return lot

    def _next_link(
        self, chain: list[Operation], flows: dict[str, float], others: dict[str, list[Operation]]
    ) -> Operation | None:
        tasks = {operation.task for operation in chain}
        tight = [name for name in flows if name in self.plant.tight]
        links = [other for name in tight for other in others[name] if other.task not in tasks]
        return self.random.choice(links) if links and len(chain) < _LONGEST_CHAIN else None

    def _place(self, runs: list[Run], lot: list[Run], anchor: list[Run] | None = None) -> None:
        """Put the lot just before or just after another on each unit that the two share."""
        if anchor is None:
            anchor = self._lot_of(runs, self.random.choice(runs)) if runs else lot
        side = self.random.choice((-NUDGE, NUDGE))
        slots = {run.operation.unit: run.start + side for run in anchor}
        pins = {run.start: slots[run.operation.unit] for run in lot if run.operation.unit in slots}
        instants = sorted({time for run in lot for time in (run.start, run.end, run.release)})
        first = min(pins, default=instants[0])
        shift = pins.get(first, min(slots.values())) - first
        moved, before = {}, None
        for time in instants:
            if before is not None and time - before < TIE:
                moved[time] = moved[before]
                continue
            later = [pin for start, pin in pins.items() if start > time - TIE]
            pinned = any(abs(start - time) < TIE for start in pins)
            new = min(later) if pinned else min([time + shift, *later])
            moved[time] = new if before is None else max(new, moved[before] + NUDGE / 4)
            shift, before = moved[time] - time, time
        runs += [
            Run(r.operation, moved[r.start], moved[r.end], moved[r.release], r.size) for r in lot
        ]
