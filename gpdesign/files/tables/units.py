"""Units in headers. Nothing is converted, so the ones that would need it are refused."""

import re
from collections.abc import Iterator

from gpdesign.files.spelling import fold

# Weeks and years are left out: a demand in kg/year is the amount for a horizon of one year.
_SPELLINGS = {
    "time": ("s sec second", "min minute", "h hr hour", "d day"),
    "mass": ("g gram", "kg kilogram", "t ton tonne", "kt", "lb"),
    "volume": ("ml", "l dm3 litre liter", "hl", "m3", "gal gallon"),
    "money": ("$ usd € eur £ gbp", "k$ kusd k€ keur k£ $k", "m$ musd m€ meur m£ $m"),
}
_MEASURES = {
    word: (quantity, size)
    for quantity, sizes in _SPELLINGS.items()
    for size, words in enumerate(sizes)
    for word in words.split()
}
_SCALED = re.compile(r"%|percent|thousand|million|000|10\^|\b1e\d|\b10[36]\b")


class UnitLog:
    """The units seen so far in one problem."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str, str]] = {}

    def objections(self, unit: str, place: str) -> Iterator[str]:
        """Why numbers under this unit cannot be taken as they stand."""
        folded = fold(unit)
        if _SCALED.search(folded):
            yield (
                f"{unit!r} scales the numbers, and gpdesign converts no units; "
                "write them in full (25% or 0.25, 1200 for 1.2 thousand) and remove it"
            )
        for word in re.findall(r"[a-z$€£]+3?", folded.replace("^3", "3")):
            if measure := _MEASURES.get(word) or _MEASURES.get(word.removesuffix("s")):
                quantity, size = measure
                first_size, first_word, there = self._first.setdefault(
                    quantity, (size, word, place)
                )
                if size != first_size:
                    yield (
                        f"gives {quantity} in {word}, but {there} gives it in {first_word}, and "
                        "gpdesign converts no units; use one unit throughout"
                    )
