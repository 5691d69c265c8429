"""Tells a misspelling from another word."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """The one of `known` that `name` is a slip of the fingers for, if there is one."""
    by_letters = {_letters(option): option for option in known}
    typed = _letters(name[:100])
    for near in get_close_matches(typed, by_letters, n=5, cutoff=0.6):
        if _is_a_slip(typed, near) or _words(name) == _words(by_letters[near]):
            return by_letters[near]
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _words(name: str) -> list[str]:
    return sorted(re.split(r"[\s_-]+", name.casefold()))


def _is_a_slip(typed: str, meant: str) -> bool:
    """R3 is no slip for R2, nor min_rate for max_rate: each is as likely to be meant."""
    if typed == meant:
        return True
    if re.findall(r"\d+", typed) != re.findall(r"\d+", meant):
        return False
    if {typed[:3], meant[:3]} == {"min", "max"}:
        return False
    shorter = min(len(typed), len(meant))
    return _edits(typed, meant) <= (shorter >= 3) + (shorter >= 8)


def _edits(a: str, b: str) -> int:
    """Letters added, dropped, changed or swapped (Damerau, 1964)."""
    rows = [list(range(len(b) + 1))]
    for i, letter in enumerate(a, 1):
        row = [i]
        for j, other in enumerate(b, 1):
            least = min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other))
            if i > 1 and j > 1 and letter == b[j - 2] and other == a[i - 2]:
                least = min(least, rows[-2][j - 2] + 1)
            row.append(least)
        rows.append(row)
    return rows[-1][-1]
