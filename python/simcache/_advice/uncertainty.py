"""How far a run's ratios would move on another log of the same kind and length.

Requests are not independent, so the spread is taken between consecutive stretches of the log (the
method of batch means). The stretches start once the cache is full: its cold start is the same on
every log, and is no noise. The spread says nothing if every stretch agrees, as when no hit is
wrong, so an interval is never narrower than Wilson's for independent trials.

These intervals are for the ratio over endless traffic. The ratio on another log of the same length
has noise of its own, so the interval that predicts it is wider.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from simcache._advice.log import Flags, Log
from simcache._checks import Integers
from simcache._policy.base import Policy

Interval: TypeAlias = tuple[float, float]

BATCHES = 20
STUDENT = 2.093
"""The 97.5th percentile of Student's t with `BATCHES - 1` degrees of freedom."""
NORMAL = 1.960
ANOTHER_LOG = 3
"""The variance of the difference between two logs' shares of wrong hits, as a multiple of the
variance that is measured on one log.

The two logs account for a factor of 2. The rest allows for what the stretches cannot show: the
search picks a run that did well by chance, and one badly placed entry serves wrong hits all through
a log.
"""
STRETCHES = 100


@dataclass(frozen=True)
class Spread:
    """95% intervals for one run. Those for wrong hits need labels or verdicts."""

    hit_ratio: Interval
    wrong_share: Interval | None = None
    unseen_wrong_share: Interval | None = None
    """For the share on another log of the same length."""
    stretches: tuple[Integers, Integers] | None = None
    """The hits and the wrong hits in each of `STRETCHES` consecutive parts of the log."""


def spread_of(log: Log, policy: Policy) -> Spread:
    """Replays the policy, and looks at how its hits are spread over the log."""
    run = log.outcomes(policy)
    hit, wrong = log.hits(run)
    # Every miss admits an item. A cache that is slow to fill is judged on the log's second half.
    misses = np.flatnonzero(~hit[: len(hit) // 2])
    filled = misses[policy._capacity] if policy._capacity < len(misses) else len(hit) // 2
    start = max(int(filled) - log.warmup, 0)

    hit_ratio = ratio_interval(hit, np.ones_like(hit), start)
    if log.estimator is not None:
        servers = run.served_by
        assert servers is not None
        judged = (log.estimator.interval(log.counted, servers, n) for n in (1, ANOTHER_LOG))
        return Spread(hit_ratio, next(judged), next(judged))
    if wrong is None:
        return Spread(hit_ratio)
    seen, unseen = (ratio_interval(wrong, hit, start, variance) for variance in (1, ANOTHER_LOG))
    return Spread(hit_ratio, seen, unseen, (_counts(hit, STRETCHES), _counts(wrong, STRETCHES)))


def ratio_interval(successes: Flags, trials: Flags, start: int = 0, variance: int = 1) -> Interval:
    """The interval for successes per trial, from the spread of the requests from `start` on."""
    if not (count := int(np.count_nonzero(trials))):
        return 0.0, 1.0
    ratio = int(np.count_nonzero(successes)) / count
    won, tried = (_counts(flags[start:], BATCHES) for flags in (successes, trials))
    steady = max(int(tried.sum()), 1)
    spread = float(np.std(won - won.sum() / steady * tried, ddof=1))
    margin = STUDENT * spread * math.sqrt(variance * BATCHES / steady / count)
    low, high = wilson(ratio, count / variance)
    return max(min(ratio - margin, low), 0.0), min(max(ratio + margin, high), 1.0)


def wilson(ratio: float, trials: float) -> Interval:
    """Wilson's interval for independent trials."""
    if not trials:
        return 0.0, 1.0
    weight = NORMAL**2 / trials
    center = (ratio + weight / 2) / (1 + weight)
    half = math.sqrt(weight * (ratio * (1 - ratio) + weight / 4)) / (1 + weight)
    return center - half, min(center + half, 1.0)


def _counts(flags: Flags, parts: int) -> Integers:
    """The flags that are set in each of so many consecutive parts, the longer parts first."""
    length, longer = divmod(len(flags), parts)
    edges = np.arange(parts + 1) * length + np.minimum(np.arange(parts + 1), longer)
    return np.diff(np.searchsorted(np.flatnonzero(flags), edges))
