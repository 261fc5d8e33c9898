"""The runs and predictions that set a piece of advice in context."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterable

import numpy as np

from simcache._advice import distances
from simcache._advice.advice import Advice
from simcache._advice.design import Design
from simcache._advice.log import BLOCK, Log
from simcache._model.predict import predict
from simcache._model.prediction import Prediction
from simcache._placement.coverage import max_coverage
from simcache._policy.base import Policy
from simcache._policy.exact import LRU, Belady
from simcache._policy.similarity import SimLRU
from simcache._replay.runs import Run

MAX_MODEL_STEPS = 1e9
"""The budget for one iteration of all the models; each costs the sum of squared list lengths."""
PAIR_SAMPLE = 50_000
MODEL_POINTS = 5
RADIUS_POINTS = 16
LONG_LOG_RADIUS_POINTS = 8
"""Fewer, since wide radii are the slowest replays of a long log, and its curves are smooth."""


class Evidence:
    """Everything is computed when it is first asked for."""

    def __init__(self, advice: Advice) -> None:
        self.advice, self.log = advice, advice._log
        self.capacity: int = advice.policy._capacity
        self.radius = advice.policy._radius

    def policy(self, capacity: int) -> Policy:
        """The advised cache, at another capacity."""
        return Design().policy(capacity, self.advice.policy._cache.radius)

    def hit_ratios(self, policies: Iterable[Policy]) -> list[float]:
        """Those of replays."""
        return [run.hit_ratio for run in self.log.runs(policies)]

    @functools.cached_property
    def capacities(self) -> list[int]:
        """Round capacities from well below the advised one to well above, and that one."""
        most = min(self.log.distinct_items, 30 * self.capacity)
        least = min(self.capacity, most) / 100
        rounds = (step * 10**power for power in range(len(str(most))) for step in (1, 2, 5))
        first = 10 ** max(math.ceil(math.log10(least)), 0)
        return sorted({size for size in rounds if first <= size < most} | {most, self.capacity})

    @functools.cached_property
    def radii(self) -> list[float]:
        """Even steps from zero to twice the advised radius, or past most nearest distances."""
        nearest = self.nearest.distances
        typical = float(np.quantile(nearest, 0.9)) if len(nearest) else 0.0
        widest = distances.round_up(max(2 * self.radius, typical)) or 1.0
        points = LONG_LOG_RADIUS_POINTS if self.log.is_approximate else RADIUS_POINTS
        steps = {float(f"{widest * step / points:.6g}") for step in range(points + 1)}
        return sorted(steps | {self.radius})

    @functools.cached_property
    def nearest(self) -> distances.Nearest:
        """A sample of requests with their nearest earlier items."""
        return distances.nearest_earlier(self.log)

    def served_pairs(self, radius: float) -> list[tuple[float, int, int]]:
        """Distance, request and serving item of the latest approximate hits, the nearest first."""
        assert self.log.catalog is not None
        servers = self.log.outcomes(SimLRU(self.capacity, radius)).served_by
        assert servers is not None
        requests = self.log.counted
        hits = np.flatnonzero((servers >= 0) & (servers != requests))[-PAIR_SAMPLE:]
        pairs = np.column_stack([requests[hits].astype(np.int64), servers[hits]])
        # Two items that have served each other are one pair.
        pairs = pairs[np.unique(np.sort(pairs), axis=0, return_index=True)[1]]
        apart = self.log.catalog.distance(pairs[:, 0], pairs[:, 1])
        return sorted(zip(apart.tolist(), pairs[:, 0].tolist(), pairs[:, 1].tolist(), strict=True))

    @functools.cached_property
    def shuffled(self) -> Log:
        """The same requests in a random order."""
        rng, count = np.random.default_rng(0), len(self.log.trace)
        # Shuffling blocks, dealing them into piles and shuffling those keeps each step short.
        piles = math.ceil(count / BLOCK)
        starts = range(0, count, BLOCK)
        order = np.concatenate([at + rng.permutation(min(BLOCK, count - at)) for at in starts])
        traces = (self.log.trace[rng.permutation(order[pile::piles])] for pile in range(piles))
        return Log(
            traces, self.log.catalog, self.log.warmup, self.log.threads, None, self.log.search
        )

    @functools.cached_property
    def few_capacities(self) -> list[int]:
        """Some of `capacities`, the advised one among them, for the slower curves."""
        step = 1 if self.log.catalog is None else math.ceil(len(self.capacities) / MODEL_POINTS)
        return self.capacities[self.capacities.index(self.capacity) % step :: step]

    @functools.cached_property
    def predictions(self) -> list[Prediction]:
        """The model at `few_capacities`, or as time allows at the advised one, or not at all."""
        catalog, capacities = self.log.catalog, self.few_capacities
        if catalog is not None:
            lengths = distances.neighbor_counts(self.log, self.radius)
            steps = len(catalog) * float(np.mean(lengths.astype(float) ** 2))
            if not self._has_lists or steps > MAX_MODEL_STEPS:
                return []
            if steps * len(capacities) > MAX_MODEL_STEPS:
                capacities = [self.capacity]
        trace, fresh, threads = self.log.trace, catalog is not None, self.log.threads
        with warnings.catch_warnings():
            # The page says if a model did not converge, and the radius is the advised one.
            warnings.simplefilter("ignore")
            return [
                predict(policy, trace, catalog, fresh=fresh, threads=threads, progress=False)
                for policy in map(self.policy, capacities)
            ]

    @property
    def exact(self) -> Run:
        """Exact LRU at the advised capacity."""
        return self.log.run(LRU(self.capacity))

    def belady(self, capacities: Iterable[int]) -> list[float]:
        """Belady's hit ratios, or none on a log with sets and deletes, which it does not know."""
        return self.hit_ratios(map(Belady, capacities)) if self.log.trace.ops is None else []

    @functools.cached_property
    def static(self) -> float | None:
        """The hit ratio of fixed contents chosen in hindsight; None if it cannot be had."""
        if not self.log.is_plain:
            return None
        counted, catalog = self.log.trace[self.log.warmup :], self.log.catalog
        if catalog is None:
            return min(float(np.sort(counted.popularity())[-self.capacity :].sum()), 1.0)
        if not self._has_lists:
            return None
        policy = SimLRU(self.capacity, self.radius)
        best = max_coverage(policy, counted, catalog, threads=self.log.threads, progress=False)
        return best.hit_ratio

    @functools.cached_property
    def _has_lists(self) -> bool:
        return distances.lists_fit(self.log, self.radius)
