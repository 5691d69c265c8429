"""Among schedules as good as the best, looks for the one that keeps most of the old batches."""

import pulp

from scheduling.backends.milp import Milp
from scheduling.network.models.formulation import exact_answer, real_runs
from scheduling.network.models.grid import GridMilp, exact_grid
from scheduling.network.search.context import Context
from scheduling.network.search.effort import affordable
from scheduling.network.search.sequencer import Sequencer

_SECONDS = 2.0


def keep_most(context: Context, sequencer: Sequencer) -> None:
    """Sequencing weighs moves all along. A grid, if it is small, can also change the batches."""
    best = context.best
    best.seeks_fewer_moves = True
    if best.proved and sequencer.wants(_SECONDS):
        sequencer.run(_SECONDS)
    best.tick()
    plant, starts = best.plant, [run.start for run in best.old]
    grid = exact_grid(plant, best.horizon, starts) or exact_grid(plant, best.horizon)
    if grid and affordable(size := grid.size(plant), _SECONDS):
        model = GridMilp(plant, context.terms, grid)
        _prefer_old(context, model)
        milp = Milp(model.problem)
        answer = context.effort.solve(milp, size, 2 * _SECONDS, cutoff=best.moved - 0.5, gap=0.0)
        if answer.has_solution:
            answer = exact_answer(model, milp, answer, context.monitor)
            best.offer_runs(real_runs(model, answer), model.leaves(answer))


def _prefer_old(context: Context, model: GridMilp) -> None:
    best = context.best
    kept: list[pulp.LpVariable] = []
    old = {(run.operation, round(run.start, 7)): run.size for run in best.old}
    for operation, first, _, runs, size in model.candidates:
        if (was := old.get((operation, round(model.times[first], 7)))) is not None:
            kept.append(same := model.binary("kept", len(kept)))
            model.require(same <= runs)
            model.require(size >= was * same)
            model.require(size <= was * same + operation.most * (1 - same))
    model.require(model.cost <= best.cost + 1e-9 * (1 + abs(best.cost)))
    model.problem.setObjective(len(best.old) - pulp.lpSum(kept))
