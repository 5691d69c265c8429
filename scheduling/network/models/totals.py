"""A relaxation without order: how many batches of each operation fit, and how much they make.

Summing any schedule over time gives a point of it. The balances add up, and on each unit the sum of
count * fixed_time + amount * variable_time is at most the time in which that work can run.
"""

import math

import pulp

from scheduling.network.models.timeline import Candidate, NetworkMilp, Term, Terms
from scheduling.network.plant import Operation, Plant


class TotalsMilp(NetworkMilp):
    """Its optimum bounds the cost of every schedule, with any number of events."""

    def __init__(self, plant: Plant, terms: Terms) -> None:
        super().__init__(plant, terms)
        self.makespan = self.variable("makespan", high=plant.horizon)
        self.totals = {operation: self._add_total(operation) for operation in plant.operations}
        for unit in plant.units:
            self._add_unit(unit)
        for name in plant.utilities:
            self._add_utility(name)
        self._add_final_stocks()
        self.set_cost(self.makespan)

    def count_batches(self, cutoff: float | None) -> None:
        """Ask instead for the most batches in any schedule that costs no more than `cutoff`."""
        if cutoff is not None:
            self.require(self.cost <= cutoff)
        self.problem.setObjective(-pulp.lpSum(total.runs for total in self.candidates))

    def _add_total(self, operation: Operation) -> Candidate:
        name = operation.task, operation.unit
        count, amount = self.variable("count", *name, whole=True), self.variable("amount", *name)
        self.require(amount <= operation.most * count)
        self.require(amount >= operation.least * count)
        self.candidates.append(Candidate(operation, 0, 0, count, amount))
        return self.candidates[-1]

    def _add_unit(self, unit: str) -> None:
        """The work that cannot start before some time must fit between then and the end."""
        plant, operations = self.plant, self.plant.units[unit]
        work = {o: self._work(o) for o in operations}
        used = {o: self.binary("used", o.task, unit) for o in operations}
        for operation in operations:
            self.require(work[operation] <= plant.horizon * used[operation])
        for head in sorted({plant.earliest[operation] for operation in operations}):
            late = [operation for operation in operations if plant.earliest[operation] >= head]
            load = pulp.lpSum(work[operation] for operation in late)
            down = sum(max(end - max(begin, head), 0.0) for begin, end in plant.downtime[unit])
            self.require(load <= plant.horizon - head - down)
            for operation in late:
                if plant.earliest[operation] == head:
                    self.require(load + head * used[operation] <= self.makespan)
        if unit in plant.changing_units and len(operations) > 1:
            # Every task in use but the first is changed over to at least once.
            entries = {
                after: min(plant.changeover(o, after) for o in operations if o is not after)
                for after in operations
            }
            changing = pulp.lpSum(entries[o] * used[o] for o in operations) - max(entries.values())
            self.require(pulp.lpSum(work.values()) + changing <= self.makespan)

    def _work(self, operation: Operation) -> Term:
        total = self.totals[operation]
        return operation.fixed_time * total.runs + operation.variable_time * total.size

    def _add_utility(self, name: str) -> None:
        """Load times duration, with the square of the size replaced by its tangents."""
        energies = []
        for operation, total in self.totals.items():
            if draw := operation.draws.get(name):
                energies.append(self.variable("energy", name, operation.task, operation.unit))
                linear = draw[0] * self._work(operation)
                linear += draw[1] * operation.fixed_time * total.size
                for size in (
                    operation.least,
                    (operation.least + operation.most) / 2,
                    operation.most,
                ):
                    square = 2 * size * total.size - size**2 * total.runs
                    self.require(
                        energies[-1] >= linear + draw[1] * operation.variable_time * square
                    )
        self.require(pulp.lpSum(energies) <= self.plant.utilities[name] * self.makespan)

    def _add_final_stocks(self) -> None:
        flows: dict[tuple[str, int], list[Term]] = {(name, 0): [] for name in self.plant.stores}
        for operation, total in self.totals.items():
            for name, share in operation.takes.items():
                flows[name, 0].append(-share * total.size)
            for name, share in operation.gives.items():
                flows[name, 0].append(share * total.size)
        self.add_stocks(1, flows)


def enough_events(plant: Plant, batches: float) -> int:
    """Event points that lose no schedule of so many batches.

    A release can wait for the next start, or the end, unless a changeover or downtime follows.
    """
    count = math.floor(batches + 1e-3)
    pressed = plant.changing_units or any(plant.downtime.values())
    return max(2 * count if pressed else count + 1, 2)
