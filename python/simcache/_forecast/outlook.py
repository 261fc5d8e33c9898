"""The miss ratio and the share of wrong hits of the requests that follow a log.

A cache behaves as if it had no limits until it *settles*: until it is full, or its first entries
expire. From then on it misses as often as an unlimited cache of a certain age. For LRU that age is
about the time it took to settle, as in Che's approximation, and for LFU it is more.
The ratio of the two times is measured on a miniature of the cache, which settles within the log.
A cache that itself settles early needs none of this, and is simply measured.

Where a hit does not prolong an entry's stay T, an item of rate r misses with chance 1 / (1 + r T)
instead of exp(-r T). That is the mean of the latter over exponentially distributed stays, so the
same curve serves, averaged over such ages.

Times are in lengths of the log. Every estimate is made once with equal weights on the log's blocks,
in row 0, and then with random weights, which is Rubin's Bayesian bootstrap.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from simcache import evictions
from simcache._advice.log import Log
from simcache._checks import Floats
from simcache._forecast.curve import MissCurve, fit
from simcache._forecast.shuffles import BLOCKS, Shuffler, Shuffles
from simcache._policy.general import Cache
from simcache._replay.runs import Run

EARLY = 0.25
"""A cache that has settled by this time is measured on the second half of the replays."""
IGNORE_HITS = (evictions.FIFO(), evictions.Random())
"""The evictions that take no notice of hits."""
RESAMPLES = 100
STEPS = 64
"""The points on which the chance of a miss is averaged over the requests ahead."""
TIMES = np.geomspace(1e-3, 1e9, 400)
AGE_RATIOS = np.geomspace(1 / 4, 4, 201)
EXPONENTIAL = -np.log((np.arange(16) + 0.5) / 16)
"""Evenly spaced quantiles of the exponential distribution."""

SAMPLING = 1.96 * math.sqrt(2)
"""The number of the bootstrap's standard deviations in a 95% margin. A hit involves two requests,
and the weights vary only the later one, so the bootstrap sees about half the variance."""
MISFIT = 0.15
"""The margin for the curve's form, as a share of the fall in misses that it predicts."""
SETTLING = 0.1
LEARNING = 0.3
"""The margin for a change in a settled cache, as a share of the rarer of hits and misses. The
second is for evictions that remember frequencies, which go on learning or go stale."""
WRONG_MISFIT = 0.25
"""The margin for a change in the share of wrong hits over a tenfold length, as a share of it."""


@dataclass(frozen=True)
class Estimate:
    """A share, and half the width of its 95% interval."""

    value: float
    margin: float


