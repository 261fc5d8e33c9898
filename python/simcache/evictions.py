"""Evictions with their parameters, for `Cache(eviction=...)`.

A name such as "s3-fifo" stands for that eviction with its defaults, which follow libCacheSim where
it has the eviction. Fractions are shares of the cache's capacity. A *ghost* is an entry that has
left the cache but is remembered.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

from simcache import _checks

__all__ = [
    "ARC",
    "FIFO",
    "GDSF",
    "LFU",
    "LIRS",
    "LRFU",
    "LRU",
    "NAMES",
    "S3FIFO",
    "SLRU",
    "Clock",
    "Eviction",
    "Random",
    "Sieve",
    "TwoQ",
    "WTinyLFU",
]

_HALF_LIFE_PER_ITEM = 15


@dataclass(frozen=True)
class Eviction:
    """The base of the built-in evictions. One of your own is a plain class: see `Cache`."""

    _name: ClassVar[str]
    _bounds: ClassVar[dict[str, tuple[int, int]]] = {}
    """The range of each parameter that is a whole number. The others are shares."""

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            if name in self._bounds:
                vars(self)[name] = _checks.integer(name, value, *self._bounds[name])
            else:
                vars(self)[name] = _checks.real(name, value, most=1)

    def _arguments(self, capacity: int) -> dict[str, float]:
        """The parameters as the engine takes them, in a cache of this capacity."""
        return dict(vars(self))


@dataclass(frozen=True)
class LRU(Eviction):
    """The entry that was used least recently leaves."""

    _name = "lru"


@dataclass(frozen=True)
class FIFO(Eviction):
    """The entry that was admitted first leaves."""

    _name = "fifo"


@dataclass(frozen=True)
class Random(Eviction):
    """A random entry leaves. The choice follows from the replay's seed."""

    _name = "random"


@dataclass(frozen=True)
class LFU(Eviction):
    """The entry with the fewest uses since its admission leaves; of those, the least recent."""

    _name = "lfu"


@dataclass(frozen=True)
class LRFU(Eviction):
    """LFU in which a use loses half of its weight every `half_life` requests.

    By default that is 15 times the capacity, so give one if the capacity counts bytes.
    """

    half_life: float | None = None

    _name = "lrfu"

    def __post_init__(self) -> None:
        if self.half_life is not None:
            vars(self)["half_life"] = _checks.positive("half_life", self.half_life)

    def _arguments(self, capacity: int) -> dict[str, float]:
        return {"half_life": self.half_life or _HALF_LIFE_PER_ITEM * capacity}


@dataclass(frozen=True)
class Clock(Eviction):
    """FIFO in which an entry that was used goes round again, up to 2**bits - 1 times."""

    bits: int = 1

    _name = "clock"
    _bounds: ClassVar = {"bits": (1, 8)}


@dataclass(frozen=True)
class Sieve(Eviction):
    """CLOCK in which an entry that survives keeps its place, so that new entries leave sooner."""

    _name = "sieve"


@dataclass(frozen=True)
class SLRU(Eviction):
    """Segmented LRU: equal LRU lists, in which a hit climbs one and victims leave the lowest."""

    segments: int = 4

    _name = "slru"
    _bounds: ClassVar = {"segments": (1, 8)}


@dataclass(frozen=True)
class TwoQ(Eviction):
    """2Q: new entries pass through a FIFO queue, and only one that returns joins the main LRU list.

    `recent` is the share of that queue, and `ghosts` the share remembered after leaving it.
    """

    recent: float = 0.25
    ghosts: float = 0.5

    _name = "2q"


@dataclass(frozen=True)
class ARC(Eviction):
    """Divides the cache between entries used once and entries used again, and adapts the split."""

    _name = "arc"


@dataclass(frozen=True)
class LIRS(Eviction):
    """Keeps the entries whose last two uses were closest together. Others get the `cold` share."""

    cold: float = 0.01

    _name = "lirs"


@dataclass(frozen=True)
class S3FIFO(Eviction):
    """A `small` queue removes new entries unless they get `threshold` hits, or return as ghosts."""

    small: float = 0.1
    ghosts: float = 0.9
    threshold: int = 2

    _name = "s3-fifo"
    _bounds: ClassVar = {"threshold": (1, 3)}


@dataclass(frozen=True)
class WTinyLFU(Eviction):
    """An entry leaves the `window` for the main cache only if it is more frequent than the victim.

    Frequencies are halved when they stand for `sample` uses per cached entry.
    """

    window: float = 0.01
    sample: int = 10

    _name = "w-tinylfu"
    _bounds: ClassVar = {"sample": (2, 2**32)}


@dataclass(frozen=True)
class GDSF(Eviction):
    """Greedy-Dual-Size-Frequency: keeps the entries with the most uses times cost per size."""

    _name = "gdsf"


_BY_NAME: dict[str, Eviction] = {kind._name: kind() for kind in Eviction.__subclasses__()}

NAMES = tuple(_BY_NAME)
"""The names that `Cache` and `--eviction` take."""
