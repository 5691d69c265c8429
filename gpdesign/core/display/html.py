"""Tables as HTML. The templates escape every value."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gpdesign.core.display.columns import columns_of, printable, printable_lines
from gpdesign.core.table import Table


def as_html(headline: str, tables: Sequence[Table]) -> str:
    """A fragment for a notebook."""
    return render("notebook.html", headline=headline, tables=tables)


def render(template: str, package: str = __package__, **values: Any) -> str:
    """A template of `package`, which may use those here."""
    return _environment(package).get_template(template).render(values)


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(printable=printable, lines=printable_lines, columns=columns_of)
    return environment
