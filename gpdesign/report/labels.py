"""Users' names in a plot: short enough to fit, and never markup."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text

from gpdesign.core.display.columns import printable

_SMALLEST = 6.5
_WORDS = re.compile(r"\S+?(?:[.…](?=[^\d\s])|\s+|$)")
# Matplotlib's own font has no Chinese, Japanese, Korean, Thai or Indic letters.
_WIDER_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans Devanagari", "Noto Sans Thai"),
)


def shortened(name: str, most: int) -> str:
    """Cut in the middle, since names that begin alike often differ at the end.

    A list or a path loses whole names, unless the first alone is too long.
    """
    text = printable(name)
    if len(text) <= most:
        return text
    head, tail, words = "", "", _WORDS.findall(text)
    while words:
        is_head = len(head) <= len(tail)
        word = words.pop(0 if is_head else -1)
        if len(head + word + tail) >= most:
            break
        head, tail = (head + word, tail) if is_head else (head, word + tail)
    if head and (tail or ", " in text):
        return f"{head}…{tail}"
    last = (most - 1) // 2
    return f"{text[: most - 1 - last]}…{text[len(text) - last :]}"


def wrapped(text: str, width: int) -> list[str]:
    """Lines that break after a space or a dot. Only a word wider than a line is cut."""
    lines = [""]
    for word in _WORDS.findall(text):
        if len(lines[-1] + word.rstrip()) <= width:
            lines[-1] += word
        else:
            lines += textwrap.wrap(word, width)
            lines[-1] += " " * word.endswith(" ")
    return [line.rstrip() for line in lines if line]


def keep_as_text(ax: Axes) -> None:
    """No dollar sign starts a formula, and letters missing from the font come from another."""
    for text in ax.findobj(Text):
        text.set(parse_math=False, usetex=False)
        if not text.get_text().isascii():
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_fallbacks()])))


@cache
def _fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _WIDER_FONTS if name in installed]


class FittedText(Text):
    """The first of some texts that fits a box of the data, at the size that the axes turn out."""

    def __init__(
        self,
        box: tuple[float, float, float, float],
        texts: Sequence[str],
        size: float,
        colour: str,
        may_turn: bool = False,
        **style: Any,
    ) -> None:
        left, bottom, right, top = box
        style = {"ha": "center", "va": "center", "linespacing": 1.05, **style}
        x = left if style["ha"] == "left" else (left + right) / 2
        y = {"top": top, "bottom": bottom}.get(style["va"], (bottom + top) / 2)
        super().__init__(x, y, printable(texts[0]), color=colour, in_layout=False, **style)
        self._box, self._texts, self._size = box, texts, size
        self._angles = (self.get_rotation(), *[90] * may_turn)

    def draw(self, renderer: Any) -> None:
        corners = self.get_transform().transform([self._box[:2], self._box[2:]])
        point = renderer.points_to_pixels(1)
        room = abs(corners[1] - corners[0]) / point - (1, 0)
        for attempts, angle in product((self._whole, self._cut_short), self._angles):
            for text, size in attempts(*room[:: -1 if angle else 1]):
                self.set(text=text, fontsize=size, rotation=angle)
                if (self.get_window_extent(renderer).size / point <= room).all():
                    super().draw(renderer)
                    return
        self.set_text("")

    def _whole(self, width: float, height: float) -> Iterator[tuple[str, float]]:
        """Each text in each size, on as many lines as it takes, unless it is plainly too large."""
        sizes = (self._size, max(0.85 * self._size, _SMALLEST), _SMALLEST)
        for text, size in product(self._texts, sizes):
            across = max(int(width / (0.56 * size)), 1)
            lines = textwrap.wrap(printable(text)[:400], across, break_long_words=False)
            if len(lines) * size <= height and max(map(len, lines), default=0) * size < 3 * width:
                yield "\n".join(lines), size

    def _cut_short(self, width: float, height: float) -> Iterator[tuple[str, float]]:
        """The last text without its middle, for ever wider letters. A number is never cut."""
        text, down = self._texts[-1], int(height / (1.2 * _SMALLEST))
        for letter in (0.6, 0.75, 1.05) if re.search(r"[^\d.,e+× -]", text) else ():
            if (across := int(width / (letter * _SMALLEST))) >= 4 and down:
                for most in range(across * down, 3, -across):
                    if len(lines := wrapped(shortened(text, most), across)) <= down:
                        yield "\n".join(lines), _SMALLEST
                        break
