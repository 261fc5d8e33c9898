"""The kinds of cache among which `tune` chooses."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

from simcache import evictions
from simcache._advice.distances import round_numbers
from simcache._policy.exact import LRU
from simcache._policy.general import Cache
from simcache._policy.similarity import SimLRU
from simcache.rules import Margin

Eviction: TypeAlias = str | evictions.Eviction | Callable[[int], Any]

MARGIN_SHARES = (0.3, 0.55, 0.7, 0.85)
"""The first radii to try with a margin, as shares of the outer radius."""


@dataclass(frozen=True)
class Design:
    """All of a cache but its capacity and its radius.

    A design with a margin fixes the *outer radius*, which is the radius plus the margin. A wider
    radius then means a narrower margin, so that hits and wrong hits grow with the radius as they do
    without one, and the same search serves. All its replays also share one set of neighbour lists.
    """

    eviction: Eviction = "lru"
    outer_radius: float | None = None
    checks: int | None = None

    def policy(self, capacity: int, radius: float | None) -> LRU | SimLRU | Cache:
        """The cache, in the simplest class that describes it. It is exact without a radius."""
        margin = 0.0 if radius is None else self._margin(radius)
        if margin or self.eviction not in ("lru", evictions.LRU()):
            rule = Margin(margin, self.checks) if margin else None
            return Cache(capacity, radius, eviction=self.eviction, accept=rule)
        return LRU(capacity) if radius is None else SimLRU(capacity, radius)

    def first_radii(self) -> list[float]:
        """The first radii to try, for a design with a margin."""
        outer = self.outer_radius
        assert outer is not None
        inner = [self.between(outer * (at - 0.06), outer * (at + 0.06)) for at in MARGIN_SHARES]
        return [0.0, *inner, outer]

    def between(self, low: float, high: float) -> float:
        """A round radius near the middle of two others.

        A radius plus its margin may differ from the outer radius by a rounding error. That cache
        would need neighbour lists of its own, so such a radius is avoided if possible.
        """
        tries = 1 if self.outer_radius is None else 20
        radii = list(itertools.islice(round_numbers(low, high), tries))
        return next((at for at in radii if at + self._margin(at) == self.outer_radius), radii[0])

    def _margin(self, radius: float) -> float:
        if self.outer_radius is None:
            return 0.0
        return float(Decimal(repr(self.outer_radius)) - Decimal(repr(radius)))


def check_evictions(value: Eviction | Sequence[Eviction]) -> tuple[Eviction, ...]:
    """The evictions that an argument stands for: one, a list, or all of them for "best"."""
    found: list[Eviction] = []
    given: Sequence[Any] = value if isinstance(value, list | tuple) else [value]
    for eviction in given:
        is_all = isinstance(eviction, str) and eviction == "best"
        found += evictions.NAMES if is_all else [Cache(eviction=eviction).eviction]
    if not found:
        raise ValueError("eviction must name at least one eviction, got none")
    return tuple(dict.fromkeys(found))
