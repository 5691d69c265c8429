"""What the three design kinds say alike about products and vessels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gpdesign.core.errors import Fault
from gpdesign.core.schema import Named, Positive, Record, known_names


class Recipe(Record):
    """A product's route: the volume for a unit of mass, and the time, at each stage it visits."""

    size_factor: Named[Positive]
    processing_time: Named[Positive]

    def route_faults(self, path: str, stages: Mapping[str, Any]) -> Iterator[Fault]:
        """What is wrong with this recipe, found at `path`, in a plant with these stages."""
        if not self.size_factor and not self.processing_time:
            yield Fault(path, "visits no stage; give a size_factor and a processing_time for one")
        tables = {"size_factor": self.size_factor, "processing_time": self.processing_time}
        unknown = [
            fault
            for key, table in tables.items()
            for fault in known_names(f"{path}.{key}", table, "stage", stages)
        ]
        yield from unknown
        if unknown:
            return
        for key, other in zip(tables, reversed(tables), strict=True):
            for stage in tables[other]:
                if stage not in tables[key]:
                    yield Fault(f"{path}.{key}.{stage}", f"is missing; {other} has this stage")


def size_faults(path: str, items: Mapping[str, Any] | Sequence[Any], most: int) -> Iterator[Fault]:
    """The fault, if the table at `path` is empty or past the library's limit."""
    if not items:
        yield Fault(path, "is empty; add at least one")
    elif len(items) > most:
        yield Fault(path, f"has {len(items):,} entries; the limit is {most:,}")


def storage_faults(
    storage: Mapping[str, Any], stages: Mapping[str, Any], products: Mapping[str, Any]
) -> Iterator[Fault]:
    """What is wrong with the places of tanks, by the stage before, and with their size factors."""
    yield from known_names("storage", storage, "stage", stages)
    for after, tank in storage.items():
        path, factor = f"storage.{after}", tank.size_factor
        if [after] == list(stages)[-1:]:
            yield Fault(path, "follows the last stage; a tank goes between two stages")
        if isinstance(factor, Mapping):
            yield from known_names(f"{path}.size_factor", factor, "product", products)
            for name in products:
                if name not in factor:
                    yield Fault(f"{path}.size_factor.{name}", "is missing; add it")
