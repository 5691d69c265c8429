"""How a sweep's summary writes its figures and columns."""

import math


def percent(part: float) -> str:
    """With the digits that tell it from none and from all."""
    nearest = min(abs(part), abs(1 - part))
    return f"{part:.{max(2, math.ceil(-math.log10(nearest)) - 1) if nearest else 0}%}"


def short_name(column: str) -> str:
    """`stages.R1.units` as `R1 units`."""
    if column.startswith("storage."):
        return "tanks after " + " ".join(column.removeprefix("storage.").rsplit(".", 1))
    if column.startswith("stages."):
        words = column.removeprefix("stages.").replace(".units.", " units from.")
        return " ".join(words.rsplit(".", 1))
    return column
