"""A live line, on the terminal or in a notebook, that shows how a search is going."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from rich.console import Console
from rich.live import Live
from rich.text import Text

from gpdesign.core.options import Callback
from gpdesign.core.status import standing_text


@contextmanager
def progress_line() -> Iterator[Callback]:
    with live_line("solving") as show:
        yield lambda state: show(
            f"{state.seconds:.1f} s  {standing_text(state)}\nCtrl-C keeps the best so far"
        )


@contextmanager
def live_line(first: str) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows a text on standard error. It is erased at the end."""
    console = Console(stderr=True)
    if not console.is_jupyter:
        with Live(Text(first), console=console, transient=True) as live:
            yield lambda text: live.update(Text(text))
        return
    # There rich would want ipywidgets, and warn without it.
    notebook = import_module("IPython.display")
    line = notebook.display(notebook.Pretty(first), display_id=True)
    try:
        yield lambda text: line.update(notebook.Pretty(text))
    finally:
        line.update(notebook.Pretty(""))
