"""The TTL models of list-based and layered caches, stationary and transient."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._lists.arrivals import MarkovArrivals
from simcache._lists.layers import LayeredLRU
from simcache._lists.policies import HLRU, LRUm
from simcache._native import lists as _engine
from simcache._policies import LRU, Policy
from simcache._requests import Encoder
from simcache._trace import Trace
from simcache._work import Progress, running

Demand = ArrayLike | Trace | MarkovArrivals


def handles(policy: object, demand: object) -> bool:
    """Whether it falls to this module to predict `policy` under `demand`, or to say why not."""
    return isinstance(policy, LRUm | HLRU | LayeredLRU) or isinstance(demand, MarkovArrivals)


def solve(
    policy: Policy, demand: Any, catalog: Catalog | None, model: str, task: _native.Work
) -> dict[str, Any]:
    """The fields of the prediction, for a pair that this module `handles`."""
    if catalog is not None and isinstance(demand, Trace):
        demand = Encoder(catalog).whole(demand)
    items = None if catalog is None else len(catalog)
    if isinstance(policy, LayeredLRU):
        return _solve_layered(policy, demand, items, task)
    if isinstance(policy, LRU) and model != "che":
        raise ValueError(f"the {model} model needs independent requests, not MarkovArrivals")
    fields = _model(policy).predict(_arrivals(demand, items, task), task)
    if isinstance(policy, LRU):
        time = float(fields["characteristic_time"][0])
        fields.update(characteristic_time=time, list_probabilities=None)
    return fields


def transient(
    policy: Policy,
    demand: Demand,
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
        return model.transient(_arrivals(demand, None, task), starts, window, task).reshape(
            moments.shape
        )


def _model(policy: Policy) -> _engine.ListModel:
    match policy:
        case LRUm():
            return _engine.ListModel.lru_m(tuple(policy.sizes), policy.virtual)
        case HLRU():
            return _engine.ListModel.h_lru(policy.capacity, policy.lists)
        case LRU(unit="items"):
            return _engine.ListModel.h_lru(policy.capacity, 1)
        case Policy():
            raise ValueError(
                "the models for Markovian arrivals and for transients take LRU in items, LRUm or "
                f"HLRU, got {policy!r}; simulate it on a generated trace instead"
            )
    raise _checks.wrong_type("policy", "a policy, such as LRU(100)", policy)


def _arrivals(demand: Demand, items: int | None, task: _native.Work) -> _engine.Arrivals:
    """Independent requests are Poisson arrivals, one per unit of time."""
    if isinstance(demand, MarkovArrivals):
        return demand._engine
    popularity = demand.popularity(items) if isinstance(demand, Trace) else demand
    shares, one = _checks.shares(_checks.weights("demand", popularity, 1)), np.ones((1, 1, 1))
    return _engine.Arrivals(shares, -one, one, task)


def _solve_layered(
    policy: LayeredLRU, demand: Demand, items: int | None, task: _native.Work
) -> dict[str, Any]:
    if isinstance(demand, MarkovArrivals):
        raise ValueError("LayeredLRU takes demand of shape (items, versions), not MarkovArrivals")
    hit_ratio, occupancy, time, residual = policy._layers().predict_lru(
        policy._demand(demand, items), task
    )
    return {
        "hit_ratio": hit_ratio,
        "hit_probability": occupancy.copy(),
        "occupancy": occupancy,
        "characteristic_time": time,
        "converged": residual <= 1e-9,
        "iterations": 1,
        "residual": residual,
        "history": np.array([hit_ratio]),
    }
