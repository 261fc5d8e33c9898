"""Parquet and Arrow files, and folders of them, through pyarrow, an optional dependency."""

from __future__ import annotations

import functools
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simcache._extras import missing
from simcache._files.opening import File
from simcache._spill import block_rows
from simcache._workload.tables import SAMPLE_ROWS, Table

BATCH = 1 << 16
"""The rows decoded at a time when a whole column is read, so that Ctrl-C can interrupt it."""
UNKNOWN_CELL = 1 << 13
"""The bytes allowed for a cell of a column whose first rows are empty: those of a long vector."""


class ArrowTable:
    """A table in one or more parts, whose columns are decoded only when they are asked for."""

    def __init__(self, file: File) -> None:
        try:
            import pyarrow.parquet  # noqa: F401
        except ImportError as error:
            raise missing(f"reading {file.format}", "pyarrow", "parquet") from error
        self._is_parquet = file.format == "parquet"
        self._sources: list[Any] = list(file.parts) or [file.seekable_copy()]
        self.rows: int | None = 0 if self._is_parquet else None
        """The number of rows, if the files state it."""
        schemas = []
        for source in self._sources:
            with _damage(source, len(self._sources)):
                opened = self._open(source)
                schemas.append(opened.schema_arrow if self._is_parquet else opened.schema)
                self.rows = None if self.rows is None else self.rows + opened.metadata.num_rows
        self._names: list[str] = schemas[0].names
        if len(set(self._names)) < len(self._names):
            raise ValueError("several columns have the same name")
        for source, schema in zip(self._sources, schemas, strict=True):
            if set(schema.names) != set(self._names):
                raise ValueError(f"{Path(source).name} has other columns than the first part")
        self._schemas = schemas
        self._type = functools.cache(self._common_type)

    def whole(self) -> Table:
        """All the rows."""
        return Table(self._names, functools.cache(self._column), lambda at, _: self._head[at])

    def parts(self, columns: list[int], rows: int = BATCH) -> Iterator[Table]:
        """Some of the columns, at most that many rows at a time, and fewer if the rows are long."""
        row_bytes = sum(_cell_bytes(self._head[at]) for at in columns)
        for batch in self._batches(columns, min(rows, block_rows(row_bytes))):
            yield Table(self._names, functools.partial(self._pick, batch))

    def _pick(self, batch: Any, at: int) -> Any:
        """A column, in the type that it has in every part."""
        column, kind = batch.column(self._names[at]), self._type(at)
        with _damage():
            return column if column.type == kind else column.cast(kind)

    def _common_type(self, at: int) -> Any:
        import pyarrow

        if len(self._schemas) == 1:
            return self._schemas[0].field(at).type
        fields = [pyarrow.schema([schema.field(self._names[at])]) for schema in self._schemas]
        try:
            return pyarrow.unify_schemas(fields, promote_options="permissive").field(0).type
        except pyarrow.ArrowException:
            raise ValueError(f"its parts have different types for {self._names[at]!r}") from None

    @functools.cached_property
    def _head(self) -> list[Any]:
        batches, rows = [], 0
        for batch in self._batches(list(range(len(self._names))), SAMPLE_ROWS):
            batches.append(batch)
            if (rows := rows + len(batch)) >= SAMPLE_ROWS:
                break
        return [self._joined(batches, at) for at in range(len(self._names))]

    def _column(self, at: int) -> Any:
        return self._joined(self._batches([at], BATCH), at)

    def _joined(self, batches: Iterable[Any], at: int) -> Any:
        import pyarrow

        chunks = (self._pick(batch, at) for batch in batches)
        if not self._is_parquet:
            # Unless it is copied, a column keeps the others of its batch in memory.
            chunks = (pyarrow.concat_arrays([chunk]) for chunk in chunks)
        return pyarrow.chunked_array(list(chunks), self._type(at))

    def _open(self, source: Any) -> Any:
        import pyarrow.ipc
        import pyarrow.parquet

        if self._is_parquet:
            return pyarrow.parquet.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)
        is_copy = isinstance(source, io.BytesIO)
        stream = (
            pyarrow.BufferReader(source.getbuffer())
            if is_copy
            else pyarrow.OSFile(os.fspath(source))
        )
        has_index = stream.read(6) == b"ARROW1"
        stream.seek(0)
        open_it = pyarrow.ipc.open_file if has_index else pyarrow.ipc.open_stream
        return open_it(stream, options=pyarrow.ipc.IpcReadOptions(use_threads=False))

    def _batches(self, columns: list[int], rows: int) -> Iterator[Any]:
        names = [self._names[at] for at in columns]
        for source in self._sources:
            with _damage(source, len(self._sources)):
                opened = self._open(source)
                if self._is_parquet:
                    # Arrow's own threads would not survive a fork.
                    yield from opened.iter_batches(rows, columns=names, use_threads=False)
                    continue
                count = getattr(opened, "num_record_batches", None)
                for batch in opened if count is None else map(opened.get_batch, range(count)):
                    # Arrow's buffers are used without decoding, so a damaged offset in them would
                    # not be noticed unless it is checked here.
                    (batch := batch.select(names)).validate(full=True)
                    yield from (batch.slice(first, rows) for first in range(0, len(batch), rows))


def _cell_bytes(head: Any) -> int:
    """About what a cell takes once it is decoded, to judge by the first rows of its column."""
    filled = len(head) - head.null_count
    return int(head.nbytes // filled) if filled else UNKNOWN_CELL


@contextmanager
def _damage(source: Any = None, parts: int = 1) -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError) as error:
        subject = Path(source).name if parts > 1 else "it"
        raise ValueError(f"{subject} is damaged or cut off: {error}") from None
