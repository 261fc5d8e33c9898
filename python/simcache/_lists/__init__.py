"""List-based and layered caches, and Markovian arrivals."""

from simcache._lists.arrivals import MarkovArrivals
from simcache._lists.layers import (
    LayerAllocation,
    LayeredBelady,
    LayeredLFU,
    LayeredLRU,
    allocate_layers,
)
from simcache._lists.models import transient
from simcache._lists.policies import HLRU, LRUm

__all__ = [
    "HLRU",
    "LRUm",
    "LayerAllocation",
    "LayeredBelady",
    "LayeredLFU",
    "LayeredLRU",
    "MarkovArrivals",
    "allocate_layers",
    "transient",
]
