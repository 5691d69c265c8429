"""The k best distinct solutions, by the partitioning of Murty (1968) and Lawler (1972).

Once a region's best is taken, the rest of the region splits into parts, and the next best of all is
the best of some part. A part need not be searched for anything worse than the k-th found so far.
"""

from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Part = TypeVar("Part")
Found = TypeVar("Found")


def k_best(
    wanted: int,
    whole: Part,
    solve: Callable[[Part, Found | None, Found | None], tuple[Found | None, bool]],
    rest: Callable[[Part, Found], Iterable[Part]],
    cost: Callable[[Found], float],
) -> Iterator[tuple[Found, bool]]:
    """Best first, each with whether its place is proved.

    `solve` takes a part, the solution that it was split from and one to beat, and gives the
    part's best and whether that is proved. `rest` splits what a solution leaves of its part.
    """
    waiting: list[tuple[Found, Part]] = []
    parts: Iterable[Part] = [whole]
    taken, is_complete = None, True
    for still_wanted in range(wanted, 0, -1):
        for part in parts:
            bar = waiting[still_wanted - 1][0] if len(waiting) >= still_wanted else None
            found, is_proved = solve(part, taken, bar)
            is_complete &= is_proved
            if found is not None:
                insort(waiting, (found, part), key=lambda entry: cost(entry[0]))
        if not waiting:
            return
        taken, part = waiting.pop(0)
        yield taken, is_complete
        parts = rest(part, taken)
