"""The semantic caches that people run, as policies; and advice, as their settings.

Each product has its own unit for closeness. All use cosines, so the catalog's metric must be
"cosine". With d = 1 - cos, a cached item serves a request when:

    GPTCache   d <= 2 * (1 - similarity_threshold)
    RedisVL    d <= distance_threshold
    LangChain  d <= distance_threshold
    LiteLLM    d <= 1 - similarity_threshold
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from simcache import _checks, evictions
from simcache._advice.advice import Advice
from simcache._policy.base import Policy
from simcache._policy.general import Cache, General
from simcache._policy.needs import in_trace_time
from simcache._policy.similarity import RTTL, SimLRU
from simcache._reading import warn

__all__ = [
    "gptcache",
    "langchain_redis",
    "litellm",
    "redisvl",
    "to_gptcache",
    "to_langchain_redis",
    "to_litellm",
    "to_redisvl",
]

_GPTCACHE_SPAN = 2
"""The distance at GPTCache's similarity 0. It scores 1 - |u - v|^2 / 4, for unit vectors."""
_LITELLM_SPAN = 1
_LARGEST_DISTANCE = 2.0
_GPTCACHE_MAX_DEAD = 5000
_GPTCACHE_NEVER_LOOKS = 2
"""From this temperature up, GPTCache skips its cache."""
_GPTCACHE_EVICTIONS = {"LRU": "lru", "LFU": "lfu", "FIFO": "fifo", "RR": "random"}
_REDIS_LEAST_DISTANCE = 1e-6
"""Redis computes in float32, and so can find a vector a few times 1e-7 away from itself."""


@dataclass(frozen=True)
class _Lookup:
    """Accepts the nearest item as often as GPTCache looks for one."""

    chance: float

    def __call__(self, distances: object) -> float:
        return self.chance


