"""The models of similarity caches."""

from __future__ import annotations

from typing import Any, TypeAlias

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._policy.similarity import RTTL, RndLRU, SimLRU, engine_q
from simcache._workload.demand import Demand

Similarity: TypeAlias = SimLRU | RndLRU | RTTL

ITERATIVE = ("exclusion", "rnd-ttl")


def solve(
    policy: Similarity,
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
    if isinstance(policy, RTTL):
        timer = demand.requests_within(policy.ttl), policy.refresh
        problem = build_problem(policy, demand, catalog, work, fresh)
        return problem.solve(model, timer, iterations, damping, work)
    if model == "exact":
        batch = policy.evict_batch if isinstance(policy, SimLRU) else 1
        return build_problem(policy, demand, catalog, work).exact(policy.capacity, batch, work)
    capacity = mean_capacity(policy)
    problem = build_problem(policy, demand, catalog, work, fresh)
    return problem.solve(model, capacity, iterations, damping, work)


def build_problem(
    policy: Similarity,
    demand: Demand,
    catalog: Catalog | None,
    work: _native.Work,
    fresh: bool = False,
) -> _native.models.Problem:
    """The demand over the policy's neighbour lists."""
    if catalog is None:
        raise ValueError(f"{type(policy).__name__} needs a catalog")
    q = None if isinstance(policy, SimLRU) else engine_q(policy.q)
    marked = demand.fresh_items() if fresh else None
    return _native.models.Problem(
        demand.popularity, catalog._engine, policy.radius, q, marked, work
    )


def mean_capacity(policy: SimLRU | RndLRU) -> float:
    """The items that a full cache holds on average, which is fewer if it evicts in batches."""
    batch = min(policy.evict_batch, max(policy.capacity, 1)) if isinstance(policy, SimLRU) else 1
    if batch > max(1, policy.capacity / 4):
        raise ValueError(
            f"evict_batch must be at most a quarter of the capacity for this model, got {batch} "
            f"with capacity {policy.capacity}; use simulate"
        )
    return policy.capacity - (batch - 1) / 2


def checked_damping(damping: object) -> float:
    """The share of the old value that an update keeps."""
    if (value := _checks.real("damping", damping, most=1)) == 1:
        raise ValueError(f"damping must be less than 1, got {damping}")
    return value
