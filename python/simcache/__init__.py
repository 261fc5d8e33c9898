"""What a cache will do, before you deploy it.

`simulate` and `sweep` replay requests, `predict` computes hit ratios from a popularity, `tune`
picks a capacity and a radius, and `place` fills a network of caches.
"""

import importlib
from types import ModuleType

from simcache._advice import *  # noqa: F403
from simcache._catalog import Catalog, Neighbors
from simcache._files import *  # noqa: F403
from simcache._generate import generate
from simcache._lists import *  # noqa: F403
from simcache._models import *  # noqa: F403
from simcache._native import InputError, __version__
from simcache._placement import *  # noqa: F403
from simcache._policies import FIFO, LRU, RTTL, Belady, Policy, PowerLaw, RndLRU, SimLRU
from simcache._popularity import gaussian, hotspots, zipf
from simcache._replay import Simulator, simulate, sweep
from simcache._runs import Run, Sweep
from simcache._trace import Trace

__all__ = [
    "FIFO",
    "LRU",
    "RTTL",
    "Belady",
    "Catalog",
    "InputError",
    "Neighbors",
    "Policy",
    "PowerLaw",
    "RndLRU",
    "Run",
    "SimLRU",
    "Simulator",
    "Sweep",
    "Trace",
    "__version__",
    "gaussian",
    "generate",
    "hotspots",
    "simulate",
    "sweep",
    "zipf",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("diagnostics", "plots", "presets"):
        return importlib.import_module(f"simcache.{name}")
    raise AttributeError(f"module 'simcache' has no attribute {name!r}")
