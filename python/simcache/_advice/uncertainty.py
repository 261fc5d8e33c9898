"""How far a run's ratios would move on another log of the same kind and length.

Requests are not independent, so the spread is taken between consecutive stretches of the log (the
method of batch means). The stretches start once the cache is full: its cold start is the same on
every log, and is no noise. The spread says nothing if every stretch agrees, as when no hit is
wrong, so an interval is never narrower than Wilson's for independent trials.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcache._advice.log import Log
from simcache._policy.exact import LRU
from simcache._policy.similarity import SimLRU

Interval: TypeAlias = tuple[float, float]
Flags: TypeAlias = NDArray[np.bool_]

BATCHES = 20
STUDENT = 2.093
"""The 97.5th percentile of Student's t with `BATCHES - 1` degrees of freedom."""
NORMAL = 1.960


def intervals(log: Log, policy: SimLRU | LRU) -> tuple[Interval, Interval | None]:
    """95% intervals for the hit ratio and, given labels, for the share of hits that are wrong."""
    run = log.outcomes(policy)
    assert run.hit is not None
    assert run.served_by is not None
    # Every miss admits an item. A cache that is slow to fill is judged on the log's second half.
    misses = np.flatnonzero(~run.hit[: run.requests // 2])
    filled = misses[policy.capacity] if policy.capacity < len(misses) else run.requests // 2
    start = max(int(filled) - log.warmup, 0)

    hit_ratio = ratio_interval(run.hit, np.ones_like(run.hit), start)
    if log.catalog is None or (classes := log.catalog._classes()) is None:
        return hit_ratio, None
    wrong = run.hit & (classes[log.counted] != classes[run.served_by])
    return hit_ratio, ratio_interval(wrong, run.hit, start)


def ratio_interval(successes: Flags, trials: Flags, start: int = 0) -> Interval:
    """The interval for successes per trial, from the spread of the requests from `start` on."""
    if not (count := int(np.count_nonzero(trials))):
        return 0.0, 1.0
    ratio = int(np.count_nonzero(successes)) / count
    won, tried = (
        np.array([np.count_nonzero(batch) for batch in np.array_split(flags[start:], BATCHES)])
        for flags in (successes, trials)
    )
    steady = max(int(tried.sum()), 1)
    spread = float(np.std(won - won.sum() / steady * tried, ddof=1))
    margin = STUDENT * spread * math.sqrt(BATCHES / steady / count)

    weight = NORMAL**2 / count
    center = (ratio + weight / 2) / (1 + weight)
    half = math.sqrt(weight * (ratio * (1 - ratio) + weight / 4)) / (1 + weight)
    low, high = min(ratio - margin, center - half), max(ratio + margin, center + half)
    return max(low, 0.0), min(high, 1.0)
