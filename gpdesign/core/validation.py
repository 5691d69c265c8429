"""From pydantic's errors to faults in the user's terms, with as many as can be found at once."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, NoReturn, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gpdesign.core.errors import Fault, InputError, unknown_name

ONE, EACH = "[one]", "[each]"
"""Tags of a union's members, which pydantic puts in an error's location."""
_NOT_KEYS = ("[key]", ONE, EACH)
_MISSING = "is missing; add it"
_MOST_ERRORS = 20_000
_MOST_FAULTS = 500
_Tree = dict[str | int, "_Tree"]


def capped(faults: Iterable[Fault]) -> Iterator[Fault]:
    """The first of these faults. Each may cost a search for a like name, and nobody reads more."""
    for count, fault in enumerate(faults):
        if count == _MOST_FAULTS:
            yield Fault("", f"has more faults than these {_MOST_FAULTS}")
            return
        yield fault


def faults_in(record: type[BaseModel], data: Any, error: ValidationError) -> list[Fault]:
    """The faults behind `error`, then those of the cross-key rules that they kept from running."""
    if error.error_count() > _MOST_ERRORS:
        return [Fault("", f"has {error.error_count():,} faults; is it the right kind of data?")]
    failed: _Tree = {}
    for item in error.errors():
        branch = failed
        for part in item["loc"]:
            branch = branch if part in (ONE, EACH) else branch.setdefault(part, {})
    faults = list(_field_faults(record, error))
    reported = tuple(f"{fault.path}." for fault in faults if fault.message == _MISSING)
    paths = {fault.path for fault in faults}
    more: list[Fault] = []
    _salvage(record, data, failed, "", more)
    return faults + [f for f in more if f.path not in paths and not f.path.startswith(reported)]


def alternatives(annotation: Any) -> list[Any]:
    """The plain types that an annotation admits, without unions and metadata."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [plain for member in get_args(annotation) for plain in alternatives(member)]
    return [annotation]


def _keys_at(annotation: Any, location: tuple[int | str, ...]) -> list[str]:
    for plain in alternatives(annotation):
        if isinstance(plain, type) and issubclass(plain, BaseModel):
            if not location:
                return [field.alias or key for key, field in plain.model_fields.items()]
            if field := plain.model_fields.get(str(location[0])):
                return _keys_at(field.annotation, location[1:])
        elif location and get_origin(plain) in (Mapping, tuple):
            item = get_args(plain)[1 if get_origin(plain) is Mapping else 0]
            return _keys_at(item, location[1:])
    return []


_WANTED = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
    "float_type": "a number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "dict_type": "a table of names and values",
    "mapping_type": "a table of names and values",
    "model_type": "a table of keys and values",
    "tuple_type": "a list",
    "literal_error": "{expected}",
    "enum": "{expected}",
}


def _field_faults(record: type, error: ValidationError) -> Iterator[Fault]:
    for item in error.errors():
        location, context = item["loc"], item.get("ctx", {})
        path = ".".join(str(part) for part in location if part not in _NOT_KEYS)
        cause = context.get("error")
        if isinstance(cause, InputError):
            for fault in cause.faults:
                yield Fault(".".join(filter(None, (path, fault.path))), fault.message)
        elif cause is not None:
            yield Fault(path, str(cause))
        elif item["type"] == "missing":
            yield Fault(path, _MISSING)
        elif item["type"] == "extra_forbidden":
            keys = _keys_at(record, location[:-1])
            yield Fault(path, unknown_name("key", str(location[-1]), keys))
        elif item["type"] in _WANTED:
            wanted = _WANTED[item["type"]].format(**context)
            yield Fault(path, f"must be {wanted}, not {_shown(item['input'])}")
        else:
            yield Fault(path, item["msg"])


def _shown(value: Any) -> str:
    return repr(value)[:60] if isinstance(value, str | float) else reprlib.repr(value)


class _Unknown:
    """Stands for a bad value. A rule that uses it stops there, so it reports nothing untrue."""

    def _refuse(self, *args: Any) -> NoReturn:
        raise TypeError("this value is not known")

    __bool__ = __eq__ = __hash__ = __repr__ = _refuse


def _salvage(
    annotation: Any, value: Any, failed: _Tree | None, path: str, more: list[Fault]
) -> Any:
    """`value` with unvalidated records in it. `failed` holds the locations of its errors."""
    below = failed or {}
    for plain in alternatives(annotation) if isinstance(value, Mapping | list | tuple) else ():
        origin, inner = get_origin(plain), get_args(plain)
        if origin is tuple and failed != {} and not isinstance(value, Mapping):
            return tuple(
                _salvage(inner[0], item, below.get(place), f"{path}{place}.", more)
                for place, item in enumerate(value)
            )
        if origin is Mapping and failed != {} and isinstance(value, Mapping):
            return {
                name: _salvage(inner[1], item, below.get(name), f"{path}{name}.", more)
                for name, item in value.items()
            }
        if isinstance(plain, type) and issubclass(plain, BaseModel) and isinstance(value, Mapping):
            return _salvage_record(plain, value, below, path, more)
    return value if failed is None else _Unknown()


def _salvage_record(
    model: type[BaseModel], data: Mapping[str, Any], failed: _Tree, path: str, more: list[Fault]
) -> Any:
    given = {}
    for key, field in model.model_fields.items():
        if key in data:
            inner = f"{path}{key}."
            given[key] = _salvage(field.annotation, data[key], failed.get(key), inner, more)
        elif field.is_required():
            # Below the top, an absent table can count as empty, which lets more rules run.
            is_table = get_origin(alternatives(field.annotation)[0]) is Mapping
            given[key] = {} if path and is_table else _Unknown()
    record: Any = model.model_construct(**given)
    # Rules are written for valid records, so any error only means that they cannot tell.
    with suppress(Exception):
        for fault in capped(record._faults()) if failed else ():
            more.append(Fault(f"{path}{fault.path}".rstrip("."), fault.message))
    return record
