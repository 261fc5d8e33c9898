"""`Cache`, and the base of the policies that are special cases of it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from simcache import _checks, _native, evictions, rules
from simcache._policy.acceptance import Acceptance, check_q, engine_q
from simcache._policy.base import Policy
from simcache._values import public

EVICTION_METHODS = ("insert", "hit", "evict", "remove")


@dataclass(frozen=True)
class General(Policy):
    """A policy that the engine's one request loop runs.

    Code that needs to know what such a policy does asks its `_cache`, whatever its class.
    """

    @property
    @abstractmethod
    def _cache(self) -> Cache:
        """The same policy in general terms."""

    def _build(self) -> _native.Policy:
        cache = self._cache
        radius = math.inf if cache.radius is None else cache.radius
        return _native.cache(
            type(self).__name__,
            None if cache.capacity is None else (cache.capacity, cache.unit == "bytes"),
            _engine_eviction(cache._eviction, cache.capacity or 0),
            cache.evict_batch - 1,
            None if cache._is_exact else (radius, engine_q(cache._q), cache._rule),
            None if cache.ttl is None else (cache.ttl, cache.refresh),
        )


@public
@dataclass(frozen=True)
class Cache(General):
    """A cache with any eviction, exact or similar, with or without a lifetime.

    Args:
        capacity: How much it holds. None is unbounded.
        radius: The nearest cached item within this distance may serve a request. With None only
            the requested item can, and no catalog is needed.
        eviction: One of `evictions.NAMES`, a value with parameters such as
            `evictions.S3FIFO(small=0.2)`, or a class of your own. That is called with the capacity,
            and has the methods `insert(item)`, `hit(item)`, `remove(item)` and `evict()`, which
            returns the item that leaves and forgets it.
        accept: A function from an array of distances to the probabilities that items so far away
            are accepted, or one of `simcache.rules`. With None, the nearest item within the radius
            always is. `rules.VCache` needs no radius.
        ttl: An entry is gone this long after its timer started. Time is the trace's, or the row's
            index in a trace without times.
        refresh: Whether a hit restarts the timer of the entry that served it.
        unit: What the capacity counts: "items", or "bytes" by the trace's sizes.
        evict_batch: A full similarity cache drops at least this many entries at once.
    """

    capacity: int | None = None
    radius: float | None = None
    _: KW_ONLY
    eviction: str | evictions.Eviction | Callable[[int], Any] = "lru"
    accept: Acceptance | rules.Rule | None = None
    ttl: float | None = None
    refresh: bool = True
    unit: Literal["items", "bytes"] = "items"
    evict_batch: int = 1

    _name = "cache"

    def __post_init__(self) -> None:
        _checks.choice("unit", self.unit, ("items", "bytes"))
        _check_eviction(self.eviction)
        if isinstance(self.accept, type) or type(self.accept) is rules.Rule:
            raise _checks.wrong_type(
                "accept", "a function or a rule such as Margin(0.1)", self.accept
            )
        check_q("accept", self._q)
        if self.accept is not None and self._is_exact:
            raise ValueError("accept needs a radius; an exact cache has nothing to refuse")
        if isinstance(self.accept, rules.Learned):
            _checks.positive("the radius of Learned", self.radius)
        self._set(
            capacity=None if self.capacity is None else _checks.integer("capacity", self.capacity),
            radius=None if self.radius is None else _checks.real("radius", self.radius),
            ttl=None if self.ttl is None else _checks.real("ttl", self.ttl),
            refresh=_checks.flag("refresh", self.refresh),
            evict_batch=_checks.integer("evict_batch", self.evict_batch, 1),
        )
        if self.evict_batch > 1 and self.radius is None:
            raise ValueError("evict_batch needs a radius; an exact cache evicts only what it must")

    @property
    def _cache(self) -> Cache:
        return self

    @property
    def _eviction(self) -> evictions.Eviction | Callable[[int], Any]:
        """The eviction, and never its name."""
        return (
            evictions._BY_NAME[self.eviction] if isinstance(self.eviction, str) else self.eviction
        )

    @property
    def _rule(self) -> rules.Rule | None:
        """`accept`, if it is a rule."""
        return self.accept if isinstance(self.accept, rules.Rule) else None

    @property
    def _q(self) -> Acceptance | None:
        """`accept`, if it is a function."""
        return None if isinstance(self.accept, rules.Rule) else self.accept

    @property
    def _is_exact(self) -> bool:
        """Whether only the requested item can serve a request."""
        return self.radius is None and not isinstance(self.accept, rules.VCache)

    def _row(self) -> dict[str, Any]:
        return super()._row() | ({} if self._rule is None else self._rule._row())

    @property
    def _expires(self) -> bool:
        """Whether any entry can expire."""
        return self.ttl is not None and self.ttl < math.inf

    @property
    def _is_lru(self) -> bool:
        """Whether entries leave only by LRU, from a capacity in items."""
        is_bounded = self.capacity is not None and self.unit == "items"
        return is_bounded and self._eviction == evictions.LRU() and not self._expires


def as_cache(policy: object) -> Cache | None:
    """`policy` in general terms, if it is a `Cache` or a special case of one."""
    return policy._cache if isinstance(policy, General) else None


def _check_eviction(eviction: object) -> None:
    if isinstance(eviction, str):
        _checks.choice("eviction", eviction, evictions.NAMES)
    elif isinstance(eviction, type) and issubclass(eviction, evictions.Eviction):
        raise TypeError(f"eviction must be a value such as {eviction.__name__}(), not its class")
    elif isinstance(eviction, type):
        _check_methods(eviction, eviction.__name__)
    elif not callable(eviction) and type(eviction) not in map(type, evictions._BY_NAME.values()):
        expected = "a name, a value from simcache.evictions, or a class"
        raise _checks.wrong_type("eviction", expected, eviction)


def _check_methods(eviction: object, name: str) -> None:
    if missing := [
        each for each in EVICTION_METHODS if not callable(getattr(eviction, each, None))
    ]:
        raise TypeError(
            f"an eviction has the methods {', '.join(EVICTION_METHODS)}, but {name} lacks "
            f"{', '.join(missing)}"
        )


def _engine_eviction(
    eviction: evictions.Eviction | Callable[[int], Any], capacity: int
) -> _native._Eviction:
    if isinstance(eviction, evictions.Eviction):
        return eviction._name, eviction._arguments(capacity)

    def start(size: int) -> dict[str, Any]:
        instance = eviction(size)
        _check_methods(instance, type(instance).__name__)
        return {name: getattr(instance, name) for name in EVICTION_METHODS}

    return start
