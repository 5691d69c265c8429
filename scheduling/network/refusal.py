"""A method that cannot state a key refuses it by name."""

from collections.abc import Collection, Iterator

from gpdesign.core.errors import Fault, InputError
from scheduling.network.problem import NetworkProblem

_TOP_KEYS = (
    *("orders", "deliveries", "running", "last_task"),
    *("changeover_costs", "changeover_utilities", "forbidden"),
)


def refuse(problem: NetworkProblem, method: str, handled: Collection[str] = ()) -> None:
    """Raise for each key of `operating_keys` that the problem uses and is not `handled`."""
    message = f"the method {method} cannot state this; use the default method"
    first = dict(reversed(list(operating_keys(problem))))
    if faults := [Fault(path, message) for key, path in first.items() if key not in handled]:
        raise InputError(faults[::-1])


def operating_keys(problem: NetworkProblem) -> Iterator[tuple[str, str]]:
    """(Key, path) for each use of a key that the plain state-task network lacks."""
    yield from ((key, key) for key in _TOP_KEYS if getattr(problem, key))
    for name, material in problem.materials.items():
        for key in ("max_wait", "max_sales"):
            if getattr(material, key) is not None:
                yield key, f"materials.{name}.{key}"
    for name, task in problem.tasks.items():
        for key in ("pausable", "output_times"):
            if getattr(task, key):
                yield key, f"tasks.{name}.{key}"
    for name, utility in problem.utilities.items():
        if len(utility.limits) > 1 or utility.limit is None:
            yield "limit", f"utilities.{name}.limit"
        if any(price for _, price in utility.prices):
            yield "price", f"utilities.{name}.price"
