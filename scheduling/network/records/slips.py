"""Values of a network file that are valid, but seldom meant."""

from collections.abc import Iterator

from gpdesign.core.errors import Fault
from scheduling.network.records.network import Network


def likely_slips(problem: Network) -> Iterator[Fault]:
    tasks = problem.tasks
    for key, verb in (("consumes", "is made from nothing"), ("produces", "gives nothing")):
        blank = [name for name, task in tasks.items() if not getattr(task, key)]
        # Where several tasks leave it out, as the first steps of jobs do, that is the file's way.
        if len(blank) == 1 and len(tasks) >= 4:
            yield Fault(f"tasks.{blank[0]}", f"has no {key}, so a batch {verb}; check that")
        for name, task in tasks.items():
            shares = getattr(task, key).values()
            if len(shares) > 1 and abs(sum(shares) - 100) < 1:
                message = "adds up to 100, but holds fractions of the batch and not percentages"
                yield Fault(f"tasks.{name}.{key}", message)
