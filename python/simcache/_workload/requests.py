"""Turns whatever users call requests into traces of integer keys, and those keys back again."""

from __future__ import annotations

import inspect
import itertools
import os
from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._native import files
from simcache._reading import counted, warn
from simcache._workload import convert
from simcache._workload.assembly import Assembly
from simcache._workload.ids import ItemFinder, translate
from simcache._workload.rows import Rules
from simcache._workload.tables import DETECT, RequestColumns, Table, as_table
from simcache._workload.trace import Trace, concatenate

Requests: TypeAlias = Trace | ArrayLike | Iterable[Trace | ArrayLike]


def is_chunked(requests: Requests) -> bool:
    """Whether `requests` is a series of chunks, or of keys that come one by one."""
    if isinstance(requests, list | tuple):
        return bool(requests) and _is_chunk(requests[0])
    return isinstance(requests, Iterable) and not isinstance(requests, Sized)


def _is_chunk(value: object) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | bytes)


def _traces(requests: Any) -> Iterator[Trace]:
    if isinstance(requests, str | os.PathLike):
        expected = "the requests themselves, such as read_trace(path) gives"
        raise _checks.wrong_type("requests", expected, requests)
    if inspect.isgenerator(requests) and inspect.getgeneratorstate(requests) == inspect.GEN_CLOSED:
        raise ValueError("requests is a stream that has been read to its end; open it again")
    if (table := as_table(requests)) is not None:
        yield read_table(table, DETECT, Rules())
        return
    everything = requests if is_chunked(requests) else [requests]
    for names, chunks in itertools.groupby(everything, _column_names):
        yield from _as_traces(chunks, names is not None, requests)


def _as_traces(chunks: Iterator[Any], are_tables: bool, requests: object) -> Iterator[Trace]:
    if are_tables:
        yield from stream_tables(filter(None, map(as_table, chunks)), DETECT, Rules(), None)
    for chunk in chunks:
        if isinstance(chunk, Trace):
            yield chunk
        elif _is_chunk(chunk) or chunk is requests:
            yield Trace(chunk)
        else:
            yield Trace([chunk, *itertools.islice(chunks, convert.BLOCK - 1)])


def _column_names(chunk: object) -> list[str] | None:
    table = None if isinstance(chunk, int | str | Trace) else as_table(chunk)
    return None if table is None else table.names


def read_table(table: Table, options: files.Options, rules: Rules) -> Trace:
    """The requests in a table that is in memory."""
    plan = table.plan("item", options)
    rows = RequestColumns(plan, rules).read(table)
    return Assembly(plan, rules, "the table", "columns").whole([rows])


def stream_tables(
    tables: Iterator[Table], options: files.Options, rules: Rules, size: int | None
) -> Iterator[Trace]:
    """The same for a table in parts. The first part decides which column is which."""
    first = next(tables)
    plan = first.plan("item", options)
    batches = map(RequestColumns(plan, rules).read, itertools.chain([first], tables))
    return Assembly(plan, rules, "the table", "columns").stream(batches, size)


class _KeyColumn:
    """Numbers one column of keys alike in every chunk of a trace.

    The first chunk's numbering is adopted, so that a single trace or stream costs nothing. Only
    chunks that were numbered apart from it are translated.
    """

    def __init__(self) -> None:
        self._adopted: files.Names | None = None
        self._translator: files.Translator | None = None
        self.is_unsigned = False

    def encode(self, keys: NDArray[Any], names: files.Names | None, first: int) -> NDArray[Any]:
        """A chunk's keys in the common numbering. `first` is the chunk's position in the trace."""
        if not first:
            self._adopted, self._translator = names, None
        if names is not self._adopted or self._translator is not None:
            if self._translator is None:
                integers = files.Names([], not self.is_unsigned)
                self._translator = files.Translator(self._adopted or integers, closed=False)
            keys = translate(self._translator, keys, names, first)
        self.is_unsigned |= keys.dtype == np.uint64
        return keys

    def decode(self, keys: NDArray[np.uint64]) -> NDArray[Any]:
        """Keys of the common numbering, as the user named them."""
        names = self._adopted if self._translator is None else self._translator.names()
        return convert.as_written(keys if self.is_unsigned else keys.view(np.int64), names)


