"""What a timetable costs, so that two can be compared without a replay."""

from scheduling.network.plant import Plant
from scheduling.network.sequencing.jobs import by_task
from scheduling.network.sequencing.shop import Mode, Score, Shop, Span, Timetable


def score(shop: Shop, timetable: Timetable) -> Score:
    """The cost leaves out what is the same for every timetable of the same jobs."""
    makespan = shop.makespan(timetable)
    overdue = max(makespan - shop.horizon, 0)
    overdue += sum(
        max(x.start - shop.deadline(job), 0) for job, x in timetable.items() if job.order
    )
    moved = len(shop.old)
    if shop.old:
        moved -= sum(x.start in shop.old_starts(x.mode) for x in timetable.values() if x.mode)
    cost = makespan * shop.ticks.step if shop.plant.for_makespan else _money(shop, timetable)
    return Score(float(f"{overdue * shop.ticks.step:.11g}"), float(f"{cost:.11g}"), moved)


def order_matters(plant: Plant) -> bool:
    """Whether two timetables of the same jobs can differ in cost."""
    if plant.for_makespan or any(order.late_cost for order in plant.orders):
        return True
    terms = {
        (o.task, round(o.fixed_cost, 9), round(o.margin / o.size_unit, 12))
        for o in plant.operations
    }
    priced = any(any(steps.values) for steps in plant.prices.values())
    return priced or bool(plant.problem.changeover_costs) or len(terms) > len(by_task(plant))


def batch_cost(mode: Mode) -> float:
    return mode.operation.fixed_cost - mode.operation.margin * mode.size


def _money(shop: Shop, timetable: Timetable) -> float:
    plant, step, cost = shop.plant, shop.ticks.step, 0.0

    def energy(loads: dict[str, float], span: Span) -> float:
        start, stop = span[0] * step, span[1] * step
        return sum(load * plant.prices[name].integral(start, stop) for name, load in loads.items())

    for job, slot in timetable.items():
        if job.order and job.order.late_cost:
            cost += job.order.late_cost * max(slot.start * step - job.order.due, 0.0)
    for unit, line in shop.lines(timetable).items():
        last = plant.openings[unit].task if unit in plant.openings else None
        for job in line:
            mode, start, _, _, wash = timetable[job]
            assert mode
            time, price = shop.changeover(unit, last, mode.operation.task) or (0, 0.0)
            cost += price + batch_cost(mode)
            if mode.loads:
                cost += sum(energy(mode.loads, span) for span in shop.working(mode, start))
            if wash is not None:
                cost += energy(plant.washes[unit], (wash, wash + time))
            last = mode.operation.task
    return cost
