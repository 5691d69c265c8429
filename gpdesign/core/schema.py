"""Frozen, validated records, and the field types that they are made of."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NoReturn,
    Self,
    TypeVar,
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

from gpdesign.core.dimensions import INSTANT
from gpdesign.core.errors import Fault, InputError, unknown_name
from gpdesign.core.validation import EACH, ONE, capped, faults_in

T = TypeVar("T")
_ATTRIBUTES = "Attributes:"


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
    if type(value) is not float and hasattr(value, "units"):
        raise ValueError("has a unit, which only a whole problem converts; give a dict here")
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

OneOrNamed = Annotated[
    Annotated[Positive, Tag(ONE)] | Annotated[Named[Positive], Tag(EACH)],
    Discriminator(lambda value: EACH if isinstance(value, Mapping) else ONE),
]
"""One positive number for all, or one for each name."""

OneOrSteps = Annotated[
    Annotated[T, Tag(ONE)]
    | Annotated[tuple[tuple[Annotated[NonNegative, INSTANT], T], ...], Tag(EACH)],
    Discriminator(lambda value: EACH if isinstance(value, list | tuple) else ONE),
]
"""`OneOrSteps[X]` is one X for all time, or steps [[from, X], ...]."""


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    # Overriding __init__ instead would also catch nested records and lose their paths.
    if not TYPE_CHECKING:

        def __call__(cls, /, **keys):
            return cls.from_dict(keys)


def field_notes(record: type) -> dict[str, str]:
    """What the class's own docstring says of each field, under "Attributes:"."""
    section = textwrap.dedent((record.__doc__ or "").partition(_ATTRIBUTES)[2])
    pairs = re.findall(r"^(\w+): (.*(?:\n +.*)*)", section, re.MULTILINE)
    return {key: " ".join(note.split()) for key, note in pairs}


class Record(BaseModel, metaclass=_RaisesInputError):
    """A frozen table of known keys. Bad values raise `InputError` with their paths."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, serialize_by_alias=True
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """Give `help()` the notes on inherited fields too."""
        notes = {
            key: note
            for base in reversed(cls.__mro__[: cls.__mro__.index(Record)])
            for key, note in field_notes(base).items()
        }
        if cls.__doc__ and notes.keys() - field_notes(cls).keys():
            lines = [f"        {key}: {notes[key]}\n" for key in cls.model_fields if key in notes]
            cls.__doc__ = (
                cls.__doc__.partition(_ATTRIBUTES)[0].rstrip()
                + f"\n\n    {_ATTRIBUTES}\n"
                + "".join(lines)
            )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], source: str | None = None) -> Self:
        """Validate plain data, as read from the file named `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(faults_in(cls, data, error), source) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return self.model_dump(mode="json")

    def _faults(self) -> Iterable[Fault]:
        """Rules that span several keys, with paths relative to this record."""
        return ()

    @model_validator(mode="after")
    def _apply_rules(self) -> Self:
        if (found := self._faults()) and (faults := list(capped(found))):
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
