"""Demand as models and placement take it: rates that were given, or counted from requests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._reading import warn
from simcache._workload.requests import Encoder, is_chunked
from simcache._workload.trace import Trace
from simcache._workload.unsupported import INSTEAD, refuse_or_warn, without

MIN_LENGTH_TO_WARN = 50
"""With fewer requests or weights than this, a warning about their pattern would be a guess."""
MOSTLY_SINGLE = 0.5
"""A warning is given if more than this share of the requests are for items requested only once."""


@dataclass(frozen=True)
class Demand:
    """A popularity, and the trace from which it was counted, if any."""

    popularity: Floats
    trace: Trace | None = None

    @classmethod
    def read(cls, demand: Any, catalog: Catalog | None, name: str = "demand") -> Demand:
        """An array is a popularity, even one of integers; a trace or its chunks are counted."""
        if (trace := as_trace(demand, catalog, name)) is not None:
            return cls(trace.popularity(catalog), trace)
        popularity = _checks.weights(name, demand, 1)
        are_integers = np.asarray(demand).dtype.kind in "iu"
        hint = "; if these are requests, pass Trace(requests)" if are_integers else ""
        check_length(name, len(popularity), catalog, hint)
        if _looks_like_requests(np.asarray(demand), catalog):
            warn(
                f"{name} is taken for a weight for each item, but it looks like requests; pass "
                "Trace(requests) for those, or floats if they are weights"
            )
        return cls(popularity)

    @property
    def single_share(self) -> float:
        """The share of a trace's requests that are the only ones for their items."""
        if self.trace is None or len(self.trace) < MIN_LENGTH_TO_WARN:
            return 0.0
        return float(self.popularity[self.fresh_items()].sum())

    def fresh_items(self) -> NDArray[np.bool_]:
        """The items that stand for requests which never repeat: in a trace, those seen once."""
        if self.trace is None:
            return np.ones(len(self.popularity), bool)
        return np.asarray(self.popularity * len(self.trace) < 1.5)

    def requests_within(self, ttl: float) -> float:
        """The number of requests that arrive while a timer of length `ttl` runs."""
        if self.trace is not None and ttl < np.inf:
            self.trace._require("times")
        if self.trace is None or self.trace.times is None:
            # Time is the request's index, and an item is gone at the moment its timer ends.
            return max(float(np.ceil(ttl)) - 1, 0.0)
        span = float(self.trace.times.max()) - float(self.trace.times.min())
        if span == 0:
            raise ValueError("the trace's times are all equal, so it has no request rate")
        return ttl / span * (len(self.trace) - 1)


def _looks_like_requests(values: NDArray[Any], catalog: Catalog | None) -> bool:
    """Whether integers are more like items than like their counts.

    Counts of a catalog's items have few distinct values. Without a catalog the order of the items
    means nothing, so counts come by rank and fall, while requests stay alike from start to end.
    """
    if values.dtype.kind not in "iu" or len(values) < MIN_LENGTH_TO_WARN:
        return False
    if catalog is not None:
        return bool(values.max() < len(values) and 4 * len(np.unique(values)) > len(values))
    early, late = (half.mean() for half in np.array_split(values, 2))
    return bool(early < 1.5 * late and (values[1:] > values[:-1]).any())


def as_trace(demand: Any, catalog: Catalog | None, name: str = "demand") -> Trace | None:
    """The requests to count, if `demand` is a trace or chunks of one."""
    if catalog is not None:
        _checks.instance("catalog", catalog, Catalog)
    is_rates = isinstance(demand, list | tuple) and not any(isinstance(x, Trace) for x in demand)
    if not isinstance(demand, Trace) and (is_rates or not is_chunked(demand)):
        return None
    as_given = isinstance(demand, Trace) and catalog is None
    trace: Trace = demand if as_given else Encoder(catalog).whole(demand)
    refuse_or_warn(trace, INSTEAD, "a count of each item's requests")
    trace = without(trace, INSTEAD)
    if not len(trace):
        raise ValueError(f"{name} must have at least one request, got an empty trace")
    return trace


def check_length(name: str, length: int, catalog: Catalog | None, hint: str = "") -> None:
    """Refuses a demand for another number of items than the catalog's."""
    if catalog is not None and length != len(catalog):
        raise ValueError(
            f"{name} has {length} entries, but the catalog has {len(catalog)} items{hint}"
        )


def count_by(
    trace: Trace, items: int | Catalog | None, column: NDArray[np.uint32] | None, width: int
) -> Floats:
    """The requests for each item, by their value in `column`, which is under `width`."""
    rows, length = trace._rows(items)
    cells = rows * width if column is None else rows * width + column
    return np.bincount(cells, minlength=length * width).reshape(length, width).astype(np.float64)
