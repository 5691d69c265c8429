"""Numbers written as text, with a decimal point or comma and any thousands separator."""

import re
import unicodedata
from collections.abc import Iterable

from gpdesign.files.spelling import tidy

_SIGNS = str.maketrans("−–’", "--'")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way, as in 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}' _])(?:\d{{3}}(?P=gap))*\d{{3}}"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}" if thousands == "," else "(?!)"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>\d*|{grouped}|{indian})"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[eE](?P<power>[-+]?\d{{1,3}}))?(?P<percent> ?%)?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark that makes it one."""
    if len(text) > 100:
        return {}
    # Only digits of full width are narrowed: NFKC would also read 10³ as 103.
    narrowed = (unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in tidy(text))
    plain = "".join(narrowed).translate(_SIGNS)
    matches = {mark: pattern.fullmatch(plain) for mark, pattern in _PATTERNS.items()}
    return {mark: _value(found) for mark, found in matches.items() if found}


def _value(found: re.Match[str]) -> float:
    whole = re.sub(r"\D", "", found["whole"])
    power = int(found["power"] or 0) - (2 if found["percent"] else 0)
    return float(f"{found['sign']}0{whole}.{found['fraction'] or 0}e{power}")


def decimal_marks(numbers: Iterable[dict[str, float]]) -> set[str]:
    """The marks that some of these `readings` prove to be in use: 0.6 proves the point."""
    return {mark for number in numbers if len(number) == 1 for mark in number}


def settle(text: str, number: dict[str, float], marks: set[str], point_is_usual: bool) -> float:
    """The value of `text`, with these `readings`, in a file that is known to use `marks`."""
    if not number:
        has_digits = any(character.isdigit() for character in text) and text[0] != "#"
        advice = "; write one number, with its unit if any" if has_digits else ""
        raise ValueError(f"must be a number, not {text[:60]!r}{advice}")
    if len(set(number.values())) == 1:
        return next(iter(number.values()))
    if point_is_usual and "." in text:
        marks = marks | {"."}
    if len(marks) == 1:
        return number[next(iter(marks))]
    small, large = sorted(number.values(), key=abs)
    raise ValueError(
        f"{text!r} may be {large:.12g} or {small:.12g}, and nothing else in the file decides; "
        f"write {large:.12g} or {small:.4f}"
    )


def unmistakable(number: float) -> str:
    """The number as text that reads back exactly, whatever else the file holds."""
    text = repr(number)
    return text + "0" if len(set(readings(text).values())) > 1 else text
