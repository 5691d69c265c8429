"""Tables as text for a terminal."""

import io
import shutil
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from gpdesign.core.table import Cell, Table, figure


def as_text(headline: str, tables: Sequence[Table]) -> str:
    buffer = io.StringIO()
    console = Console(file=buffer, width=shutil.get_terminal_size((100, 24)).columns)
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False)
        for place, column in enumerate(table.columns):
            is_text = any(isinstance(row[place], str) for row in table.rows)
            grid.add_column(Text(column), justify="left" if is_text else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*(Text(cell_text(cell)) for cell in row))
        console.print(Text(f"\n{table.title}"), grid, sep="")
    lines = [headline, *buffer.getvalue().splitlines()]
    return "\n".join(line.rstrip() for line in lines)


def cell_text(cell: Cell) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return cell if isinstance(cell, str) else figure(cell)
