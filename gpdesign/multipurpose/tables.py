"""A plant's named tables from NumPy arrays."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpdesign.core.arrays import Floats
from gpdesign.core.errors import Fault, InputError


def named_tables(
    demand: ArrayLike,
    size_factor: ArrayLike,
    processing_time: ArrayLike,
    products: Sequence[str] | None,
    stages: Sequence[str] | None,
    stage_keys: Mapping[str, Any],
) -> dict[str, Any]:
    """The `stages` and `products` tables of a problem file."""
    sizes = _numbers("size_factor", size_factor)
    if sizes.ndim != 2:
        raise InputError([Fault("size_factor", "must have products down and stages across")])
    times = _numbers("processing_time", processing_time, sizes.shape)
    demands = _numbers("demand", demand, sizes.shape[:1])
    products = _names("products", products, "P", sizes.shape[0])
    stages = _names("stages", stages, "R", sizes.shape[1])
    visits = (np.nan_to_num(sizes) != 0) | (np.nan_to_num(times) != 0)

    by_stage = {
        key: _catalogues(key, value, len(stages))
        if key in ("standard_volumes", "standard_prices")
        else [_like(value, each) for each in _numbers(key, value, (len(stages),)).tolist()]
        for key, value in stage_keys.items()
    }
    return {
        "stages": {
            stage: {key: values[j] for key, values in by_stage.items()}
            for j, stage in enumerate(stages)
        },
        "products": {
            name: {
                "demand": _like(demand, demands[i]),
                "size_factor": {
                    stages[j]: _like(size_factor, sizes[i, j]) for j in visits[i].nonzero()[0]
                },
                "processing_time": {
                    stages[j]: _like(processing_time, times[i, j]) for j in visits[i].nonzero()[0]
                },
            }
            for i, name in enumerate(products)
        },
    }


def _like(given: Any, number: float) -> Any:
    """The number with the unit of the array that it is from, if that has one."""
    return float(number) * given.units if hasattr(given, "units") else float(number)


def _catalogues(key: str, sizes: Any, count: int) -> list[Any]:
    """One catalogue for every stage, or one for each."""
    if not isinstance(sizes, Collection) or not any(np.ndim(each) for each in sizes):
        return [sizes] * count
    if len(sizes) != count:
        raise InputError([Fault(key, f"needs one list, or {count} lists")])
    return list(sizes)


def _numbers(key: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    try:
        array = np.asarray(getattr(values, "magnitude", values), dtype=float)
    except (TypeError, ValueError):
        raise InputError([Fault(key, "must be a rectangular array of numbers")]) from None
    if shape is None:
        return array
    if array.ndim and array.shape != shape:
        raise InputError([Fault(key, f"has shape {array.shape}; size_factor implies {shape}")])
    return np.broadcast_to(array, shape)


def _names(key: str, names: Sequence[str] | None, prefix: str, count: int) -> list[str]:
    if names is None:
        return [f"{prefix}{number}" for number in range(1, count + 1)]
    if len(names) != count or len(set(names)) != count:
        raise InputError([Fault(key, f"needs {count} different names")])
    return [str(name) for name in names]
