"""`max_wait` on a timeline: a stock is split into lots by when they were made.

The model may take from any lot. That loses nothing and admits nothing wrong: if some way of taking
keeps every lot in time, so does taking the oldest first.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import pulp

from scheduling.network.models.timeline import Term, TimelineMilp, is_zero
from scheduling.network.plant import Operation


@dataclass
class _Lot:
    made: Term
    most: float = 0.0
    arrivals: dict[int, list[Term]] = field(default_factory=lambda: defaultdict(list))


class ShelfLives:
    def __init__(self, model: TimelineMilp) -> None:
        self.model, plant = model, model.plant
        self._lots: dict[str, dict[object, _Lot]] = {
            name: {} for name in plant.stores if plant.perishes(name)
        }
        for name in self._lots:
            for made, amount in plant.lots[name]:
                self._lot(name, made, amount).arrivals[model.origin].append(amount)
        for name, amount, time, made in plant.deliveries:
            if name in self._lots:
                lot = self._lot(name, made, amount)
                for point, there in model.point_of(time).items():
                    lot.arrivals[point].append(amount * there)

    def add_outputs(self, material: str, operation: Operation, sizes: dict[int, Term]) -> None:
        """`sizes` holds, by point, the size of the batch that gives the material there."""
        if material not in self._lots:
            return
        model, share = self.model, operation.gives[material]
        if operation.underway:
            made = next(run.end for run in model.plant.running if run.operation is operation)
            lot = self._lot(material, made, share * operation.most)
            for point, size in sizes.items():
                lot.arrivals[point].append(share * size)
            return
        for end, arrivals in self._by_end(material, operation, sizes).items():
            lot = self._lot(material, model.end_time(operation, end), share * operation.most)
            for point, size in arrivals.items():
                lot.arrivals[point].append(share * size)

    def add_rows(self) -> None:
        model = self.model
        for name, lots in self._lots.items():
            kept: dict[int, list[Term]] = defaultdict(list)
            for number, lot in enumerate(lots.values()):
                self._add_lot(name, number, lot, kept)
            for point in range(model.origin, model.points):
                model.require(pulp.lpSum(kept[point]) == model.stocks[name][point])

    def _lot(self, material: str, made: Term, most: float) -> _Lot:
        key = made
        if not isinstance(made, int | float):
            key = made.name
        elif made + self.model.plant.stores[material].max_wait >= self.model.plant.horizon:
            key = "lasting"
        lot = self._lots[material].setdefault(key, _Lot(made))
        lot.most += most
        return lot

    def _by_end(
        self, material: str, operation: Operation, sizes: dict[int, Term]
    ) -> dict[int, dict[int, Term]]:
        """Split `sizes` by the point at which each batch ends.

        A unit holds one batch at a time, so there is only one way to pair ends with outputs.
        """
        model, early = self.model, material in operation.early
        ends = [end for end in range(model.points) if model.ending[operation, end]]
        if not (early or model.waits_apart(operation)):
            return {end: {end: sizes[end]} for end in ends}
        parts: dict[int, dict[int, Term]] = {}
        by_point: dict[int, list[Term]] = defaultdict(list)
        wait = model.plant.stores[material].max_wait
        for end in ends:
            batches, made = model.ending[operation, end], model.end_time(operation, end)
            low = min(batch.first for batch in batches) if early else end
            parts[end] = {}
            for point in range(low, end + 1 if early else model.points):
                if isinstance(made, float) and not model.within(point, made, wait):
                    break
                if point in sizes:
                    parts[end][point] = model.variable("lot", material, operation.unit, end, point)
                    by_point[point].append(parts[end][point])
            model.require(pulp.lpSum(parts[end].values()) == pulp.lpSum(b.size for b in batches))
        for point, size in sizes.items():
            model.require(pulp.lpSum(by_point[point]) == size)
        return parts

    def _add_lot(self, material: str, number: int, lot: _Lot, kept: dict[int, list[Term]]) -> None:
        """What is there at a point, before anything is taken, must still be in time."""
        model, wait = self.model, self.model.plant.stores[material].max_wait
        left: list[Term] = []
        for point in range(min(lot.arrivals, default=model.points), model.points + 1):
            fresh = model.within(point, lot.made, wait)
            there = pulp.lpSum([*left, *lot.arrivals.get(point, ())])
            if is_zero(fresh):
                later = [x for k, amounts in lot.arrivals.items() if k > point for x in amounts]
                model.require(there + pulp.lpSum(later) <= 0)
                return
            if not isinstance(fresh, int):
                model.require(there <= lot.most * fresh)
            if point < model.points:
                left = [model.variable("left", material, number, point)]
                model.require(left[0] <= there)
                kept[point] += left
