"""What a replayed schedule earns and costs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from scheduling.network.simulator.clock import pieces
from scheduling.network.simulator.trace import Trace

TERMS = "products", "feeds", "unsold", "batches", "changeovers", "utilities", "lateness"


def cash_flows(trace: Trace, leaves: Sequence[float]) -> Iterator[tuple[str, float]]:
    """Each sum of money with its term. Costs are below 0.

    Final stock + orders - initial stock - deliveries is what the batches give less what they take.
    """
    problem = trace.problem
    gained: dict[str, float] = defaultdict(float)
    for flow in trace.flows:
        gained[flow.name] += flow.amount
    for flow in trace.flows:
        term = "products" if gained[flow.name] > 0 else "feeds"
        yield term, problem.materials[flow.name].price * flow.amount
    dated: dict[str, float] = defaultdict(float)
    for delivery in problem.deliveries:
        dated[delivery.material] += delivery.amount
    for order in problem.orders:
        dated[order.material] -= order.amount
    for name, material in problem.materials.items():
        if material.max_sales is not None:
            surplus = material.initial + gained[name] + dated[name] - material.max_sales
            yield "unsold", -material.price * max(surplus, 0.0)
    for batch in trace.batches:
        way = problem.tasks[batch.task].units[batch.unit]
        yield "batches", -way.fixed_cost - way.variable_cost * batch.size
    for succession in trace.successions:
        batch = trace.batches[succession.place]
        costs = problem.changeover_costs.get(batch.unit, {})
        yield "changeovers", -costs.get(succession.before, {}).get(batch.task, 0.0)
    for utility, start, stop, load in trace.draws:
        for begin, end, price in pieces(problem.utilities[utility].prices, start, stop):
            yield "utilities", -price * load * (end - begin)
    for order, time in zip(problem.orders, leaves, strict=True):
        yield "lateness", -(order.late_cost or 0.0) * max(time - order.due, 0.0)


def profit_terms(trace: Trace, leaves: Sequence[float]) -> dict[str, float]:
    """The profit by term, with what is only rounding left out."""
    sums: dict[str, list[float]] = {term: [] for term in TERMS}
    for term, amount in cash_flows(trace, leaves):
        sums[term].append(amount)
    return {
        term: float(f"{sum(own):.11g}") if abs(sum(own)) > 1e-10 * sum(map(abs, own)) else 0.0
        for term, own in sums.items()
    }
