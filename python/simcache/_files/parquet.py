"""Parquet files, through pyarrow, which is an optional dependency."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from simcache._files.opening import File
from simcache._workload.tables import Table

BATCH = 1 << 16
"""Rows decoded at a time when a whole column is read, so that Ctrl-C is heard."""


class ParquetFile:
    """A table whose columns are decoded only when they are asked for."""

    def __init__(self, file: File) -> None:
        try:
            import pyarrow.parquet
        except ImportError as error:
            message = "reading Parquet needs pyarrow: pip install 'simcache[parquet]'"
            raise ImportError(message) from error
        source = file.seekable_copy()
        with _damage():
            self._file = pyarrow.parquet.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)
            self._names: list[str] = self._file.schema_arrow.names
        if len(set(self._names)) < len(self._names):
            raise ValueError("several columns have the same name")
        self.rows: int = self._file.metadata.num_rows

    def head(self) -> Table:
        """The first row, to judge the columns by."""
        return self._table(functools.cache(lambda at: self._column(at, 1)))

    def whole(self) -> Table:
        """All the rows."""
        return self._table(functools.cache(lambda at: self._column(at, None)))

    def parts(self, columns: list[int], rows: int) -> Iterator[Table]:
        """Some of the columns, that many rows at a time."""
        for batch in self._batches(columns, rows):
            yield self._table(lambda at, batch=batch: batch.column(self._names[at]))

    def _table(self, column: Any) -> Table:
        return Table(self._names, column)

    def _column(self, at: int, rows: int | None) -> Any:
        import pyarrow

        parts = []
        for batch in self._batches([at], rows or BATCH):
            parts.append(batch.column(0))
            if rows is not None:
                break
        return pyarrow.chunked_array(parts, self._file.schema_arrow.field(at).type)

    def _batches(self, columns: list[int], rows: int) -> Iterator[Any]:
        names = [self._names[at] for at in columns]
        with _damage():
            # Arrow's own threads would not survive a fork.
            yield from self._file.iter_batches(rows, columns=names, use_threads=False)


@contextmanager
def _damage() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"it is damaged or cut off: {error}") from None
