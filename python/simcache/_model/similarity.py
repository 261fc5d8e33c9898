"""The models of similarity caches."""

from __future__ import annotations

import math
from typing import Any

from simcache import _checks, _native
from simcache._catalog import Catalog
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
    cache = policy._cache
    if cache.capacity is None:
        timer = demand.requests_within(math.inf if cache.ttl is None else cache.ttl), cache.refresh
        problem = build_problem(policy, demand, catalog, work, fresh)
        return problem.solve(model, timer, iterations, damping, work)
    if model == "exact":
        problem = build_problem(policy, demand, catalog, work)
        return problem.exact(cache.capacity, policy._cache.evict_batch, work)
    capacity = mean_capacity(policy)
    problem = build_problem(policy, demand, catalog, work, fresh)
    return problem.solve(model, capacity, iterations, damping, work)


def build_problem(
    policy: General,
    demand: Demand,
    catalog: Catalog | None,
    work: _native.Work,
    fresh: bool = False,
) -> _native.models.Problem:
    """The demand over the policy's neighbour lists."""
    if catalog is None:
        raise ValueError(f"{type(policy).__name__} needs a catalog")
    q = engine_q(policy._cache._q)
    marked = demand.fresh_items() if fresh else None
    return _native.models.Problem(
        demand.popularity, catalog._engine, policy._radius, q, marked, work
    )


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
