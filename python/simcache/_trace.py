"""A sequence of requests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks
from simcache._checks import Floats
from simcache._values import same

COLUMNS = ("items", "times", "sizes", "versions", "nodes")


class Trace:
    """Requests in order of arrival. Arrays of the right type are borrowed, not copied.

    Args:
        items: What each request asks for: an index into a catalog, or any 64-bit key.
        times: When it arrives, in any unit.
        sizes: The item's size in bytes.
        versions: The version of a layered item that it asks for, from 0.
        nodes: The node of a network at which it arrives.
    """

    def __init__(
        self,
        items: ArrayLike,
        times: ArrayLike | None = None,
        sizes: ArrayLike | None = None,
        versions: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
    ) -> None:
        self.items = _keys(items)
        self.times = None if times is None else _times(times)
        self.sizes = None if sizes is None else _counts("sizes", sizes, np.uint64)
        self.versions = None if versions is None else _counts("versions", versions, np.uint32)
        self.nodes = None if nodes is None else _counts("nodes", nodes, np.uint32)
        for name, column in zip(COLUMNS, self._columns(), strict=True):
            if column is not None and len(column) != len(self):
                raise ValueError(f"{name} has {len(column)} entries for {len(self)} requests")

    def _columns(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in COLUMNS)

    def popularity(self, items: int | None = None) -> Floats:
        """Each item's share of the requests, for `items` items or up to the last one requested."""
        counts = np.bincount(self.items.astype(np.int64, copy=False), minlength=items or 0)
        return counts / max(len(self), 1)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: slice | NDArray[Any]) -> Trace:
        """The requests picked by a slice, a mask or an array of positions."""
        return Trace(*(None if column is None else column[index] for column in self._columns()))  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trace):
            return NotImplemented
        return same(self._columns(), other._columns())

    def __repr__(self) -> str:
        extras = [name for name in COLUMNS[1:] if getattr(self, name) is not None]
        return f"<Trace: {len(self)} requests{', with ' * bool(extras)}{', '.join(extras)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Trace, self._columns()


def concatenate(chunks: Sequence[Trace]) -> Trace:
    """The chunks of one trace, joined."""
    chunks = [chunk for chunk in chunks if len(chunk)]
    if len(chunks) <= 1:
        return chunks[0] if chunks else Trace([])
    joined: list[Any] = []
    for name in COLUMNS:
        columns = [getattr(chunk, name) for chunk in chunks]
        if len({column is None for column in columns}) > 1:
            raise ValueError(f"either every chunk has {name} or none has")
        joined.append(None if columns[0] is None else np.concatenate(columns))
    return Trace(*joined)


def _keys(items: ArrayLike) -> NDArray[Any]:
    array = _checks.numeric("items", items, 1)
    if array.size and array.dtype.kind not in "iu":
        raise _checks.wrong_type("items", "integers", items)
    return _checks.contiguous(array, np.uint64 if array.dtype == np.uint64 else np.int64)


def _times(times: ArrayLike) -> Floats:
    array: Floats = _checks.contiguous(_checks.numeric("times", times, 1), np.float64)
    if not (finite := np.isfinite(array)).all():
        raise ValueError(f"times must be finite, got {array[~finite][0]} at {finite.argmin()}")
    return array


def _counts(name: str, values: ArrayLike, dtype: type[np.unsignedinteger[Any]]) -> NDArray[Any]:
    array = _checks.numeric(name, values, 1)
    if array.dtype != dtype:
        valid = (array >= 0) & (array < float(np.iinfo(dtype).max) + 1) & (array == np.floor(array))
        if not valid.all():
            raise ValueError(
                f"{name} must be whole numbers from 0, got {array[~valid][0]} at {valid.argmin()}"
            )
    return _checks.contiguous(array, dtype)