def gptcache(
    max_size: int = 1000,
    similarity_threshold: float = 0.8,
    clean_size: int | None = None,
    eviction: str = "LRU",
    *,
    temperature: float | None = None,
) -> SimLRU | Cache:
    """GPTCache 0.1.44 with faiss and `SearchDistanceEvaluation`.

    The threshold t is not a cosine: it means cos >= 2t - 1, so the default is a cosine of 0.6.
    A full cache drops `clean_size` entries, by default a fifth, by "LRU", "LFU", "FIFO" or "RR".

    GPTCache takes dropped vectors out of its index only once they are over a tenth of it, or over
    5000. Until then a dead vector that is nearest hides the live ones, which this policy leaves
    out. So a smaller `clean_size` draws a warning: the real cache will have fewer hits.

    `temperature` is that of the requests, if they give one. A positive one skips the cache at
    random, and from 2 up always. Below that the policy is approximate, and a warning says how.
    """
    max_size = _checks.integer("max_size", max_size, 1)
    radius = _to_radius(similarity_threshold, _GPTCACHE_SPAN)
    eviction = _checks.instance("eviction", eviction, str).upper()
    name = _GPTCACHE_EVICTIONS[_checks.choice("eviction", eviction, _GPTCACHE_EVICTIONS)]
    batch = 0 if clean_size is None else _checks.integer("clean_size", clean_size, most=max_size)
    batch = batch or max(max_size // 5, 1)
    if batch < (least := _least_clean_size(max_size)):
        warn(
            f"with clean_size {batch}, under {least}, GPTCache keeps dead vectors that hide live "
            "ones, and will have fewer hits than this policy"
        )
    accept = None
    if temperature is not None:
        if (temperature := _checks.real("temperature", temperature)) >= _GPTCACHE_NEVER_LOOKS:
            return SimLRU(0, radius)
        _warn_of_temperature(temperature, name)
        accept = _Lookup(1 / (1 + math.exp(-1 / temperature))) if temperature else None
    if name == "lru" and accept is None:
        return SimLRU(max_size, radius, batch)
    return Cache(max_size, radius, eviction=name, accept=accept, evict_batch=batch)


def redisvl(distance_threshold: float = 0.1, ttl: float | None = None) -> RTTL:
    """RedisVL's `SemanticCache`. A hit resets the `ttl`; without one, nothing expires.

    `ttl` is in whole seconds, so the trace's times should be in seconds. A trace's scopes stand for
    a filter on a tag. Eviction under Redis's `maxmemory` is left out.
    """
    radius = _checks.real("distance_threshold", distance_threshold, most=_LARGEST_DISTANCE)
    if (lifetime := _lifetime(ttl)) < math.inf and not lifetime.is_integer():
        warn(f"RedisVL takes a ttl in whole seconds, and would refuse {lifetime:g}")
    return _on_redis(lifetime, radius, refresh=True)


def langchain_redis(distance_threshold: float = 0.2, ttl: float | None = None) -> RTTL:
    """LangChain's `RedisSemanticCache`, which is `redisvl` with another default threshold.

    This holds for one model with one set of parameters. With several, the cache finds the nearest
    entry of any of them and misses if that is another's, so it has fewer hits than scopes give.
    """
    return redisvl(distance_threshold, ttl)


def litellm(similarity_threshold: float, ttl: float | None = None) -> RTTL:
    """LiteLLM's `redis-semantic` cache: RedisVL at a distance of 1 - `similarity_threshold`.

    LiteLLM sets the `ttl` on each entry and not on the cache, so a hit does not reset it. It rounds
    the `ttl` down to whole seconds, and takes 0 for none.

    It searches only among entries with the same model, parameters, key, team and organisation, so
    give the trace those as its scopes. It embeds all messages joined, the system prompt included,
    and does not cache requests with over four messages.
    """
    radius = _to_radius(similarity_threshold, _LITELLM_SPAN)
    if (lifetime := _lifetime(ttl)) < math.inf and not lifetime.is_integer():
        whole = math.floor(lifetime)
        warn(f"LiteLLM takes a ttl in whole seconds, so {lifetime:g} means {whole or 'no ttl'}")
        lifetime = _lifetime(whole)
    return _on_redis(lifetime, radius, refresh=False)


def to_gptcache(advice: Advice | SimLRU | Cache) -> dict[str, Any]:
    """`max_size` and `clean_size` for `get_data_manager`, and `similarity_threshold` for `Config`.

    For a `Cache` whose eviction is LFU, FIFO or random, there is also `eviction`.

    GPTCache must drop many entries at once, and so holds fewer on average. For advice on a target
    hit ratio, `max_size` is therefore raised until a replay of the log reaches the target again.
    """
    policy = _policy(advice, _GPTCACHE_EVICTIONS.values())
    if (cache := policy._cache).capacity is None:
        raise ValueError(f"GPTCache has a capacity and no ttl, so it cannot be set to {policy}")

    def build(size: int) -> Cache:
        least = _least_clean_size(size)
        batch = cache.evict_batch if cache.evict_batch >= least else max(size // 5, least)
        return replace(cache, capacity=size, evict_batch=min(batch, size))

    size = _checks.integer("capacity", policy._capacity, 1)
    if isinstance(advice, Advice) and advice.target is not None:
        size = _match(advice, build, size, advice._log.distinct_items)
    [name] = (key for key, ours in _GPTCACHE_EVICTIONS.items() if _evicts_by(cache, ours))
    return {
        "max_size": size,
        "similarity_threshold": _to_similarity(policy._radius, _GPTCACHE_SPAN),
        "clean_size": build(size).evict_batch,
    } | ({} if name == "LRU" else {"eviction": name})


def to_redisvl(advice: Advice | SimLRU | RTTL | Cache) -> dict[str, Any]:
    """`distance_threshold` and `ttl` for `SemanticCache`.

    RedisVL has no capacity. For advice on a log with times, `ttl` is the fewest seconds at which
    a replay matches the advised hit ratio. Where there is no telling, it is None.
    The threshold is at least 1e-6, since Redis's rounding makes exact repeats miss a smaller one.
    """
    radius = min(max(_policy(advice)._radius, _REDIS_LEAST_DISTANCE), _LARGEST_DISTANCE)
    return {"distance_threshold": radius, "ttl": _ttl(advice, refresh=True)}


def to_langchain_redis(advice: Advice | SimLRU | RTTL | Cache) -> dict[str, Any]:
    """`distance_threshold` and `ttl` for `RedisSemanticCache`, which are those of `to_redisvl`."""
    return to_redisvl(advice)


def to_litellm(advice: Advice | SimLRU | RTTL | Cache) -> dict[str, Any]:
    """`similarity_threshold` and `ttl` for LiteLLM's cache, found as in `to_redisvl`."""
    radius = max(_policy(advice)._radius, _REDIS_LEAST_DISTANCE)
    if radius > _LITELLM_SPAN:
        raise ValueError(f"LiteLLM cannot be set to a radius over 1, got {radius:g}")
    threshold = _to_similarity(radius, _LITELLM_SPAN)
    return {"similarity_threshold": threshold, "ttl": _ttl(advice, refresh=False)}


def _warn_of_temperature(temperature: float, eviction: str) -> None:
    omissions = []
    if eviction in ("lru", "lfu"):
        omissions.append("counts a hit as a use of up to five matches")
    if temperature:
        omissions.append("skips the cache for exact repeats too, and serves any of five matches")
    if omissions:
        warn(f"with a temperature GPTCache {', '.join(omissions)}, which this policy leaves out")


def _on_redis(lifetime: float, radius: float, refresh: bool) -> RTTL:
    if radius < _REDIS_LEAST_DISTANCE:
        warn(
            f"Redis computes in float32, so at a distance under {_REDIS_LEAST_DISTANCE:g} it "
            "misses some exact repeats that this policy serves"
        )
    return RTTL(lifetime, radius, refresh=refresh)


def _evicts_by(cache: Cache, name: str) -> bool:
    return cache._eviction == evictions._BY_NAME[name]


def _to_radius(similarity: float, span: int) -> float:
    # In decimal, so that a threshold of 0.9 gives the radius 0.1 and not one just under it.
    threshold = _checks.real("similarity_threshold", similarity, most=1)
    return float(span * (1 - Decimal(repr(threshold))))


def _to_similarity(radius: float, span: int) -> float:
    return float(1 - Decimal(repr(min(radius, span))) / span)


def _least_clean_size(max_size: int) -> int:
    """The smallest batch that GPTCache purges at once. It counts the entry being inserted."""
    return min((max_size + 1) // 10, _GPTCACHE_MAX_DEAD) + 1


def _lifetime(ttl: float | None) -> float:
    """The products on Redis take a ttl of None or 0 to mean for ever."""
    return math.inf if ttl is None else _checks.real("ttl", ttl) or math.inf


def _policy(advice: object, names: Collection[str] = ("lru",)) -> General:
    """The cache, which must be like those of a product with these evictions."""
    if isinstance(advice, Advice):
        catalog = advice._log.catalog
        if (metric := None if catalog is None else catalog.metric) != "cosine":
            raise ValueError(f"these caches need advice for the cosine metric, got {metric!r}")
        advice = advice.policy
    if not isinstance(advice, General) or (cache := advice._cache)._is_exact:
        expected = "the result of tune, a SimLRU, an RTTL or a Cache with a radius"
        raise _checks.wrong_type("advice", expected, advice)
    if cache.accept is not None:
        name = "q" if cache._rule is None else "accept"
        raise ValueError(
            f"these caches accept anything within the radius, got {name}={cache.accept!r}"
        )
    is_offered = cache.unit == "items" and any(_evicts_by(cache, name) for name in names)
    if cache.capacity is not None and (cache._expires or not is_offered):
        offered = ", ".join(names).upper()
        raise ValueError(f"these caches have either {offered} over items or a ttl, got {advice}")
    return advice


def _ttl(advice: Advice | General, refresh: bool) -> int | None:
    if (cache := _policy(advice)._cache).ttl is not None and cache._expires:
        if cache.refresh != refresh or cache.ttl == 0:
            raise ValueError(f"this cache has refresh={refresh} and a positive ttl, got {advice}")
        return math.ceil(cache.ttl)
    times = advice._log.trace.times if isinstance(advice, Advice) else None
    if not isinstance(advice, Advice) or times is None or (times[1:] < times[:-1]).any():
        return None
    radius, per_second = _policy(advice)._radius, advice._log.trace._per_second
    span = (float(times[-1]) - float(times[0])) / per_second
    # An item lasts about as long as it takes misses to fill the cache.
    turnover = span * advice.policy._capacity / max(advice.simulation.misses, 1)
    longest = math.floor(span) + 1

    def build(seconds: int) -> Policy:
        return in_trace_time(RTTL(seconds, radius, None, refresh), per_second)

    return _match(advice, build, int(turnover), longest)


def _match(advice: Advice, build: Callable[[int], Policy], guess: int, most: int) -> int:
    """The smallest size at which another cache does what the advised one does."""
    goal = advice.hit_ratio
    return advice._log.smallest(build, lambda run: run.hit_ratio >= goal, guess, most)
