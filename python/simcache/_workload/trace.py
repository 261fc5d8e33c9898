"""A sequence of requests."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats, Integers
from simcache._native import InputError, files
from simcache._reading import Reading
from simcache._values import public, same
from simcache._workload import convert
from simcache._workload.ids import ItemFinder

COLUMNS = ("items", "times", "sizes", "versions", "nodes", "ops", "scopes", "costs")
PICKLE_VERSION = 2
"""Version 1 has the first five columns and no version number."""

READ_STATE = ("are_file_rows", "faults", "has_late_rows", "per_second")

SMALL_KEYS = 1 << 22
"""Keys under this bound, or under twice the trace's length, are taken for indices."""


@public
class Trace:
    """Requests in order of arrival. Arrays of the right type are borrowed, not copied.

    Each column is a list, an array, or a column of pandas, polars or Arrow.

    Args:
        items: What each request asks for: an index into a catalog, an id, any 64-bit key or a
            string. Strings are numbered in order of appearance, and `ids` lists them.
        times: When it arrives, in any unit. Dates become seconds since 1970.
        sizes: The item's size in bytes.
        versions: The version of a layered item that it asks for, from 0.
        nodes: The node of a network at which it arrives.
        ops: "get", "set" or "delete", or 0, 1 or 2, as which they are kept. Only a get counts as a
            request.
        scopes: Its tenant, as an integer or a string. Only entries of the same scope can serve it.
            Strings are numbered in order of appearance.
        costs: What the request costs if it misses, and so what a hit saves.
    """

    _names: files.Names | None = None
    """What the items stand for, unless they are the integers that were given."""
    _are_rows = False
    """Whether the items are a catalog's rows even if its ids are integers."""
    _scope_names: files.Names | None = None
    """What the scopes stand for, unless they are the integers that were given."""
    _detected: frozenset[str] = frozenset()
    """The columns that a reader found by itself. The others were asked for."""
    _are_file_rows = False
    """Whether the items are rows of the catalog's file, in which several may be one item."""
    _faults: Mapping[str, str] = {}
    """Why each column that a reader gave up cannot be used. In a stream it may still be there."""
    _has_late_rows = False
    """Whether a few times are earlier than one before them, and are to be taken as that one."""
    _per_second: float = 1
    """How many units of `times` make a second, as far as a reader could tell."""
    _reading: Reading | None = None

    def __init__(
        self,
        items: ArrayLike,
        times: ArrayLike | None = None,
        sizes: ArrayLike | None = None,
        versions: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        ops: ArrayLike | None = None,
        scopes: ArrayLike | None = None,
        costs: ArrayLike | None = None,
    ) -> None:
        def counts(name: str, values: ArrayLike | None, dtype: Any) -> NDArray[Any] | None:
            return None if values is None else convert.counts(name, values, dtype)

        self.items, self._names = convert.keys("items", items)
        self.times = None if times is None else convert.times(times)
        self.sizes = counts("sizes", sizes, np.uint64)
        self.versions = counts("versions", versions, np.uint32)
        self.nodes = counts("nodes", nodes, np.uint32)
        self.ops = None if ops is None else convert.ops(ops)
        self.scopes: NDArray[Any] | None = None
        if scopes is not None:
            self.scopes, self._scope_names = convert.keys("scopes", scopes)
        self.costs = None if costs is None else convert.costs(costs)
        for name, column in zip(COLUMNS, self._columns(), strict=True):
            if column is not None and len(column) != len(self):
                raise ValueError(f"{name} has {len(column)} entries for {len(self)} requests")

    def _columns(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in COLUMNS)

    def _replace(self, **changes: Any) -> Trace:
        """A copy with other values for some attributes, which are not checked."""
        return assemble(**(vars(self) | changes))

    def _as_rows(self) -> Trace:
        """The same requests, marked as asking for a catalog's rows and never for its ids."""
        return self._replace(_names=None, _are_rows=True)

    def _tidied(self) -> Trace:
        """A whole trace without the columns that were given up, or that say nothing."""
        dropped = list(self._faults)
        if self.ops is not None and "ops" in self._detected and not self.ops.any():
            dropped.append("ops")
        return self._replace(**dict.fromkeys(dropped))

    def _require(self, *columns: str) -> None:
        """Raises the fault for which a reader gave up any of the columns."""
        for name in columns:
            if name in self._faults:
                raise InputError(f"the {name} are needed, but cannot be read: {self._faults[name]}")

    @property
    def reading(self) -> Reading | None:
        """What a reader read, to print or to inspect; None for a slice or any other trace."""
        reading = self._reading
        if reading is not None and reading.items is None and not reading.is_stream:
            distinct = files.Distinct()
            distinct.add(self.items.view(np.uint64))
            reading.items, reading.items_are_exact = distinct.count()
        return reading

    @property
    def ids(self) -> NDArray[Any] | None:
        """The item that each entry of `popularity()` is for; None if entry i is for item i.

        For string keys, `ids[items]` is what each request asked for.
        """
        if self._names is not None and self._names.signed is None:
            return convert.as_written(np.arange(len(self._names)), self._names)
        if self._are_indices():
            return None
        return convert.as_written(np.unique(self.items), self._names)

    def popularity(self, items: int | Catalog | None = None) -> Floats:
        """Each item's share of the requests.

        Given a catalog or a number of items, there is an entry for each of those. Otherwise there
        is one for each index up to the last requested, or, if the keys are strings or too large to
        be indices, for each of `ids`. Sets and deletes are not requests.
        """
        if items is None and self.ops is None and not self._are_indices():
            return np.unique(self.items, return_counts=True)[1] / len(self)
        rows, length = self._rows(items)
        rows = rows if self.ops is None else rows[self.ops == 0]
        return np.bincount(rows, minlength=length) / max(len(rows), 1)

    def _rows(self, items: int | Catalog | None) -> tuple[Integers, int]:
        """The entry of `popularity(items)` that each request is for, and the number of entries."""
        rows = self.items
        if items is None and not self._are_indices():
            distinct, rows = np.unique(rows, return_inverse=True)
            return rows, len(distinct)
        if items is None:
            rows = rows.view(np.int64)
            return rows, max(int(rows.max(initial=-1)) + 1, len(self._names or ()))
        if isinstance(items, Catalog) and (self._are_file_rows or not self._are_rows):
            rows, kept = ItemFinder(items).items(rows, self._names, 0, self._are_file_rows)
            if kept is not None:
                raise ValueError(f"request {kept.argmin()} is for an item that was dropped")
        length = len(items) if isinstance(items, Catalog) else _checks.integer("items", items)
        if (outside := rows.view(np.uint64) >= length).any():
            at, whose = outside.argmax(), "catalog of " if isinstance(items, Catalog) else ""
            raise ValueError(
                f"request {at} is for item {rows[at]}, outside the {whose}{length} items"
            )
        return rows.view(np.int64), length

    def _are_indices(self) -> bool:
        if self._names is not None:
            return self._names.signed is None
        largest = int(self.items.view(np.uint64).max(initial=0))
        return largest < (2**32 if self._are_rows else max(SMALL_KEYS, 2 * len(self)))

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: slice | NDArray[Any]) -> Trace:
        """The requests picked by a slice, a mask or an array of positions."""
        if not isinstance(index, slice) and np.ndim(index) != 1:
            raise _checks.wrong_type("a trace's index", "a slice, a mask or positions", index)
        columns = zip(COLUMNS, self._columns(), strict=True)
        picked = {name: np.ascontiguousarray(c[index]) for name, c in columns if c is not None}
        return self._replace(**picked, _reading=None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trace):
            return NotImplemented
        return same(self._as_written(), other._as_written())

    def _as_written(self) -> tuple[Any, ...]:
        """The columns, with items and scopes as the user named them."""
        written: dict[str, Any] = {"items": convert.as_written(self.items, self._names)}
        if self.ops is not None and not self.ops.any():
            written["ops"] = None
        if self.scopes is not None:
            written["scopes"] = convert.as_written(self.scopes, self._scope_names)
        return self._replace(**written)._columns()

    def __repr__(self) -> str:
        extras = [name for name in COLUMNS[1:] if getattr(self, name) is not None]
        detail = f", with {', '.join(extras)}" if extras else ""
        return f"<Trace: {len(self)} requests{detail}>"

    def __reduce__(self) -> tuple[Any, ...]:
        def listed(names: files.Names | None) -> tuple[list[str], bool | None] | None:
            return None if names is None else (names.listed(), names.signed)

        state = {
            "version": PICKLE_VERSION,
            "names": listed(self._names),
            "are_rows": self._are_rows,
            "scope_names": listed(self._scope_names),
            "detected": sorted(self._detected),
            "reading": None if self._reading is None else asdict(self._reading),
            **{name: getattr(self, f"_{name}") for name in READ_STATE},
        }
        return Trace, self._columns(), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version", 1) > PICKLE_VERSION:
            raise ValueError("this trace was pickled by a later version of simcache")
        self._names, self._scope_names = (
            None if state.get(key) is None else files.Names(*state[key])
            for key in ("names", "scope_names")
        )
        self._are_rows = state["are_rows"]
        self._detected = frozenset(state.get("detected", ()))
        self._reading = Reading(**state["reading"]) if state.get("reading") else None
        vars(self).update({f"_{name}": state[name] for name in READ_STATE if name in state})


