"""Caches made of several LRU lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from simcache import _checks, _native
from simcache._native import lists as engine
from simcache._policy.base import Policy
from simcache._values import public

MAX_LISTS = 255


@public
@dataclass(frozen=True)
class LRUm(Policy):
    """LRU(m): an item enters the first list and climbs one list with each further request.

    The item that it displaces drops one list. The first `virtual` lists hold keys only, so finding
    an item there is a miss.
    """

    sizes: Sequence[int]
    virtual: int = 0

    _name = "lru-m"
    _levels = "list_hits"

    def __post_init__(self) -> None:
        sizes = tuple(
            _checks.integer(*entry, 1) for entry in _checks.entries("sizes", self.sizes, "list")
        )
        self._set(sizes=sizes, virtual=_checks.integer("virtual", self.virtual))
        self._build()  # The engine checks the number of lists.

    @property
    def capacity(self) -> int:
        """The number of items whose data the cache holds."""
        return sum(self.sizes[self.virtual :])

    def _build(self) -> _native.Policy:
        return engine.lru_m(tuple(self.sizes), self.virtual)


@public
@dataclass(frozen=True)
class HLRU(Policy):
    """h-LRU: `lists` lists of `capacity` items, each admitting only what the one before it holds.

    Only the last list holds data.
    """

    capacity: int
    lists: int = 2

    _name = "h-lru"

    def __post_init__(self) -> None:
        self._set(
            capacity=_checks.integer("capacity", self.capacity),
            lists=_checks.integer("lists", self.lists, 1, MAX_LISTS),
        )

    def _build(self) -> _native.Policy:
        return engine.h_lru(self.capacity, self.lists)
