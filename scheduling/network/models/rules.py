"""The rules of a schedule on a timeline, once a model has its possible batches."""

import math

import pulp

from scheduling.network.models.changeovers import add_changeovers
from scheduling.network.models.shelf_life import ShelfLives
from scheduling.network.models.timeline import Candidate, Term, TimelineMilp, is_zero
from scheduling.network.plant import Operation


def add_rules(model: TimelineMilp) -> None:
    """All but the units' own time, which `busy`, `needs_uptime` and `links` then describe."""
    plant, lives = model.plant, ShelfLives(model)
    for run in plant.running:
        for last, there in model.point_of(run.release).items():
            batch = Candidate(run.operation, model.origin, last, there, run.size * there)
            model.underway.append(batch)
    for batch in (*model.underway, *model.candidates):
        _add_batch(model, batch)
    for operation in (*plant.operations, *(run.operation for run in plant.running)):
        released = _add_releases(model, operation)
        early = {work: model.early_outputs(operation, work) for work in operation.early.values()}
        for material, share in operation.gives.items():
            sizes = early[operation.early[material]] if material in operation.early else released
            for point, size in sizes.items():
                model.flows[material, point].append(share * size)
            lives.add_outputs(material, operation, sizes)
    _add_deliveries(model)
    _add_orders(model)
    model.add_stocks(model.points, model.flows)
    lives.add_rows()
    for unit in plant.changing_units:
        add_changeovers(model, unit)
    for (name, interval), load in model.loads.items():
        if plant.utilities[name] < math.inf:
            model.require(pulp.lpSum(load) <= model.limit(name, interval))
    if not plant.for_makespan:
        _add_costs(model)


def _add_batch(model: TimelineMilp, batch: Candidate) -> None:
    operation = batch.operation
    model.terms.tick()
    model.starting[operation, batch.first].append(batch)
    model.ending[operation, batch.last].append(batch)
    for name, share in operation.takes.items():
        model.flows[name, batch.first].append(-share * batch.size)
    for interval in range(batch.first, batch.last):
        model.busy[operation.unit, interval].append(batch.runs)
        if not (operation.pauses or operation.underway):
            model.needs_uptime[operation.unit, interval].append(batch.runs)
        for name, (fixed, per_size) in operation.draws.items():
            load = fixed * batch.runs + per_size * batch.size
            if operation.pauses:
                most = fixed + per_size * operation.most
                load = model.unless(model.paused(operation, interval), load, most)
            model.loads[name, interval].append(load)


def _add_releases(model: TimelineMilp, operation: Operation) -> dict[int, Term]:
    """Returns the size that leaves the unit at each point."""
    waiting: list[Term] = []
    held: list[Term] = []
    released = {}
    for point in range(model.points):
        ending = model.ending[operation, point]
        if not (ending or waiting):
            continue
        leaves = pulp.lpSum([*waiting, *(batch.runs for batch in ending)])
        amount = pulp.lpSum([*held, *(batch.size for batch in ending)])
        if model.waits_apart(operation) and point < model.points - 1:
            name = operation.task, operation.unit, point
            waiting, held = [model.binary("waits", *name)], [model.variable("held", *name)]
            leaves, amount = leaves - waiting[0], amount - held[0]
            model.require(held[0] <= operation.most * waiting[0])
            model.require(amount <= operation.most * leaves)
            model.require(amount >= 0)
            model.busy[operation.unit, point] += waiting
            model.needs_uptime[operation.unit, point] += waiting
            model.waiting[operation, point] = waiting[0]
        model.leaving[operation, point], released[point] = leaves, amount
    return released


def _add_deliveries(model: TimelineMilp) -> None:
    for delivery in model.plant.deliveries:
        for point, there in model.point_of(delivery.time).items():
            model.flows[delivery.material, point].append(delivery.amount * there)


def _add_orders(model: TimelineMilp) -> None:
    for order in model.plant.orders:
        if order.late_cost is None:
            leaves = model.point_of(order.due)
        else:
            leaves = model.departures[order.place] = {}
            for point in range(model.origin, model.points):
                if not is_zero(due := model.reached(order.due, point)):
                    leaves[point] = model.binary("leaves", order.place, point)
                    if not isinstance(due, int):
                        model.require(leaves[point] <= due)
            model.require(pulp.lpSum(leaves.values()) == 1)
        for point, there in leaves.items():
            model.flows[order.material, point].append(-order.amount * there)


def _add_costs(model: TimelineMilp) -> None:
    """The terms of `Plant`'s cost that are neither a batch's own nor a changeover's."""
    plant, costs = model.plant, model.costs
    costs.append(plant.sunk)
    priced = {name for name, steps in plant.prices.items() if any(steps.values)}
    for batch in model.candidates:
        costs += [model.batch_bill(name, batch) for name in batch.operation.draws if name in priced]
    for run in plant.running:
        for name, (fixed, per_size) in run.operation.draws.items():
            for span in run.operation.working(plant.now, run.end):
                costs.append((fixed + per_size * run.size) * plant.prices[name].integral(*span))
    for link in model.links:
        loads = plant.washes[link.unit]
        costs += [loads[name] * model.wash_bill(name, link) for name in loads if name in priced]
    for order in plant.orders:
        for point, leaves in model.departures[order.place].items() if order.late_cost else ():
            costs.append(order.late_cost * model.time_if(point, order.due, leaves))
    for name, store in plant.stores.items():
        if store.max_sales < math.inf and store.price:
            unsold = model.variable("unsold", name)
            model.require(unsold >= model.stocks[name][-1] - store.max_sales)
            costs.append(store.price * unsold)
