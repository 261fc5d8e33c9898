"""Which of a log's replays use approximate search, and which can be repeated exactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

from simcache._catalog import Catalog
from simcache._replay.runs import Run

LogSearch: TypeAlias = Literal["auto", "exact", "approximate"]

MAX_EXACT_ITEMS = 30_000
"""Unless told otherwise, a log with more distinct vectors than this is searched approximately."""
FEWEST_DIMENSIONS = 17
"""In fewer, the exact search is quick at any size."""
SMALL_CACHE = 1 / 500
"""A cache of less than this share of the items is searched exactly all the same. Scanning it is
cheap, and the few extra entries that an approximate search admits would change its hit ratio."""
CONFIRMATION_BUDGET = 10**10
"""The most requests times cached items of an exact replay that confirms an approximate one."""


def least_approximate_capacity(
    search: LogSearch, catalog: Catalog | None, count_items: Callable[[], int]
) -> float:
    """The capacity from which caches are searched approximately; infinite if none is."""
    if search == "exact" or catalog is None or catalog.vectors is None:
        return math.inf
    if search == "approximate":
        return 0
    if catalog.metric == "manhattan" or catalog.vectors.shape[1] < FEWEST_DIMENSIONS:
        return math.inf
    items = count_items()
    return int(SMALL_CACHE * items) if items > MAX_EXACT_ITEMS else math.inf


def can_confirm(run: Run, rows: int, warmup: int) -> bool:
    """Whether an exact replay of the run's cache, on a trace of so many rows, is affordable."""
    cached = min(run.policy._capacity or math.inf, run.misses + warmup)
    return bool(rows * cached <= CONFIRMATION_BUDGET)
