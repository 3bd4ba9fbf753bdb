"""Checks on entry. Each returns the value in plain Python types or raises a ValueError."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boids.arrays import FloatArray, Vector


def finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if finite(name, value) < 0:
        raise ValueError(f"{name} must not be negative, but is {value!r}")
    return float(value)


def non_negative_or_infinite(name: str, value: Any) -> float:
    return math.inf if isinstance(value, Real) and value == math.inf else non_negative(name, value)


def whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} must be a whole number, 0 or more, not {value!r}")
    return int(value)


def counting(name: str, value: Any) -> int:
    if whole(name, value) == 0:
        raise ValueError(f"{name} must be 1 or more, not 0")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def vector(name: str, value: Any) -> Vector:
    try:
        components = tuple(value)
    except TypeError:
        components = ()
    if len(components) not in (2, 3):
        raise ValueError(f"{name} must have 2 or 3 components, not {value!r}")
    return tuple(finite(name, component) for component in components)


def sides(name: str, value: Any) -> Vector:
    return tuple(positive(name, side) for side in vector(name, value))


def each(check: Callable[[str, Any], Any]) -> Callable[[str, Any], tuple[Any, ...]]:
    def check_each(name: str, values: Any) -> tuple[Any, ...]:
        items = tuple(values) if isinstance(values, Iterable) else ()
        if not items:
            raise ValueError(f"{name} must be a list with at least one entry, not {values!r}")
        return tuple(check(name, item) for item in items)

    return check_each


def optional(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: None if value is None else check(name, value)


def agent_vectors(name: str, value: ArrayLike) -> FloatArray:
    """One finite vector per agent, as an array of shape (agents, 2 or 3)."""
    try:
        array = with_gaps_as_nan(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of shape (agents, 2 or 3): {error}") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != 2 or array.shape[1] not in (2, 3) or len(array) == 0:
        raise ValueError(
            f"{name} must have shape (agents, 2) or (agents, 3), with at least one agent, "
            f"not {array.shape}"
        )
    if not np.isfinite(array).all():
        agent = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise ValueError(
            f"{name} must be finite, but agent {agent} has {array[agent]}. "
            "Leave out agents whose values are masked or missing"
        )
    return array.astype(np.float64, copy=False)


def with_gaps_as_nan(value: Any) -> NDArray[Any]:
    """An array in which masked values and pandas' missing ones are NaN."""
    if hasattr(value, "columns") and hasattr(value, "iloc"):
        if all(dtype.kind in "iuf" for dtype in value.dtypes):
            return np.asarray(value.to_numpy(dtype=np.float64, na_value=np.nan))
    elif isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value)):
        value = np.ma.array(value)
    if np.ma.is_masked(value) and value.dtype.kind in "iuf":
        return np.asarray(value.astype(np.float64).filled(np.nan))
    array = np.asarray(value)
    # A nullable table's own `to_numpy` gives Python's numbers, as objects.
    return np.array(array.tolist()) if array.dtype == object else array


def check_fields(parameters: object, **checks: Callable[[str, Any], Any]) -> None:
    """Check the fields of a frozen dataclass, and store the plain values back."""
    for field, check in checks.items():
        value = check(f"{type(parameters).__name__} {field}", getattr(parameters, field))
        object.__setattr__(parameters, field, value)
