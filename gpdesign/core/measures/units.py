"""Units as engineers write them, such as `m³`, `EUR per 1000 kg` or `$/kg h`, and their ratios."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from gpdesign.core.measures.words import MONEY_LABEL, currency, meaning, why_not_converted

_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_REWRITTEN = (
    (r"\*\*", "^"),
    (r"(?i)\bp\.a\.?", "/yr"),
    (r"(?i)\bper\b", "/"),
    (r"(?i)\bmetric[ _]ton(ne)?s?\b", "t"),
    (r"(?i)\b(short|long) ton", r"\1_ton"),
    (r"(?i)\bcubic (meter|metre|foot)s?\b", r"\g<1>3"),
    (r"(?<![\d,.])['’]?000s?\b|\b1[,.' ]000s?\b(?![,.' ]000)|\b1000s\b", " 1000 "),
    (r"\b([cdm]?m|ft|meter|metre|foot)\^([23])(?![\d.])", r"\1\2"),
    (r"(?<=[^\W\d])(-\d)\b", r"^\1"),
    (r"^(in|x|×)(\s+|(?=\d))|^([-–1#]|(?i:optional|required|n[or]\.?))$", ""),
)
_TOKEN = re.compile(
    r"\s*(?:(?P<mark>[/()])|[*·⋅×.-]|\^\s*\(?(?P<power>-?\d*\.?\d+)\)?"
    r"|(?P<scale>10*(?:[eE]\+?\d)?)(?![\d.,])|(?P<word>%|(?:[^\W\d]|[$€£¥₹₩¤])+[23]?))"
)
_QUANTITY = re.compile(
    r"(?P<sign>[-+−]?)(?P<before>[$€£¥₹₩]|US\$|[A-Z]{3}(?= ))?\s*"
    r"(?P<number>[-+−]?[.,]?\d(?:[\d.,'’_]|\s(?=\d{3}\b))*(?:[eE][-+]?\d+)?)\s*(?P<after>.*)"
)


@dataclass(frozen=True)
class Unit:
    """Words and numbers, each with its power, as they were written."""

    factors: tuple[tuple[str, float], ...] = ()

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(self.factors + other.factors)

    def __pow__(self, power: float) -> "Unit":
        return Unit(tuple((word, each * power) for word, each in self.factors))

    @property
    def words(self) -> list[tuple[str, float]]:
        return [(word, power) for word, power in self.factors if not word[0].isdigit()]

    @property
    def powers(self) -> dict[str, float]:
        """Its physical dimension."""
        total: dict[str, float] = {}
        for word, power in self.words:
            for base, each in meaning(word).powers.items():
                total[base] = total.get(base, 0) + each * power
        return {base: round(power, 9) for base, power in total.items() if round(power, 9)}

    @property
    def is_scaled(self) -> bool:
        """Whether it counts in thousands, percent or the like."""
        pure = tuple(f for f in self.factors if f[0][0].isdigit() or not meaning(f[0]).powers)
        return Unit(pure).size != 1

    @property
    def size(self) -> Fraction:
        """In base units; exact where the powers are whole."""
        total = Fraction(1)
        for word, power in self.factors:
            size = Fraction(word) if word[0].isdigit() else meaning(word).size
            total *= size ** int(power) if power == int(power) else Fraction(float(size) ** power)
        return total

    def __str__(self) -> str:
        def side(sign: int) -> list[str]:
            chosen = [(w.lstrip(MONEY_LABEL), sign * p) for w, p in self.factors if sign * p > 0]
            return [word if power == 1 else f"{word}^{power:g}" for word, power in chosen]

        return "/".join(["·".join(side(1)) or "1" * bool(self.factors), *side(-1)])


class WrongDimension(ValueError):
    """Two units measure different things."""


def money_unit(label: str) -> Unit:
    """Any text may name a file's money."""
    return Unit(((label if currency(label) else MONEY_LABEL + label, 1),))


@lru_cache(maxsize=4096)
def parse_unit(text: str, money: str | None = None) -> Unit:
    """All that follows a `/` divides. Raises ValueError, which names what is not understood."""
    plain = _SUPERSCRIPTS.sub(lambda found: f"^{found[0]}", text.strip()[:100])
    plain = unicodedata.normalize("NFKC", plain).replace("−", "-")
    if money and not currency(money):
        plain = re.sub(rf"(?i)(?<!\w){re.escape(money)}(?!\w)", MONEY_LABEL, plain)
    for pattern, replacement in _REWRITTEN:
        plain = re.sub(pattern, replacement, plain)
    tokens = list(_TOKEN.finditer(plain := plain.strip()))
    if sum(len(token[0]) for token in tokens) < len(plain) or plain.endswith("/"):
        raise ValueError(f"{text[:40]!r} is no known unit")
    unit = _product(tokens[::-1], MONEY_LABEL + (money or ""))
    if any(abs(power) > 30 for _, power in unit.factors):
        raise ValueError(f"{text[:40]!r} is no known unit")
    for word, _ in unit.words:
        meaning(word)
    return unit


def _product(tokens: list[re.Match[str]], money: str) -> Unit:
    """Takes tokens off the end of the list, up to a closing bracket."""
    parts: list[Unit] = []
    sign = 1
    while tokens and (token := tokens.pop())["mark"] != ")":
        if token["mark"] == "/":
            sign = -1
        elif token["mark"]:
            parts.append(_product(tokens, money) ** sign)
        elif token["power"] and parts:
            parts[-1] **= float(token["power"])
        elif word := token["word"] or token["scale"]:
            parts.append(Unit(((money if word == MONEY_LABEL else word, sign),)))
    return Unit(tuple(factor for part in parts for factor in part.factors))


@lru_cache(maxsize=4096)
def ratio(given: Unit, wanted: Unit) -> Fraction:
    """How many of `wanted` there are in one `given`. Raises ValueError if that cannot be known."""
    quotient = given * wanted**-1
    if quotient.powers:
        raise WrongDimension
    left: Counter[str] = Counter()
    for word, power in quotient.words:
        left[meaning(word).only_as] += round(power * 10**9)
    if unmatched := [name for name, power in left.items() if name and power]:
        cause = next(filter(None, map(why_not_converted, unmatched)), None)
        mixed = f"money is in both {' and '.join(unmatched)}, and is never converted; use one"
        raise ValueError(cause or mixed)
    return quotient.size


def split_quantity(text: str) -> tuple[str, str] | None:
    """`300 t` or `$5/kg` as the number and the unit; None for any other text."""
    found = _QUANTITY.fullmatch(text.strip()) if len(text) < 200 else None
    unit = f"{found['before'] or ''} {found['after']}".strip() if found else ""
    if not found or not re.match(r"[^\W\d]|[$€£¥₹₩%/×]", unit):
        return None
    return found["sign"] + found["number"], unit
