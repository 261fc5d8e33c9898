"""Caches of layered items, in which version v of an item needs its layers 0 to v."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._checks import Floats, Integers
from simcache._native import lists as _engine
from simcache._policies import Policy
from simcache._trace import Trace
from simcache._values import Result, brief, read_only, same
from simcache._work import Progress, running


@dataclass(frozen=True, eq=False, repr=False)
class Layered(Policy):
    """A cache of layers. `layer_sizes` is (layers,) or (items, layers), in the capacity's unit."""

    capacity: float
    layer_sizes: ArrayLike

    def __post_init__(self) -> None:
        capacity = _checks.real("capacity", self.capacity, finite=True)
        sizes = _checks.numeric("layer_sizes", self.layer_sizes, 1, 2)
        self._set(
            capacity=int(capacity) if isinstance(self.capacity, numbers.Integral) else capacity,
            layer_sizes=read_only(np.array(sizes, np.float64, order="C")),
        )
        self._layers()  # The engine checks the sizes.

    def _layers(self) -> _engine.Layers:
        return _engine.Layers(self.capacity, np.asarray(self.layer_sizes))

    def _demand(self, demand: ArrayLike | Trace, items: int | None = None) -> Floats:
        """Demand of shape (items, versions), from an array or by counting a trace's requests."""
        *rows, versions = np.shape(self.layer_sizes)
        if isinstance(demand, Trace):
            demand = _count(demand, rows[0] if rows else items, versions)
        rates = _checks.weights("demand", demand, *((1, 2) if versions == 1 else (2,)))
        return rates.reshape(len(rates), -1)

    def _row(self) -> dict[str, Any]:
        return super()._row() | {"layer_sizes": brief(self.layer_sizes)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layered) or type(other) is not type(self):
            return NotImplemented
        return self.capacity == other.capacity and same(self.layer_sizes, other.layer_sizes)

    def __hash__(self) -> int:
        return hash((type(self), self.capacity, np.asarray(self.layer_sizes).tobytes()))

    def __repr__(self) -> str:
        name, sizes = type(self).__name__, brief(self.layer_sizes)
        return f"{name}(capacity={self.capacity}, layer_sizes={sizes})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.capacity, self.layer_sizes)


@dataclass(frozen=True, eq=False, repr=False)
class LayeredLRU(Layered):
    """Layered LRU (LLRU): evicts the layer needed least recently.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-lru"

    def _build(self) -> _native.Policy:
        return self._layers().lru()


@dataclass(frozen=True, eq=False, repr=False)
class LayeredLFU(Layered):
    """Evicts the layer needed least often so far: on a tie the higher, then the less recent.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-lfu"

    def _build(self) -> _native.Policy:
        return self._layers().lfu()


@dataclass(frozen=True, eq=False, repr=False)
class LayeredBelady(Layered):
    """Evicts the layer next needed farthest ahead, the higher on a tie. It needs the whole trace.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-belady"

    def _build(self) -> _native.Policy:
        return self._layers().belady()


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


def _count(trace: Trace, items: int | None, versions: int) -> Floats:
    """Each version's share of the requests of `trace`."""
    if trace.versions is None:
        if versions > 1:
            raise ValueError(f"items of {versions} layers need a trace with versions")
        return trace.popularity(items)
    if (highest := int(trace.versions.max(initial=0))) >= versions:
        raise ValueError(
            f"the trace asks for version {highest}, but layer_sizes has only versions 0 to "
            f"{versions - 1}"
        )
    rows = len(trace.popularity(items))
    # The popularity has a row per index, or else per distinct key.
    keys = (
        trace.items
        if trace.items.view(np.uint64).max(initial=0) < rows
        else np.unique(trace.items, return_inverse=True)[1]
    )
    cells = keys.astype(np.int64) * versions + trace.versions
    return np.bincount(cells, minlength=rows * versions).reshape(rows, versions) / max(
        len(trace), 1
    )
