"""The models of similarity caches."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from simcache import _checks, _native
from simcache._catalog import Catalog, Points
from simcache._model.points import MergedDemand
from simcache._policy.acceptance import engine_q
from simcache._policy.general import General
from simcache._workload.demand import Demand

ITERATIVE = ("exclusion", "rnd-ttl")


def solve(
    policy: General,
    demand: Demand,
    catalog: Catalog | None,
    model: str,
    iterations: int | None,
    damping: float,
    fresh: bool,
    work: _native.Work,
) -> dict[str, Any]:
    """The fields of a similarity cache's prediction."""
    if fresh and model not in ITERATIVE:
        raise ValueError(f"fresh needs the exclusion or rnd-ttl model, got {model!r}")
    cache, catalog = policy._cache, _required(policy, catalog)
    limit: float | tuple[float, bool]
    if cache.capacity is None:
        limit = demand.requests_within(math.inf if cache.ttl is None else cache.ttl), cache.refresh
    elif model == "exact":
        problem = build_problem(policy, demand, catalog, work)
        return problem.exact(cache.capacity, cache.evict_batch, work)
    else:
        limit = mean_capacity(policy)

    # A given number of iterations asks for the published algorithm, which does not merge copies.
    if iterations is not None or (points := _points(policy, catalog, work)) is None:
        problem = build_problem(policy, demand, catalog, work, fresh)
        return problem.solve(model, limit, iterations, damping, work)
    merged = MergedDemand(points, demand.popularity, demand.fresh_items() if fresh else None)
    problem = _native.models.Problem(
        merged.popularity, points.engine, policy._radius, engine_q(cache._q), merged.fresh, work
    )
    return merged.spread(problem.solve(model, limit, None, damping, work))


def build_problem(
    policy: General,
    demand: Demand,
    catalog: Catalog | None,
    work: _native.Work,
    fresh: bool = False,
) -> _native.models.Problem:
    """The demand over the policy's neighbour lists, item by item."""
    engine, q = _required(policy, catalog)._engine, engine_q(policy._cache._q)
    marked = demand.fresh_items() if fresh else None
    return _native.models.Problem(demand.popularity, engine, policy._radius, q, marked, work)


def _required(policy: General, catalog: Catalog | None) -> Catalog:
    if catalog is None:
        raise ValueError(f"{type(policy).__name__} needs a catalog")
    return catalog


def _points(policy: General, catalog: Catalog, work: _native.Work) -> Points | None:
    """The distinct vectors, if there are copies and the policy never refuses one for another."""
    points, q = catalog._merged(policy._radius, work), engine_q(policy._cache._q)
    # q may be undefined at a distance of zero, so it is called there only if there are copies.
    if points is not None and callable(q) and q(np.zeros(1)).tolist() != [1]:
        return None
    return points


def takes_batch(policy: General) -> bool:
    """Whether the policy evicts few enough items at once for its mean size to stand for it."""
    capacity = policy._cache.capacity or 0
    return min(policy._cache.evict_batch, max(capacity, 1)) <= max(1, capacity / 4)


def mean_capacity(policy: General) -> float:
    """The items that a full cache holds on average, which is fewer if it evicts in batches."""
    capacity = policy._cache.capacity or 0
    batch = min(policy._cache.evict_batch, max(capacity, 1))
    if not takes_batch(policy):
        raise ValueError(
            f"evict_batch must be at most a quarter of the capacity for this model, got {batch} "
            f"with capacity {capacity}; use simulate"
        )
    return capacity - (batch - 1) / 2


def checked_damping(damping: object) -> float:
    """The share of the old value that an update keeps."""
    if (value := _checks.real("damping", damping, most=1)) == 1:
        raise ValueError(f"damping must be less than 1, got {damping}")
    return value
