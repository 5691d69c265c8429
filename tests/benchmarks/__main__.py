"""Run the benchmarks: python -m tests.benchmarks [SUITE ...] [--only TEXT] [--cap S]."""

import argparse
import pkgutil
import statistics
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from tests.benchmarks.harness import LIBRARY, measure

SUITES = [
    module.name.removeprefix("suite_")
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name.startswith("suite_")
]
HEADER = "| case | solver | seconds | ratio | MB | status | objective | bound | note |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--only", nargs="+", help="run the cases whose names hold one of these")
    parser.add_argument("--cap", type=float, help="seconds for each run, at most")
    parser.add_argument("--no-peers", action="store_true", help="run the library alone")
    parser.add_argument("--jobs", type=int, default=1, help="cases at once; one for each core")
    parser.add_argument("--cpu", action="store_true", help="add CPU seconds, for a busy machine")
    options = parser.parse_args()
    for suite in options.suites or SUITES:
        run_suite(suite, options)


def run_suite(suite, options):
    contests = [
        contest
        for contest in import_module(f"tests.benchmarks.suite_{suite}").contests()
        if not options.only or any(text in contest.name for text in options.only)
    ]
    print(f"\n### {suite}\n\n{HEADER}\n{'|---' * (HEADER.count('|') - 1)}|", flush=True)
    ratios = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        measured = pool.map(lambda contest: run_contest(contest, options), contests)
        for contest, runs in zip(contests, measured, strict=True):
            for label, run in runs.items():
                print(row(contest.name, label, run, runs[LIBRARY], options.cpu), flush=True)
                if label != LIBRARY and run.seconds > 1:
                    ratios.setdefault(label, []).append(run.seconds / runs[LIBRARY].seconds)
    for label, values in ratios.items():
        mean = statistics.geometric_mean(values)
        print(
            f"\nOver the {len(values)} cases that take {label} more than a second: "
            f"{mean:.1f}x in geometric mean, {min(values):.1f}x at least."
        )


def run_contest(contest, options):
    cap = min(contest.cap, options.cap or contest.cap)
    runners = {LIBRARY: contest.library} | ({} if options.no_peers else contest.peers)
    return {label: measure(runner, contest, cap) for label, runner in runners.items()}


def row(name, label, run, ours, with_cpu):
    outcome = run.outcome
    notes = [outcome.note]
    if outcome.checked is False:
        notes.append("fails the check")
    if disagree(outcome, ours.outcome):
        notes.append("disagrees")
    if with_cpu:
        notes.append(f"cpu {run.cpu_seconds:.3g} s")
    cells = [
        name if label == LIBRARY else "",
        label,
        f"{run.seconds:.3g}",
        "" if label == LIBRARY else f"{run.seconds / ours.seconds:.1f}x",
        f"{run.megabytes:.0f}",
        outcome.status,
        *("" if x is None else f"{x:.8g}" for x in (outcome.objective, outcome.bound)),
        "; ".join(filter(None, notes)),
    ]
    return f"| {' | '.join(cells)} |"


def disagree(first, second):
    """Whether two contestants' claims cannot both be true."""
    if "infeasible" in (first.status, second.status):
        return first.objective is not None or second.objective is not None
    spans = [(run.objective, run.bound) for run in (first, second)]
    if any(None in span for span in spans):
        return False
    apart = max(map(min, spans)) - min(map(max, spans))
    return apart > 2e-5 * abs(second.objective)


if __name__ == "__main__":
    main()