class Outlook:
    """What follows `run`, which recorded `cache` on all of `log`, up to the time `horizon`."""

    def __init__(
        self, cache: Cache, log: Log, run: Run, horizon: float, shuffler: Shuffler
    ) -> None:
        assert run.hit is not None
        self._cache, self._requests = cache, len(log.trace)
        self._lifetime, self._max_entries = _limits(cache, log, run)
        self._weights = np.random.default_rng(0).exponential(size=(1 + RESAMPLES, BLOCKS))
        self._weights[0] = 1
        self._curves: list[MissCurve] = []
        self._age_ratio = 1.0
        ignores_hits = cache.capacity is not None and cache._eviction in IGNORE_HITS
        self._ignores_hits = ignores_hits
        has_fixed_stays = ignores_hits or (cache._expires and not cache.refresh)
        self._stays = EXPONENTIAL if has_fixed_stays else np.ones(1)
        learns = not (cache.capacity is None or ignores_hits or cache._eviction == evictions.LRU())
        self._settling = LEARNING if learns else SETTLING

        early_misses = np.count_nonzero(~run.hit[: int(EARLY * self._requests)])
        self.settles_early = bool(
            self._lifetime <= EARLY or self._max_entries * self._requests <= early_misses
        )
        unlimited = dataclasses.replace(cache, capacity=None, ttl=None, evict_batch=1)
        self._shuffles = shuffles = shuffler(cache if self.settles_early else unlimited)
        self._misses = shuffles.mean(shuffles.misses, self._weights)
        self.drift = shuffles.drift
        """How far the miss ratio moved within the log, beyond what chance and a cold start do."""
        if not self.settles_early:
            self._curves = [fit(misses, 0.1 / self._requests) for misses in self._misses]
            if self._settling_time(self._curves[0]) < horizon:
                self._age_ratio = self._measure_age_ratio(shuffler)

    def miss_ratio(self, end: float) -> Estimate:
        """That of the requests between the log's end and the time `end`."""
        if self.settles_early:
            ratios, fall = _late_misses(self._shuffles, self._weights), 0.0
        else:
            ratios = np.array([self._mean_chance(curve, end) for curve in self._curves])
            fall = max(float(self._curves[0](np.ones(1))[0] - ratios[0]), 0.0)
        value = float(ratios[0])
        margin = math.hypot(
            SAMPLING * float(ratios[1:].std()),
            # A cache that refuses some offers may gain nothing from growing.
            MISFIT * fall if self._cache.accept is None else fall,
            self._settling * min(value, 1 - value) * min(math.log10(end), 1),
            self.drift + self._shuffles.unevenness,
            _binomial_margin(value, (end - 1) * self._requests),
        )
        return Estimate(value, margin)

    def wrong_share(self, end: float) -> Estimate:
        """The share of their hits that are wrong: that in the last quarter of the replays."""
        if self._cache._is_exact:
            return Estimate(0.0, 0.0)
        shuffles, last = self._shuffles, slice(3 * BLOCKS // 4, None)
        hits = 1 - self._misses[:, last].mean(axis=1)
        wrong = shuffles.mean(shuffles.wrong, self._weights)[:, last].mean(axis=1)
        shares = wrong / np.maximum(hits, 0.1 / self._requests)
        value = float(shares[0])
        # The bootstrap sees no spread if no hit is wrong.
        least = _binomial_margin(value, float(hits[0]) * self._requests * min(end - 1, 1))
        sampling = max(SAMPLING * float(shares[1:].std()), least)
        return Estimate(value, math.hypot(sampling, WRONG_MISFIT * value * math.log10(end)))

    def _mean_chance(self, curve: MissCurve, end: float) -> float:
        edges = np.geomspace(1, end, STEPS)
        times = np.sqrt(edges[:-1] * edges[1:])
        age = self._age_ratio * self._settled_age(curve, self._max_entries, self._lifetime)
        later = self._settled_chance(curve, np.minimum(times, age))
        chances = np.where(times < self._settling_time(curve), curve(times), later)
        return float(np.average(chances, weights=np.diff(edges)))

    def _settling_time(self, curve: MissCurve) -> float:
        return max(min(_time_to_reach(self._max_entries, _entries(curve)), self._lifetime), EARLY)

    def _settled_age(self, curve: MissCurve, max_entries: float, lifetime: float) -> float:
        """The age of the unlimited cache that a settled one resembles, in theory."""
        if self._ignores_hits:  # By Little's law, entries are admissions times the stay.
            entries = TIMES * self._settled_chance(curve, TIMES)
        else:
            entries = _entries(curve)
        return min(_time_to_reach(max_entries, entries), lifetime)

    def _settled_chance(self, curve: MissCurve, ages: Floats) -> Floats:
        chances: Floats = curve(ages[:, None] * self._stays).mean(axis=1)
        return chances

    def _measure_age_ratio(self, shuffler: Shuffler) -> float:
        """The age that a miniature of the cache behaves like, over its `_settled_age`."""
        cache, curve = self._cache, self._curves[0]
        shrink, share = EARLY / self._settling_time(curve), 1.0
        entries = _entries(curve)
        full = _time_to_reach(self._max_entries, entries)
        if full < math.inf and self._max_entries:
            share = float(np.interp(full * shrink, TIMES, entries)) / self._max_entries
        miniature = shuffler(
            dataclasses.replace(
                cache,
                capacity=None if cache.capacity is None else math.ceil(cache.capacity * share),
                ttl=cache.ttl * shrink if cache.ttl else cache.ttl,
                evict_batch=math.ceil(cache.evict_batch * share),
            )
        )
        self.drift = max(self.drift, miniature.drift)
        [misses] = _late_misses(miniature, self._weights[:1])
        age = self._settled_age(curve, self._max_entries * share, self._lifetime * shrink)
        chances = self._settled_chance(curve, min(age, TIMES[-1]) * AGE_RATIOS)
        return float(AGE_RATIOS[np.argmin(np.abs(chances - misses))])


def _limits(cache: Cache, log: Log, run: Run) -> tuple[float, float]:
    """The ttl in lengths of the log, and the entries that fit per request of the log."""
    trace, lifetime, max_entries = log.trace, math.inf, math.inf
    span = len(trace) if trace.times is None else float(trace.times[-1]) - float(trace.times[0])
    if cache.ttl is not None and (span > 0 or cache.ttl == 0):
        lifetime = cache.ttl / span if cache.ttl else 0.0
    if cache.capacity is not None:
        size = 1.0
        if cache.unit == "bytes" and trace.sizes is not None and run.hit is not None:
            size = float(trace.sizes[~run.hit].mean())
        max_entries = cache.capacity / size / len(trace) if size else math.inf
    return lifetime, max_entries


def _entries(curve: MissCurve) -> Floats:
    """The misses of an unlimited cache until each of `TIMES`, per request of the log."""
    steps = np.diff(TIMES, prepend=0)
    return np.cumsum(curve(TIMES - steps / 2) * steps)


def _time_to_reach(max_entries: float, entries: Floats) -> float:
    """The first time with that many entries, given those at each of `TIMES`; or infinity."""
    return float(np.interp(max_entries, np.maximum.accumulate(entries), TIMES, right=math.inf))


def _late_misses(shuffles: Shuffles, weights: Floats) -> Floats:
    """The miss ratio of a settled cache in real order, for each row of weights."""
    late = shuffles.mean(shuffles.misses, weights)[:, BLOCKS // 2 :].mean(axis=1)
    ratios: Floats = np.minimum(late * shuffles.order_effect, 1)
    return ratios


def _binomial_margin(share: float, trials: float) -> float:
    """Agresti and Coull's, which stays positive at a share of 0 or 1."""
    adjusted = (share * trials + 2) / (trials + 4)
    return 1.96 * math.sqrt(adjusted * (1 - adjusted) / (trials + 4))