def assemble(**attributes: Any) -> Trace:
    """A trace with these attributes. Its columns are already as the engine reads them."""
    trace = Trace.__new__(Trace)
    vars(trace).update(dict.fromkeys(COLUMNS) | attributes)
    return trace


def concatenate(chunks: Iterable[Trace]) -> Trace:
    """Joins chunks whose keys are numbered alike.

    Each chunk is copied as it arrives, so that its memory serves again for the next.
    """
    filled = filter(len, chunks)
    last = next(filled, None)
    if last is None:
        return Trace([])
    joined, length, is_unsigned = list(last._columns()), len(last), last.items.dtype == np.uint64
    joined[0] = joined[0].view(np.int64)
    for chunk in filled:
        last, end = chunk, length + len(chunk)
        is_unsigned |= chunk.items.dtype == np.uint64
        for at, (name, column) in enumerate(zip(COLUMNS, chunk._columns(), strict=True)):
            if (column is None) != (joined[at] is None):
                raise ValueError(f"either every chunk has {name} or none has")
            if column is not None:
                if end > len(joined[at]):
                    joined[at] = _grown(joined[at][:length], end)
                joined[at][length:end] = column.view(joined[at].dtype)
        length = end
    # The room left over was never written to, and so takes no memory.
    joined = [column if column is None else column[:length] for column in joined]
    joined[0] = joined[0].view(np.uint64) if is_unsigned else joined[0]
    return last._replace(**dict(zip(COLUMNS, joined, strict=True)))._tidied()


def _grown(column: NDArray[Any], needed: int) -> NDArray[Any]:
    grown = np.empty(3 * needed, column.dtype)
    grown[: len(column)] = column
    return grown
