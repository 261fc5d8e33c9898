"""The best static contents of one similarity cache."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Integers
from simcache._native import placement as engine
from simcache._policy.general import Cache, as_cache
from simcache._policy.similarity import SimLRU
from simcache._values import Result, public
from simcache._work import Progress, running
from simcache._workload.demand import Demand
from simcache._workload.trace import Trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Result):
    """Static contents for one cache. The best hit ratio lies between the two figures.

    Attributes:
        items: In the order chosen; fewer than the capacity if they already cover every request.
        hit_ratio: The share of requests within the radius of one of them.
        upper_bound: No static contents of this capacity do better.
    """

    items: Integers
    hit_ratio: float
    upper_bound: float


def max_coverage(
    policy: SimLRU | Cache,
    popularity: ArrayLike | Trace,
    catalog: Catalog,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> Coverage:
    """Greedily picks the items that cover the most requests, to show what a policy leaves unused.

    Args:
        policy: Gives the capacity and the radius.
        popularity: A weight per item, at any scale, or a `Trace` whose requests are counted.
        catalog: The items.
    """
    cache = as_cache(policy)
    if cache is None or cache.radius is None or cache.capacity is None or cache.accept is not None:
        raise _checks.wrong_type(
            "policy", "a SimLRU, or a Cache with a capacity and a radius", policy
        )
    if cache.unit != "items":
        raise ValueError("max_coverage needs a capacity in items")
    _checks.instance("catalog", catalog, Catalog)
    weights = Demand.read(popularity, catalog, "popularity").popularity
    with running("Covering requests", threads, progress) as task:
        space = catalog._engine
        if (points := catalog._merged(cache.radius, task)) is not None:
            space, weights = points.engine, points.total(_checks.shares(weights))
        chosen, hit_ratio, upper_bound = engine.max_coverage(
            space, weights, cache.capacity, cache.radius, task
        )
    items = chosen if points is None else points.first_items[chosen]
    return Coverage(items.astype(np.int64), hit_ratio, upper_bound)
