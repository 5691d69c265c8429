"""Solve a network problem."""

from contextlib import suppress

from gpdesign.core.monitor import Monitor
from scheduling.backends.milp import solver_named
from scheduling.network.explain import explain
from scheduling.network.incumbent import Halt, Incumbent
from scheduling.network.model import formulate
from scheduling.network.models.formulation import Formulation
from scheduling.network.plant import Plant
from scheduling.network.problem import NetworkProblem
from scheduling.network.refusal import refuse
from scheduling.network.result import NetworkSchedule
from scheduling.network.search.retime import Retimer
from scheduling.network.search.rounds import Search
from scheduling.network.search.single import SingleModel


def solve(problem: NetworkProblem, monitor: Monitor) -> NetworkSchedule:
    settings = {"method": monitor.options.method, **monitor.options.settings}
    path = settings.pop("write_model", None)
    choice = Formulation.from_dict(settings)
    solver_named(monitor.options.solver)
    refuse(problem, choice.named)
    if path is not None:
        formulate(problem, **settings).write(path)
    best = Incumbent(Plant(problem), monitor)
    events, note = None, ""
    if not best.plant.operations:
        best.learn_that_nothing_runs()
    elif choice.named == "search":
        with suppress(Halt):
            note = f"Stopped because {Search(best).run()}; with a time limit it searches on."
    else:
        single = SingleModel(best, choice)
        with suppress(Halt):
            single.run()
        events, note = single.events, single.note
    if best.replay is None:
        return best.result(events, note, explain(best))
    best.offer_runs(Retimer(best.plant, monitor, penalty=0.0).tidy(best.runs))
    return best.result(events, note)
