"""Keys and names as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\x00\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_QUALIFIERS = {"min", "max", "fixed", "variable", "standard", "new", "from", "name", "size"}
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_UNITS = (
    r"(.*\S) ?[(\[]((?:[^()]|\([^()]*\))*)[)\]]",
    r"(.+?), (.+)",
    r"(.+?) / (.+)",
    r"(.+) in (.+)",
)


def tidy(text: str) -> str:
    """The text with single plain spaces, composed accents and nothing invisible."""
    return unicodedata.normalize("NFC", " ".join(text.translate(_INVISIBLE).split()))


def fold(name: str) -> str:
    """What is left of a name when letter case, letter width and stray spaces are set aside."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


@lru_cache(maxsize=1024)
def fold_key(key: str) -> str:
    """As `fold`, so that `Max volume`, `max-volume` and `MaxVolume` are all `max_volume`."""
    return re.sub(r"[ _.:*-]", "", fold(key))


def match_key(text: str, keys: Iterable[str]) -> str | None:
    """The one of `keys` that `text` spells."""
    folded = fold_key(text)
    return next((key for key in keys if fold_key(key) == folded), None)


def split_unit(header: str) -> tuple[str, str]:
    """`Demand (kg)`, `Demand [kg]` or `Demand, kg` as the label and the unit, which may be ''."""
    for pattern in _UNITS if len(header) < 200 else ():
        if found := re.fullmatch(pattern, header.translate(_WIDE_BRACKETS)):
            return found[1], found[2]
    return header, ""


def key_words(text: str) -> set[str]:
    """The words that tell what a key or a label is about: `Max volumes` has only "volume"."""
    return set(map(singular, re.findall(r"[a-z]{3,}", fold(text)))) - _QUALIFIERS


def singular(word: str) -> str:
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")
