"""Checks of the arguments that the placement calls share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._placement.network import Network
from simcache._requests import Encoder
from simcache._trace import Trace


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    number = _checks.real(name, value, least=-np.inf, finite=True)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return number


def rates(demand: ArrayLike, network: Network) -> Floats:
    """A demand of shape (items,), which arrives at node 0, or (nodes, items)."""
    array = _checks.weights("demand", demand, 1, 2)
    if array.ndim == 2 and len(array) != len(network):
        raise ValueError(
            f"demand must have shape (items,) or ({len(network)}, items), a row for each node; "
            f"got {array.shape}"
        )
    return array


def counts(trace: Trace, catalog: Catalog, network: Network | None = None) -> Floats:
    """The requests for each item; also for each node, given a network and a trace with nodes."""
    trace, size = Encoder(catalog).whole(trace), len(catalog)
    if not len(trace):
        raise ValueError("the trace has no requests, so there is no demand to place items for")
    if (outside := (trace.items < 0) | (trace.items >= size)).any():
        raise ValueError(
            f"request {outside.argmax()} is for item {trace.items[outside.argmax()]}, outside the "
            f"catalog of {size} items"
        )
    cells = trace.items.astype(np.int64, copy=False)
    if network is None or trace.nodes is None:
        return np.bincount(cells, minlength=size).astype(np.float64)
    if (outside := trace.nodes >= len(network)).any():
        raise ValueError(
            f"request {outside.argmax()} arrives at node {trace.nodes[outside.argmax()]}, but the "
            f"network's nodes are 0 to {len(network) - 1}"
        )
    cells = trace.nodes.astype(np.int64) * size + cells
    return np.bincount(cells, minlength=len(network) * size).reshape(-1, size).astype(np.float64)
