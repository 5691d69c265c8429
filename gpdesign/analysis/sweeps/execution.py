"""Works through a sweep's ledger: where it runs, its file, its progress, and how it stops."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from gpdesign.analysis.sweeps.journal import STAMPS, Journal, sweep_id
from gpdesign.analysis.sweeps.ledger import Ledger
from gpdesign.analysis.sweeps.pool import as_executor
from gpdesign.analysis.sweeps.result import Sweep
from gpdesign.analysis.sweeps.runner import ExecutorLost, Runner
from gpdesign.core.blas import one_blas_thread
from gpdesign.core.errors import Fault, InputError
from gpdesign.core.schema import PositiveCount, Record
from gpdesign.files.output import FilePath, check_output

RowCallback = Callable[[Mapping[str, Any]], bool | None]
_SHOW_EVERY = 0.1


class _Workers(Record):
    workers: PositiveCount | None


@dataclass(frozen=True)
class Execution:
    """The arguments of `sweep` that change no row."""

    out: FilePath | None
    workers: int | None
    executor: Any
    callback: RowCallback | None
    progress: bool

    def run(self, ledger: Ledger[Any], switches: bool) -> Sweep:
        name, times = Counter([*ledger.columns, *STAMPS]).most_common(1)[0]
        if times > 1:
            raise InputError([Fault(name, "would name two columns of the sweep; rename it")])
        runner, journal, notes = self._runner(ledger), None, []
        with ExitStack() as stack:
            if self.out is not None:
                journal = stack.enter_context(_journal_at(self.out, ledger))
                if resumed := _resume(journal, ledger):
                    notes.append(f"Resumed: {resumed:,} rows were in the file already.")
                notes += journal.notes
            stack.enter_context(one_blas_thread())
            tick = stack.enter_context(self._progress(len(ledger.rows()), ledger.plan.size))
            try:
                if self._solve(ledger, stack.enter_context(runner), journal, tick) and switches:
                    ledger.find_switches(runner)
            except (KeyboardInterrupt, ExecutorLost) as error:
                again = "; run it again to resume" if journal else ""
                notes.append(f"Stopped early: {str(error) or 'interrupted'}{again}.")
        return ledger.result(notes)

    def _runner(self, ledger: Ledger[Any]) -> Runner[Any]:
        if _Workers(workers=self.workers).workers and self.executor is not None:
            cause = "counts local processes; leave it out with an executor"
            raise InputError([Fault("workers", cause)])
        executor = None if self.executor is None else as_executor(self.executor)
        return Runner(ledger.study, ledger.solve, ledger.changes, executor, self.workers)

    def _solve(
        self,
        ledger: Ledger[Any],
        runner: Runner[Any],
        journal: Journal | None,
        tick: Callable[[int], None],
    ) -> bool:
        """Solve the points that have no row. False if the callback stopped it."""
        written, is_in_order = len(ledger.rows()), not ledger.rows()
        for task, cells in runner.solve(ledger.lanes(), ledger.study.options):
            rows = ledger.take(task, cells)
            if journal:
                journal.add(*rows)
                is_in_order &= rows[0]["point"] == written
                written += len(rows)
            tick(len(rows))
            if self.callback and any(map(self.callback, rows)):
                return False
        if journal and not is_in_order:
            journal.finish(ledger.rows())
        return True

    @contextmanager
    def _progress(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        if not self.progress:
            yield lambda _: None
            return
        from gpdesign.core.progress import live_line

        first, started = done, time.perf_counter()
        shown = started

        def tick(count: int) -> None:
            nonlocal done, shown
            done += count
            if (now := time.perf_counter()) - shown > _SHOW_EVERY or done == total:
                shown, left = now, (now - started) / (done - first) * (total - done)
                show(f"{done:,} of {total:,} points, about {left:,.0f} s to go")

        with live_line(f"{done:,} of {total:,} points") as show:
            yield tick


def _journal_at(out: FilePath, ledger: Ledger[Any]) -> Journal:
    study = ledger.study
    settings = study.options.model_dump(mode="json", exclude_defaults=True, exclude={"threads"})
    identity = sweep_id(study.identity(), settings, ledger.identity())
    return Journal(check_output(out, [".csv"]), ledger.columns, identity, ledger.plan.size)


def _resume(journal: Journal, ledger: Ledger[Any]) -> int:
    rows = journal.resume(ledger.inputs_of)
    for number, cells in rows.items():
        ledger.restore(number, cells)
    return len(rows)
