"""Tables of named columns: what a figure computes, draws and saves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache._checks import Floats
from simcache._intervals import student_margin

Table: TypeAlias = dict[str, NDArray[Any]]


def tabulate(**columns: ArrayLike) -> Table:
    """A table in which a single value fills its column."""
    arrays = np.broadcast_arrays(*(np.atleast_1d(column) for column in columns.values()))
    return dict(zip(columns, arrays, strict=True))


def stack(parts: Iterable[Table]) -> Table:
    """The rows of tables that have the same columns."""
    parts = list(parts)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def where(table: Table, kept: NDArray[np.bool_]) -> Table:
    """Some of the rows."""
    return {name: column[kept] for name, column in table.items()}


def groups(table: Table, name: str) -> Iterator[tuple[Any, Table]]:
    """Each value of a column, in order of appearance, with its rows."""
    for value in dict.fromkeys(table[name].tolist()):
        yield value, where(table, table[name] == value)


def grid_points(side: int) -> dict[str, NDArray[Any]]:
    """The coordinates of each item of a grid, as columns."""
    x, y = np.divmod(np.arange(side**2), side)
    return {"x": x, "y": y}


def mean_and_margin(samples: ArrayLike) -> tuple[Floats, Floats]:
    """The mean along the first axis, and half the width of Student's 95% interval."""
    values = np.asarray(samples, np.float64)
    return values.mean(axis=0), student_margin(values.std(axis=0, ddof=1), len(values))


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, which is missing (NaN) where the denominator is zero."""
    quotient: Floats = np.divide(numerator, np.where(denominator, denominator, np.nan))
    return quotient
