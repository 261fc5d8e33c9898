"""Turns whatever users call requests into traces of integer keys, and those keys back again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _native
from simcache._catalog import Catalog
from simcache._trace import Trace, concatenate

Requests: TypeAlias = Trace | ArrayLike | Iterable[Trace | ArrayLike]


def is_chunked(requests: Requests) -> bool:
    """Whether `requests` is a series of chunks, not one trace."""
    if isinstance(requests, list | tuple):
        return bool(requests) and (isinstance(requests[0], Trace) or np.ndim(requests[0]) > 0)
    return isinstance(requests, Iterator)


class Encoder:
    """Encodes the chunks of one trace consistently. With a catalog, keys are its indices."""

    def __init__(self, catalog: Catalog | None) -> None:
        self._catalog = catalog
        self._unsigned = False

    def chunks(self, requests: Requests) -> Iterator[Trace]:
        """The requests as traces of integer keys, read lazily."""
        chunks: Any = requests if is_chunked(requests) else [requests]
        for chunk in chunks:
            trace = chunk if isinstance(chunk, Trace) else Trace(chunk)
            self._unsigned |= trace.items.dtype == np.uint64
            yield trace

    def whole(self, requests: Requests) -> Trace:
        """The requests as one trace of integer keys."""
        return concatenate(list(self.chunks(requests)))

    def decode(self, keys: NDArray[np.uint64]) -> NDArray[Any]:
        """The engine's keys, as the user named them."""
        return keys if self._unsigned else keys.view(np.int64)

    def decode_servers(self, keys: NDArray[np.uint64], hit: NDArray[np.bool_]) -> NDArray[Any]:
        """The same for each request's serving item, with -1 for a miss."""
        return keys.view(np.int64)


def engine_columns(trace: Trace) -> _native._Chunk:
    """An encoded trace as the engine takes it."""
    return trace.items.view(np.uint64), trace.times, trace.sizes, trace.versions, trace.nodes
