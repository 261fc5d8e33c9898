"""Argument checks. A wrong type is a TypeError and a bad value a ValueError, each by name."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

T = TypeVar("T")


def wrong_type(name: str, expected: str, value: object) -> TypeError:
    """The error for an argument of the wrong type."""
    return TypeError(f"{name} must be {expected}, got {type(value).__name__} {reprlib.repr(value)}")


def instance(name: str, value: object, kind: type[T]) -> T:
    """`value`, which must be a `kind`."""
    if not isinstance(value, kind):
        raise wrong_type(name, f"a {kind.__name__}", value)
    return value


def integer(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int:
    """`value` as an int from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(name, "an integer", value)
    if not least <= int(value) <= most:
        bound = f"at least {least}" if int(value) < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, got {value}")
    return int(value)


def real(
    name: str, value: object, least: float = 0.0, most: float = math.inf, *, finite: bool = False
) -> float:
    """`value` as a float from `least` to `most`, and so not NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(name, "a number", value)
    number = float(value)
    if finite and not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value}")
    if not least <= number <= most:
        bound = f"at least {least:g}" if math.isinf(most) else f"between {least:g} and {most:g}"
        raise ValueError(f"{name} must be {bound}, got {value}")
    return number


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    if (number := real(name, value, -math.inf, finite=True)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return number


def flag(name: str, value: object) -> bool:
    """`value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, which must be one of `choices`."""
    listed = ", ".join(map(repr, choices))
    if not isinstance(value, str):
        raise wrong_type(name, f"one of {listed}", value)
    if value not in choices:
        raise ValueError(f"{name} must be one of {listed}, got {value!r}")
    return value


def seed(value: object) -> int:
    """A seed for the engine's generators."""
    return integer("seed", value, most=2**64 - 1)


def entries(name: str, values: object, each: str) -> list[tuple[str, Any]]:
    """The entries of an argument that has one for `each` thing, with their names for an error."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise wrong_type(name, f"a sequence with one entry per {each}", values)
    return [(f"{name}[{index}]", value) for index, value in enumerate(values)]


def numeric(name: str, value: object, *dimensions: int) -> NDArray[Any]:
    """`value` as an array of real numbers with one of the given numbers of dimensions."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or drop them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length") from error
    if array.dtype.kind not in "biuf":
        raise wrong_type(name, "an array of numbers", value)
    if array.ndim not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must be {wanted}-dimensional, got shape {array.shape}")
    return array


def plain(column: Any) -> Any:
    """An Arrow column without its dictionary or its extension type; any other column as it is.

    NumPy would take a null among categories for the last of them.
    """
    kind: Any = getattr(column, "type", None)
    if hasattr(kind, "storage_type") and hasattr(kind.storage_type, "value_type"):
        whole = column.combine_chunks() if hasattr(column, "combine_chunks") else column
        return whole.storage
    return column.cast(kind.value_type) if hasattr(kind, "index_type") else column


def contiguous(array: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """The array as the engine reads it: row-major and aligned. It is copied only if need be."""
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def weights(name: str, value: object, *dimensions: int) -> Floats:
    """Finite float64 weights, none negative and some positive, at the scale given."""
    array: Floats = contiguous(numeric(name, value, *dimensions), np.float64)
    if not (valid := np.isfinite(array) & (array >= 0)).all():
        where = np.argwhere(~valid)[0].tolist()
        raise ValueError(
            f"{name} must be finite and zero or more, got {array[tuple(where)]} at index {where}"
        )
    if not array.any():
        raise ValueError(f"{name} must be positive for at least one item")
    return array


def shares(values: Floats) -> Floats:
    """Checked weights, scaled to sum to 1 without overflow."""
    scaled: Floats = values / values.max()
    scaled /= scaled.sum()
    return scaled
