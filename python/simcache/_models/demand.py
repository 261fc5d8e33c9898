"""Turns the demand and the policy that a user gives into what the models take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._policies import RTTL, RndLRU, SimLRU, engine_q
from simcache._requests import Encoder, is_chunked
from simcache._trace import Trace

Similarity: TypeAlias = SimLRU | RndLRU | RTTL


@dataclass(frozen=True)
class Demand:
    """A popularity, and the trace from which it was counted, if any."""

    popularity: Floats
    trace: Trace | None = None

    @classmethod
    def read(cls, demand: Any, catalog: Catalog | None) -> Demand:
        """An array is a popularity, even one of integers; a trace or its chunks are counted."""
        if catalog is not None:
            _checks.instance("catalog", catalog, Catalog)
        listed = isinstance(demand, list | tuple) and not any(isinstance(x, Trace) for x in demand)
        if isinstance(demand, Trace) or (is_chunked(demand) and not listed):
            as_given = isinstance(demand, Trace) and catalog is None
            trace = demand if as_given else Encoder(catalog).whole(demand)
            if not len(trace):
                raise ValueError("demand must have at least one request, got an empty trace")
            return cls(trace.popularity(None if catalog is None else len(catalog)), trace)
        popularity = _checks.weights("demand", demand, 1)
        if catalog is not None and len(popularity) != len(catalog):
            integers = np.asarray(demand).dtype.kind in "iu"
            raise ValueError(
                f"demand has {len(popularity)} entries, but the catalog has {len(catalog)} items"
                + "; if these are requests, pass Trace(requests)" * integers
            )
        return cls(popularity)

    def fresh_items(self) -> NDArray[np.bool_]:
        """The items that stand for requests which never repeat: in a trace, those seen once."""
        if self.trace is None:
            return np.ones(len(self.popularity), bool)
        return np.asarray(self.popularity * len(self.trace) < 1.5)

    def requests_within(self, ttl: float) -> float:
        """The number of requests that arrive while a timer of length `ttl` runs."""
        if self.trace is None or self.trace.times is None:
            # Time is the request's index, and an item is gone at the moment its timer ends.
            return max(float(np.ceil(ttl)) - 1, 0.0)
        span = float(self.trace.times.max()) - float(self.trace.times.min())
        if span == 0:
            raise ValueError("the trace's times are all equal, so it has no request rate")
        return ttl / span * (len(self.trace) - 1)

    def problem(
        self, policy: Similarity, catalog: Catalog | None, work: _native.Work, fresh: bool = False
    ) -> _native.models.Problem:
        """This demand over the policy's neighbour lists."""
        if catalog is None:
            raise ValueError(f"{type(policy).__name__} needs a catalog")
        q = None if isinstance(policy, SimLRU) else engine_q(policy.q)
        marked = self.fresh_items() if fresh else None
        return _native.models.Problem(
            self.popularity, catalog._engine, policy.radius, q, marked, work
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
