"""Names for the elements of CVXPY's variables, parameters and constraints, such as `volume[2]`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np


def elements(items: Iterable[Any]) -> dict[str, tuple[Any, int]]:
    """Each element of these variables or parameters, with its place, by its name."""
    found: dict[str, tuple[Any, int]] = {}
    uses: Counter[str] = Counter()
    for item in items:
        uses[name := item.name()] += 1
        paths = element_names(name if uses[name] == 1 else f"{name}#{uses[name]}", item.shape)
        found |= {path: (item, place) for place, path in enumerate(paths)}
    return found


def element_names(name: str, shape: tuple[int, ...]) -> Iterator[str]:
    for index in np.ndindex(shape):
        yield f"{name}[{','.join(map(str, index))}]" if index else name
