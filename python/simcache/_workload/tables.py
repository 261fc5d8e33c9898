"""Tables that are already in columns: data frames, Arrow tables and record arrays.

The engine chooses their columns from a sample in text, as it does those of a CSV file.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._checks import plain
from simcache._native import files
from simcache._reading import quoted
from simcache._workload import cells, convert
from simcache._workload.rows import BITS, Fault, Rows, Rules

DETECT = files.Options(None, [], None, 0, None, None, None, None, False, False)
SAMPLE_ROWS = 200
SAMPLE_CELLS = 10_000
"""A wide table is sampled in fewer rows, to stay near this many cells."""

WHOLE_NUMBERS = {
    "size": (np.uint64, 2**64 - 1),
    "offset": (np.uint64, 2**63 - 1),
    "version": (np.uint32, 2**32 - 1),
    "node": (np.uint32, 2**32 - 1),
    "count": (np.uint32, files.MAX_COUNT),
}


@dataclass(frozen=True)
class Table:
    """Named columns, each fetched by its position and only if it is needed.

    `head` gives the first rows of a column, where that is cheaper than to fetch all of it.
    """

    names: list[str]
    column: Callable[[int], Any]
    head: Callable[[int, int], Any] | None = None

    def plan(self, role: str, options: files.Options) -> files.Plan:
        """The columns to read for a role; for "item", those of a trace."""
        rows = min(max(SAMPLE_CELLS // max(len(self.names), 1), 8), SAMPLE_ROWS)
        sample = [self._sample(at, rows) for at in range(len(self.names))]
        return files.Plan(role, self.names, sample, options)

    def _sample(self, at: int, rows: int) -> list[str]:
        head = self.head(at, rows) if self.head else self.column(at)
        if not hasattr(head, "__len__") or isinstance(head, str) or getattr(head, "ndim", 1) == 0:
            return []
        head = cells.part(head, slice(rows))
        if isinstance(head, np.ndarray) and head.ndim == 2 and head.dtype.kind in "biuf":
            # A matrix of small integers holds quantised vectors, and one of wide ones may be ids.
            is_ids = any(word in self.names[at].lower() for word in ("id", "token", "block"))
            head = head if is_ids else head[:, : cells.SAMPLED_COORDINATES].astype(float)
        return [cells.text(value, is_sample=True) for value in cells.listed(head)]

    def columns(self, plan: files.Plan, role: str) -> list[Any]:
        """The columns that play a role in a plan."""
        return [cells.field(self.column(at), path) for r, _, at, path in plan.columns if r == role]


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


class RequestColumns:
    """Reads rows from the tables that are the parts of one trace."""

    def __init__(self, plan: files.Plan, rules: Rules) -> None:
        self._plan, self._rules = plan, rules
        self._names = {role: name for role, name, _, _ in reversed(plan.columns)}
        self._items, self._scopes, self._verbs = (files.Dictionary() for _ in range(3))
        self._day_first = plan.day_first
        self._faults: dict[str, Fault] = {}
        self._rows = 0
        self._marks: NDArray[np.uint32] | None = None
        """Those of the table that is being read."""

    @property
    def needed(self) -> list[int]:
        """The positions of the columns that `read` fetches. There is always one, for its length."""
        columns = [at for role, _, at, _ in self._plan.columns if self._is_read(role)]
        return sorted(set(columns)) or [0]

    def _is_read(self, role: str) -> bool:
        return role != "vector" or self._rules.skip_invalid

    def read(self, table: Table) -> Rows:
        """The rows of the next table."""
        length, self._marks = len(table.column(self.needed[0])), None
        rows = Rows({}, scope_names=self._scopes.names)
        lists = None
        for role in filter(self._is_read, sorted(self._names, key=files.ROLES.index)):
            columns = table.columns(self._plan, role)
            if odd := [len(column) for column in columns if len(column) != length]:
                raise ValueError(f"{self._names[role]} has {odd[0]} entries for {length} requests")
            if role in ("item", "prompt"):
                rows.columns["item"], rows.names = self._keys(role, columns)
            elif role == "blocks":
                lists = [_as_list(cell) for cell in cells.listed(columns[0])]
                self._mark(
                    "item", np.array([each is None for each in lists]), "the list is missing"
                )
            elif role == "vector":
                self._mark(role, cells.matrix(columns[0])[1] == 0, "the vector is missing")
            else:
                rows.columns[role] = self._values(role, columns)
        if "item" not in rows.columns:
            rows.columns["item"] = np.zeros(length, np.int64)
        rows.marks, rows.faults = self._marks, list(self._faults.values())
        self._rows += length
        return rows if lists is None else self._for_each_block(rows, lists)

    def _keys(self, role: str, columns: list[Any]) -> tuple[NDArray[Any], files.Names | None]:
        missing: NDArray[np.bool_] | None
        if role == "item" and len(columns) == 1 and not self._rules.block_size:
            keys, names, missing = cells.keys(self._names[role], columns[0], self._items)
        else:
            (keys, missing), names = cells.names(columns, self._items), self._items.names
        if missing is not None:
            self._mark(role, missing, "the key is missing")
        return keys, names

    def _for_each_block(self, rows: Rows, lists: list[list[Any] | None]) -> Rows:
        filled = [[0] if each is None else each for each in lists]
        origins = np.repeat(np.arange(len(filled)), [len(each) for each in filled])
        rows = rows[origins]
        blocks = [block for each in filled for block in each]
        rows.columns["item"], rows.names = convert.keys(self._names["blocks"], blocks, self._items)
        rows.marks = np.zeros(len(rows), np.uint32) if rows.marks is None else rows.marks
        rows.marks[1:][origins[1:] == origins[:-1]] |= files.SAME_ROW
        return rows

    def _values(self, role: str, columns: list[Any]) -> NDArray[Any]:
        if role == "time":
            return self._times(columns)
        if role == "scope":
            return cells.names(columns, self._scopes)[0]
        if role == "op":
            verbs, are_empty = cells.names(columns, self._verbs)
            codes = files.ops(self._verbs.names.listed(), "op" in self._rules.asked)[verbs]
            self._mark(role, (codes < 0) & ~are_empty, "{} is no known operation", columns[0])
            return np.maximum(codes, 0).astype(np.uint8)
        values = cells.numbers(columns[0], {"cost": 0, "count": 1}.get(role, np.nan))
        kind, most = WHOLE_NUMBERS.get(role, (np.float64, np.finfo(float).max))
        if values.dtype.kind == "f" or (
            len(values) and not 0 <= values.min() <= values.max() <= most
        ):
            valid = (values >= 0) & (values <= np.float64(most))
            if role != "cost":
                valid &= (values == np.floor(values)) & (values < 2.0**64)
            expected = "a cost" if role == "cost" else f"a whole number from 0 to {most}"
            self._mark(role, ~valid, f"{{}} is not {expected}", columns[0])
            values = np.where(valid, values, 0)
        return np.ascontiguousarray(values, kind)

    def _times(self, columns: list[Any]) -> NDArray[np.float64]:
        plan, cause = self._plan, None
        is_text = any(
            isinstance(v, str)
            for v in np.asarray(cells.part(plain(columns[0]), slice(SAMPLE_ROWS))).tolist()
        )
        if plan.are_dates and (is_text or plan.are_compact or len(columns) > 1):
            parts = [map(cells.text, cells.listed(cells.whole_numbers(c))) for c in columns]
            dates = list(map(" ".join, zip(*parts, strict=True)))
            times, cause, self._day_first = files.seconds(dates, plan.are_compact, self._day_first)
        elif is_text or (isinstance(columns[0], list) and not plan.are_dates):
            times = cells.numbers(columns[0]).astype(np.float64)
        else:
            times = convert.seconds(plain(columns[0]))
        if not (valid := np.isfinite(times)).all():
            self._mark("time", ~valid, cause or "{} is no time", None if cause else columns[0])
            times = np.where(valid, times, 0)
        return times

    def _mark(self, role: str, invalid: NDArray[np.bool_], cause: str, column: Any = None) -> None:
        """Marks the invalid rows. With a `column`, the first such cell is put in for {}."""
        if self._marks is not None:
            invalid = invalid & (self._marks & BITS["item"] == 0)
        if not invalid.any():
            return
        self._marks = np.zeros(len(invalid), np.uint32) if self._marks is None else self._marks
        self._marks[invalid] |= BITS[role]
        at, name = int(invalid.argmax()), self._names.get(role) or self._names["blocks"]
        if column is not None:
            [cell] = cells.listed(cells.part(column, slice(at, at + 1)))
            cause = cause.format(quoted(cells.text(cell)))
        row = self._rows + at
        self._faults.setdefault(role, (role, row, f"row {row}, column {quoted(name)}: {cause}"))


def _as_list(cell: Any) -> list[Any] | None:
    if isinstance(cell, str):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            return None
    return list(cell) if isinstance(cell, list | tuple | np.ndarray) else None
