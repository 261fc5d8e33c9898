"""Matrices that are built a block of rows at a time, and move to a temporary file if they grow.

The file has no name, so nothing is left behind however the process ends. It is filled by plain
writes, because a full disk under a writable map kills the process, and is then mapped read-only.
"""

from __future__ import annotations

import io
import mmap
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

SETTING = "SIMCACHE_SPILL_MIB"
DEFAULT_MIB = 256
BLOCK_BYTES = 1 << 23


def memory_limit() -> float:
    """The most bytes of one matrix that are held in memory."""
    text = os.environ.get(SETTING) or DEFAULT_MIB
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 2**20
    raise ValueError(f"{SETTING} must be a number of MiB, or inf, got {text!r}")


class Stack:
    """Collects the rows of a matrix. The first block sets its width and its type."""

    def __init__(self, expected_bytes: int = 0) -> None:
        self._limit, self._expected = memory_limit(), expected_bytes
        self._bytes: IO[bytes] = io.BytesIO()
        self._dtype: np.dtype[Any] = np.dtype(np.float32)
        self._rows = 0
        self.width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A map outlives its file. After a failed write, closing would only fail in the same way.
        if not isinstance(self._bytes, io.BytesIO):
            with suppress(OSError):
                self._bytes.close()

    def put(self, first_row: int, block: NDArray[Any]) -> None:
        """Adds rows below the others. Any that were skipped are zeros."""
        if not block.size:
            return
        if not self.width:
            self.width, self._dtype = block.shape[1], block.dtype
        self._pad(first_row)
        self._write(block)

    def finish(self, rows: int) -> NDArray[Any]:
        """The matrix, with zeros for any of that many rows that it lacks."""
        if not self.width:
            return np.zeros((rows, 0), self._dtype)
        self._pad(rows)
        if isinstance(self._bytes, io.BytesIO):
            return np.frombuffer(self._bytes.getbuffer(), self._dtype).reshape(rows, self.width)
        with self._explained():
            self._bytes.flush()
            mapped = mmap.mmap(self._bytes.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapped, self._dtype).reshape(rows, self.width)

    def _pad(self, rows: int) -> None:
        while (lacking := rows - self._rows) > 0:
            count = min(lacking, block_rows(self.width * self._dtype.itemsize))
            self._write(np.zeros((count, self.width), self._dtype))

    def _write(self, block: NDArray[Any]) -> None:
        block = np.ascontiguousarray(block, self._dtype)
        size = max(self._bytes.tell() + block.nbytes, self._expected)
        with self._explained():
            if isinstance(held := self._bytes, io.BytesIO) and size > self._limit:
                import tempfile

                # Left to itself, `tempfile` passes over a TMPDIR that it cannot write to.
                folder = os.environ.get("TMPDIR") or None
                self._bytes = tempfile.TemporaryFile(prefix="simcache-", dir=folder)  # noqa: SIM115
                self._bytes.write(held.getbuffer())
            self._bytes.write(block.data)
        self._rows += len(block)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            import tempfile

            raise OSError(
                error.errno,
                f"{error.strerror}; vectors of over {self._limit / 2**20:g} MiB are kept in a "
                f"temporary file, so set TMPDIR to a writable folder with room, or raise {SETTING}",
                os.environ.get("TMPDIR") or tempfile.tempdir,
            ) from None


def block_rows(row_bytes: int) -> int:
    """How many rows of that size to handle at a time."""
    return max(BLOCK_BYTES // max(row_bytes, 1), 1)


def stack(blocks: Iterable[NDArray[Any]], expected_bytes: int) -> NDArray[Any]:
    """The blocks of a matrix of known size, one below another."""
    with Stack(expected_bytes) as rows:
        count = 0
        for block in blocks:
            rows.put(count, block)
            count += len(block)
        return rows.finish(count)


def take_rows(matrix: NDArray[Any], rows: NDArray[np.integer[Any]]) -> NDArray[Any]:
    """`matrix[rows]`, in a temporary file if it is large, and with no copy if it is every row."""
    if np.array_equal(rows, np.arange(len(matrix))):
        return matrix
    row_bytes = matrix[:1].nbytes
    if (size := len(rows) * row_bytes) <= memory_limit():
        return np.asarray(matrix[rows])
    step = block_rows(row_bytes)
    return stack((matrix[rows[at : at + step]] for at in range(0, len(rows), step)), size)
