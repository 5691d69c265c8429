"""The best few integer designs of a plant or of a user's own problem."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpdesign.analysis.added import AddedConstraints
from gpdesign.analysis.subjects import CompiledStudy
from gpdesign.api import solved
from gpdesign.core.arrays import Ints
from gpdesign.core.checking import checked
from gpdesign.core.monitor import Monitor
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result
from gpdesign.core.schema import Named, Number, Record
from gpdesign.core.status import Status
from gpdesign.engine.presolve import tightened
from gpdesign.engine.program import Program
from gpdesign.engine.search.ranking import Ranking
from gpdesign.engine.search.run import Outcome
from gpdesign.plant.hooks import KindHooks
from gpdesign.plant.model import DesignModel

DEFAULT_COUNT = 5
_DEFAULT_WORK = 6_000_000  # Nodes times rows, so that the list does not depend on the clock.
_ROWS_OF_OVERHEAD = 2000
_ROWS_PER_REWARD = 200  # Secants move from node to node, so each costs as much as many rows.
_TIE = 1e-7

_Found = tuple[float, Mapping[str, float], bool]


class RankedDesign(Record):
    """One of the best integer designs.

    Attributes:
        objective: Its objective.
        behind: Its distance from the first, as a fraction of the first's objective.
        ties_with_best: Whether it is as good as the first.
        proved: Whether its place in the list is proved, to within the gap.
        choices: Its discrete choices, by path.
    """

    objective: Number
    behind: Number | None
    ties_with_best: bool
    proved: bool
    choices: Named[int | Number]


def best_of_plant(
    plant: Problem,
    hooks: KindHooks[Any, Any],
    wanted: int | None,
    known: Result | None,
    added: AddedConstraints | None = None,
) -> list[RankedDesign]:
    """With `wanted` of None, a few, on a limited effort. `known` is the best design so far."""
    count, is_thorough = wanted or DEFAULT_COUNT, wanted is not None
    if added:
        designs = added.model._best_designs(count, hooks.monitor, is_thorough)
    else:
        designs = hooks.best_designs(plant, count, is_thorough)
    if designs is None:
        designs = _on_the_engine(plant, hooks, wanted, known, added)

    def found() -> Iterator[_Found]:
        if known and known.objective is not None:
            yield known.objective, hooks.choices(plant, known), known.status is Status.OPTIMAL
        for design, is_proved in designs:
            objective = checked(plant, design).objective
            assert objective is not None
            yield objective, hooks.choices(plant, design), is_proved

    return _ranked(found(), wanted, hooks.maximises)


def _on_the_engine(
    plant: Problem,
    hooks: KindHooks[Any, Any],
    wanted: int | None,
    known: Result | None,
    added: AddedConstraints | None,
) -> Iterator[tuple[Result, bool]]:
    monitor, model = hooks.monitor, added.model if added else kind_of(plant).formulate(plant)
    assert isinstance(model, DesignModel)
    compiled = model._compile()
    columns = hooks.deciding_columns(model, compiled)
    program = model._program(compiled, False)
    box = tightened(program)
    if box is not None and np.array_equal(box.lower[columns], box.upper[columns]):
        # There is one design only, and the kind's own method may be far quicker at it.
        solve = added.solved if added else solved
        if (design := known or solve(plant, monitor.nested())).has_solution:
            yield design, design.status is Status.OPTIMAL
        return
    for outcome, is_proved in _best(program, columns, monitor, wanted):
        yield model._result(plant, compiled, outcome, monitor.nested()), is_proved


def best_of_problem(
    model: CompiledStudy, monitor: Monitor, wanted: int | None
) -> list[RankedDesign]:
    program = model.program
    columns = program.domains.columns
    paths = [path for path in model.study.quantities if model.column(path) in columns]

    def found() -> Iterator[_Found]:
        for outcome, is_proved in _best(program, columns, monitor, wanted):
            assert outcome.x is not None and outcome.objective is not None
            values = model.checked_values(outcome.x, outcome.objective)
            yield outcome.objective, {path: values[path] for path in paths}, is_proved

    return _ranked(found(), wanted, program.measure.maximise) if len(columns) else []


def _best(
    program: Program, columns: Ints, monitor: Monitor, wanted: int | None
) -> Iterator[tuple[Outcome, bool]]:
    rows = len(program.limits) + _ROWS_PER_REWARD * len(program.rewards.columns)
    nodes = None if wanted else _DEFAULT_WORK // (rows + _ROWS_OF_OVERHEAD)
    return Ranking(program, columns, monitor, nodes).best(wanted or DEFAULT_COUNT)


def _ranked(found: Iterable[_Found], wanted: int | None, maximise: bool) -> list[RankedDesign]:
    distinct: dict[tuple[float, ...], _Found] = {}
    for design in sorted(found, key=lambda design: not design[2]):
        distinct.setdefault(tuple(design[1].values()), design)
    ordered = sorted(distinct.values(), key=lambda design: design[0], reverse=maximise)
    best = ordered[0][0] if ordered else 0.0
    return [
        RankedDesign(
            objective=objective,
            behind=abs(objective / best - 1) if best else None,
            ties_with_best=abs(objective - best) <= _TIE * abs(best),
            proved=is_proved,
            choices=choices,
        )
        for objective, choices, is_proved in ordered[: wanted or DEFAULT_COUNT]
    ]
