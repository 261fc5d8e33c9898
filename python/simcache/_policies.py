"""Policies: small frozen values that hold parameters and nothing else."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._checks import Floats

Acceptance: TypeAlias = Callable[[Floats], ArrayLike]
"""The papers' q: maps an array of distances to the probabilities of accepting items that far."""


@dataclass(frozen=True)
class Policy(ABC):
    """The base of all policies."""

    _name: ClassVar[str]
    """The policy's name on the command line and in tables."""

    _levels: ClassVar[Literal["list_hits", "node_hits"] | None] = None
    """The field of a run that gets the engine's counts per level, if it reports any."""

    @abstractmethod
    def _build(self) -> _native.Policy:
        """The policy as the engine takes it."""

    def _set(self, **checked: object) -> None:
        """Replaces parameters by their checked forms; for `__post_init__`."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _row(self) -> dict[str, Any]:
        """The name and the parameters, each fit for a cell of a table."""
        row: dict[str, Any] = {"policy": self._name}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            plain = value is None or isinstance(value, int | float | str)
            row[field.name] = value if plain else getattr(value, "__name__", None) or repr(value)
        return row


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


@dataclass(frozen=True)
class _Exact(Policy):
    """An exact cache whose capacity counts items, or with `unit="bytes"` the trace's sizes."""

    capacity: int
    unit: Literal["items", "bytes"] = "items"

    def __post_init__(self) -> None:
        _checks.choice("unit", self.unit, ("items", "bytes"))
        self._set(capacity=_checks.integer("capacity", self.capacity))


@dataclass(frozen=True)
class LRU(_Exact):
    """Evicts the item requested least recently. `unit="bytes"` uses the trace's sizes."""

    _name = "lru"

    def _build(self) -> _native.Policy:
        return _native.lru(self.capacity, self.unit == "bytes")


@dataclass(frozen=True)
class FIFO(_Exact):
    """Evicts the item admitted first. `unit="bytes"` uses the trace's sizes."""

    _name = "fifo"

    def _build(self) -> _native.Policy:
        return _native.fifo(self.capacity, self.unit == "bytes")


@dataclass(frozen=True)
class Belady(_Exact):
    """Admits every requested item and evicts the one whose next request is farthest ahead.

    With equal sizes it is optimal among exact caches that always admit. It needs the whole trace.
    """

    _name = "belady"

    def _build(self) -> _native.Policy:
        return _native.belady(self.capacity, self.unit == "bytes")
