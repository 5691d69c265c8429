"""Runs a kind's independent check."""

from gpdesign.core.errors import CheckError, Fault, InputError
from gpdesign.core.kinds import R
from gpdesign.core.problem import Problem
from gpdesign.core.register import kind_of
from gpdesign.core.result import Result


def check(problem: Problem, result: Result) -> list[Fault]:
    """Every rule of `problem` that `result` breaks, found without any solver or model.

    Args:
        problem: The problem.
        result: A result of its kind, from `solve` or `load_result`.

    Returns:
        The faults, each with a `path` and a `message`; none if the solution holds.
    """
    kind = kind_of(problem)
    if result.kind != problem.kind:
        raise InputError([Fault("kind", f"the result is {result.kind}, the problem {kind.name}")])
    if not result.has_solution:
        return [Fault("status", f"is {result.status}, so there is no solution to check")]
    return list(kind.check(problem, result))


def checked(problem: Problem, result: R) -> R:
    """`result` with the problem's measures and notes, unless its solution fails the check."""
    if result.has_solution and (faults := check(problem, result)):
        listed = "; ".join(map(str, faults[:5]))
        raise CheckError(f"the solution failed its independent check: {listed}")
    notes = [note for note in problem.notes() if note not in result.notes]
    if not notes and result.measures == problem.measures:
        return result
    carried = {"measures": problem.measures, "notes": (*notes, *result.notes)}
    return result.model_copy(update=carried)
