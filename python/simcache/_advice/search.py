"""The search for a capacity and a radius. Every point that it visits is a replay.

The models assume independent requests and know nothing of labels, so they are not used here.

Hits and wrong hits both grow with the radius, but only up to noise: a slightly wider radius changes
what is cached, and the share of wrong hits crosses a limit many times. Bisection would stop at any
crossing. So this is a branch and bound: a gap between two radii is split for as long as it could
hold a better run that is within the limit.
"""

from __future__ import annotations

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterable

from simcache._advice.distances import candidate_radii, round_between
from simcache._advice.log import Log, wrong_share
from simcache._advice.uncertainty import NORMAL, intervals
from simcache._replay.runs import Run

FINE = 0.002
"""The difference in hit ratio that is still worth a replay."""
COARSE = 0.01
"""The same, for runs that only outline the frontier."""
FRONTIER_STEP = 0.08
"""The widest step in hit ratio that is left in a frontier of radii."""
NOISE = 1.5
"""How far the count of wrong hits may fall as the radius grows, in Poisson standard deviations."""
RADIUS_TOLERANCE = 1e-4
CAPACITY_TOLERANCE = 0.02
FIRST_CAPACITY = 16
CAPACITY_GROWTH = 4


class Search:
    """Looks for caches that keep within a share of wrong hits and within a distance.

    A cautious search judges each run by the worse ends of its intervals.
    """

    def __init__(
        self, log: Log, max_wrong: float | None, max_distance: float | None, cautious: bool
    ) -> None:
        self.log, self._cautious = log, cautious
        self.intervals = functools.cache(functools.partial(intervals, log))
        self.max_wrong = 1.0 if max_wrong is None else max_wrong
        self._rungs = [0.0] if log.catalog is None else candidate_radii(log)
        if max_distance is not None and max_distance < math.inf:
            self._rungs = [*(rung for rung in self._rungs if rung < max_distance), max_distance]
        self._tried: dict[int, dict[float, Run]] = {}
        self._start = 0 if self.max_wrong < 1 else len(self._rungs) - 1
        """The rung to try first: the one below the radius that was best last time."""

    def allows(self, run: Run) -> bool:
        """Whether the run keeps within the limits."""
        return self._wrong_share(run) <= self.max_wrong

    def passes(self, run: Run, hit_ratio: float) -> bool:
        """Whether it also reaches `hit_ratio`."""
        return self.allows(run) and self._hit_ratio(run) >= hit_ratio

    def best_radius(self, capacity: int) -> Run:
        """The run with the most hits for this capacity."""
        self._refine(capacity, FINE)
        self._try(capacity, self._rungs[: self._start])
        self._split(capacity, lambda low, high: high.hit_ratio - low.hit_ratio > FRONTIER_STEP)
        return self._best(self._tried[capacity].values())

    def smallest_capacity(self, hit_ratio: float) -> Run:
        """The run of the smallest cache that reaches `hit_ratio`, or else comes closest."""
        most = self.log.distinct_items
        low, high = 0, min(FIRST_CAPACITY, most)
        while not self.passes(self._refine(high, COARSE), hit_ratio) and high < most:
            low, high = high, min(CAPACITY_GROWTH * high, most)
        if not self._reaches(high, hit_ratio):
            self._refine(high, FINE)
            best = self._best(self._all())
            return self._shrink(best, self._hit_ratio(best)) if self.allows(best) else best

        # A coarse search can miss a radius that a fine one finds, so `low` is checked again.
        while low and self._reaches(low, hit_ratio):
            low, high = low // CAPACITY_GROWTH, low
        while high - low > max(1, CAPACITY_TOLERANCE * high):
            middle = max(round(math.sqrt(low * high)), low + 1) if low else high // 2
            low, high = (low, middle) if self._reaches(middle, hit_ratio) else (middle, high)
        return self._shrink(self._best(self._tried[high].values()), hit_ratio)

    def ceiling(self) -> float:
        """About the highest hit ratio that any capacity reaches within the limits."""
        best = self._refine(self.log.distinct_items, COARSE)
        return self._hit_ratio(best) if self.allows(best) else 0.0

    def radius_frontier(self, capacity: int) -> list[Run]:
        """The runs at one capacity that have more hits than any with a lower share of wrong ones.

        Without labels, than any with a narrower radius.
        """

        def price(run: Run) -> tuple[float, ...]:
            radius = _size(run)[1]
            return (radius,) if run.wrong_hits is None else (wrong_share(run), -run.hits, radius)

        return _records(sorted(self._tried[capacity].values(), key=price))

    def capacity_frontier(self) -> list[Run]:
        """The runs within the limits that have more hits than any smaller cache."""
        best = [self._best(runs.values()) for _, runs in sorted(self._tried.items())]
        return _records(filter(self.allows, best)) or [self._best(best)]

    def _hit_ratio(self, run: Run) -> float:
        return self.intervals(run.policy)[0][0] if self._cautious else run.hit_ratio

    def _wrong_share(self, run: Run) -> float:
        # An interval costs a replay, so none is taken where it cannot change the verdict.
        if self._cautious and run.hits and wrong_share(run) <= self.max_wrong < 1:
            interval = self.intervals(run.policy)[1]
            assert interval is not None
            return interval[1]
        return wrong_share(run)

    def _reaches(self, capacity: int, hit_ratio: float) -> bool:
        resolution = min(FINE, CAPACITY_TOLERANCE * hit_ratio)
        return self.passes(self._refine(capacity, resolution, goal=hit_ratio), hit_ratio)

    def _refine(self, capacity: int, resolution: float, goal: float | None = None) -> Run:
        """The best run to within `resolution`; or with a `goal`, the first that reaches it."""
        self._bracket(capacity, goal)
        tried = self._tried[capacity].values()

        def is_promising(low: Run, high: Run) -> bool:
            best = self._best(tried)
            if goal is None:
                is_wanted = high.hit_ratio > best.hit_ratio + resolution or not self.allows(best)
            else:
                is_wanted = goal <= high.hit_ratio and not self.passes(best, goal)
            is_wide = high.hit_ratio - low.hit_ratio > resolution
            return is_wanted and is_wide and self._may_allow(low, high.hits)

        self._split(capacity, is_promising)
        best = self._best(tried)
        self._start = bisect.bisect_right(self._rungs, _size(best)[1]) - 1
        return best

    def _bracket(self, capacity: int, goal: float | None) -> None:
        """Tries rungs upwards until none can be allowed, and downwards until none can be better."""
        for radius in self._rungs[self._start :]:
            [run] = self._try(capacity, [radius])
            if goal is not None and self.passes(run, goal):
                return
            if not self._may_allow(run, run.requests) or run.misses <= 1:
                break
        for radius in reversed(self._rungs[: self._start + 1]):
            [run] = self._try(capacity, [radius])
            if self.allows(run) or run.hit_ratio < (goal or 0):
                break

    def _may_allow(self, run: Run, hits: int) -> bool:
        """Whether a wider radius than the run's, with at most `hits` hits, could be allowed."""
        wrong = run.wrong_hits or 0
        return wrong + (NORMAL * self._cautious - NOISE) * math.sqrt(wrong) <= self.max_wrong * hits

    def _split(self, capacity: int, is_open: Callable[[Run, Run], bool]) -> None:
        """Tries a radius in every open gap, all at once, until no gap is open."""
        floor = RADIUS_TOLERANCE * min(filter(None, self._rungs), default=0)
        while True:
            gaps = itertools.pairwise(sorted(self._tried[capacity].items()))
            radii = [
                round_between(low, high)
                for (low, narrow), (high, wide) in gaps
                if high - low > max(RADIUS_TOLERANCE * high, floor) and is_open(narrow, wide)
            ]
            if not radii:
                return
            self._try(capacity, radii)

    def _shrink(self, run: Run, hit_ratio: float) -> Run:
        """Lowers the run's capacity until one item less would fail."""
        capacity, radius = _size(run)
        smallest = self.log.smallest(
            lambda size: self.log.policy(size, radius),
            lambda trial: self.passes(trial, hit_ratio),
            guess=capacity,
            most=capacity,
        )
        return self._try(smallest, [radius])[0]

    def _try(self, capacity: int, radii: list[float]) -> list[Run]:
        runs = self.log.runs(self.log.policy(capacity, radius) for radius in radii)
        self._tried.setdefault(capacity, {}).update(zip(radii, runs, strict=True))
        return runs

    def _all(self) -> list[Run]:
        return [run for runs in self._tried.values() for run in runs.values()]

    def _best(self, runs: Iterable[Run]) -> Run:
        """The allowed run with the most hits, or else the least wrong; then the smallest."""
        return min(
            runs,
            key=lambda run: (max(self._wrong_share(run), self.max_wrong), -run.hits, _size(run)),
        )


def _size(run: Run) -> tuple[int, float]:
    """The capacity and the radius."""
    return run.policy._capacity or 0, run.policy._radius


def _records(runs: Iterable[Run]) -> list[Run]:
    """The runs that have more hits than all before them."""
    kept: list[Run] = []
    for run in runs:
        if not kept or run.hits > kept[-1].hits:
            kept.append(run)
    return kept
