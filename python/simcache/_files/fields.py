"""Any column of a table, by row, for roles that a trace does not have.

The readers of traces do the parsing, so every format and layout that they know works here. A table
is read with each row as its own item. A column of text is then read in the role of the scope,
which numbers its distinct cells, and a column of numbers in that of the cost. Each takes a pass.
"""

from __future__ import annotations

import functools
import itertools
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._checks import Floats, Integers
from simcache._files.opening import Layout
from simcache._files.traces import ROLES, read_trace, stream_trace
from simcache._native import InputError, files
from simcache._reading import option
from simcache._workload import convert
from simcache._workload.tables import SAMPLE_ROWS
from simcache._workload.trace import Trace

MAX_COLUMNS = 200
"""Later columns are not found by their usual names."""
MAX_FIELDS, MAX_DEPTH = 1000, 4
MISSING = frozenset(["", *files.MISSING])


@dataclass(frozen=True)
class Texts:
    """A column of text.

    Attributes:
        name: Its name, or its dotted path.
        distinct: Its distinct cells.
        codes: The position among those of each row's cell.
    """

    name: str
    distinct: list[str]
    codes: Integers


class Fields:
    """The columns of a file or a data frame, and the fields of the JSON within them.

    Rows are numbered as in the file. One that cannot be split keeps its number and is empty.
    """

    def __init__(self, source: Any, format: str | None, options: dict[str, Any]) -> None:
        is_path = isinstance(source, str | os.PathLike)
        if is_path and (os.fspath(source) == "-" or Path(source).is_fifo()):
            raise ValueError("this table is read more than once, which a pipe cannot be; save it")
        self.name = os.fspath(source) if is_path else "the table"
        self._source, self._format = source, format
        shared = [*Layout.__annotations__, "date_order"]
        self._options: dict[str, Any] = (
            {name: options[name] for name in shared if name in options}
            | {f"{role}_column": False for role in (*ROLES, "vector")}
            | {"skip_invalid": True}
        )

    @functools.cached_property
    def columns(self) -> dict[str, list[str]]:
        """The first cells of each of the table's own columns."""
        found: dict[str, list[str]] = {}
        for position in range(MAX_COLUMNS):
            options: Any = self._options | {"scope_column": position}
            try:
                with _as_column(""):
                    chunks = stream_trace(
                        self._source, self._format, chunk_size=SAMPLE_ROWS, threads=1, **options
                    )
                    head = next(chunks, None)
            except ValueError as error:
                if is_about_empty_column(error):
                    continue
                if position:
                    break  # It is past the last column.
                raise
            if head is None or head.scopes is None:
                raise InputError(f"{self.name}: it has no rows of text")
            cells = convert.as_written(head.scopes, head._scope_names).tolist()
            found.setdefault(_name(head, "scope"), list(map(str, cells)))
        return found

    @functools.cached_property
    def sample(self) -> dict[str, list[str]]:
        """The first values of each column and nested field, by path and the shallowest first."""
        found: dict[str, list[str]] = {}
        level: dict[str, list[Any]] = dict(self.columns)
        for _ in range(MAX_DEPTH):
            inner: dict[str, list[Any]] = {}
            for path, values in itertools.islice(level.items(), MAX_FIELDS):
                texts = (v if isinstance(v, str) else json.dumps(v) for v in values)
                found.setdefault(path, [text for text in texts if text not in MISSING])
                for name, value in itertools.chain.from_iterable(map(_members, values)):
                    inner.setdefault(f"{path}.{name}", []).append(value)
            level = inner
        return found

    def find(self, names: str, suits: Callable[[str, list[str]], bool]) -> str | None:
        """The shallowest field that has values, passes a test, and has the earliest of `names`.

        The names are separated by spaces, and written as `leaf` gives them.
        """
        ranks = {name: rank for rank, name in enumerate(names.split())}
        found = [
            (path not in self.columns, path.count("."), ranks[leaf(path)], path)
            for path, values in self.sample.items()
            if leaf(path) in ranks and values and suits(path, values)
        ]
        return min(found)[-1] if found else None

    def texts(self, column: Any, option_name: str) -> Texts:
        """A column of text. Errors blame the option `option_name`."""
        trace = self._read("scope", column, option_name)
        assert trace.scopes is not None
        assert trace._scope_names is not None
        distinct = [*trace._scope_names.listed(), ""]
        codes = _by_row(trace, trace.scopes.astype(np.int64), len(distinct) - 1)
        return Texts(_name(trace, "scope"), distinct, codes)

    def numbers(self, column: Any, option_name: str) -> tuple[str, Floats]:
        """The name and the values of a column of numbers from 0.

        An empty cell is 0, and any other that is no such number is NaN.
        """
        trace = self._read("cost", column, option_name)
        assert trace.costs is not None
        return _name(trace, "cost"), _by_row(trace, trace.costs, np.nan)

    def seconds(self, column: Any) -> Floats:
        """A column of times in seconds, with NaN for a cell that is none."""
        trace = self._read("time", column, "time_column")
        assert trace.times is not None
        return _by_row(trace, trace.times / trace._per_second, np.nan)

    def _read(self, role: str, column: Any, option_name: str) -> Trace:
        options = self._options | {f"{role}_column": column}
        with _as_column(option_name, role):
            return read_trace(self._source, self._format, progress=False, **options)


def is_about_empty_column(error: Exception) -> bool:
    """Whether a reader refused a column only because none of its cells has a value."""
    return hasattr(error, "_is_empty_column")


def leaf(path: str) -> str:
    """The last step of a path, without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", path.rpartition(".")[2]).lower()


def _members(value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, str) and value.startswith("{"):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return []
    return list(value.items()) if isinstance(value, dict) else []


def _name(trace: Trace, role: str) -> str:
    assert trace._reading is not None
    return " + ".join(trace._reading.columns[role])


def _by_row(trace: Trace, values: NDArray[Any], filler: float) -> NDArray[Any]:
    assert trace._reading is not None
    column = np.full(trace._reading.rows, filler, values.dtype)
    column[trace.items] = values
    return column


@contextmanager
def _as_column(name: str, role: str = "scope") -> Iterator[None]:
    """Makes errors blame the option `name`, and not the role in which the column is read.

    Warnings are hidden, since the caller decides what to do about an invalid row.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError as error:
            blamed = option(name) if name.endswith("_column") else name
            error.args = (str(error).replace(option(f"{role}_column"), blamed or "the column"),)
            raise
