"""`hindsight`: what a cache could reach if it knew the future."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._mistakes import warn_of_similarity
from simcache._policy.base import Policy, check_policy
from simcache._policy.general import as_cache
from simcache._values import Result, public
from simcache._work import Progress, running
from simcache._workload.requests import Encoder, Requests, engine_columns
from simcache._workload.trace import Trace

EFFORT = 10**9
"""Roughly the most pairs of a request and a neighbour that the bound considers over all its rounds.
This many take about ten seconds."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hindsight(Result):
    """The best possible hit ratio lies between `hit_ratio` and `upper_bound`.

    Attributes:
        capacity: The capacity in items; None if there is no limit.
        radius: The radius; None for an exact cache.
        requests: The requests after the warm-up. If there are none, the ratios are 0.
        hits: The hits of the best schedule found.
        hit_ratio: Its hits per request.
        upper_bound: No cache of this capacity and radius that starts empty, and admits only what
            it fetched or a set gave it, has a higher hit ratio on these requests.
    """

    capacity: int | None
    radius: float | None
    requests: int
    hits: int
    hit_ratio: float
    upper_bound: float

    @property
    def gap(self) -> float:
        """The share of `upper_bound` by which `hit_ratio` falls short; 0 proves it the best."""
        return 1 - self.hit_ratio / self.upper_bound if self.upper_bound else 0.0


def hindsight(
    policy: Policy,
    requests: Requests,
    catalog: Catalog | None = None,
    warmup: int = 0,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> Hindsight:
    """The hit ratio of a cache that knows the future, and an upper bound on that of any cache.

    Such a cache may fetch a request that it could have served, and need not admit what it fetched.
    The bound therefore holds for every eviction, rule and lifetime. Wrong hits count as hits.

    Args:
        policy: A `Cache`, or a special case such as `SimLRU` or `LRU`. Only its capacity and its
            radius matter. One with a `ttl` or a capacity in bytes is refused.
        requests: An array, a `Trace` or chunks of either, all of which are held in memory. Sets,
            deletes and scopes are honoured.
        catalog: The items. A policy with a radius needs it.
        warmup: Leading requests that can fill the cache but are not counted.
        threads: At most this many threads search for neighbours. The result is the same.
        progress: As for `simulate`.
    """
    warn_of_similarity([check_policy(policy)._radius], catalog)
    return hindsight_within(EFFORT, policy, requests, catalog, warmup, threads, progress)


def hindsight_within(
    effort: int,
    policy: Policy,
    requests: Requests,
    catalog: Catalog | None = None,
    warmup: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Hindsight:
    """`hindsight` with another `EFFORT`. Less widens the gap, but both figures stay true.

    Whatever the effort, it finds the neighbour lists and spends some time on every request.
    """
    capacity, radius = limits(policy)
    warmup = _checks.integer("warmup", warmup)
    if catalog is not None:
        _checks.instance("catalog", catalog, Catalog)
    elif radius is not None:
        raise ValueError(f"{type(policy).__name__} needs a catalog")
    trace = Encoder(catalog).whole(requests)
    if catalog is not None and radius is not None:
        trace, catalog = _requested_part(trace, catalog, threads)
    engine = None if catalog is None else catalog._engine
    with running("Looking ahead", threads, progress) as task:
        count, hits, most_hits = _native.hindsight(
            (capacity, radius), engine_columns(trace), engine, warmup, effort, task
        )
    return Hindsight(
        capacity=capacity,
        radius=radius,
        requests=count,
        hits=hits,
        hit_ratio=hits / max(count, 1),
        upper_bound=most_hits / max(count, 1),
    )


def limits(policy: Policy) -> tuple[int | None, float | None]:
    """The capacity and the radius of a policy that `hindsight` can take."""
    if (cache := as_cache(policy)) is None:
        name = type(policy).__name__
        raise ValueError(f"hindsight takes a Cache or a special case such as SimLRU, not {name}")
    if cache.unit == "bytes" and cache.capacity is not None:
        raise ValueError("hindsight needs a capacity in items, not in bytes")
    if cache._expires:
        raise ValueError(
            "hindsight cannot honour a ttl; the bound for the same cache without one holds with "
            "any ttl too"
        )
    if cache.radius is None and not cache._is_exact:
        raise ValueError("hindsight needs a radius: without one, VCache may serve at any distance")
    return cache.capacity, cache.radius


def _requested_part(trace: Trace, catalog: Catalog, threads: int | None) -> tuple[Trace, Catalog]:
    """The same requests over the requested vectors alone, if those are a small part of the catalog.

    No other item can be admitted, and finding neighbours takes time quadratic in the items.
    """
    if catalog.vectors is None or not len(trace):
        return trace, catalog
    if trace.items.min() < 0 or trace.items.max() >= len(catalog):
        return trace, catalog  # The engine names the request that is outside the catalog.
    if 2 * np.count_nonzero(np.bincount(trace.items.astype(np.intp, copy=False))) > len(catalog):
        return trace, catalog
    part, items = catalog._requested_part(trace.items, threads)
    return trace._replace(items=items), part
