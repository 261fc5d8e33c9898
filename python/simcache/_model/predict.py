"""`predict`: picks a model for a policy and runs it."""

from __future__ import annotations

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._mistakes import warn_of_similarity
from simcache._model import lists, similarity
from simcache._model.prediction import Prediction
from simcache._model.similarity import ITERATIVE, checked_damping
from simcache._policy.base import Policy, check_policy
from simcache._policy.general import Cache, General, as_cache
from simcache._policy.layered import LayeredLRU
from simcache._policy.lists import HLRU, LRUm
from simcache._policy.needs import warn_of_idle_q
from simcache._reading import option, warn
from simcache._work import Progress, running
from simcache._workload.arrivals import MarkovArrivals
from simcache._workload.demand import MOSTLY_SINGLE, Demand

LIST_MODELS: dict[type[Policy], tuple[str, ...]] = {
    LRUm: ("ttl",),
    HLRU: ("ttl",),
    LayeredLRU: ("che",),
}

MAX_ITERATIONS = 10**8
"""Beyond this the history alone would take a gigabyte."""


def predict(
    policy: Policy,
    demand: object,
    catalog: Catalog | None = None,
    model: str | None = None,
    iterations: int | None = None,
    damping: float = 0.5,
    fresh: bool = False,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> Prediction:
    """Computes what a cache will do in the long run if requests are independent.

    Args:
        policy: The cache.
        demand: A popularity at any scale, `MarkovArrivals`, or a `Trace`, whose requests are
            counted. An array of integers is a popularity too.
        catalog: The items, for a similarity cache.
        model: For `LRU`, "che" (the default), "fagin" or "exact". For `SimLRU` and `RndLRU`,
            "exclusion" (the default), "rnd-ttl", "lru-agg" or "exact". For `RTTL`, "exclusion" or
            "rnd-ttl". "exact" solves the Markov chain of a tiny cache. `LRUm` and `HLRU` have only
            "ttl", and `LayeredLRU` only "che". A `Cache` has those of the policy that it equals.
        iterations: Run exactly this many; for "rnd-ttl" that is the published algorithm. Without
            it a model runs to its tolerance, and a `RuntimeWarning` says if it did not get there.
        damping: The share of the old occupancy that an iteration keeps. Except in the published
            algorithm it is only a first value, which each item then adapts.
        fresh: Whether requests never repeat, as in most logs of text, so that none can hit on its
            own item. With a trace this applies to the items that it requests once.
        threads: At most this many threads; by default, all.
        progress: Whether to draw a progress bar, or a function to call with progress.
    """
    check_policy(policy)
    if iterations is not None:
        iterations = _checks.integer("iterations", iterations, most=MAX_ITERATIONS)
    damping, fresh = checked_damping(damping), _checks.flag("fresh", fresh)
    cache = as_cache(policy)
    if fresh and (cache is None or cache.radius is None):
        raise ValueError(f"fresh applies to similarity caches, not to {type(policy).__name__}")

    model = _choose(policy, model, iterations)
    warn_of_similarity([policy._radius], catalog)
    warn_of_idle_q([policy])
    with running("Predicting", threads, progress) as work:
        if not isinstance(policy, General) or isinstance(demand, MarkovArrivals):
            fields = lists.solve(policy, demand, catalog, model, work)
        elif policy._cache.radius is not None:
            given = _read(demand, catalog, fresh)
            fields = similarity.solve(
                policy, given, catalog, model, iterations, damping, fresh, work
            )
        else:
            given = _read(demand, catalog, fresh)
            fields = _native.models.lru(model, given.popularity, policy._cache.capacity or 0, work)
    if model == "exact":
        fields["characteristic_time"] = None
    prediction = Prediction(policy=policy, model=model, **fields)

    if iterations is None and not prediction.converged:
        warn(
            f"the {prediction.model} model of {policy} did not converge: its residual is "
            f"{prediction.residual:.1e}",
            RuntimeWarning,
        )
    return prediction


def _read(demand: object, catalog: Catalog | None, fresh: bool) -> Demand:
    """The demand, with a warning if it was counted from a log in which few items repeat."""
    given = Demand.read(demand, catalog)
    if not fresh and (share := given.single_share) > MOSTLY_SINGLE:
        warn(
            f"{share:.0%} of the requests are for items that the log has only once. The model lets "
            "those come again, and so promises too many hits; use simulate, or for a similarity "
            f"cache set {option('fresh')}"
        )
    return given


def has_model(policy: Policy) -> bool:
    """Whether `predict` takes this policy."""
    is_batched = isinstance(policy, General) and not similarity.takes_batch(policy)
    return bool(_models(policy)) and not is_batched


def _models(policy: Policy) -> tuple[str, ...]:
    """The policy's models, the default first."""
    if (cache := as_cache(policy)) is None:
        return next((names for kind, names in LIST_MODELS.items() if isinstance(policy, kind)), ())
    if cache._rule is not None:
        return ()
    if cache.radius is None:
        return ("che", "fagin", "exact") if cache._is_lru else ()
    if cache._is_lru:
        return (*ITERATIVE, "lru-agg", "exact")
    return ITERATIVE if cache.capacity is None else ()


def _choose(policy: Policy, model: str | None, iterations: int | None) -> str:
    """The model to run, if the policy has it."""
    name = type(policy).__name__
    if not (models := _models(policy)):
        if type(policy) is Cache:
            name = (
                f"{policy}, only of caches without a rule that have either LRU over items and no "
                "ttl, or a radius and no capacity"
            )
        elif getattr(policy, "unit", None) == "bytes":
            name += " with unit='bytes'"
        raise ValueError(f"predict has no model of {name}; use simulate")
    model = models[0] if model is None else _checks.choice(f"model for {name}", model, models)
    if iterations is not None and model not in ITERATIVE:
        raise ValueError(f"iterations does not apply to the {model} model, got {iterations}")
    return model
