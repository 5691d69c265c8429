"""What people add to a table that is no part of the problem: notes, captions, totals, columns.

Whatever could be data is refused, or skipped with a note. Only plain remarks go without a word.
"""

import math
import re
from collections.abc import Collection, Iterable, Sequence

from gpdesign.core.measures.units import split_quantity
from gpdesign.core.spelling import misspelt
from gpdesign.files.numerals import readings
from gpdesign.files.spelling import fold, fold_key, key_words, split_unit

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")
_TOTALS = ("total", "totals", "sum", "subtotal", "grandtotal", "average", "summe", "gesamt")
_FLAGS = ("true", "false", "yes", "no")
_LIKE_A_TOTAL = re.compile(r"\b((sub|grand)?totals?|sum|summe|gesamt|mean|average|avg|all)\b|^σ")
_REMARK = re.compile(r"[*#†`]|(notes?|sources?|nb|n\.b\.|remarks?|comments?|units?) ?:")


def is_note(header: object) -> bool:
    """Whether this heads a column that is for people only."""
    return isinstance(header, str) and fold_key(header) in _NOTES


def is_total(name: object) -> bool:
    return isinstance(name, str) and fold_key(split_unit(name)[0]) in _TOTALS


def may_be_total(name: object) -> bool:
    """`Total hours` and `Mean` may be names, so their numbers must decide."""
    return isinstance(name, str) and _LIKE_A_TOTAL.search(fold(name)) is not None


def sums_up(value: float, above: Sequence[float]) -> bool:
    """Whether it is the sum or the mean of the numbers above it, or the sum of the last few."""
    total = 0.0
    for count, number in enumerate(reversed(above), 1):
        total += number
        if (count > 1 or len(above) == 1) and math.isclose(value, total, rel_tol=5e-3):
            return True
    return bool(above) and math.isclose(value, total / len(above), rel_tol=5e-3)


def is_caption(text: str, stands_apart: bool) -> bool:
    """For a text alone in its row, below a table."""
    return _REMARK.match(fold(text)) is not None or (stands_apart and len(text.split()) >= 3)


def number_in(value: object) -> float | None:
    """Roughly: text that reads in two ways gives the first."""
    if isinstance(value, str):
        number = (split_quantity(value) or (value,))[0]
        return next(iter(readings(number).values()), None)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def may_be_meant(label: str, values: Iterable[object], keys: Collection[str]) -> bool:
    """Whether an unknown key is more likely a mistake than an extra.

    It is if it misspells a key, or if it has numbers or flags and shares a word with one: a
    `cleaning_time` was meant to count, and a `Supplier` or a `CAS` was not.
    """
    if misspelt(label, keys):
        return True
    has_data = any(str(v).casefold() in _FLAGS or number_in(v) is not None for v in values)
    is_like_a_key = re.fullmatch(r"[a-z]+(_[a-z]+)+|(?i:m(in|ax)\b.*)", label)
    shared = any(key_words(label) & key_words(key) for key in keys)
    return has_data and bool(is_like_a_key or shared)
