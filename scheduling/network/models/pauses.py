"""Where it can pay to put a pausable batch right at the edge of a pause.

There the times that are allowed are not a closed set: work that is done just as a pause begins
ends before it, and work that is done a moment later ends after it. A proof that moves events, or
a model that keeps a margin, must know of each such edge.
"""

from scheduling.network.plant import Operation, Plant


def ends_at_edge(plant: Plant, operation: Operation) -> bool:
    """Ending after the pause keeps the outputs fresh or out of store. The rules allow both ends."""
    outputs = operation.gives
    return bool(operation.pauses) and any(plant.limited(m) or plant.perishes(m) for m in outputs)


def starts_at_edge(plant: Plant, operation: Operation) -> bool:
    """A start just before a pause takes the inputs sooner. One as it begins is not allowed."""
    inputs = operation.takes
    return bool(operation.pauses) and any(plant.limited(m) or plant.perishes(m) for m in inputs)


def gives_at_edge(plant: Plant, operation: Operation) -> bool:
    """An early output that leaves just after a pause needs no room during it."""
    return bool(operation.pauses) and any(map(plant.limited, operation.early))
