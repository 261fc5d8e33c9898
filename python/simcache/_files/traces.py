"""`read_trace` and `stream_trace`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._files import arrays
from simcache._files.arrow import ArrowTable
from simcache._files.items import read_items
from simcache._files.opening import (
    ARRAYS,
    ARROW,
    Column,
    Columns,
    File,
    FilePath,
    Layout,
    native_options,
)
from simcache._native import files
from simcache._reading import Reading
from simcache._work import Progress, Report, reporting, work
from simcache._workload import convert
from simcache._workload.assembly import Assembly
from simcache._workload.clock import PER_SECOND
from simcache._workload.requests import read_table, stream_tables
from simcache._workload.rows import Rows, Rules
from simcache._workload.tables import RequestColumns, Table, as_table
from simcache._workload.trace import Trace

CHUNK_SIZE = 100_000
"""Requests per chunk. Smaller chunks spend more time in passing between threads, and larger ones do
not fit in the processor's cache."""
MAX_CLAIMED = 1 << 28
"""The most rows that are allocated in advance because a file's header claims to have them."""
ROLES = ("item", "time", "size", "version", "node", "op", "count", "scope", "cost")


class TraceOptions(Layout, total=False):
    """The layout of a trace's table, its columns, and what to make of its rows."""

    item_column: Columns
    time_column: Columns
    size_column: Column
    version_column: Column
    node_column: Column
    op_column: Column
    count_column: Column
    scope_column: Columns
    cost_column: Column
    vector_column: Columns
    block_size: int | None
    time_unit: str | None
    date_order: Literal["dmy", "mdy"] | None
    skip_invalid: bool


def read_trace(
    path: FilePath | Any,
    format: str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[TraceOptions],
) -> Trace:
    """Reads the requests in a file, which may be compressed with gzip, zstd, xz or bzip2.

    What is not given is detected. A file that allows two readings raises `InputError`, which names
    the option that settles it. The trace's `reading` says what was read. In a file of vectors with
    no ids, a request is for its own row, or for the first row that has the same prompt.

    Args:
        path: The file, a folder of Parquet files, "-" for standard input, or a data frame.
        format: A name from the manual, such as "csv", "keys" (one per line), "jsonl", "parquet",
            "oracleGeneral", "twemcache" or "uint64".
        threads: As in `simulate`.
        progress: As in `simulate`.

    Keyword Args:
        item_column, time_column, size_column, version_column, node_column, op_column,
            count_column, scope_column, cost_column, vector_column: A column's name or dotted path,
            its position from zero, or False to do without it. An item or a scope may be a list of
            columns, and a time a date and a time of day.
        block_size: Makes each row a request for every block of this many bytes that its offset and
            size cover. The offset is the last of the item's columns.
        time_unit: "s", "ms", "us", "ns", "100ns", "min" or "h". The times keep their values.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024.
        skip_invalid: Whether to drop invalid rows, with a warning, rather than refuse the file.
        header: Whether the first row names the columns.
        skip_lines: The number of lines above the table.
        delimiter: The character between fields; " " stands for any run of spaces and tabs.
        decimal: "." or ",". The other may then separate thousands.
        encoding: A code page such as "cp1251", for a file with no byte-order mark.
    """
    if (table := as_table(path)) is not None:
        columns, layout, rules, traits = _split_options(options)
        return read_table(table, native_options(format, columns, layout, **traits), rules)
    return TraceFile(path, format, threads, options).whole(progress)


