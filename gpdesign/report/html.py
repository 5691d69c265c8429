"""Tables as HTML. The templates escape every value."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gpdesign.core.table import Table
from gpdesign.report.cells import columns_of, printable, printable_lines


def as_html(headline: str, tables: Sequence[Table]) -> str:
    """A fragment for a notebook."""
    return render("notebook.html", headline=headline, tables=tables)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("gpdesign.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(printable=printable, lines=printable_lines, columns=columns_of)
    return environment
