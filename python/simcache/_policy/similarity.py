"""Caches that may answer a request with a nearby item."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._checks import Floats
from simcache._policy.base import Policy
from simcache._values import public

Acceptance: TypeAlias = Callable[[Floats], ArrayLike]
"""The papers' q: maps an array of distances to the probabilities of accepting items that far."""


@public
@dataclass(frozen=True)
class PowerLaw:
    """Accepts an item at distance d with probability min(1, d ** -exponent)."""

    exponent: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "exponent", _checks.real("exponent", self.exponent, finite=True))

    def __call__(self, distances: ArrayLike) -> Floats:
        """The probability for each distance."""
        chances: Floats = np.maximum(distances, 1.0, dtype=np.float64) ** -self.exponent
        return chances


def engine_q(q: Acceptance | None) -> _native._Q:
    """An acceptance function as the engine takes it."""
    if q is None:
        return None
    if type(q) is PowerLaw:
        return q.exponent

    def chances(distances: Floats) -> Floats:
        values = _checks.numeric("q's result", q(distances), 0, 1).astype(np.float64)
        return np.full(distances.shape, values) if values.ndim == 0 else values

    return chances


def _check_q(q: object) -> None:
    if q is not None and not callable(q):
        raise _checks.wrong_type("q", "a function of distance, such as PowerLaw(2)", q)


@public
@dataclass(frozen=True)
class SimLRU(Policy):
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

    def _build(self) -> _native.Policy:
        return _native.sim_lru(self.capacity, self.radius, self.evict_batch)


@public
@dataclass(frozen=True)
class RndLRU(Policy):
    """SIM-LRU in which the nearest cached item is accepted only with probability `q(distance)`.

    An exact match always hits. `q` takes an array, and may be called from another thread.
    """

    capacity: int
    radius: float
    q: Acceptance = dataclasses.field(default=PowerLaw(2))

    _name = "rnd-lru"

    def __post_init__(self) -> None:
        _check_q(self.q)
        self._set(
            capacity=_checks.integer("capacity", self.capacity),
            radius=_checks.real("radius", self.radius),
        )

    def _build(self) -> _native.Policy:
        return _native.rnd_lru(self.capacity, self.radius, engine_q(self.q))


@public
@dataclass(frozen=True)
class RTTL(Policy):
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
        _check_q(self.q)
        self._set(
            ttl=_checks.real("ttl", self.ttl),
            radius=_checks.real("radius", self.radius),
            refresh=_checks.flag("refresh", self.refresh),
        )

    def _build(self) -> _native.Policy:
        return _native.rttl(self.ttl, self.radius, engine_q(self.q), self.refresh)
