"""What an editor, a type checker and `help()` can tell a user."""

import dataclasses
import importlib
import inspect
import re
import subprocess
import sys
import typing
from importlib.metadata import version

import pytest

import gpdesign
from gpdesign.core.schema import Record, field_notes
from tests.support import EXAMPLES, ROOT

PACKAGES = "gpdesign gpdesign.multipurpose gpdesign.multiperiod gpdesign.retrofit scheduling"
MODULES = [importlib.import_module(name) for name in PACKAGES.split()]
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
SCRIPT = """\
import gpdesign
import scheduling

plant = gpdesign.load("plant.toml", gpdesign.MultipurposePlant)
design = gpdesign.solve(plant, time_limit=10)
print(design.stages, gpdesign.formulate(plant).solve().campaigns, gpdesign.__version__)
network = scheduling.load("week.toml", scheduling.NetworkProblem)
print(scheduling.solve(network).batches, scheduling.formulate(network).solve().stocks)
print(gpdesign.solve(gpdesign.load("any.toml")).objective)
gpdesign.slove(plant)  # slip
print(design.stagez)  # slip
gpdesign.solve(plant, time_limit="10 s")  # slip
gpdesign.formulate(plant).with_constraint()  # slip
scheduling.solve(network).campaigns  # slip
"""


def test_mypy_catches_each_slip_and_nothing_else(tmp_path):
    (script := tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    slips = [number for number, line in enumerate(SCRIPT.splitlines(), 1) if "# slip" in line]
    assert [int(number) for number in re.findall(r"study.py:(\d+): error", said)] == slips, said


@pytest.mark.parametrize("module", MODULES)
def test_completion_offers_every_public_name(module):
    assert set(module.__all__) <= set(dir(module))


def test_the_version_is_the_distributions():
    assert gpdesign.__version__ == version("gpdesign")


@pytest.mark.parametrize("function", list(filter(inspect.isfunction, PUBLIC)))
def test_help_explains_every_parameter(function):
    explained = re.findall(r"^ +(\w+): \S", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(explained)


def records_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, Record):
        yield annotation, set(annotation.model_fields)
        for field in annotation.model_fields.values():
            yield from records_in(field.annotation)
    elif inspect.isclass(annotation) and dataclasses.is_dataclass(annotation):
        yield (
            annotation,
            {field.name for field in dataclasses.fields(annotation) if field.name[0] != "_"},
        )
    for inner in typing.get_args(annotation):
        yield from records_in(inner)


def test_help_explains_every_field_of_every_record():
    records = dict(pair for each in PUBLIC for pair in records_in(each))
    unexplained = {
        record: fields ^ field_notes(record).keys() for record, fields in records.items()
    }
    assert len(records) > 40
    assert {record: fields for record, fields in unexplained.items() if fields} == {}


def test_load_refuses_another_class_than_the_one_expected():
    with pytest.raises(gpdesign.InputError, match="holds a RetrofitPlant, not a MultipurposePlant"):
        gpdesign.load(EXAMPLES / "retrofit.toml", gpdesign.MultipurposePlant)
