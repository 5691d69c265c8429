"""A live line on the terminal that shows how a search is going."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from rich.console import Console
from rich.live import Live
from rich.text import Text

from gpdesign.core.options import Callback
from gpdesign.core.status import Progress, standing_text


@contextmanager
def progress_line() -> Iterator[Callback]:
    """Show progress on standard error, and erase it at the end."""
    console = Console(stderr=True)
    if console.is_jupyter:
        yield from _in_notebook()
        return
    with Live(Text("solving"), console=console, transient=True) as live:
        yield lambda state: live.update(Text(f"{_describe(state)}\nCtrl-C keeps the best so far"))


def _in_notebook() -> Iterator[Callback]:
    """There rich would want ipywidgets, and warn without it."""
    notebook = import_module("IPython.display")
    line = notebook.display(notebook.Pretty("solving"), display_id=True)
    try:
        yield lambda state: line.update(notebook.Pretty(_describe(state)))
    finally:
        line.update(notebook.Pretty(""))


def _describe(state: Progress) -> str:
    return f"{state.seconds:.1f} s  {standing_text(state)}"
