"""What the search in waves asks of a model."""

from collections.abc import Callable
from typing import Protocol

from gpdesign.core.arrays import Floats
from gpdesign.engine.program import Box
from gpdesign.engine.search.waves.choices import Choices
from gpdesign.solvers.vertices import Cuts


class WaveModel(Protocol):
    """A convex program in the form of `solvers.vertices`, with choices to branch on."""

    @property
    def choices(self) -> Choices: ...

    @property
    def box(self) -> Box:
        """Finite. It holds every solution that is worth finding."""

    def oracle(self, limits: Floats) -> Callable[[Floats], Cuts]:
        """For nodes with these limits. Its rows hold for every solution within them."""

    def has_every_row(self, point: Floats, margin: float) -> bool:
        """False if a new row is broken by `margin` more than the known ones. That row joins."""
