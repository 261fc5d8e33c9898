"""Draws traces from a demand."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._work import Progress, running
from simcache._workload.arrivals import MarkovArrivals
from simcache._workload.trace import Trace


def generate(
    demand: ArrayLike | MarkovArrivals,
    requests: int,
    seed: int = 0,
    *,
    per_node: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Trace:
    """Draws `requests` requests. The same seed gives the same trace on any machine.

    Args:
        demand: A popularity at any scale, from which requests are drawn independently. With shape
            (items, versions) it is the demand for layered items, and the trace has versions.
            `MarkovArrivals` give a trace with times, which starts in their stationary state.
        requests: The length of the trace.
        seed: Seeds the draw.
        per_node: Reads `demand` as (nodes, items), as `place` does; the trace then has nodes.
    """
    requests, seed = _checks.integer("requests", requests), _checks.seed(seed)
    dimensions = (2,) if _checks.flag("per_node", per_node) else (1, 2)
    if isinstance(demand, MarkovArrivals):
        if per_node:
            raise ValueError("per_node needs demand of shape (nodes, items), got MarkovArrivals")
        with running("Drawing requests", threads, progress) as task:
            return demand._draw(requests, seed, task)
    popularity = _checks.weights("demand", demand, *dimensions)
    keys = np.empty(requests, np.int64)
    with running("Drawing requests", threads, progress) as task:
        _native.generate(popularity.ravel(), seed, keys.view(np.uint64), task)
    if popularity.ndim == 1:
        return Trace(keys)._as_rows()
    rows, columns = np.divmod(keys, popularity.shape[1])
    return (Trace(columns, nodes=rows) if per_node else Trace(rows, versions=columns))._as_rows()
