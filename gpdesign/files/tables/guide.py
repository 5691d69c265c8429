"""What a workbook says of each of its columns, so that it can be filled in without the manual."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gpdesign.core.dimensions import PURE, PowerLaw
from gpdesign.core.measures.convert import in_words
from gpdesign.core.measures.record import COMMON, Measures
from gpdesign.core.problem import Problem
from gpdesign.core.shapes import DATE, NAME, NUMBER, Items, Keys, Scalar, Shape, keys_of
from gpdesign.core.table import Table
from gpdesign.files.tables.axes import meanings_of
from gpdesign.files.tables.layout import MEASURES, SETTINGS, Layout, layouts_of
from gpdesign.files.tables.stated import mark_of

HELP = "Help"
_ADVICE = (
    "A blank cell takes the default, and a sheet with no rows is not used.",
    "A number may have a unit of its own, as in 90 min, and so may a header: demand (t).",
    "Columns headed notes, and sheets whose name begins with _, are for your own use.",
)


class Guide(NamedTuple):
    key: str
    meaning: str
    unit: str = ""
    default: str = ""
    choices: tuple[str, ...] = ()
    is_closed: bool = True
    """Whether nothing but one of the choices will do."""
    names_from: str = ""
    """The sheet whose first column has the choices."""
    is_number: bool = False

    def __str__(self) -> str:
        unit = f"Unit: {self.unit}." * bool(self.unit)
        default = "Required." if self.default == "required" else f"Default: {self.default}."
        return " ".join(filter(None, [self.meaning, unit, default * bool(self.default)]))


Guides = dict[str, list[Guide]]
"""By sheet, one for each column; for the settings, one for each row."""


def explained(problem: Problem, tables: list[Table]) -> tuple[list[Table], Guides]:
    """The tables with a column of notes on the settings and a sheet of help, and their guides."""
    author = _Author(problem, [table.title for table in tables])
    settings, *others = tables
    guides = {SETTINGS: [author.setting(str(row[0])) for row in settings.rows]}
    rows = [(*row, str(g)) for row, g in zip(settings.rows, guides[SETTINGS], strict=True)]
    settings = replace(settings, columns=(*settings.columns, "notes"), rows=rows)
    guides |= {table.title: list(author.columns(table)) for table in others}
    lines = [
        (title, guide.key, guide.meaning, guide.unit or None, guide.default or None)
        for title, each in guides.items()
        for guide in dict.fromkeys(each)
    ]
    advice = [("any", None, line, None, None) for line in _ADVICE]
    manual = Table(HELP, ("sheet", "column", "meaning", "unit", "default"), [*advice, *lines])
    return [settings, *others, manual], guides


class _Author:
    def __init__(self, problem: Problem, titles: list[str]) -> None:
        self._shape, self._measures = keys_of(type(problem)), problem.measures or Measures()
        self._layouts = {layout.name: layout for layout in layouts_of(self._shape)}
        self._homes = {
            layout.axes[0].label: layout.name
            for layout in self._layouts.values()
            if isinstance(layout.shape, Keys) and len(layout.steps) == 2 and layout.name in titles
        }

    def setting(self, path: str) -> Guide:
        if not path.startswith(f"{MEASURES}."):
            return self._of_key(self._shape, path, self._shape.fields[path])
        key, measures = path.split(".")[1], keys_of(Measures)
        guide = self._of_key(measures, key, measures.fields[key])
        return guide._replace(key=path, choices=COMMON.get(key, ()), is_closed=False)

    def columns(self, table: Table) -> Iterator[Guide]:
        layout = self._layouts[table.title]
        key = layout.keys[-1]
        for axis in layout.axes:
            thing = axis.label.split()[-1]
            home = self._homes.get(thing, "")
            words = _naming(layout, thing) if axis is layout.axes[-1] else f"The {thing}'s name."
            yield Guide(axis.label, words, names_from=home * (home != layout.name))
        if layout.is_matrix:
            guide = self._of_key(layout.owner, key, layout.shape_under(""))
            guide = guide._replace(key=f"each {layout.across}", default="none")
            yield from [guide] * (len(table.columns) - len(layout.axes))
        for heading, shape in layout.columns.items():
            yield self._of_column(layout, heading, shape)

    def _of_column(self, layout: Layout, heading: str, shape: Shape) -> Guide:
        if layout.record:
            guide = self._of_key(layout.record, heading, shape)
            if layout.record.fields[heading] is not shape:
                sheets = (each for each in self._layouts.values() if each.slot[:-1] == layout.slot)
                sheet = next(each.name for each in sheets if each.slot[-1] == heading)
                return guide._replace(meaning=f"{guide.meaning} Several go on the sheet {sheet}.")
            return guide
        guide = self._of_key(layout.owner, layout.keys[-1], shape)
        words = {"from": "When it begins.", "to": "When it ends."}.get(heading, guide.meaning)
        return guide._replace(key=heading, meaning=words, default="required")

    def _of_key(self, record: Keys, key: str, shape: Shape) -> Guide:
        meaning = _meaning(record, key)
        if isinstance(shape, Items):
            meaning += " Put ; between the items."
        choices = shape.choices if isinstance(shape, Scalar) else ()
        return Guide(
            key,
            meaning,
            "a date, as 2026-03-02 06:00" if shape == DATE else self._unit(shape),
            _default(record, key),
            ("TRUE", "FALSE") if shape == Scalar(bool) else choices,
            names_from=self._homes.get(key, "") if shape == NAME else "",
            is_number=shape == NUMBER,
        )

    def _unit(self, shape: Shape) -> str:
        if (mark := mark_of(shape)) is None or mark == PURE:
            return "a pure number" if mark else ""
        dimension = mark.gives if isinstance(mark, PowerLaw) else mark
        words = in_words(dimension).replace("load", "the utility's load")
        words = words.replace("rate", "the stage's rate (a volume per time, by default)")
        unit = self._measures.unit(dimension) or words
        if isinstance(mark, PowerLaw):
            return f"{unit}, for a size of 1 in the measures"
        return unit + ", or a date if there is a start" * dimension.is_instant


def _naming(layout: Layout, thing: str) -> str:
    """For the last column of names, which also says what a row is."""
    if layout.is_from_to:
        return f"The {thing} before. The one after it heads the column."
    named = "Its name." if thing == "name" else f"The {thing}'s name."
    summary = (layout.record.record.__doc__ or "").partition("\n")[0] if layout.record else ""
    return f"{named} A row is: {summary[:1].lower()}{summary[1:]}" if summary else named


def _meaning(record: Keys, key: str) -> str:
    meanings = meanings_of(record.record)
    meaning = meanings[key]
    if meaning.startswith("The same"):
        before = list(meanings)[list(meanings).index(key) - 1]
        meaning = f"{before}: {meanings[before]} {key}: {meaning}"
    return meaning.replace("`", "")


def _default(record: Keys, key: str) -> str:
    if key in record.required or key == "kind":
        return "required"
    fields = record.record.model_fields
    value = next(each.default for name, each in fields.items() if (each.alias or name) == key)
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:g}" if isinstance(value, int | float) else str(value or "none")
