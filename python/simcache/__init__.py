"""What a cache will do, before you deploy it.

`simulate` and `sweep` replay requests, `predict` computes hit ratios from a popularity, `tune`
picks a capacity and a radius, and `place` fills a network of caches.
"""

import importlib as _importlib
import typing as _typing

from simcache._advice import Advice, tune
from simcache._catalog import Catalog, Neighbors
from simcache._files import read_catalog, read_trace, stream_trace
from simcache._generate import generate
from simcache._lists import (
    HLRU,
    LayerAllocation,
    LayeredBelady,
    LayeredLFU,
    LayeredLRU,
    LRUm,
    MarkovArrivals,
    allocate_layers,
    transient,
)
from simcache._models import Prediction, predict
from simcache._native import InputError, __version__
from simcache._placement import (
    ContinuousPlacement,
    Coverage,
    LocalSwap,
    NetDuel,
    Network,
    Placement,
    continuous_placement,
    max_coverage,
    place,
    price_placement,
)
from simcache._policies import FIFO, LRU, RTTL, Belady, Policy, PowerLaw, RndLRU, SimLRU
from simcache._popularity import gaussian, hotspots, zipf
from simcache._replay import Simulator, simulate, sweep
from simcache._runs import Run, Sweep
from simcache._trace import Trace

__all__ = [
    "FIFO",
    "HLRU",
    "LRU",
    "RTTL",
    "Advice",
    "Belady",
    "Catalog",
    "ContinuousPlacement",
    "Coverage",
    "InputError",
    "LRUm",
    "LayerAllocation",
    "LayeredBelady",
    "LayeredLFU",
    "LayeredLRU",
    "LocalSwap",
    "MarkovArrivals",
    "Neighbors",
    "NetDuel",
    "Network",
    "Placement",
    "Policy",
    "PowerLaw",
    "Prediction",
    "RndLRU",
    "Run",
    "SimLRU",
    "Simulator",
    "Sweep",
    "Trace",
    "__version__",
    "allocate_layers",
    "continuous_placement",
    "gaussian",
    "generate",
    "hotspots",
    "max_coverage",
    "place",
    "predict",
    "price_placement",
    "read_catalog",
    "read_trace",
    "simulate",
    "stream_trace",
    "sweep",
    "transient",
    "tune",
    "zipf",
]

# A pickle names a class by its module. This one is public, so that private ones may move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__

if _typing.TYPE_CHECKING:
    from simcache import diagnostics as diagnostics
    from simcache import plots as plots
    from simcache import presets as presets
else:

    def __getattr__(name: str) -> object:
        """Loads a submodule on first use, and with it SciPy or matplotlib."""
        if name in ("diagnostics", "plots", "presets"):
            return _importlib.import_module(f"simcache.{name}")
        raise AttributeError(f"module 'simcache' has no attribute {name!r}")
