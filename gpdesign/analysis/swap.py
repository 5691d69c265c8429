"""Writes an expression in one design model's variables in those of another of its kind."""

from collections.abc import Iterator, Mapping
from typing import Any

import cvxpy as cp

from gpdesign.core.errors import ModelError
from gpdesign.plant.model import DesignModel

Model = DesignModel[Any, Any]


class Swap:
    """`copies` stand in, by id, for the variables and parameters that are in neither model."""

    def __init__(self, source: Model, target: Model, copies: Mapping[int, Any]) -> None:
        self._source, self._target, self._copies = source, target, copies
        twins = dict(_parts(target))
        self._twins = {
            id(part): twins[key]
            for key, part in _parts(source)
            if key in twins and twins[key].shape == part.shape
        }

    def __call__(self, node: Any) -> Any:
        if isinstance(node, cp.Variable | cp.Parameter):
            return self._copies[node.id] if node.id in self._copies else self._leaf(node)
        if id(node) in self._twins:
            return self._twins[id(node)]
        return node.copy([self(part) for part in node.args]) if node.args else node

    def _leaf(self, leaf: Any) -> Any:
        if (found := self._by_paths(leaf)) is not None:
            return found
        if id(leaf) in self._twins:
            return self._twins[id(leaf)]
        others = (*self._target.problem.variables(), *self._target.problem.parameters())
        alike = [each for each in others if (each.name(), each.shape) == (leaf.name(), leaf.shape)]
        if len(alike) != 1:
            raise ModelError(f"an added constraint has {leaf.name()}, which this model lacks")
        return alike[0]

    def _by_paths(self, leaf: Any) -> Any:
        """Elements may move, as when two periods come to share a recipe. Their paths do not."""
        twins = self._target._quantities()
        found = {
            own.place: twins[path]
            for path, own in self._source._quantities().items()
            if own.variable is leaf and path in twins
        }
        if len(found) < leaf.size or len({each.variable.id for each in found.values()}) > 1:
            return None
        variable, places = found[0].variable, [found[k].place for k in range(leaf.size)]
        if variable.shape == leaf.shape and places == list(range(leaf.size)):
            return variable
        return cp.reshape(cp.vec(variable, order="C")[places], leaf.shape, order="C")


def _parts(model: Model) -> Iterator[tuple[tuple[str, ...], cp.Expression]]:
    """The expressions that a model offers, each by the attribute and the keys that reach it."""
    found: list[tuple[tuple[str, ...], Any]] = [((), vars(model))]
    while found:
        key, part = found.pop()
        if isinstance(part, cp.Expression):
            yield key, part
        elif isinstance(part, dict):
            found += [((*key, name), each) for name, each in part.items()]
    yield ("problem",), model.problem.objective.expr
