"""NumPy's .npy and .npz files.

`numpy.load` is not used: it cannot read a pipe or a part, and it believes what a header claims.
Arrays of objects are refused, since they are pickles.
"""

from __future__ import annotations

import functools
import math
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._files.matrices import read_matrices
from simcache._files.opening import File
from simcache._spill import memory_limit, stack
from simcache._workload.tables import Table

MAX_HEADER = 1 << 20
BLOCK = 1 << 24
"""The bytes read at a time, so that Ctrl-C can interrupt the inflating of a large array."""


class ArrayFile:
    """An array whose header has been read. `length` is the size of the file, if it is known."""

    def __init__(self, stream: Any, length: int | None) -> None:
        self._stream, self._header_bytes = stream, 0
        self.shape, self._is_column_major, self.dtype = self._read_header()
        if self.dtype.hasobject:
            raise ValueError(
                "it holds Python objects, which are never unpickled; save numbers or strings, "
                "as with array.astype(str)"
            )
        if not self.shape or min(self.shape) < 0 or 0 in (self.dtype.itemsize, *self.shape[1:]):
            raise ValueError(f"an array of shape {self.shape} and type {self.dtype} has no rows")
        claimed = math.prod(self.shape) * self.dtype.itemsize
        if length is not None and claimed > length - self._header_bytes:
            raise self._cut_off()

    def read(self, count: int) -> bytes:
        """The next bytes of the header, for NumPy's parser."""
        self._header_bytes += count
        if self._header_bytes > MAX_HEADER:
            raise ValueError(f"it claims {count} bytes")
        part: bytes = self._stream.read(count)
        return part

    def _read_header(self) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
        npy: Any = np.lib.format
        try:
            is_first_version = npy.read_magic(self) == (1, 0)
            parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, is_column_major, dtype = parse(self, max_header_size=MAX_HEADER)
        except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
            raise ValueError(f"its .npy header is damaged or cut off: {error!s:.200}") from None
        return shape, is_column_major, dtype

    def whole(self) -> NDArray[Any]:
        """The array. A large matrix of floats is mapped from a temporary file."""
        size = math.prod(self.shape) * self.dtype.itemsize
        is_rows = len(self.shape) == 2 and self.dtype.kind == "f" and not self._is_column_major
        if is_rows and size > memory_limit():
            return stack(self.parts(self.shape[0]), size)
        array = self._take(self.shape[::-1] if self._is_column_major else self.shape)
        self._finish()
        return array.T if self._is_column_major else array

    def parts(self, rows: int) -> Iterator[NDArray[Any]]:
        """The array, that many rows at a time or as many as fit in a block."""
        if self._is_column_major and len(self.shape) > 1:
            yield self.whole()
            return
        rows = min(rows, BLOCK // (math.prod(self.shape[1:]) * self.dtype.itemsize) + 1)
        for first in range(0, self.shape[0], rows):
            yield self._take((min(rows, self.shape[0] - first), *self.shape[1:]))
        self._finish()

    def _take(self, shape: tuple[int, ...]) -> NDArray[Any]:
        size = math.prod(shape) * self.dtype.itemsize
        try:
            # No page is backed by memory until the file has delivered its bytes.
            space = np.empty(size, np.uint8)
        except (MemoryError, ValueError):
            raise ValueError(f"its header claims {size} bytes, more than memory holds") from None
        for first in range(0, size, BLOCK):
            if self._stream.readinto(block := space[first : first + BLOCK]) < len(block):
                raise self._cut_off()
        array = np.ndarray(shape, self.dtype, space)
        return array.astype(array.dtype.newbyteorder("="), copy=False)

    def _finish(self) -> None:
        # Reading past the end also makes a decompressor check its sum.
        if self._stream.read(1):
            raise ValueError("more data follows the array; save one array in each file")

    def _cut_off(self) -> ValueError:
        return ValueError(f"it is cut off: its header claims an array of shape {self.shape}")


def array_table(array: NDArray[Any], role: str) -> Table:
    """An array as a table. A plain one-dimensional array is the column for `role`."""
    if (names := array.dtype.names) is not None:
        return Table(list(names), lambda at: array[names[at]])
    if array.ndim == 1 or role == "vector":
        return Table([role], lambda _: array)
    if array.ndim > 2:
        raise ValueError(f"an array of shape {array.shape} is not a table")
    return Table([str(at) for at in range(array.shape[1])], lambda at: array[:, at])


def read_table(file: File, role: str) -> Table:
    """A whole file of arrays as a table."""
    contents = ArrayFile(file, file.length).whole() if file.format == "npy" else read_arrays(file)
    return contents if isinstance(contents, Table) else array_table(contents, role)


def read_arrays(file: File) -> Table | NDArray[Any]:
    """A file other than .npy: its only array, or its arrays as the columns of a table."""
    return read_archive(file) if file.format == "npz" else read_matrices(file)


def read_archive(file: File) -> Table | NDArray[Any]:
    """The arrays of an .npz file as the columns of a table, or its only array."""
    import zipfile
    import zlib

    source = file.seekable_copy()

    @contextmanager
    def opened() -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(source) as archive:
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            if getattr(error, "filename", None):
                raise
            raise ValueError(f"the archive is damaged or cut off: {error}") from None

    with opened() as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
    if not members:
        raise ValueError("it is a zip archive or a workbook; unpack it, or save the sheet as CSV")

    @functools.cache
    def column(at: int) -> NDArray[Any]:
        with opened() as archive, archive.open(members[at]) as stream:
            return ArrayFile(stream, members[at].file_size).whole()

    def head(at: int, rows: int) -> Any:
        try:
            with opened() as archive, archive.open(members[at]) as stream:
                return next(ArrayFile(stream, members[at].file_size).parts(rows), [])
        except ValueError:
            # The fault is reported if the array turns out to be needed.
            return [f"row {row}" for row in range(rows)]

    if len(members) == 1:
        return column(0)
    return Table([member.filename.removesuffix(".npy") for member in members], column, head)
