"""Solve a network problem."""

from collections.abc import Sequence
from contextlib import suppress

from gpdesign.core.monitor import Monitor
from scheduling.backends.milp import solver_named
from scheduling.network.explain import explain
from scheduling.network.incumbent import Halt, Incumbent
from scheduling.network.model import formulate
from scheduling.network.models.formulation import Formulation
from scheduling.network.plant import Plant, Run
from scheduling.network.problem import NetworkProblem
from scheduling.network.refusal import refuse
from scheduling.network.result import Batch, NetworkSchedule
from scheduling.network.search.rounds import Search
from scheduling.network.search.single import SingleModel
from scheduling.network.search.steadiness import keep_most
from scheduling.network.search.tidy import tidy
from scheduling.network.start import as_runs, offer_start, read_start

_PLANNED_SECONDS, _PLANNED_FOR_REPAIR = 40.0, 3.5
"""The effort of a search that has no limit."""


def solve(problem: NetworkProblem, monitor: Monitor) -> NetworkSchedule:
    settings = {"method": monitor.options.method, **monitor.options.settings}
    path, start = settings.pop("write_model", None), settings.pop("start", None)
    choice = Formulation.from_dict(settings)
    solver_named(monitor.options.solver)
    if choice.named == "ending-events":
        refuse(problem, choice.named)
    if path is not None:
        formulate(problem, **settings).write(path)
    best, basis = Incumbent(Plant(problem), monitor), []
    if start is not None:
        offer_start(best, start := read_start(start))
        basis = as_runs(best.plant, start.batches or ())
    events = None
    if choice.named == "search" or not best.plant.operations:
        _search(best, basis)
    else:
        single = SingleModel(best, choice)
        with suppress(Halt):
            single.run()
        events, best.note = single.events, single.note
    if best.replay is None:
        return best.result(events, best.note, explain(best))
    tidy(best)
    return best.result(events, best.note)


def search(
    plant: Plant, monitor: Monitor, start: Sequence[Batch] = (), keep: bool = False
) -> Incumbent:
    """The default search from these batches, which need not be a schedule of this plant.

    With `keep`, among equally good schedules it prefers the one that has most of them.
    """
    basis = as_runs(plant, start)
    best = Incumbent(plant, monitor, old=basis if keep else ())
    if basis:
        best.offer_runs(basis)
    _search(best, basis)
    if best.replay:
        tidy(best)
    return best


def _search(best: Incumbent, basis: list[Run]) -> None:
    plant, rounds = best.plant, None
    if not (plant.operations or plant.running or plant.orders):
        best.learn_bound(best.cost, exact=True)
        return
    with suppress(Halt):
        rounds = Search(best, basis, _PLANNED_FOR_REPAIR if best.old else _PLANNED_SECONDS)
        best.note = f"Stopped because {rounds.run()}; with a time limit it searches on."
    if rounds and best.replay and best.moved:
        with suppress(Halt):
            keep_most(rounds.context, rounds.sequencer)
