"""The TTL models of list-based and layered caches, stationary and transient."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._native import lists as engine
from simcache._policy.base import Policy, check_policy
from simcache._policy.general import as_cache
from simcache._policy.layered import LayeredLRU
from simcache._policy.lists import HLRU, LRUm
from simcache._work import Progress, running
from simcache._workload.arrivals import MarkovArrivals
from simcache._workload.demand import Demand, check_length
from simcache._workload.trace import Trace


def solve(
    policy: Policy, demand: object, catalog: Catalog | None, model: str, task: _native.Work
) -> dict[str, Any]:
    """The fields of the prediction, for a policy of lists or layers, or for `MarkovArrivals`."""
    if isinstance(policy, LayeredLRU):
        return _solve_layered(policy, demand, catalog, task)
    is_lru = _lru_capacity(policy) is not None
    if is_lru and model != "che":
        raise ValueError(f"the {model} model needs independent requests, not MarkovArrivals")
    fields = _model(policy).predict(_arrivals(demand, catalog), task)
    if is_lru:
        time = float(fields["characteristic_time"][0])
        fields.update(characteristic_time=time, list_probabilities=None)
    return fields


def transient(
    policy: Policy,
    demand: ArrayLike | Trace | MarkovArrivals,
    times: ArrayLike,
    *,
    window: int = 1,
    threads: int | None = None,
    progress: Progress = None,
) -> Floats:
    """Predicts how the hit ratio of an empty cache rises towards that of `predict`.

    Args:
        policy: `LRU`, `LRUm` or `HLRU`.
        demand: A popularity at any scale, `MarkovArrivals`, or a trace whose requests are counted.
        times: The moments of interest, each as the number of requests since the cache was empty.
        window: Averages over this many requests from each moment on, as `simulate` does with its
            own `window`.

    Returns:
        The hit ratio at each of `times`.
    """
    model, window = _model(policy), _checks.integer("window", window, 1)
    moments = _checks.numeric("times", times, 0, 1)
    starts = _checks.contiguous(moments.ravel(), np.float64)
    with running("Integrating", threads, progress) as task:
        curve = model.transient(_arrivals(demand, None), starts, window, task)
    return curve.reshape(moments.shape)


def _model(policy: Policy) -> engine.ListModel:
    match check_policy(policy):
        case LRUm(sizes, virtual):
            return engine.ListModel.lru_m(tuple(sizes), virtual)
        case HLRU(capacity, lists):
            return engine.ListModel.h_lru(capacity, lists)
        case _ if (items := _lru_capacity(policy)) is not None:
            return engine.ListModel.h_lru(items, 1)
        case _:
            raise ValueError(
                "the models for Markovian arrivals and for transients take LRU in items, LRUm or "
                f"HLRU, got {policy!r}; simulate it on a generated trace instead"
            )


def _lru_capacity(policy: Policy) -> int | None:
    """The capacity, if the policy is exact LRU over items."""
    cache = as_cache(policy)
    return cache.capacity if cache and cache._is_lru and cache._is_exact else None


def _arrivals(demand: object, catalog: Catalog | None) -> engine.Arrivals:
    """Independent requests are Poisson arrivals, one per unit of time."""
    if isinstance(demand, MarkovArrivals):
        check_length("demand", len(demand), catalog)
        return demand._engine
    return engine.Arrivals.poisson(_checks.shares(Demand.read(demand, catalog).popularity))


def _solve_layered(
    policy: LayeredLRU, demand: object, catalog: Catalog | None, task: _native.Work
) -> dict[str, Any]:
    if isinstance(demand, MarkovArrivals):
        raise ValueError("LayeredLRU takes demand of shape (items, versions), not MarkovArrivals")
    rates = policy._demand(demand, catalog)
    fields = policy._layers().predict_lru(rates, task)
    return fields | {
        name: fields[name].reshape(rates.shape) for name in ("hit_probability", "occupancy")
    }
