"""The columns that a policy needs in a trace, and a check for parameters that have no effect."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

from simcache import evictions
from simcache._policy.acceptance import PowerLaw
from simcache._policy.base import Policy
from simcache._policy.general import as_cache
from simcache._reading import warn


def needed_roles(policy: Policy) -> list[str]:
    """The columns on whose values the policy's hits depend, each by the name of its role."""
    cache = as_cache(policy)
    needs = {
        "time": cache is not None and cache._expires,
        "size": getattr(policy, "unit", None) == "bytes",
        "version": hasattr(policy, "layer_sizes"),
        "node": hasattr(policy, "network"),
        "cost": cache is not None and isinstance(cache._eviction, evictions.GDSF),
    }
    return [role for role, is_needed in needs.items() if is_needed]


def in_trace_time(policy: Policy, per_second: float) -> Policy:
    """A policy whose ttl is in seconds, for a trace with that many units of time in a second.

    Scaling the ttl keeps every comparison of whole times exact, which dividing those would not.
    """
    if per_second == 1 or (ttl := getattr(policy, "ttl", None)) is None:
        return policy
    changes: dict[str, Any] = {"ttl": float(f"{ttl * per_second:.15g}")}
    return dataclasses.replace(policy, **changes)


def warn_of_idle_q(policies: Iterable[Policy]) -> None:
    """Warns, once, of a power law that accepts whatever the radius lets through."""
    for cache in filter(None, map(as_cache, policies)):
        if isinstance(cache.accept, PowerLaw) and cache.accept.exponent and 0 < cache._radius <= 1:
            warn(
                f"{cache.accept} accepts every item within a distance of 1, so it refuses nothing "
                f"within the radius {cache._radius:g}; give a function that falls over such "
                f"distances, such as lambda d: 1 - d / {cache._radius:g}"
            )
            return
