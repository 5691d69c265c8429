"""The sequencing model on CP-SAT: an interval for each job, for a whole timetable or a part."""

import math
from collections import defaultdict
from collections.abc import Sequence

from scheduling.backends.cp_sat import CpAnswer, Term
from scheduling.network.sequencing.jobs import Job, Link, best_terms
from scheduling.network.sequencing.lines import Line
from scheduling.network.sequencing.resources import add_materials, add_utilities
from scheduling.network.sequencing.score import batch_cost
from scheduling.network.sequencing.shop import Shop, Slot, Timetable
from scheduling.network.sequencing.variables import Scope, Variables

_LARGEST_TERM = 2**44
_COST_DIGITS = 7


class Sequencing:
    """`objective` is what the model minimises, in whole multiples of `cost_step`.

    For a profit it leaves out what each job would cost at the best terms of its task, and prices
    are rounded down.
    """

    def __init__(self, shop: Shop, links: Sequence[Link], scope: Scope) -> None:
        self.shop, self.scope = shop, scope
        self.variables = variables = Variables(shop, scope)
        self.model = variables.model
        guests: dict[str, list[Job]] = defaultdict(list)
        for job in scope.free:
            for mode in shop.modes[job]:
                guests[mode.unit].append(job)
        busy = {x.mode.unit for times in variables.moving.values() for x in times.choices}
        self._lines = [
            Line(variables, unit, present, guests[unit])
            for unit, present in shop.lines(scope.timetable).items()
            if unit in busy
        ]
        add_materials(variables, links)
        add_utilities(variables)
        self.cost_step = shop.ticks.step
        if scope.overdue:
            self.objective = self._overdue()
        else:
            self.objective = self._makespan() if shop.plant.for_makespan else self._money()
        self.model.minimize(
            self._with_moves() if shop.old and not scope.relaxed else self.objective
        )

    @property
    def has_circuits(self) -> bool:
        return any(line.setup for line in self._lines)

    def timetable(self, answer: CpAnswer) -> Timetable:
        shop, variables, timetable = self.shop, self.variables, dict(self.scope.timetable)
        for job, times in variables.moving.items():
            start = answer.value(times.start)
            mode = next((x.mode for x in times.choices if answer.value(x.chosen)), None)
            end = shop.working(mode, start)[-1][1] if mode else start
            end = times.end if job.underway else end
            waits = times.release is not times.end and (job.underway or times.stay is not None)
            timetable[job] = Slot(mode, start, end, answer.value(times.release) if waits else end)
        for job, wash in variables.washes.items():
            timetable[job] = timetable[job]._replace(wash=answer.value(wash))
        return timetable

    def _makespan(self) -> Term:
        shop, scope, variables = self.shop, self.scope, self.variables
        settled = {job: x for job, x in scope.timetable.items() if job not in variables.moving}
        least = shop.makespan(settled)
        tails = {
            job: scope.tails.get(job, shop.ticks(job.tail))
            for job, times in variables.moving.items()
            if times.choices
        }
        ends = (scope.timetable[job].release + tail for job, tail in tails.items())
        makespan = variables.number(
            least, scope.end, None if scope.relaxed else max([least, *ends])
        )
        for job, tail in tails.items():
            variables.require(makespan >= variables[job].release + tail)
        for line in self._lines if scope.relaxed else ():
            # Implied by the intervals, but this is what bounds a choice of units and changeovers.
            jobs = [visit.job for visit in line.visits if visit.job]
            work = [visit.mode.work * visit.chosen for visit in line.visits if visit.mode]
            if any(len(shop.modes[job]) == 1 for job in jobs):
                work += [min(map(shop.earliest, jobs)), min(shop.ticks(job.tail) for job in jobs)]
            variables.require(sum(work) + sum(line.setup) <= makespan)
        return makespan

    def _overdue(self) -> Term:
        shop, variables = self.shop, self.variables
        late = [(self._makespan(), shop.horizon)]
        late += [(x.start, shop.deadline(job)) for job, x in variables.moving.items() if job.order]
        excesses = [variables.number(0, shop.reach) for _ in late]
        for excess, (time, deadline) in zip(excesses, late, strict=True):
            variables.require(excess >= time - deadline)
        return sum(excesses)

    def _money(self) -> Term:
        shop, variables = self.shop, self.variables
        costs, ticks = variables.costs, shop.ticks
        for job, times in variables.moving.items():
            if job.order and job.order.late_cost:
                slot, due = self.scope.timetable.get(job), ticks(job.order.due)
                late = variables.number(0, shop.horizon, slot and slot.start - due)
                variables.require(late == times.start - due)
                costs.append((job.order.late_cost * ticks.step, late))
            if len(times.choices) > 1:
                fixed, margin = best_terms([mode.operation for mode, _ in times.choices])
                for mode, chosen in times.choices:
                    least = fixed - margin * mode.operation.size_unit * mode.size
                    costs.append((max(batch_cost(mode) - least, 0.0), chosen))
        # In the user's money, where prices are round numbers.
        prices = [
            abs(price) * shop.plant.money_unit for price, _ in costs if abs(price) > 1e-13
        ] or [1.0]
        finest = max(min(prices) * 10**-_COST_DIGITS, max(prices) * shop.horizon / _LARGEST_TERM)
        self.cost_step = 10 ** math.floor(math.log10(finest)) / shop.plant.money_unit
        whole = [math.floor(price / self.cost_step + 1e-4) for price, _ in costs]
        common = math.gcd(*whole) or 1
        self.cost_step *= common
        return sum(price // common * term for price, (_, term) in zip(whole, costs, strict=True))

    def _with_moves(self) -> Term:
        """Among equal costs, the most jobs that are where an old run was."""
        variables, stays = self.variables, []
        for job, times in variables.moving.items():
            slot = self.scope.timetable.get(job)
            for mode, chosen in times.choices:
                for start in self.shop.old_starts(mode):
                    if self.scope.begin <= start <= self.scope.end:
                        stays.append(variables.literal(slot and slot[:2] == (mode, start)))
                        variables.require(times.start == start, stays[-1])
                        variables.require(stays[-1] <= 1 * chosen)
        return (len(variables.moving) + 1) * self.objective - sum(stays)
