"""What an old schedule has done by some time, under rules that may have changed since."""

from gpdesign.core.errors import Fault, InputError
from scheduling.network.check import broken_rules, unknown_names
from scheduling.network.numeric.past import Past
from scheduling.network.problem import NetworkProblem
from scheduling.network.records.expansion import expanded
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.simulator.clock import Downtime
from scheduling.network.simulator.shipments import matched_times
from scheduling.network.simulator.trace import TOLERANCE

_BREAKDOWN = (
    "; begin the downtime once the batch is out, make the task pausable if the batch can go on "
    "afterwards, or delete it from the old schedule if it is lost"
)


def past_of(problem: NetworkProblem, old: NetworkSchedule, now: float) -> Past:
    """Raises `InputError` if what has started breaks the problem's rules."""
    problem, cut = expanded(problem), Past(now).cut
    started = sorted((x for x in old.batches or () if x.start < cut), key=lambda x: x.start)
    _raise_for(list(unknown_names(problem, started)), now)
    were, releases = {batch.unit: batch.release for batch in old.running}, {}
    for batch in problem.running:
        releases[batch.unit] = max(batch.end, min(were.get(batch.unit, batch.end), now))
    left = matched_times(problem.orders, old.orders)
    leaves = {}
    for place, order in enumerate(problem.orders):
        time = order.due if order.late_cost is None else left.get(place, now)
        if order.due * (1 - TOLERANCE) <= time < cut:
            leaves[place] = time
    past = Past(
        now,
        [_brought_up_to_date(problem, batch, now, cut) for batch in started],
        releases,
        [changeover for changeover in old.changeovers if changeover.start < cut],
        leaves,
    )
    _raise_for(list(broken_rules(past.replay(problem), until=cut)), now)
    return past


def _brought_up_to_date(problem: NetworkProblem, batch: Batch, now: float, cut: float) -> Batch:
    """A batch under way takes the time, and makes the pauses, that the problem now gives it."""
    if batch.release < cut:
        return batch
    task, end = problem.tasks[batch.task], batch.end
    way = task.units[batch.unit]
    pauses = Downtime(problem.downtime.get(batch.unit, ()) if task.pausable else ())
    work, slack = way.fixed_time + way.variable_time * batch.size, TOLERANCE * end
    if end >= cut:
        done = sum(stop - start for start, stop in pauses.working(batch.start, end))
        if abs(done - work) > slack or any(pauses.within(end + slack, end - slack)):
            end = float(f"{pauses.after_work(batch.start, work, slack):.12g}")
    return batch.model_copy(update={"end": end, "release": max(end, now)})


def _raise_for(faults: list[Fault], now: float) -> None:
    if faults:
        lead = f"what has started by time {now:.8g} stays, but it breaks the problem's rules: "
        raise InputError(
            [
                Fault(x.path, lead + x.message + _BREAKDOWN * ("downtime" in x.message))
                for x in faults
            ]
        )
