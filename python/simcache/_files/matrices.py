"""Matrices that are stored as they lie in memory: safetensors, fbin and its like, and bvecs."""

from __future__ import annotations

import functools
import io
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._files.opening import File
from simcache._spill import block_rows, memory_limit, stack
from simcache._workload.tables import Table

BIN_TYPES = {"fbin": "<f4", "u8bin": "u1", "i8bin": "i1"}
TENSOR_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2", "BOOL": "?"} | {
    f"{kind}{bits}": f"<{kind.lower()}{bits // 8}" for kind in "IU" for bits in (8, 16, 32, 64)
}
MAX_HEADER = 100 << 20


class _Bytes:
    """A file from which any range can be read."""

    def __init__(self, file: File) -> None:
        self._source = file.seekable_copy()
        self.length = (
            self._source.tell() if isinstance(self._source, io.BytesIO) else file.length or 0
        )

    def array(self, start: int, dtype: str, *shape: int) -> NDArray[Any]:
        """The array at a position, if the file is long enough to hold it."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if min(start, *shape) < 0 or start + size > self.length:
            raise ValueError(f"it is cut off: it claims an array of shape {shape}")
        if len(shape) != 2 or np.dtype(dtype).kind != "f" or size <= memory_limit():
            return self._read(start, dtype, *shape)
        (rows, width), row_bytes = shape, size // shape[0]
        step = block_rows(row_bytes)
        blocks = (
            self._read(start + first * row_bytes, dtype, min(step, rows - first), width)
            for first in range(0, rows, step)
        )
        return stack(blocks, size)

    def _read(self, start: int, dtype: str, *shape: int) -> NDArray[Any]:
        count = math.prod(shape)
        if isinstance(self._source, io.BytesIO):
            return np.frombuffer(self._source.getbuffer(), dtype, count, start).reshape(shape)
        return np.fromfile(self._source, dtype, count, offset=start).reshape(shape)


def read_matrices(file: File) -> Table | NDArray[Any]:
    """The file's only array, or its arrays as the columns of a table."""
    contents = _Bytes(file)
    if file.format == "safetensors":
        return _tensors(contents)
    if file.format == "bvecs":
        width = 4 + max(int(contents.array(0, "<i4", 1)[0]), 0)
        records = contents.array(0, "u1", math.ceil(contents.length / width), width)
        if (odd := (records[:, :4] != records[0, :4]).any(axis=1)).any():
            raise ValueError(f"row {odd.argmax()} has another length than the first")
        return records[:, 4:]
    shape = contents.array(0, "<u4", 2).tolist()
    matrix = contents.array(8, BIN_TYPES[file.format], *shape)
    if 8 + matrix.nbytes != contents.length:
        raise ValueError(f"it is longer than a matrix of shape {matrix.shape} in {file.format}")
    return matrix


def _tensors(contents: _Bytes) -> Table | NDArray[Any]:
    length = int(contents.array(0, "<u8", 1)[0])
    try:
        header = json.loads(contents.array(8, "u1", min(length, MAX_HEADER)).tobytes())
        tensors = {
            name: (str(t["dtype"]), list(map(int, t["shape"])), list(map(int, t["data_offsets"])))
            for name, t in header.items()
            if name != "__metadata__" and t["shape"]
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        raise ValueError("its safetensors header is damaged or cut off") from None
    names = list(tensors)

    def tensor(at: int, rows: int | None = None) -> NDArray[Any]:
        kind, shape, offsets = tensors[names[at]]
        if kind not in TENSOR_TYPES:
            raise ValueError(f"{names[at]!r} has the type {kind:.20}; save it as float32")
        size = math.prod(shape) * np.dtype(TENSOR_TYPES[kind]).itemsize
        if len(offsets) != 2 or offsets[0] < 0 or offsets[1] - offsets[0] != size:
            raise ValueError(f"its header gives {names[at]!r} a shape that does not fit its bytes")
        shape = [min(shape[0], rows or shape[0]), *shape[1:]]
        array = contents.array(8 + length + offsets[0], TENSOR_TYPES[kind], *shape)
        # bfloat16 is the upper half of a float32.
        return (array.astype(np.uint32) << 16).view(np.float32) if kind == "BF16" else array

    return tensor(0) if len(names) == 1 else Table(names, functools.cache(tensor), tensor)
