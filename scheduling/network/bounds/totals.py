"""A relaxation without order: how many batches of each operation fit, and how much they make.

Summing any schedule over time gives a point of it. The balances add up, and on each unit

    head + Σ (count * fixed_time + amount * variable_time) + changeovers + tail ≤ makespan,

where no batch in the sum can start before `head`, and each needs `tail` after it. Downtime may
stand in for the changeovers, which can overlap it.
"""

import math
from collections.abc import Callable, Iterable

import pulp

from scheduling.network.bounds.useful import least_amounts, ordered, supplied, tails
from scheduling.network.models.timeline import Candidate, NetworkMilp, Term, Terms
from scheduling.network.plant import Operation, Plant
from scheduling.network.sequencing.jobs import best_terms, by_task

_THRESHOLDS = 5
"""For so many heads, and tails, a unit gets a row of the work that has at least that one."""


class TotalsMilp(NetworkMilp):
    """Its optimum bounds the cost of every schedule.

    With `useful` it counts the useful batches only, which have tails but no limits on storage.
    `reached` is a time that every makespan is known to reach.
    """

    def __init__(
        self, plant: Plant, terms: Terms, useful: bool = False, reached: float = 0
    ) -> None:
        super().__init__(plant, terms)
        self._useful = useful
        self._tails = tails(plant) if useful else dict.fromkeys(plant.operations, 0.0)
        self._reached = reached if plant.for_makespan else plant.horizon
        self.makespan = self.variable("makespan", high=plant.horizon)
        self.require(self.makespan >= plant.least_makespan)
        self.totals = {o: self._add_total(o) for o in plant.operations if o in self._tails}
        self._used = {operation: self._add_use(operation) for operation in self.totals}
        self._add_needed_tasks()
        self._timed_costs = [self._add_utility(name) for name in plant.utilities]
        self._timed_costs += [self._add_unit(unit) for unit in plant.units]
        self._timed_costs.append(self._least_lateness())
        self._unsold = self._add_final_stocks()
        self.cost = self.makespan + 0
        if not plant.for_makespan:
            costs = [o.fixed_cost * x.runs - o.margin * x.size for o, x in self.totals.items()]
            self.cost = pulp.lpSum([*costs, *self._timed_costs, *self._unsold, plant.sunk])
        self.cost += pulp.lpSum(self._shortfalls)
        self.problem.setObjective(self.cost)

    def prefer_few_batches(self) -> None:
        """Among about equal costs, ask for the least work. The optimum is then no bound."""
        batches = pulp.lpSum(total.runs for total in self.candidates)
        self.problem.setObjective(self.cost + 1e-5 * batches)

    def count_batches(self, cutoff: float | None, operations: Iterable[Operation]) -> None:
        """Ask instead for the most such batches in any schedule that costs at most `cutoff`."""
        if cutoff is not None:
            self.require(self.cost <= cutoff)
        counts = [self.totals[operation].runs for operation in operations]
        self.problem.setObjective(-pulp.lpSum(counts))

    def price_by_task(self) -> None:
        """Ask instead for the costs that depend on neither the choice of units nor the times."""
        costs, tasks = [*self._unsold, self.plant.sunk], by_task(self.plant)
        for operation, total in self.totals.items():
            fixed, margin = best_terms(tasks[operation.task])
            costs.append(fixed * total.runs - margin * operation.size_unit * total.size)
        self.problem.setObjective(pulp.lpSum(costs))

    def _add_total(self, operation: Operation) -> Candidate:
        name = operation.task, operation.unit
        count, amount = self.variable("count", *name, whole=True), self.variable("amount", *name)
        self.require(amount <= operation.most * count)
        self.require(amount >= operation.least * count)
        self.candidates.append(Candidate(operation, 0, 0, count, amount))
        return self.candidates[-1]

    def _add_use(self, operation: Operation) -> Term:
        used = self.binary("used", operation.task, operation.unit)
        self.require(self._work(operation) <= self.plant.horizon * used)
        return used

    def _add_needed_tasks(self) -> None:
        """Implied for whole numbers, but not within the solver's tolerance of a long horizon."""
        amounts = least_amounts(self.plant)
        for task, own in by_task(self.plant).items() if self.terms.penalty is None else ():
            if amounts[task] > 1e-6 * own[0].size_unit:
                self.require(pulp.lpSum(self._used.get(operation, 0) for operation in own) >= 1)

    def _work(self, operation: Operation) -> Term:
        total = self.totals[operation]
        return operation.fixed_time * total.runs + operation.variable_time * total.size

    def _add_unit(self, unit: str) -> Term:
        """Returns what its changeovers cost at the least."""
        plant, after = self.plant, self._tails
        own = [operation for operation in plant.units[unit] if operation in self.totals]
        groups = [
            tuple(operation for operation in own if times[operation] >= threshold)
            for times in (plant.earliest, after)
            for threshold in _some({times[operation] for operation in own})
        ]
        for group in dict.fromkeys(groups):
            head, tail = min(plant.earliest[o] for o in group), min(after[o] for o in group)
            used = self.variable("any", unit, high=1)
            for operation in group:
                self.require(used >= self._used[operation])
            load = pulp.lpSum(map(self._work, group)) + (head + tail) * used
            last = self._reached - tail
            down = sum(max(min(b, last) - max(a, head), 0.0) for a, b in plant.downtime[unit])
            self.require(load + down * used <= self.makespan)
            if unit in plant.changing_units:
                # No changeover can hide in downtime that comes before the first batch.
                idle = sum(b - head for a, b in plant.downtime[unit] if a <= head < b)
                changes = self._changeovers(group, plant.changeover)
                self.require(load + idle * used + changes <= self.makespan)
        if not (own and unit in plant.changing_units):
            return 0
        cost = self.variable("changeovers", unit)
        self.require(cost >= self._changeovers(own, plant.changeover_cost))
        refund = sum(x * min(0, *plant.prices[m].values) for m, x in plant.washes[unit].items())
        longest = max(plant.changeover(a, b) for a in plant.predecessors(unit) for b in own)
        return cost + refund * longest * pulp.lpSum(self.totals[o].runs for o in own)

    def _changeovers(
        self, operations: Iterable[Operation], rule: Callable[[Operation, Operation], float]
    ) -> Term:
        """Every batch but the first follows some batch, and the first of a task another task."""
        terms, entries = [], [0.0]
        for operation in operations:
            others = [o for o in self.plant.units[operation.unit] if o is not operation]
            entries.append(min((rule(other, operation) for other in others), default=0.0))
            each = min(entries[-1] if others else math.inf, rule(operation, operation))
            entries[-1] = max(entries[-1], each)
            terms.append(each * self.totals[operation].runs)
            terms.append((entries[-1] - each) * self._used[operation])
        return pulp.lpSum(terms) - max(entries)

    def _add_utility(self, name: str) -> Term:
        """Load times duration, with the square of the size between its tangents and a chord.

        Returns what that costs at the lowest price.
        """
        plant, energies = self.plant, []
        for operation, total in self.totals.items():
            if draw := operation.draws.get(name):
                energies.append(self.variable("energy", name, operation.task, operation.unit))
                linear = draw[0] * self._work(operation)
                linear += draw[1] * operation.fixed_time * total.size
                curve, least, most = (
                    draw[1] * operation.variable_time,
                    operation.least,
                    operation.most,
                )
                for size in (least, (least + most) / 2, most):
                    square = 2 * size * total.size - size**2 * total.runs
                    self.require(energies[-1] >= linear + curve * square)
                self.require(energies[-1] <= linear + curve * most * total.size)
        if plant.utilities[name] < math.inf:
            self.require(pulp.lpSum(energies) <= plant.utilities[name] * self.makespan)
        for run in plant.running:
            fixed, per_size = run.operation.draws.get(name, (0.0, 0.0))
            energies.append((fixed + per_size * run.size) * run.operation.fixed_time)
        return min(plant.prices[name].values) * pulp.lpSum(energies)

    def _least_lateness(self) -> float:
        plant, supply, cost = self.plant, supplied(self.plant), 0.0
        for _, name, _, due, late_cost in plant.orders:
            ends = (
                plant.earliest[o] + o.early.get(name, o.duration(o.least))
                for o in plant.makers[name]
            )
            ready = plant.now if supply[name] else min(ends, default=plant.now)
            cost += (late_cost or 0.0) * max(ready - due, 0.0)
        return cost

    def _add_final_stocks(self) -> list[Term]:
        """Returns the worth of what cannot be sold."""
        plant, supply, orders, unsold = self.plant, supplied(self.plant), ordered(self.plant), []
        for name, store in plant.stores.items():
            flows = [
                o.gives[name] * self.totals[o].size for o in plant.makers[name] if o in self.totals
            ]
            flows += [
                -o.takes[name] * self.totals[o].size for o in plant.users[name] if o in self.totals
            ]
            room = math.inf if self._useful and plant.users[name] else store.room
            final = self.variable("stock", name, high=room if room < math.inf else None)
            self.require(final == supply[name] - orders[name] + pulp.lpSum(flows))
            self.add_demand(name, final)
            if store.max_sales < math.inf:
                unsold.append(store.price * (surplus := self.variable("unsold", name)))
                self.require(surplus >= final - store.max_sales)
        return unsold


def _some(values: set[float]) -> list[float]:
    """The least, and a few others spread among the rest."""
    return sorted(values)[:: math.ceil(len(values) / _THRESHOLDS) or 1]
