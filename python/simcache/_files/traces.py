"""`read_trace` and `stream_trace`."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from simcache import _checks, _native
from simcache._files import arrays
from simcache._files.opening import COLUMNAR, Column, File, FilePath, Layout
from simcache._files.parquet import ParquetFile
from simcache._native import files
from simcache._work import Progress, Report, reporting, work
from simcache._workload import convert
from simcache._workload.tables import RequestColumns, Table
from simcache._workload.trace import COLUMNS, Trace, assemble, concatenate

CHUNK_SIZE = 100_000
"""Smaller chunks pay more for changing threads, and larger ones leave the processor cache."""
ROLES = ("item", "time", "size", "version", "node")


class TraceOptions(Layout, total=False):
    """The layout of a trace's table, and its columns."""

    item_column: Column
    time_column: Column
    size_column: Column
    version_column: Column
    node_column: Column


def read_trace(
    path: FilePath,
    format: str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[TraceOptions],
) -> Trace:
    """Reads the requests in a file, which may be compressed with gzip, zstd or xz.

    What is not given is detected. A file that allows two readings raises `InputError`, which names
    the option that settles it. A file of vectors with no ids gives one request for each row.

    Args:
        path: The file, or "-" for standard input.
        format: "csv", "tsv", "keys" (one per line), "txt" (any of those), "jsonl", "npy", "npz",
            "parquet", "fvecs", "oracleGeneral", "webcachesim", "lirs", "arc" or "cache2k".
        threads: As in `simulate`.
        progress: As in `simulate`.

    Keyword Args:
        item_column, time_column, size_column, version_column, node_column: A column's name, its
            position from zero, or False to do without it.
        header: Whether the first row names the columns.
        skip_lines: The number of lines above the table.
        delimiter: The character between fields; " " stands for any run of spaces and tabs.
        decimal: "." or ",". The other may then separate thousands.
        encoding: A code page such as "cp1251", for a file with no byte-order mark.
    """
    with reporting("Reading", progress) as report:
        return _Reader(path, format, threads, options).whole(report)


def stream_trace(
    path: FilePath,
    format: str | None = None,
    *,
    chunk_size: int = CHUNK_SIZE,
    threads: int | None = None,
    **options: Unpack[TraceOptions],
) -> Iterator[Trace]:
    """Reads a file once, in chunks of at most `chunk_size` requests, for `simulate` or `sweep`.

    Memory follows the number of distinct items, not of requests. A string has the same number in
    every chunk. With more than one of `threads`, parsing runs ahead on a thread of its own. The
    other arguments are those of `read_trace`.
    """
    chunk_size = _checks.integer("chunk_size", chunk_size, 1)
    return _Reader(path, format, threads, options).chunks(chunk_size)


class _Reader:
    """A trace that is being read. A file that cannot be opened or recognised fails at once."""

    def __init__(
        self, path: FilePath, format: str | None, threads: int | None, options: Any
    ) -> None:
        columns = {role: options.pop(f"{role}_column", None) for role in ROLES}
        self._has_choice, self._threads = columns["item"] is not None, threads
        self._file = File(path, format, columns, options, work(threads))
        self._share: float | None = None
        """How much of an array or a table has been read, if that is known."""

    def whole(self, report: Report | None) -> Trace:
        """All the requests."""
        file = self._file
        if file.source.format not in (*COLUMNAR, "fvecs"):
            with file.blamed():
                read = files.read_requests(file.source, file.options, work(self._threads, report))
            return _as_trace(*read)

        def reported() -> Iterator[Trace]:
            requests = 0
            for chunk in self.chunks(CHUNK_SIZE):
                requests += len(chunk)
                if report is not None:
                    report(requests, round(requests / self._share) if self._share else 0)
                yield chunk

        return concatenate(reported(), lambda: self._share)

    def chunks(self, size: int) -> Iterator[Trace]:
        """The requests, at most `size` at a time."""
        with self._file.blamed():
            pieces = self._start(size)
        return (
            piece if len(piece) <= size else piece[first : first + size]
            for piece in pieces
            for first in range(0, len(piece), size)
        )

    def _start(self, size: int) -> Iterable[Trace]:
        file = self._file
        match file.source.format:
            case "npy":
                array = arrays.ArrayFile(file, file.source.length)
                return self._from_array(array.parts(size), array.shape[0])
            case "npz":
                contents = arrays.read_archive(file)
                if not isinstance(contents, Table):
                    return self._from_array(iter([contents]), len(contents))
                return [RequestColumns(contents, file.options).read(contents)]
            case "parquet":
                parquet = ParquetFile(file)
                columns = RequestColumns(parquet.head(), file.options)
                parts = parquet.parts(columns.needed, min(size, 2**31 - 1))
                return self._from_tables(columns, parts, parquet.rows)
            case "fvecs":
                values, dimensions, _ = files.read_items(file.source, file.options, file.work)
                return [Trace(np.arange(len(values) // max(dimensions, 1)))._as_rows()]
            case _:
                reader = files.Reader(file.source, file.options, size, file.work)
                return self._from_engine(reader)

    def _from_engine(self, reader: files.Reader) -> Iterator[Trace]:
        while (columns := reader.read(self._file.work)) is not None:
            yield _as_trace(columns, reader.names, reader.counts_rows)

    def _from_array(self, parts: Iterator[NDArray[Any]], rows: int) -> Iterable[Trace]:
        first = next(parts, None)
        if first is None:
            return []
        role = "vector" if not self._has_choice and _is_embeddings(first) else "item"
        columns = RequestColumns(arrays.array_table(first, role), self._file.options)
        tables = (arrays.array_table(part, role) for part in itertools.chain([first], parts))
        return self._from_tables(columns, tables, rows)

    def _from_tables(
        self, columns: RequestColumns, tables: Iterator[Table], rows: int
    ) -> Iterator[Trace]:
        requests = 0
        with self._file.blamed():
            for table in tables:
                with self._file.blamed(f"counting from row {requests}, " if requests else ""):
                    chunk = columns.read(table)
                requests += len(chunk)
                # Only a plain file's claim to its number of rows has been checked.
                self._share = None if self._file.source.length is None else requests / rows
                yield chunk


def _as_trace(columns: _native._Chunk, names: files.Names, are_rows: bool) -> Trace:
    keys, used = convert.from_reader(columns[0], names)
    others = dict(zip(COLUMNS[1:], columns[1:], strict=False))
    return assemble(items=keys, **others, _names=used, _are_rows=are_rows)


def _is_embeddings(array: NDArray[Any]) -> bool:
    """Whether the rows of an array are vectors, with no column that could hold keys."""
    if array.ndim != 2 or array.dtype.kind != "f":
        return False
    return array.shape[1] > files.MAX_FIELDS or not (array == np.floor(array)).all(axis=0).any()
