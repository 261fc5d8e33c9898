"""Caches that may answer a request with a nearby item."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from simcache import _checks
from simcache._policy.acceptance import Acceptance, PowerLaw, check_q
from simcache._policy.general import Cache, General
from simcache._values import public


@public
@dataclass(frozen=True)
class SimLRU(General):
    """LRU in which the nearest cached item within `radius` serves a request and moves to the front.

    An insertion into a full cache first drops the `evict_batch` least recent items.
    """

    capacity: int
    radius: float
    evict_batch: int = 1

    _name = "sim-lru"

    def __post_init__(self) -> None:
        self._set(
            capacity=_checks.integer("capacity", self.capacity),
            radius=_checks.real("radius", self.radius),
            evict_batch=_checks.integer("evict_batch", self.evict_batch, 1),
        )

    @property
    def _cache(self) -> Cache:
        return Cache(self.capacity, self.radius, evict_batch=self.evict_batch)


@public
@dataclass(frozen=True)
class RndLRU(General):
    """SIM-LRU in which the nearest cached item is accepted only with probability `q(distance)`.

    An exact match always hits. `q` takes an array, and may be called from another thread.
    """

    capacity: int
    radius: float
    q: Acceptance = dataclasses.field(default=PowerLaw(2))

    _name = "rnd-lru"

    def __post_init__(self) -> None:
        check_q("q", self.q)
        self._set(
            capacity=_checks.integer("capacity", self.capacity),
            radius=_checks.real("radius", self.radius),
        )

    @property
    def _cache(self) -> Cache:
        return Cache(self.capacity, self.radius, accept=self.q)


@public
@dataclass(frozen=True)
class RTTL(General):
    """A similarity cache without a capacity, from which an item is gone after `ttl`.

    Time is the trace's, or the request's index in a trace without times. With `refresh`, serving a
    request restarts the item's timer. Without `q`, anything within `radius` is accepted.
    """

    ttl: float
    radius: float
    q: Acceptance | None = None
    refresh: bool = True

    _name = "r-ttl"

    def __post_init__(self) -> None:
        check_q("q", self.q)
        self._set(
            ttl=_checks.real("ttl", self.ttl),
            radius=_checks.real("radius", self.radius),
            refresh=_checks.flag("refresh", self.refresh),
        )

    @property
    def _cache(self) -> Cache:
        return Cache(None, self.radius, accept=self.q, ttl=self.ttl, refresh=self.refresh)
