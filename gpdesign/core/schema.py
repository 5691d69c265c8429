"""Frozen, validated records, and the field types that they are made of."""

from collections.abc import Iterable, Iterator, Mapping
from types import UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NoReturn,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    ValidationError,
    model_validator,
)

from gpdesign.core.errors import Fault, InputError, unknown_name

T = TypeVar("T")


class FrozenDict(dict[str, T]):
    """A dict that cannot change. Unlike a mapping proxy, it hashes and pickles."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is frozen; problem.replace() makes a changed copy")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _only_numbers(value: Any) -> Any:
    if isinstance(value, bool | str | bytes):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def _only_names(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be blank")
    return name


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_only_numbers)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_only_numbers)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_only_numbers)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_only_numbers)]
PositiveCount = Annotated[int, Field(ge=1), BeforeValidator(_only_numbers)]
Flag = StrictBool
Name = Annotated[str, AfterValidator(_only_names)]
Named = Annotated[Mapping[Name, T], AfterValidator(FrozenDict)]
"""`Named[X]` is a frozen table of X by the user's own names, in file order."""

_ONE, _EACH = "[one]", "[each]"
OneOrNamed = Annotated[
    Annotated[Positive, Tag(_ONE)] | Annotated[Named[Positive], Tag(_EACH)],
    Discriminator(lambda value: _EACH if isinstance(value, Mapping) else _ONE),
]
"""One positive number for all, or one for each name."""


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    # Overriding __init__ instead would also catch nested records and lose their paths.
    if not TYPE_CHECKING:

        def __call__(cls, *args, **kwargs):
            try:
                return super().__call__(*args, **kwargs)
            except ValidationError as error:
                raise InputError(_faults_of(cls, error)) from None


class Record(BaseModel, metaclass=_RaisesInputError):
    """A frozen table of known keys. Bad values raise `InputError` with their paths."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], source: str | None = None) -> Self:
        """Validate plain data, as read from the file named `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_faults_of(cls, error), source) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return self.model_dump(mode="json")

    def _faults(self) -> Iterable[Fault]:
        """Rules that span several keys, with paths relative to this record."""
        return ()

    @model_validator(mode="after")
    def _apply_rules(self) -> Self:
        faults = list(self._faults())
        if faults:
            raise InputError(faults)
        return self


def ordered(record: Record, low: str, high: str) -> Iterator[Fault]:
    """The fault, if the key `low` is above the key `high`."""
    least, most = getattr(record, low), getattr(record, high)
    if least is not None and most is not None and least > most:
        yield Fault(low, f"{least:.12g} is above {high}, {most:.12g}; lower it or raise {high}")


def known_names(
    path: str, names: Iterable[str], what: str, known: Mapping[str, Any] | tuple[str, ...]
) -> Iterator[Fault]:
    """A fault for each of `names`, the keys at `path`, that is not a known `what`."""
    for name in names:
        if name not in known:
            yield Fault(f"{path}.{name}", unknown_name(what, name, known))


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
        if isinstance(plain, type) and issubclass(plain, Record):
            if not location:
                return list(plain.model_fields)
            if field := plain.model_fields.get(str(location[0])):
                return _keys_at(field.annotation, location[1:])
        elif location and get_origin(plain) in (Mapping, tuple):
            item = get_args(plain)[1 if get_origin(plain) is Mapping else 0]
            return _keys_at(item, location[1:])
    return []


_NOT_KEYS = ("[key]", _ONE, _EACH)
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


def _faults_of(record: type, error: ValidationError) -> Iterator[Fault]:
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
            yield Fault(path, "is missing; add it")
        elif item["type"] == "extra_forbidden":
            keys = _keys_at(record, location[:-1])
            yield Fault(path, unknown_name("key", str(location[-1]), keys))
        elif item["type"] in _WANTED:
            wanted = _WANTED[item["type"]].format(**context)
            yield Fault(path, f"must be {wanted}, not {item['input']!r:.60}")
        else:
            yield Fault(path, item["msg"])
