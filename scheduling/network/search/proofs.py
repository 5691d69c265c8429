"""The models whose bounds hold for any number of events. Each may also find a schedule."""

import math

from scheduling.backends.milp import Answer, Milp
from scheduling.network.incumbent import Incumbent
from scheduling.network.models.event_counts import event_model_size
from scheduling.network.models.events import EventMilp
from scheduling.network.models.grid import GridMilp, common_step, grid_over
from scheduling.network.models.timeline import LARGEST_MODEL, NetworkMilp, Terms
from scheduling.network.models.totals import TotalsMilp, enough_events
from scheduling.network.plant import Operation
from scheduling.network.search.retime import EMPTY, Retimer

_TOTALS_NODES = 300
_NODE_RATIO = 25
"""A node takes as long as one small program for each so much of a model's size."""
_EVENT_WEIGHT = 3
"""How much harder an event model is than a grid of its size."""
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def root_work(size: float) -> float:
    """The effort of a model's root node, in the small programs that `TimingSolver.work` counts."""
    return 4 * size * (1 + size / 2_000)


def model_work(size: float, nodes: int) -> float:
    return root_work(size) + nodes * size / _NODE_RATIO


class Proofs:
    """Each proof is given `work`, which sets how large a model it takes on and its nodes."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.plant, self.monitor = best, best.plant, best.monitor
        self.terms = Terms(tick=best.tick)
        self.step = common_step(self.plant)
        self.work = 0.0
        self._relaxed_step = math.inf

    def totals(self, penalty: float | None = None, relax: bool = False) -> dict[Operation, float]:
        """How much each operation handles in the relaxation without order."""
        model = TotalsMilp(self.plant, Terms(penalty, tick=self.terms.tick))
        answer = Milp(model.problem).solve(self.monitor, nodes=_TOTALS_NODES, relax=relax)
        if penalty is None:
            self.best.learn(answer)
        return {operation: answer.value(total.size) for operation, total in model.totals.items()}

    def points_needed(self) -> int | None:
        """Event points that lose no schedule better than the best, if there is such a number."""
        model = TotalsMilp(self.plant, self.terms)
        model.count_batches(self.best.cutoff)
        answer = Milp(model.problem).solve(self.monitor, nodes=_TOTALS_NODES, gap=0.0)
        return None if answer.bound is None else enough_events(self.plant, -answer.bound)

    def exact_grid(self, retimer: Retimer, work: float) -> bool:
        """Solve the grid that loses nothing; false if there is none, or it is too large."""
        if self.step is None:
            return False
        horizon = self.best.horizon
        if self.plant.for_makespan and self.best.replay is None:
            horizon = min(horizon, 2 * (max(self.best.bound, 0.0) + 1))
        grid = grid_over(horizon, self.step)
        if nodes := nodes_for(size := grid.size(self.plant), work):
            terms = Terms(retimer.penalty if self.best.soft else None, tick=self.best.tick)
            answer = self._search(GridMilp(self.plant, terms, grid), retimer, nodes)
            self.best.learn(answer, horizon)
            self._count(size, answer)
        return nodes > 0

    def enough_points(self, retimer: Retimer, work: float) -> None:
        """Solve the event model that loses nothing, if there is one within reach."""
        if not (points := self.points_needed()):
            return
        size = _EVENT_WEIGHT * event_model_size(self.plant, points)
        if nodes := nodes_for(size, work):
            model = EventMilp(self.plant, self.terms, points, self.best.horizon)
            answer = self._search(model, retimer, nodes)
            self.best.learn(answer, self.best.horizon)
            self._count(size, answer)

    def relaxed_grid(self, work: float) -> None:
        """Bound the cost on the finest grid in reach onto which every schedule falls."""
        shortest = min(operation.duration(operation.least) for operation in self.plant.operations)
        horizon = self.best.horizon
        if not shortest:
            return
        for parts in (8, 6, 4, 3, 2, 1):
            grid = grid_over(horizon, shortest / parts, overrun=1)
            size = grid.size(self.plant) * parts
            if grid.step < self._relaxed_step and (nodes := nodes_for(size, work)):
                self._relaxed_step = grid.step
                milp = Milp(GridMilp(self.plant, self.terms, grid).problem)
                cutoff = self.best.cutoff
                answer = milp.solve(
                    self.monitor, nodes=nodes, cutoff=cutoff, highs_options=NO_HEURISTICS
                )
                self.best.learn(answer, horizon)
                self._count(size, answer)
                return

    def _count(self, size: float, answer: Answer) -> None:
        self.work += model_work(size, answer.nodes)

    def _search(self, model: NetworkMilp, retimer: Retimer, nodes: int) -> Answer:
        def offer(answer: Answer) -> None:
            runs = model.runs(answer)
            self.best.offer_runs([run for run in runs if run.size > 100 * EMPTY])
            self.best.offer(retimer.retime(runs))

        milp = Milp(model.problem)
        answer = milp.solve(self.monitor, nodes=nodes, cutoff=self.best.cutoff, on_solution=offer)
        if answer.has_solution:
            offer(answer)
        return answer


def nodes_for(size: float, work: float) -> int:
    """The nodes that `work` buys in a model of this size; 0 if it is far from the root."""
    if size > LARGEST_MODEL or root_work(size) > 2 * work:
        return 0
    return 1 + int(max(work - root_work(size), 0) * _NODE_RATIO / max(size, _NODE_RATIO))
