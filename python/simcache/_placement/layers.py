"""The best static contents of a cache of layered items."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._checks import Integers
from simcache._policy.layered import Layered
from simcache._values import Result, public
from simcache._work import Progress, running
from simcache._workload.trace import Trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class LayerAllocation(Result):
    """A fixed choice of layers to cache.

    Attributes:
        layers: How many layers of each item are cached, from layer 0 up.
        hit_ratio: The share of requests that they serve.
        upper_bound: No fixed choice serves more. It equals `hit_ratio` when that is proved optimal.
    """

    layers: Integers
    hit_ratio: float
    upper_bound: float


def allocate_layers(
    policy: Layered,
    demand: ArrayLike | Trace,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> LayerAllocation:
    """Chooses the layers that a cache should hold for good, to serve the most requests.

    Args:
        policy: Any layered policy; only its capacity and layer sizes matter.
        demand: Rates of shape (items, versions) at any scale, or a trace with versions.
    """
    if not isinstance(policy, Layered):
        raise _checks.wrong_type("policy", "a layered policy, such as LayeredLRU", policy)
    with running("Allocating layers", threads, progress) as task:
        layers, hit_ratio, upper_bound = policy._layers().allocate(policy._demand(demand), task)
    return LayerAllocation(layers.astype(np.int64), hit_ratio, upper_bound)
