"""Finds which inputs of a plant can take new values in a model that is already compiled.

The model is built from a `traced` copy of the plant, whose numbers note when their value is read.
One that went only into a `parameter` can be bound anew. One that was also compared, or worked into
a constant, shapes the model. No list says which is which, so none can be out of date.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from gpdesign.core.schema import FrozenDict, Record

R = TypeVar("R", bound=Record)
Places = Mapping[str, list[tuple[cp.Parameter, int]]]
"""By an input's path, the elements of parameters that it fills; none if it shapes the model too."""


class _Input:
    """Asking whether it is zero is no reading: zero is never bound, so the answer cannot change."""

    __slots__ = ("is_read", "path", "value")

    def __init__(self, value: float, path: str) -> None:
        self.value, self.path, self.is_read = value, path, False

    def __bool__(self) -> bool:
        return bool(self.value)


def _reading(work: Callable[..., Any], is_reflected: bool = False) -> Callable[..., Any]:
    def method(number: _Input, *others: Any) -> Any:
        number.is_read = True
        return work(*others, number.value) if is_reflected else work(number.value, *others)

    return method


for _work in (float, int, hash, format, round, operator.index, operator.neg):
    setattr(_Input, f"__{_work.__name__}__", _reading(_work))
for _name in ("eq", "ne", "lt", "le", "gt", "ge", "add", "sub", "mul", "truediv", "pow"):
    setattr(_Input, f"__{_name}__", _reading(getattr(operator, _name)))
    setattr(_Input, f"__r{_name}__", _reading(getattr(operator, _name), is_reflected=True))


def traced(plant: R) -> R:
    copy: R = _traced(plant, "")
    return copy


def _traced(node: Any, path: str) -> Any:
    if isinstance(node, Record):
        fields = {key: _traced(value, f"{path}{key}.") for key, value in node}
        return node.model_construct(node.model_fields_set, **fields)
    if isinstance(node, Mapping):
        return FrozenDict({key: _traced(value, f"{path}{key}.") for key, value in node.items()})
    if isinstance(node, tuple):
        names = (getattr(item, "name", None) or place for place, item in enumerate(node))
        return tuple(
            _traced(item, f"{path}{name}.") for name, item in zip(names, node, strict=True)
        )
    return _Input(node, path[:-1]) if type(node) in (int, float) else node


def parameter(inputs: Iterable[Any], name: str) -> cp.Parameter:
    """A vector of a plant's positive numbers, each as it stands in the plant."""
    inputs = list(inputs)
    vector = cp.Parameter(len(inputs), pos=True, name=name)
    # The values are validated already, and CVXPY's own test is slow beside a small solve.
    vector.save_value(np.array([getattr(each, "value", each) for each in inputs], dtype=float))
    vector.gpdesign_inputs = [(k, each) for k, each in enumerate(inputs) if type(each) is _Input]
    return vector


def key_of(records: Iterable[Any], key: str) -> cp.Parameter:
    """The same for one key of each record."""
    return parameter((getattr(record, key) for record in records), key)


def bindable(problem: cp.Problem, reward: cp.Expression | float) -> Places:
    """The inputs that fill parameters, in a model just built from a traced plant."""
    found: dict[str, list[tuple[cp.Parameter, int]]] = {}
    parameters = [*problem.parameters(), *cp.Expression.cast_to_const(reward).parameters()]
    for vector in {each.id: each for each in parameters}.values():
        for place, number in getattr(vector, "gpdesign_inputs", ()):
            places = found.setdefault(number.path, [])
            places += [] if number.is_read else [(vector, place)]
    return found
