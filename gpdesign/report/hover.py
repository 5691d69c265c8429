"""Text that shows on hovering over a shape, with no script: the `<title>` of SVG.

Matplotlib cannot write one, but it can write a link, so each tip travels as a link's address.
"""

import re
from html import escape

from gpdesign.core.display.columns import printable_lines

_LINK = re.compile(r'<a xlink:href="tip:([0-9a-f]+)"[^>]*>(.*?)</a>', re.DOTALL)


def tip_url(text: str) -> str | None:
    """What to give to an artist's `set_url`."""
    return "tip:" + "\n".join(printable_lines(text)).encode().hex() if text else None


def with_tips(svg: str) -> str:
    def titled(link: re.Match[str]) -> str:
        return f"<g><title>{escape(bytes.fromhex(link[1]).decode())}</title>{link[2]}</g>"

    svg, count = _LINK.subn(titled, svg)
    # A label lies over its bar, and would take the pointer from it.
    return svg.replace("<text ", '<text pointer-events="none" ') if count else svg
