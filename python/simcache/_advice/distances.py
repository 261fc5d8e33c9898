"""How far apart a log's requests are, judged from a fixed sample of them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any, TypeVar, cast

import numpy as np

from simcache._advice.log import Log
from simcache._checks import Floats, Integers
from simcache._work import work

Sampler = TypeVar("Sampler", bound=Callable[..., Any])

RADIUS_SAMPLE = 32
RADIUS_POOL = 100_000
"""The most items with which the sample is compared."""
NEIGHBOR_GROWTH = 4
"""Each candidate radius has about this many times the neighbours of the one before."""

PAIR_BUDGET = 4_000_000
"""Distances to spend on nearest neighbours, as long as that leaves a sample of 100 to 2000."""
NEAREST_BATCH = 8
"""Sampled requests that are compared with the earlier items in one pass over those."""

RIVAL_SAMPLE = 128
RIVAL_POOL = (32, 4000)
"""The fewest and the most items that stand for the contents of a cache."""
RIVAL_QUANTILES = (0.02, 0.05, 0.1, 0.17, 0.25, 0.37, 0.5, 0.63, 0.75, 0.85, 0.92)

MAX_PAIRS = 20_000_000
"""The largest neighbour lists to build without being asked to."""
MAX_SEARCHED = 200_000
"""The most vectors to search for them, at a cost that is quadratic."""
MARGIN_REPLAYS = 100
"""About how many replays the search for a margin takes."""


@dataclass(frozen=True)
class Nearest:
    """A sample of requests, each with the nearest other item that was requested before it."""

    requests: Integers
    items: Integers
    distances: Floats


def _once_per_log(function: Sampler) -> Sampler:
    """Keeps the function's results with the log. They must not be changed."""

    @functools.wraps(function)
    def remembering(log: Log, *arguments: object) -> Any:
        if (key := (function.__name__, *arguments)) not in log.samples:
            log.samples[key] = function(log, *arguments)
        return log.samples[key]

    return cast("Sampler", remembering)


