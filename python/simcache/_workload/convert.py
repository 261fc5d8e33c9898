"""Turns a column from Python, NumPy, pandas, polars or Arrow into an array that the engine reads.

None of those libraries is imported: each offers slices and `__array__`, which is all that is used.
"""

from __future__ import annotations

import datetime
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._checks import Floats
from simcache._native import files

BLOCK = 1 << 16
"""Values that become Python objects at a time, which bounds memory and the wait for Ctrl-C."""
OPS = ("get", "set", "delete")
"""The operations of a trace, in the order of their codes."""


def keys(
    name: str, values: Any, dictionary: files.Dictionary | None = None
) -> tuple[NDArray[Any], files.Names | None]:
    """A column as int64 or uint64 keys and, unless they are the values, what they stand for.

    The chunks of one column pass the same `dictionary`.
    """
    values = _checks.plain(values)
    is_column = hasattr(values, "__array__") or isinstance(values, Sequence)
    if not is_column or isinstance(values, str | bytes):
        raise _checks.wrong_type(name, "a column of integers or strings", values)
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or drop them")
    shape = getattr(values, "shape", (0,))
    if len(shape) != 1:
        raise ValueError(f"{name} must be 1-dimensional, got shape {shape}")
    if isinstance(values, Sequence) and not isinstance(values, list | tuple | range):
        values = list(values)
    if (integers := _integers(name, values)) is not None:
        return integers, None
    dictionary = dictionary or files.Dictionary()
    numbers = np.empty(len(values), np.uint64)
    for first, block in _blocks(values):
        found = dictionary.number(block)
        if len(found) < len(block):
            from uuid import UUID

            found = dictionary.number([str(v) if isinstance(v, UUID) else v for v in block])
        if len(found) < len(block):
            raise _no_key(name, block[len(found)], first + len(found))
        numbers[first : first + len(block)] = found
    return numbers.view(np.int64), dictionary.names


def as_written(keys: NDArray[Any], names: files.Names | None) -> NDArray[Any]:
    """The integers or strings that `keys` stand for."""
    return keys if names is None else np.array(names.of(keys.view(np.uint64)), dtype=object)


def from_reader(
    keys: NDArray[np.uint64], names: files.Names, may_be_huge: bool = True
) -> tuple[NDArray[Any], files.Names | None]:
    """A native reader's keys, in the form that `keys` gives.

    `may_be_huge=False` says that no key reaches 2**63, which saves a pass over them.
    """
    is_huge = may_be_huge and names.signed is False and int(keys.max(initial=0)) >= 2**63
    return keys if is_huge else keys.view(np.int64), names if len(names) else None


def _integers(name: str, values: Any) -> NDArray[Any] | None:
    """The values as 64-bit integers, or None if they have to be numbered."""
    if len(values) == 0:
        return np.empty(0, np.int64)
    if isinstance(next(_blocks(values, 1))[1][0], str | bytes):
        return None
    if not isinstance(values, range) and not hasattr(values, "__array__"):
        return _listed_integers(values)
    array = np.asarray(values)
    if array.dtype.kind in "iu":
        return _checks.contiguous(array, np.uint64 if array.dtype == np.uint64 else np.int64)
    if array.dtype.kind == "O":
        return _listed_integers(array.tolist())
    if array.dtype.kind == "f" and (missing := np.isnan(array)).any():
        raise _no_key(name, None, int(missing.argmax()))
    raise _checks.wrong_type(name, "integers or strings", values)


def _listed_integers(values: Sequence[Any]) -> NDArray[Any] | None:
    # Left to itself, NumPy would round a list of large and small integers to floats.
    if not all(issubclass(kind, int | np.integer) for kind in set(map(type, values))):
        return None
    try:
        return np.array(values, np.int64)
    except OverflowError:
        fits = min(values) >= 0 and max(values) < 2**64
        return np.array(values, np.uint64) if fits else None


def _blocks(values: Any, size: int = BLOCK) -> Iterator[tuple[int, list[Any]]]:
    """Each block's position, and its values as Python objects."""
    by_position = getattr(values, "iloc", values)
    for first in range(0, len(values), size):
        block = by_position[first : first + size]
        yield first, np.asarray(block).tolist() if hasattr(block, "__array__") else list(block)


def _no_key(name: str, value: object, position: int) -> Exception:
    if value is None or repr(value).lower() in ("nan", "<na>", "nat"):
        return ValueError(f"{name} has no value at {position}")
    found = f"{type(value).__name__} {reprlib.repr(value)}"
    return TypeError(f"{name} must be integers or strings, got {found} at {position}")


def times(values: Any) -> Floats:
    """Numbers as they are; dates as seconds since 1970, UTC unless they say."""
    array = seconds(values)
    if not (finite := np.isfinite(array)).all():
        at = int(finite.argmin())
        found = np.asarray(getattr(values, "iloc", values)[at : at + 1])[0]
        raise ValueError(f"times must be finite numbers or ISO dates, got {found} at {at}")
    return array


def seconds(values: Any) -> Floats:
    """The same, with NaN for whatever is no time."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = np.asarray(values, "datetime64[ns]")
    given = values if np.ma.isMaskedArray(values) else np.asarray(values)
    if given.dtype.kind in "mM":
        whole = given.astype(f"{given.dtype.kind}8[s]")
        seconds = whole.astype(np.int64) + (given - whole) / np.timedelta64(1, "s")
    elif given.dtype.kind in "OUT" and given.ndim == 1 and len(given):
        seconds = np.concatenate([_seconds(block) for _, block in _blocks(given)])
    else:
        seconds = given
    return _checks.contiguous(_checks.numeric("times", seconds, 1), np.float64)


def _seconds(values: list[Any]) -> Floats:
    if all(isinstance(value, int | float) for value in values):
        return np.array(values, np.float64)
    dates = [v.isoformat() if isinstance(v, datetime.date) else str(v) for v in values]
    return files.seconds(dates)[0]


def counts(name: str, values: Any, dtype: type[np.unsignedinteger[Any]]) -> NDArray[Any]:
    """Whole numbers from zero."""
    array = _checks.numeric(name, values, 1)
    if array.dtype != dtype:
        valid = (array >= 0) & (array < np.float64(np.iinfo(dtype).max + 1))
        if array.dtype.kind == "f":
            valid &= array == np.floor(array)
        if not valid.all():
            raise ValueError(
                f"{name} must be whole numbers from 0, got {array[~valid][0]} at {valid.argmin()}"
            )
    return _checks.contiguous(array, dtype)


def ops(values: Any) -> NDArray[np.uint8]:
    """Operations, given by name or by code, as codes."""
    numbers, names = keys("ops", values)
    if names is None:
        codes = numbers
    else:
        known = {name: code for code, name in enumerate(OPS)}
        codes = np.array([known.get(name.strip().lower(), -1) for name in names.listed()])[numbers]
    if (unknown := (codes < 0) | (codes >= len(OPS))).any():
        at = int(unknown.argmax())
        found = as_written(numbers[at : at + 1], names).tolist()[0]
        raise ValueError(f"ops must be 'get', 'set' or 'delete', got {found!r} at {at}")
    return codes.astype(np.uint8)


def costs(values: Any) -> Floats:
    """Finite numbers from zero."""
    array: Floats = _checks.contiguous(_checks.numeric("costs", values, 1), np.float64)
    if not (valid := np.isfinite(array) & (array >= 0)).all():
        at = valid.argmin()
        raise ValueError(f"costs must be finite and zero or more, got {array[at]} at {at}")
    return array
