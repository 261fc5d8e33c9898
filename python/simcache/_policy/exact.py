"""Caches that serve a request only with its own item."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from simcache import _checks, _native
from simcache._policy.base import Policy
from simcache._policy.general import Cache, General
from simcache._values import public


@dataclass(frozen=True)
class _Exact(Policy):
    """An exact cache whose capacity counts items, or with `unit="bytes"` the trace's sizes."""

    capacity: int
    unit: Literal["items", "bytes"] = "items"

    def __post_init__(self) -> None:
        _checks.choice("unit", self.unit, ("items", "bytes"))
        self._set(capacity=_checks.integer("capacity", self.capacity))


@public
@dataclass(frozen=True)
class LRU(_Exact, General):
    """Evicts the item requested least recently. `unit="bytes"` uses the trace's sizes."""

    _name = "lru"

    @property
    def _cache(self) -> Cache:
        return Cache(self.capacity, unit=self.unit)


@public
@dataclass(frozen=True)
class FIFO(_Exact, General):
    """Evicts the item admitted first. `unit="bytes"` uses the trace's sizes."""

    _name = "fifo"

    @property
    def _cache(self) -> Cache:
        return Cache(self.capacity, eviction="fifo", unit=self.unit)


@public
@dataclass(frozen=True)
class Belady(_Exact):
    """Admits every requested item and evicts the one whose next request is farthest ahead.

    With equal sizes it is optimal among exact caches that always admit. With `record` or
    `unit="bytes"` the whole trace is held in memory; otherwise chunks are streamed.
    """

    _name = "belady"

    def _build(self) -> _native.Policy:
        return _native.belady(self.capacity, self.unit == "bytes")
