"""Caches of layered items, in which version v of an item needs its layers 0 to v."""

from __future__ import annotations

import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._native import lists as engine
from simcache._policy.base import ArrayPolicy
from simcache._values import public, read_only
from simcache._workload.demand import as_trace, check_length, count_by


@dataclass(frozen=True, eq=False, repr=False)
class Layered(ArrayPolicy):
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

    def _layers(self) -> engine.Layers:
        return engine.Layers(self.capacity, np.asarray(self.layer_sizes))

    def _demand(self, demand: object, catalog: Catalog | None = None) -> Floats:
        """Demand of shape (items, versions), from an array or by counting a trace's requests."""
        *rows, versions = np.shape(self.layer_sizes)
        if (trace := as_trace(demand, catalog)) is None:
            rates = _checks.weights("demand", demand, *((1, 2) if versions == 1 else (2,)))
            check_length("demand", len(rates), catalog)
            return rates.reshape(len(rates), -1)
        if trace.versions is None and versions > 1:
            raise ValueError(f"items of {versions} layers need a trace with versions")
        if trace.versions is not None and (highest := trace.versions.max()) >= versions:
            raise ValueError(
                f"the trace asks for version {highest}, but layer_sizes has only versions 0 to "
                f"{versions - 1}"
            )
        return count_by(trace, rows[0] if rows else catalog, trace.versions, versions)


@public
@dataclass(frozen=True, eq=False, repr=False)
class LayeredLRU(Layered):
    """Layered LRU (LLRU): evicts the layer needed least recently.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-lru"

    def _build(self) -> _native.Policy:
        return self._layers().lru()


@public
@dataclass(frozen=True, eq=False, repr=False)
class LayeredLFU(Layered):
    """Evicts the layer needed least often so far: on a tie the higher, then the less recent.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-lfu"

    def _build(self) -> _native.Policy:
        return self._layers().lfu()


@public
@dataclass(frozen=True, eq=False, repr=False)
class LayeredBelady(Layered):
    """Evicts the layer next needed farthest ahead, the higher on a tie. It needs the whole trace.

    Version v of an item needs layers 0 to v. `layer_sizes` has shape (layers,) or (items, layers).
    """

    _name = "layered-belady"

    def _build(self) -> _native.Policy:
        return self._layers().belady()