class Encoder:
    """Encodes the chunks of one trace consistently. With a catalog, keys are its indices."""

    def __init__(self, catalog: Catalog | None) -> None:
        self._catalog = catalog
        self._finder = None if catalog is None else ItemFinder(catalog)
        self._items, self._scopes = _KeyColumn(), _KeyColumn()
        self._requests = 0
        self._by_id = False
        self._latest = -np.inf
        self.faults: dict[str, str] = {}
        """Why each column that a reader gave up cannot be used."""

    def chunks(self, requests: Requests) -> Iterator[Trace]:
        """The requests as traces of integer keys, read lazily."""
        dropped, trace = 0, None
        for trace in _traces(requests):
            encoded = self._encoded(self._on_clock(self._in_catalog(trace)))
            self.faults.update(trace._faults)
            dropped += len(trace) - len(encoded)
            yield encoded
            self._requests += len(encoded)
        if dropped:
            warn(f"dropped {counted(dropped, 'request')} for the catalog's invalid items")
        if trace is not None and trace._are_file_rows:
            self._check_rows(trace)

    def _in_catalog(self, trace: Trace) -> Trace:
        """With a catalog, the requests for its items, which they then name by index."""
        if self._finder is None or (trace._are_rows and not trace._are_file_rows):
            return trace
        self._by_id |= not trace._are_rows and self._finder.by_id.are_ids(trace._names)
        items, kept = self._finder.items(trace.items, trace._names, self._requests, trace._are_rows)
        found = trace._replace(items=items, _are_file_rows=False)._as_rows()
        return found if kept is None else found[kept]._replace(_reading=trace._reading)

    def _on_clock(self, trace: Trace) -> Trace:
        """Late rows are served at the latest time so far."""
        if trace.times is None or not len(trace):
            return trace
        if trace._has_late_rows:
            times = np.maximum(np.maximum.accumulate(trace.times), self._latest)
            self._latest = times[-1]
            return trace._replace(times=times, _has_late_rows=False)
        self._latest = trace.times[-1]
        return trace

    def _encoded(self, trace: Trace) -> Trace:
        items, scopes = trace.items, trace.scopes
        if len(trace):
            items = self._items.encode(items, trace._names, self._requests)
            if scopes is not None:
                scopes = self._scopes.encode(scopes, trace._scope_names, self._requests)
        return trace._replace(items=items, scopes=scopes, _names=None, _scope_names=None)

    def _check_rows(self, trace: Trace) -> None:
        reading, finder = trace._reading, self._finder
        if finder and reading and reading.is_complete and reading.rows != finder.rows:
            warn(
                f"{reading.source} has {counted(reading.rows, 'row')}, each taken for one vector, "
                f"but the catalog has {finder.rows:,}; if a row was lost, all later ones are wrong"
            )

    def whole(self, requests: Requests) -> Trace:
        """The requests as one trace of integer keys, which any verb may be given again."""
        return concatenate(self.chunks(requests))

    def decode(self, keys: NDArray[np.uint64]) -> NDArray[Any]:
        """The engine's keys, as the user named them."""
        if self._by_id and self._catalog is not None and self._catalog.ids is not None:
            return self._catalog.ids[keys.view(np.int64)]
        return self._items.decode(keys)

    def decode_servers(self, keys: NDArray[np.uint64], hit: NDArray[np.bool_]) -> NDArray[Any]:
        """Each request's serving item as a number, with -1 for a miss.

        It is the catalog's row, the key itself, or a string's position among the decoded items.
        Keys beyond int64 are given as Python integers, since -1 has the bits of one of them.
        """
        servers = keys.view(np.int64)
        if self._items.is_unsigned and (servers[hit] < 0).any():
            return np.where(hit, keys.astype(object), -1)
        return servers


def engine_columns(trace: Trace) -> _native._Chunk:
    """An encoded trace as the engine takes it."""
    items, times, sizes, versions, nodes, ops, scopes, costs = trace._columns()
    scopes = None if scopes is None else scopes.view(np.uint64)
    return items.view(np.uint64), times, sizes, versions, nodes, ops, scopes, costs
