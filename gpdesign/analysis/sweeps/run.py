"""Runs a sweep from its plan to its last row."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import cvxpy as cp

from gpdesign.analysis.sweeps.journal import STAMPS, Journal, sweep_id
from gpdesign.analysis.sweeps.plan import Point, Sampling, Scenarios, SweepPlan, make_plan
from gpdesign.analysis.sweeps.plants import PlantStudy
from gpdesign.analysis.sweeps.pool import as_executor
from gpdesign.analysis.sweeps.programs import ProgramStudy
from gpdesign.analysis.sweeps.result import Sweep, Switch
from gpdesign.analysis.sweeps.runner import ExecutorLost, Runner, lanes_of
from gpdesign.analysis.sweeps.study import Cells, SweepStudy
from gpdesign.analysis.sweeps.switches import SwitchFinder
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import FrozenDict, PositiveCount, Record
from gpdesign.engine.search.run import solver_name
from gpdesign.files.output import FilePath, check_output

RowCallback = Callable[[Mapping[str, Any]], bool | None]


class _Workers(Record):
    workers: PositiveCount | None


def sweep(
    problem: Any,
    vary: Mapping[Any, Any] = FrozenDict(),
    *,
    scenarios: Scenarios | None = None,
    samples: int | None = None,
    seed: int = 0,
    out: FilePath | None = None,
    switches: bool = True,
    workers: int | None = None,
    executor: Any = None,
    callback: RowCallback | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """Re-optimise a problem at each of many points. Ctrl-C keeps the rows so far.

    Args:
        problem: A plant, or a CVXPY problem with parameters.
        vary: For each path, its values: a list, text such as "5000:7000:21", or a distribution. In
            a path `*` matches anything, and after "scale:" the values are factors.
        scenarios: Points, each a mapping of paths to numbers, or the name of a file of them.
        samples: How many to draw from the distributions.
        seed: Of those draws.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        switches: Whether to find where the counts change, along a sweep of one input.
        workers: How many local processes to use. By default, as many as pay.
        executor: A `concurrent.futures.Executor` or a Dask client, in their place.
        callback: Gets each new row, and stops the sweep by returning true.
        progress: Whether to show a bar on standard error.
        options: Those of `solve` or `solve_gp`, for each point.
    """
    is_program = isinstance(problem, cp.Problem)
    study = ProgramStudy(problem, **options) if is_program else PlantStudy(problem, **options)
    solver_name(study.options.solver)
    plan = make_plan(study, vary, scenarios, Sampling(samples=samples, seed=seed))
    if _Workers(workers=workers).workers and executor is not None:
        raise InputError(
            [Fault("workers", "counts local processes; leave it out with an executor")]
        )
    runner = Runner(study, plan, None if executor is None else as_executor(executor), workers)
    run = _Run(study, plan)
    with ExitStack() as stack:
        if out is not None:
            run.resume(stack.enter_context(run.journal_at(out)))
        tick = stack.enter_context(_progress_bar(len(run.rows), len(plan.points), progress))
        try:
            if run.solve(stack.enter_context(runner), tick, callback) and switches:
                run.find_switches(runner)
        except (KeyboardInterrupt, ExecutorLost) as error:
            again = "; run it again to resume" if out is not None else ""
            run.notes.append(f"Stopped early: {str(error) or 'interrupted'}{again}.")
    return run.result()


class _Run:
    def __init__(self, study: SweepStudy, plan: SweepPlan) -> None:
        self._study, self._plan = study, plan
        self._columns = (
            "point",
            *["scenario"] * plan.has_scenarios,
            *plan.axes,
            *("status", "objective", "bound", "gap"),
            *study.outputs,
            *("seconds", "message"),
        )
        name, times = Counter([*self._columns, *STAMPS]).most_common(1)[0]
        if times > 1:
            raise InputError([Fault(name, "would name two columns of the sweep; rename it")])
        self._journal: Journal | None = None
        self._finder: SwitchFinder | None = None
        self.rows: dict[int, Mapping[str, Any]] = {}
        self.notes: list[str] = []

    def journal_at(self, out: FilePath) -> Journal:
        options, points = self._study.options, self._plan.points
        settings = options.model_dump(mode="json", exclude_defaults=True)
        identity = sweep_id(self._study.identity(), settings, points)
        return Journal(check_output(out, [".csv"]), self._columns, identity, len(points))

    def resume(self, journal: Journal) -> None:
        self._journal = journal
        for number, cells in journal.resume().items():
            self.rows[number] = self._row(self._plan.points[number], cells)
        if self.rows:
            self.notes.append(f"Resumed: {len(self.rows):,} rows were in the file already.")

    def solve(self, runner: Runner, tick: Callable[[], None], callback: RowCallback | None) -> bool:
        """Solve the points that have no row. False if the callback stopped it."""
        points = self._plan.points
        lanes = lanes_of([point for point in points if point.number not in self.rows], len(points))
        for point, cells in runner.solve(lanes, self._study.options):
            row = self.rows[point.number] = self._row(point, cells)
            if self._journal:
                self._journal.add(row)
            tick()
            if callback and callback(row):
                return False
        if self._journal and list(self.rows) != sorted(self.rows):
            self._journal.finish(self._in_order())
        return True

    def find_switches(self, runner: Runner) -> None:
        if self._plan.is_line and not self._study.options.relax:
            self._finder = SwitchFinder(self._study, self._plan, self._in_order())
            self._finder.narrow(runner)

    def result(self) -> Sweep:
        study, plan = self._study, self._plan
        switches: tuple[Switch, ...] | None = self._finder.found() if self._finder else None
        return Sweep(
            kind=study.kind,
            objective_name=study.objective_name,
            parameters=tuple(plan.axes),
            counts=study.counts,
            columns=self._columns,
            rows=self._in_order(),
            planned=len(plan.points),
            sampled=plan.sampled,
            relaxed=study.options.relax,
            switches=switches,
            notes=tuple(self.notes),
        )

    def _row(self, point: Point, cells: Cells) -> Mapping[str, Any]:
        resting = {name: axis.resting for name, axis in self._plan.axes.items()}
        known = {**cells, **resting, **point.values, "point": point.number}
        if self._plan.has_scenarios:
            known["scenario"] = point.scenario
        return FrozenDict({column: known.get(column) for column in self._columns})

    def _in_order(self) -> tuple[Mapping[str, Any], ...]:
        return tuple(self.rows[number] for number in sorted(self.rows))


@contextmanager
def _progress_bar(done: int, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("sweeping", total=total, completed=done)
        yield lambda: bar.advance(task)