def stream_trace(
    path: FilePath | Any,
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
    if (table := as_table(path)) is not None:
        columns, layout, rules, traits = _split_options(options)
        native = native_options(format, columns, layout, **traits)
        return stream_tables(iter([table]), native, rules, chunk_size)
    return TraceFile(path, format, threads, options).chunks(chunk_size)


def _split_options(options: Any) -> tuple[dict[str, Columns], Any, Rules, dict[str, Any]]:
    """The options, checked: the columns, the layout, the rules for rows and the file's traits."""
    layout = dict(options)
    columns = {role: layout.pop(f"{role}_column", None) for role in (*ROLES, "vector")}
    block_size, unit, order = (
        layout.pop(k, None) for k in ("block_size", "time_unit", "date_order")
    )
    rules = Rules(
        frozenset(
            role for role in ROLES if columns[role] is not None and columns[role] is not False
        ),
        _checks.flag("skip_invalid", layout.pop("skip_invalid", False)),
        None if block_size is None else _checks.integer("block_size", block_size, 1, 2**40),
        None if unit is None else _checks.choice("time_unit", unit, PER_SECOND),
    )
    day_first = (
        None if order is None else _checks.choice("date_order", order, ("dmy", "mdy")) == "dmy"
    )
    return columns, layout, rules, {"day_first": day_first, "has_ranges": block_size is not None}


class TraceFile:
    """A trace that is about to be read. A file that cannot be opened or recognised fails at once.

    `is_log` says that the file is also the source of the catalog. `work_rules` are fields of
    `Rules`, by which a command says which columns its work needs.
    """

    def __init__(
        self,
        path: FilePath,
        format: str | None,
        threads: int | None,
        options: Any,
        is_log: bool = False,
        **work_rules: Any,
    ) -> None:
        columns, layout, rules, traits = _split_options(options)
        self._rules = replace(rules, **work_rules)
        self._threads, self._has_choice = threads, columns["item"] is not None

        def open_file(**changes: Any) -> File:
            return File(
                path, format, columns, layout, work(threads), is_log=is_log, **traits | changes
            )

        self._open, self._file = open_file, open_file()
        self._rows: int | None = None
        """The number of rows, if the file states it."""
        self.reading: Reading | None = None

    def whole(self, progress: Progress = None) -> Trace:
        """All the requests."""
        with reporting("Reading", progress) as report, self._file.blamed():
            if self._is_for_engine:
                reader = self._reader()
                assembly = self._assembly(reader.plan)
                return assembly.whole(
                    [_as_rows(reader, reader.read_all(work(self._threads, report)))]
                )
            plan, batches = self._from_columns(CHUNK_SIZE)
            return self._assembly(plan).whole(self._reported(batches, report), self._rows)

    def chunks(self, size: int = CHUNK_SIZE) -> Iterator[Trace]:
        """The requests, at most `size` at a time."""
        with self._file.blamed():
            if self._is_for_engine:
                reader = self._reader()
                reads = iter(lambda: reader.read(size, self._file.work), None)
                plan, batches = reader.plan, (_as_rows(reader, read) for read in reads)
                return self._blamed(self._assembly(plan).stream(batches, size))
            plan, tables = self._from_columns(size)
            return self._blamed(self._assembly(plan).stream(tables, size))

    def _blamed(self, chunks: Iterator[Trace]) -> Iterator[Trace]:
        with self._file.blamed():
            yield from chunks

    def _assembly(self, plan: files.Plan) -> Assembly:
        assembly = Assembly(plan, self._rules, self._file.name, self._file.format)
        self.reading = assembly.reading
        if self._file.parts:
            assembly.reading.notes.append(f"from {len(self._file.parts)} files")
        return assembly

    def _reported(self, batches: Iterator[Rows], report: Report | None) -> Iterator[Rows]:
        done = 0
        for rows in batches:
            done += rows.count()
            if report is not None:
                report(done, self._rows or 0)
            yield rows

    @property
    def _is_for_engine(self) -> bool:
        return self._file.format not in (*ARRAYS, *ARROW, "fvecs")

    def _reader(self) -> files.Reader:
        """The engine's reader for the file.

        If the first dates could have either the day or the month first, the file is scanned for a
        later date that settles the order, and is then opened again with that order.
        """
        file = self._file
        reader = files.Reader(file.source, file.options, file.work)
        plan = reader.plan
        if not plan.are_dates or plan.day_first is not None or not file.can_reopen:
            return reader
        scout = files.Reader((again := self._open()).source, again.options, again.work)
        count = 200
        while (read := scout.read(count, work(1))) and read["met_ambiguity"]:
            if read["day_first"] is not None:
                again = self._open(day_first=read["day_first"])
                return files.Reader(again.source, again.options, again.work)
            count = CHUNK_SIZE
        return reader

    def _from_columns(self, size: int) -> tuple[files.Plan, Iterator[Rows]]:
        file = self._file
        if file.format in ARROW:
            table = ArrowTable(file)
            columns = RequestColumns(plan := table.whole().plan("item", file.options), self._rules)
            self._rows = None if table.rows is None else min(table.rows, MAX_CLAIMED)
            return plan, map(columns.read, table.parts(columns.needed, min(size, 2**31 - 1)))
        if file.format == "npy":
            array = arrays.ArrayFile(file, file.length)
            # Only a plain file's claim to its number of rows has been checked.
            self._rows = None if file.length is None else array.shape[0]
            parts = array.parts(size)
            first = next(parts, np.empty(0, np.int64))
            return self._from_array(first, parts)
        contents = (
            read_items(file, "vector").vectors
            if file.format == "fvecs"
            else arrays.read_arrays(file)
        )
        if isinstance(contents, Table):
            plan = contents.plan("item", file.options)
            return plan, iter([RequestColumns(plan, self._rules).read(contents)])
        assert contents is not None
        return self._from_array(contents, iter([]))

    def _from_array(
        self, first: NDArray[Any], later: Iterator[NDArray[Any]]
    ) -> tuple[files.Plan, Iterator[Rows]]:
        has_vectors = self._file.format not in ("npy", "npz", "safetensors")
        role = (
            "vector" if has_vectors or (not self._has_choice and _is_embeddings(first)) else "item"
        )
        plan = arrays.array_table(first, role).plan("item", self._file.options)
        tables = (arrays.array_table(part, role) for part in itertools.chain([first], later))
        return plan, map(RequestColumns(plan, self._rules).read, tables)


def _as_rows(reader: files.Reader, read: files._Rows) -> Rows:
    columns = read["columns"]
    columns["item"], names = convert.from_reader(
        columns["item"], reader.names, read["had_huge_key"]
    )
    if "scope" in columns:
        columns["scope"] = columns["scope"].view(np.int64)
    notes = read["runs_back"], read["unused"]
    return Rows(columns, read["marks"], read["faults"], names, reader.scope_names, *notes)


def _is_embeddings(array: NDArray[Any]) -> bool:
    """Whether the rows of an array are vectors, with no column that could hold keys."""
    if array.ndim != 2 or array.dtype.kind != "f":
        return False
    return array.shape[1] > files.MAX_FIELDS or not (array == np.floor(array)).all(axis=0).any()