@_once_per_log
def candidate_radii(log: Log) -> list[float]:
    """Round radii from zero to the width of the data, closest together where neighbours are few."""
    items = log.gets.items[log.first_requests]
    items = items[:: math.ceil(len(items) / RADIUS_POOL)]
    rows = _between(log, log.gets.items[_sample(log, RADIUS_SAMPLE)], items)
    pooled = rows.ravel()
    pooled = pooled[(pooled > 0) & np.isfinite(pooled)]
    if not len(pooled):
        # In a sparse table the sample can miss the few pairs that there are.
        return [0.0, *_stored_radii(log)]
    ranks = [0]
    while (rank := len(rows) * NEIGHBOR_GROWTH ** (len(ranks) - 1) // 2) < len(pooled):
        ranks.append(rank)
    radii = np.partition(pooled, ranks)[ranks].tolist()
    # By the triangle inequality no two items are farther apart than this.
    widest = min(2 * float(pooled.max()), np.finfo(np.float64).max / 2)
    return sorted({0.0, *map(round_up, [*radii, widest])})


@_once_per_log
def candidate_outer_radii(log: Log, capacity: int) -> list[float]:
    """Round values for a radius plus its margin, ascending.

    A margin acts where a cached item with another label is within the outer radius. So these are
    quantiles of the distance to the nearest such item, in a random sample of the cache's size.
    """
    assert log.classes is not None
    items = log.gets.items[log.first_requests]
    count = min(max(capacity, RIVAL_POOL[0]), RIVAL_POOL[1], len(items))
    pool = np.random.default_rng(0).choice(items, count, replace=False)
    requests = log.gets.items[_sample(log, RIVAL_SAMPLE)]
    differs = log.classes[requests, None] != log.classes[pool]
    rivals = _between(log, requests, pool).min(axis=1, initial=math.inf, where=differs).tolist()
    if not (rivals := [distance for distance in rivals if 0 < distance < math.inf]):
        return []
    return sorted(set(map(round_up, np.quantile(rivals, RIVAL_QUANTILES).tolist())))


def prepare_lists(log: Log, radius: float, capacity: int) -> None:
    """Builds the widest neighbour lists that a search for a margin needs, if that beats scanning.

    The engine would get there by itself, but only after scans that cost as much again.
    """
    assert log.catalog is not None
    scanned = MARGIN_REPLAYS * len(log.gets) * min(capacity, log.distinct_items)
    if len(log.catalog) ** 2 / 2 <= scanned and lists_fit(log, radius):
        log.catalog._engine.neighbors(radius, work(log.threads))


def lists_fit(log: Log, radius: float) -> bool:
    """Whether the catalog's neighbour lists take a few seconds at most."""
    assert log.catalog is not None
    count = len(log.catalog)
    if log.catalog.vectors is not None and count > MAX_SEARCHED:
        return False
    return count**2 <= MAX_PAIRS or count * float(neighbor_counts(log, radius).mean()) <= MAX_PAIRS


@_once_per_log
def nearest_earlier(log: Log) -> Nearest:
    """What a cache that kept every request would offer, but for the requested item itself."""
    first = log.first_requests
    items = log.gets.items[first]
    size = min(max(2 * PAIR_BUDGET // len(items), 100), 2000)
    found, positions = [], _sample(log, size)
    for start in range(0, len(positions), NEAREST_BATCH):
        batch = positions[start : start + NEAREST_BATCH]
        requests, counts = log.gets.items[batch], np.searchsorted(first, batch)
        rows = _between(log, requests, items[: counts[-1]])
        for request, count, row in zip(requests, counts, rows, strict=True):
            distances = np.where(items[:count] == request, np.inf, row[:count])
            if np.isfinite(distances).any():
                found.append((request, items[distances.argmin()], distances.min()))
    requests, nearest, distances = np.array(found, np.float64).reshape(-1, 3).T
    return Nearest(requests.astype(np.int64), nearest.astype(np.int64), distances)


def typical_distance(log: Log) -> float:
    """The distance within which half the requests have another, earlier item."""
    distances = nearest_earlier(log).distances
    return round_up(float(np.median(distances))) if len(distances) else 0.0


@_once_per_log
def neighbor_counts(log: Log, radius: float) -> Integers:
    """For a sample of the catalog's items, the number of items within `radius`."""
    assert log.catalog is not None
    items = np.arange(len(log.catalog))
    sample = np.random.default_rng(0).choice(items, RADIUS_SAMPLE)
    step = math.ceil(len(items) / RADIUS_POOL)
    counts: Integers = step * np.count_nonzero(_between(log, sample, items[::step]) <= radius, 1)
    return counts


def round_up(value: float) -> float:
    """The least number of two significant digits that is at least `value`."""
    return float(Context(2, ROUND_CEILING).plus(Decimal(repr(value))))


def round_numbers(low: float, high: float) -> Iterator[float]:
    """Numbers in the middle half of an interval: by their digits, and then the middlemost first."""
    middle, slack = low / 2 + high / 2, (high - low) / 4
    for digits, offset in itertools.product(range(1, 18), (0, -0.4, 0.4, -0.8, 0.8)):
        if abs((value := float(f"{middle + offset * slack:.{digits}g}")) - middle) <= slack:
            yield value


def _sample(log: Log, size: int) -> Integers:
    """Positions of counted requests; the same on every call."""
    count = len(log.counted)
    chosen = np.random.default_rng(0).choice(count, min(size, count), replace=False)
    return log.warmup + np.sort(chosen)


def _between(log: Log, requests: Integers, items: Integers) -> Floats:
    """A row of distances for each request. Each item's vector is fetched from memory only once."""
    assert log.catalog is not None
    first = np.tile(requests.astype(np.uint64), len(items))
    second = np.repeat(items.astype(np.uint64), len(requests))
    found = log.catalog._engine.distances(first, second, work(log.threads))
    return found.reshape(len(items), len(requests)).T


def _stored_radii(log: Log) -> list[float]:
    assert log.catalog is not None
    if log.catalog.metric is not None:
        return []
    stored = log.catalog.neighbors(math.inf, threads=log.threads, progress=False).distances
    return [round_up(float(stored.max()))] if stored.any() else []
