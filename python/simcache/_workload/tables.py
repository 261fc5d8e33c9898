"""Tables that are already in columns: data frames, Arrow tables and record arrays.

Columns are picked by the same names as in a CSV file.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._native import files
from simcache._workload import convert
from simcache._workload.trace import Trace

DETECT = files.Options(None, [], None, 0, None, None, None)


@dataclass(frozen=True)
class Table:
    """Named columns, each fetched by its position and only if it is needed."""

    names: list[str]
    column: Callable[[int], Any]


def as_table(value: Any) -> Table | None:
    """`value` as a table, if it is one."""
    if isinstance(value, np.ndarray):
        names = value.dtype.names
    elif isinstance(value, Mapping):
        names = tuple(value)
    elif hasattr(type(value), "columns"):
        names = tuple(value.column_names if hasattr(type(value), "column_names") else value.columns)
    else:
        names = None
    return None if names is None else Table(list(map(str, names)), lambda at: value[names[at]])


def vector_columns(table: Table, header: files.Header) -> list[int]:
    """The columns that are known to hold vectors, by their names or as the only one of lists."""
    if (named := header.vectors()) or header.is_chosen("vector"):
        return named
    lists = [at for at in header.spare() if _first(table.column(at)).ndim > 0]
    return lists if len(lists) == 1 else []


def _first(column: Any) -> NDArray[Any]:
    head = np.asarray(getattr(column, "iloc", column)[:1])
    return np.asarray(head[0] if len(head) else 0)


class RequestColumns:
    """Reads requests from the tables that are the chunks of one trace."""

    def __init__(self, first: Table, options: files.Options = DETECT) -> None:
        header = files.Header(first.names, options)

        def counter(role: str) -> int | None:
            # `version` may as well hold "HTTP/1.1", and `node` a host's name.
            at = header.find(role)
            if at is None or header.is_chosen(role):
                return at
            return at if _first(first.column(at)).dtype.kind in "iu" else None

        self._item, self._counted = _item_column(first, header)
        self._others = header.find("time"), header.find("size"), counter("version"), counter("node")
        self._dictionary = files.Dictionary()
        self._requests = 0

    @property
    def needed(self) -> list[int]:
        """The positions of the columns that `read` fetches."""
        return sorted({self._counted, *(at for at in self._others if at is not None)})

    def read(self, table: Table) -> Trace:
        """The requests of the next table."""
        column = table.column(self._counted)
        if self._item is None:
            keys, names = np.arange(self._requests, self._requests + len(column)), None
        else:
            keys, names = convert.keys(
                table.names[self._item], whole_numbers(column), self._dictionary
            )
        self._requests += len(keys)
        checked = Trace(keys, *(at if at is None else table.column(at) for at in self._others))
        return checked._replace(_names=names, _are_rows=self._item is None)


def _item_column(table: Table, header: files.Header) -> tuple[int | None, int]:
    """The column of items, or None if each row is one, and a column that has the rows' number."""
    if header.is_chosen("item"):
        item = header.find("item")
    elif _has_vectors(table, header):
        item = header.find("id")
    else:
        item = header.require("item")
    return item, next(at for at in (item, header.find("time"), 0) if at is not None)


def _has_vectors(table: Table, header: files.Header) -> bool:
    """Whether the table is a log of embeddings, in which other columns only describe the query."""
    columns = vector_columns(table, header)
    if len(columns) <= 1:
        return any(_first(table.column(at)).ndim > 0 for at in columns)
    # A few columns such as `p50, p99` are numbered too, and must not displace a key.
    is_wide = len(columns) > files.MAX_FIELDS or header.find("item") is None
    return is_wide and _first(table.column(columns[0])).dtype.kind == "f"


def whole_numbers(column: Any) -> Any:
    """Floats as the integers that they were before they were saved, if none can have changed."""
    if _first(column).dtype.kind != "f" or (array := np.asarray(column)).dtype.kind != "f":
        return column
    is_exact = (array == np.floor(array)) & (abs(array) < 2.0 ** (np.finfo(array.dtype).nmant + 1))
    return array.astype(np.int64) if is_exact.all() else column
