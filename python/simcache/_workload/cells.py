"""Reads a column of NumPy, pandas, polars or Arrow whose cells may be missing, invalid or nested.

A clean column is converted as a whole by `convert`. Only one with such cells is taken apart into
Python objects.
"""

from __future__ import annotations

import datetime
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._checks import plain
from simcache._native import files
from simcache._workload import convert

Mask = NDArray[np.bool_]
SAMPLED_COORDINATES = 16
"""A sample shows this many of a vector's coordinates, which is enough to tell what it is."""


def part(column: Any, rows: slice) -> Any:
    """Some rows of a column, by position."""
    return getattr(column, "iloc", column)[rows]


def listed(column: Any) -> list[Any]:
    """The cells as Python objects."""
    column = plain(column)
    if hasattr(column, "to_pylist") and not str(column.type).startswith(("time", "duration")):
        return list(column.to_pylist())
    if isinstance(column, list | tuple):
        return list(column)
    array = np.asarray(column)
    if array.dtype.kind in "mM":
        return [None if text == "NaT" else text for text in array.astype(str).tolist()]
    return list(column.to_list() if hasattr(column, "to_list") else array.tolist())


def is_null(value: Any) -> bool:
    """Whether a cell is None, NaN, NaT or pandas' NA."""
    return value is None or (not is_nested(value) and (value == value) is not True)


def is_nested(value: Any) -> bool:
    """Whether a cell is a list or a record."""
    return isinstance(value, list | tuple | Mapping | np.ndarray)


def text(value: Any, is_sample: bool = False) -> str:
    """A cell as a text file would have it, with a list or a record in JSON."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode() if not value.isascii() else value
    if is_nested(value):
        return json.dumps(_shortened(value) if is_sample else value, default=_jsonable)
    if isinstance(value, np.generic):
        return text(value.item())
    if is_null(value):
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _shortened(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _shortened(each) for name, each in value.items()}
    if not is_nested(value) or not len(value):
        return value
    if isinstance(value[0], float | np.floating):
        return value[:SAMPLED_COORDINATES]
    return [_shortened(each) for each in value] if is_nested(value[0]) else value


def _jsonable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def field(column: Any, path: list[str]) -> Any:
    """The values at a path within each cell, or the column itself if there is no path."""
    column, path = plain(column), list(path)
    while path and str(getattr(column, "type", "")).startswith("struct"):
        import pyarrow.compute

        if column.type.get_field_index(path[0]) < 0:
            break
        column = plain(pyarrow.compute.struct_field(column, [path.pop(0)]))
    return [_follow(value, path) for value in listed(column)] if path else column


def _follow(value: Any, path: list[str]) -> Any:
    for step in path:
        try:
            value = json.loads(value) if isinstance(value, str) else value
            value = value[step if isinstance(value, Mapping) else int(step)]
        except (LookupError, TypeError, ValueError, RecursionError):
            return None
    return value


def keys(
    name: str, column: Any, dictionary: files.Dictionary
) -> tuple[NDArray[Any], files.Names | None, Mask | None]:
    """The keys, what they stand for, and which are missing. A list or a record is one key."""
    column = plain(column)
    if not any(map(is_nested, listed(part(column, slice(8))))):
        try:
            return *convert.keys(name, whole_numbers(column), dictionary), None
        except (ValueError, TypeError):
            if not any(is_null(value) or is_nested(value) for value in listed(column)):
                raise
    values = [text(value) if is_nested(value) else value for value in listed(column)]
    missing = np.array([is_null(value) for value in values], bool)
    filler = next((value for value in values if not is_null(value)), 0)
    values = [filler if is_null(value) else value for value in values]
    return *convert.keys(name, whole_numbers(values), dictionary), missing


def names(columns: list[Any], dictionary: files.Dictionary) -> tuple[NDArray[np.int64], Mask]:
    """The rows of one or more columns, numbered by their text, and which of them are empty."""
    if len(columns) == 1 and (array := _integers(columns[0])) is not None:
        distinct, firsts, inverse = np.unique(array, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        numbers = np.empty(len(distinct), np.int64)
        numbers[order] = dictionary.number(distinct[order].tolist())
        return numbers[inverse], np.zeros(len(array), bool)
    parts = [[_name(value) for value in listed(column)] for column in columns]
    texts = parts[0]
    if len(parts) > 1:
        escaped = [[t.replace("\\", "\\\\").replace(",", "\\,") for t in part] for part in parts]
        texts = [",".join(row) if any(row) else "" for row in zip(*escaped, strict=True)]
    return dictionary.number(texts).view(np.int64), np.array([not t for t in texts], bool)


def _name(value: Any) -> str:
    # pandas turns a column of integers into floats if one is missing.
    return str(int(value)) if isinstance(value, float) and value.is_integer() else text(value)


def _integers(column: Any) -> NDArray[Any] | None:
    if isinstance(column, list) or np.asarray(part(plain(column), slice(1))).dtype.kind not in "iu":
        return None
    array = np.asarray(plain(column))
    return array if array.dtype.kind in "iu" and array.ndim == 1 else None


def numbers(column: Any, missing: float = np.nan) -> NDArray[Any]:
    """The cells as numbers, with `missing` for an empty one and NaN for any other that is none."""
    if not isinstance(column, list):
        array = np.asarray(plain(column))
        if array.ndim == 1 and array.dtype.kind in "biuf":
            is_filled = array.dtype.kind != "f" or np.isnan(missing)
            return array if is_filled else np.where(np.isnan(array), missing, array)

    def number(value: Any) -> float:
        try:
            return missing if is_null(value) or text(value) in files.MISSING else float(value)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.array([number(value) for value in listed(column)], np.float64)


def matrix(column: Any, width: int = 0) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """A column of vectors, and the length of each.

    Those whose length is not `width`, by default that of the first, are left as zeros.
    """
    column = plain(column)
    if isinstance(column, np.ndarray) and column.dtype.kind not in "OUST":
        return column, np.full(len(column), column.shape[-1])
    values: NDArray[Any]
    if hasattr(getattr(column, "type", None), "value_type"):
        import pyarrow.compute

        lengths = np.asarray(pyarrow.compute.list_value_length(column).fill_null(0))
        values = np.asarray(pyarrow.compute.list_flatten(column))
    else:
        values, lengths = _coordinates(listed(column))
    if values.dtype.kind == "O":
        values = numbers(values.tolist())
    if not width and len(lengths):
        width = int(lengths[np.argmax(lengths > 0)])
    if (fits := lengths == width).all():
        return values.reshape(len(lengths), width), lengths
    vectors = np.zeros((len(lengths), width), values.dtype)
    vectors[fits] = values[np.repeat(fits, lengths)].reshape(fits.sum(), width)
    return vectors, lengths


def _coordinates(cells: list[Any]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    if any(isinstance(cell, str) for cell in cells):
        return files.vectors([text(cell) for cell in cells])
    rows = [np.ravel(cell) if is_nested(cell) else np.empty(0, np.float32) for cell in cells]
    lengths = np.array([len(row) for row in rows], np.int64)
    return np.concatenate(rows) if rows else np.empty(0), lengths


def whole_numbers(column: Any) -> Any:
    """Floats as the integers that they were before they were saved, if none can have changed."""
    if np.asarray(part(column, slice(1))).dtype.kind != "f":
        return column
    if (array := np.asarray(column)).dtype.kind != "f":
        return column
    is_exact = (array == np.floor(array)) & (abs(array) < 2.0 ** (np.finfo(array.dtype).nmant + 1))
    return array.astype(np.int64) if is_exact.all() else column
