"""What one word of a unit means. Pint knows most; these are the ones that engineers use otherwise.

To Pint, `MT` is a megatesla, `kt` a knot and `ton` the short ton, and it knows no money.
"""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

MONEY_LABEL = "¤"
"""Begins a word that is the file's own name for its money."""
PHYSICAL = {
    "mass": {"[mass]": 1},
    "volume": {"[length]": 3},
    "time": {"[time]": 1},
    "money": {"[money]": 1},
}
SPANS = {"week": 7, "month": 31, "quarter": 92, "year": 366}
"""The most days in each."""

_SYMBOLS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "¥", "₹": "INR", "₩": "KRW"}
_CODES = (
    "USD EUR GBP CHF JPY CNY RMB INR KRW CAD AUD NZD SGD HKD TWD SEK NOK DKK PLN CZK HUF RON RUB "
    "TRY BRL MXN ARS CLP COP ZAR SAR AED ILS THB MYR IDR PHP VND"
)
_CURRENCIES = {
    **{symbol.casefold(): code for symbol, code in _SYMBOLS.items()},
    **{code.casefold(): code for code in _CODES.split()},
    **dict.fromkeys(("dollar", "dollars"), "USD"),
    **dict.fromkeys(("euro", "euros"), "EUR"),
}
_MONEY_SCALES = {"": 1, "k": 10**3, "m": 10**6, "mm": 10**6}
_SPELLINGS = {
    "kg": "kg kgs kilo kilos",
    "tonne": "t te",
    "kilotonne": "kt",
    "lb": "lb lbs",
    "L": "l ltr lt",
    "hL": "hl",
    "m3": "m3 cbm",
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs std",
    "day": "d",
    "week": "wk wks week weeks",
    "month": "mo month months",
    "quarter": "quarter quarters",
    "year": "a y yr yrs year years annum",
    "ton": "ton tons",
    "gallon": "gal gals gallon gallons",
    "barrel": "bbl barrel barrels",
    "kW": "kw",
    "kWh": "kwh",
    "piece": "pc pcs piece pieces item items",
}
_USUAL = {word: usual for usual, words in _SPELLINGS.items() for word in words.split()}
_AMBIGUOUS = {
    "ton": "a metric, a short or a long ton; write t, short_ton or long_ton",
    "gallon": "a US or an imperial gallon; write US_liquid_gallon or imperial_gallon",
    "barrel": "a barrel of oil or of beer; write oil_barrel or beer_barrel",
    **dict.fromkeys(
        ("year", "quarter", "month"), "that of the calendar or the time worked in it; write d or h"
    ),
}
_NO_FIXED_SIZE = ("bag", "bushel", "cup", "hogshead", "hundredweight", "pint", "quart")
"""Pint gives each a size, which may not be the user's."""
_COUNTS = re.compile(
    r"(batch|unit|vessel|tank|cycle|period|campaign|run|changeover|horizon|order|operator|worker"
    r"|person|fraction|ratio|factor|number|count|product|feed|material)(e?s)?"
    r"|people|each|of|the|dimensionless|w|wt"
)
_EVERYDAY = re.compile(
    r"((kilo)?gram|(kilo)?tonne|(hecto|milli)?lit(re|er)|hour|minute|second|day|met(re|er))s?"
    r"|g|ml|dm3|m|mt|mw|mwh|gj|kmol|per|of|x|metric|cubic|batch|product"
)
_SCALES = {
    **dict.fromkeys(("%", "percent", "pct"), Fraction(1, 100)),
    **dict.fromkeys(("thousand", "thousands", "k", "tsd"), Fraction(10**3)),
    **dict.fromkeys(("million", "millions", "mio", "mn"), Fraction(10**6)),
    **dict.fromkeys(("billion", "billions", "bn"), Fraction(10**9)),
    "hundreds": Fraction(100),
    "ppm": Fraction(1, 10**6),
}


class Meaning(NamedTuple):
    """So many base units, of a dimension such as {"[length]": 3}."""

    size: Fraction
    powers: Mapping[str, float]
    only_as: str = ""
    """For a currency or an ambiguous word, its name: it converts to nothing but itself."""


def usual(word: str) -> str:
    return _USUAL.get(word.casefold(), word)


def is_everyday(word: str) -> bool:
    """Whether the word is likely to be part of a unit, even in a sentence."""
    folded = word.casefold()
    is_listed = folded in _USUAL or folded in _SCALES or _EVERYDAY.fullmatch(folded)
    return bool(is_listed or currency(word)) and folded not in ("a", "y", "k", "std", "try", "all")


def why_not_converted(name: str) -> str | None:
    """For an ambiguous word; None for a currency."""
    return f"{name!r} may be {_AMBIGUOUS[name]}" if name in _AMBIGUOUS else None


@lru_cache(maxsize=1024)
def meaning(word: str) -> Meaning:
    """Raises ValueError for a word that is unknown, or too ambiguous to use at all."""
    folded = word.casefold()
    if money := currency(word):
        return money
    if word.startswith(MONEY_LABEL):
        return Meaning(Fraction(1), PHYSICAL["money"], word[1:])
    if folded in _SCALES or (word != "W" and _COUNTS.fullmatch(folded)):
        return Meaning(_SCALES.get(folded, Fraction(1)), {})
    if folded in ("mt", "mts"):
        raise ValueError(f"{word!r} may be a metric ton or a megatonne; write t or megatonne")
    name = usual(word)
    if name == "piece":
        return Meaning(Fraction(1), {"[piece]": 1})
    found = _in_pint("month" if name == "quarter" else name) or (
        _in_pint(folded) if len(word) > 3 else None
    )
    if found is None:
        raise ValueError(f"{word[:40]!r} is no known unit")
    return found._replace(only_as=name) if name in _AMBIGUOUS else found


def currency(word: str) -> Meaning | None:
    """`EUR`, `€`, and their thousands and millions, as in `k€` or `$M`."""
    folded = word.casefold()
    for prefix, scale in _MONEY_SCALES.items():
        for stem in (folded.removeprefix(prefix), folded.removesuffix(prefix)):
            if stem in _CURRENCIES:
                return Meaning(Fraction(scale), PHYSICAL["money"], _CURRENCIES[stem])
    return None


def _in_pint(word: str) -> Meaning | None:
    if not (found := re.fullmatch(r"([^\W\d]+)([23]?)", word)):
        return None
    try:
        name = _registry().get_name(found[1])
        size, unit = _registry().get_root_units(name)
    except Exception:  # Pint raises errors of several classes, some not its own.
        return None
    if size is None or name in _NO_FIXED_SIZE or not unit.dimensionality:
        return None  # Pint's pure numbers, such as `B` and `pi`, are never meant here.
    power = int(found[2] or 1)
    powers = {name: exponent * power for name, exponent in unit.dimensionality.items()}
    return Meaning(Fraction(f"{size:.14g}") ** power, powers)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
