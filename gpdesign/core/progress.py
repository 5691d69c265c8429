"""A live line on the terminal that shows how a search is going."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from gpdesign.core.options import Callback
from gpdesign.core.status import Progress


@contextmanager
def progress_line() -> Iterator[Callback]:
    """Show progress on standard error, and erase it at the end."""
    with Live(Text("solving"), console=Console(stderr=True), transient=True) as live:
        yield lambda state: live.update(Text(f"{_describe(state)}\nCtrl-C keeps the best so far"))


def _describe(state: Progress) -> str:
    best = "none" if state.objective is None else f"{state.objective:,.8g}"
    bound = "none" if state.bound is None else f"{state.bound:,.8g}"
    gap = "open" if state.gap is None else f"{state.gap:.3%}"
    return f"{state.seconds:.1f} s  nodes {state.nodes:,}  best {best}  bound {bound}  gap {gap}"
