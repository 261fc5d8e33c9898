"""What a cache will do, before you deploy it.

`simulate` and `sweep` replay requests, `predict` computes hit ratios from a popularity, `tune`
picks a capacity and a radius, and `place` fills a network of caches.
"""

import importlib as _importlib
import typing as _typing

from simcache._native import InputError as InputError, __version__ as __version__

_EXPORTS = {
    "_catalog": ("Catalog", "Neighbors"),
    "_network": ("Network",),
    "_workload.trace": ("Trace",),
    "_workload.arrivals": ("MarkovArrivals",),
    "_workload.generate": ("generate",),
    "_workload.popularity": ("gaussian", "hotspots", "zipf"),
    "_files.catalogs": ("read_catalog",),
    "_files.traces": ("read_trace", "stream_trace"),
    "_embedding.embed": ("embed",),
    "_chats.log": ("ChatLog", "read_log"),
    "_policy.base": ("Policy",),
    "_policy.acceptance": ("PowerLaw",),
    "_policy.general": ("Cache",),
    "_policy.exact": ("FIFO", "LRU", "Belady"),
    "_policy.similarity": ("RTTL", "RndLRU", "SimLRU"),
    "_policy.lists": ("HLRU", "LRUm"),
    "_policy.layered": ("LayeredBelady", "LayeredLFU", "LayeredLRU"),
    "_policy.network": ("LocalSwap", "NetDuel"),
    "_replay.runs": ("Run", "Sweep"),
    "_replay.simulate": ("Simulator", "simulate", "sweep"),
    "_replay.hindsight": ("Hindsight", "hindsight"),
    "_model.prediction": ("Prediction",),
    "_model.predict": ("predict",),
    "_model.lists": ("transient",),
    "_placement.coverage": ("Coverage", "max_coverage"),
    "_placement.discrete": ("Placement", "place", "price_placement"),
    "_placement.continuous": ("ContinuousPlacement", "continuous_placement"),
    "_placement.layers": ("LayerAllocation", "allocate_layers"),
    "_advice.advice": ("Advice",),
    "_advice.tune": ("tune",),
    "_forecast.forecast": ("Forecast", "forecast"),
}
"""Each module's public names. A module is loaded when one of them is first used."""
_SUBMODULES = ("diagnostics", "evictions", "plots", "presets", "rules")

if _typing.TYPE_CHECKING:
    from simcache import (
        diagnostics as diagnostics,
        evictions as evictions,
        plots as plots,
        presets as presets,
        rules as rules,
    )
    from simcache._advice.advice import Advice as Advice
    from simcache._advice.tune import tune as tune
    from simcache._catalog import Catalog as Catalog, Neighbors as Neighbors
    from simcache._chats.log import ChatLog as ChatLog, read_log as read_log
    from simcache._embedding.embed import embed as embed
    from simcache._files.catalogs import read_catalog as read_catalog
    from simcache._files.traces import read_trace as read_trace, stream_trace as stream_trace
    from simcache._forecast.forecast import Forecast as Forecast, forecast as forecast
    from simcache._model.lists import transient as transient
    from simcache._model.predict import predict as predict
    from simcache._model.prediction import Prediction as Prediction
    from simcache._network import Network as Network
    from simcache._placement.continuous import (
        ContinuousPlacement as ContinuousPlacement,
        continuous_placement as continuous_placement,
    )
    from simcache._placement.coverage import Coverage as Coverage, max_coverage as max_coverage
    from simcache._placement.discrete import (
        Placement as Placement,
        place as place,
        price_placement as price_placement,
    )
    from simcache._placement.layers import (
        LayerAllocation as LayerAllocation,
        allocate_layers as allocate_layers,
    )
    from simcache._policy.acceptance import PowerLaw as PowerLaw
    from simcache._policy.base import Policy as Policy
    from simcache._policy.exact import FIFO as FIFO, LRU as LRU, Belady as Belady
    from simcache._policy.general import Cache as Cache
    from simcache._policy.layered import (
        LayeredBelady as LayeredBelady,
        LayeredLFU as LayeredLFU,
        LayeredLRU as LayeredLRU,
    )
    from simcache._policy.lists import HLRU as HLRU, LRUm as LRUm
    from simcache._policy.network import LocalSwap as LocalSwap, NetDuel as NetDuel
    from simcache._policy.similarity import RTTL as RTTL, RndLRU as RndLRU, SimLRU as SimLRU
    from simcache._replay.hindsight import Hindsight as Hindsight, hindsight as hindsight
    from simcache._replay.runs import Run as Run, Sweep as Sweep
    from simcache._replay.simulate import (
        Simulator as Simulator,
        simulate as simulate,
        sweep as sweep,
    )
    from simcache._workload.arrivals import MarkovArrivals as MarkovArrivals
    from simcache._workload.generate import generate as generate
    from simcache._workload.popularity import (
        gaussian as gaussian,
        hotspots as hotspots,
        zipf as zipf,
    )
    from simcache._workload.trace import Trace as Trace
else:
    _HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
    __all__ = ["InputError", "__version__", *_HOMES]

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals().setdefault(name, value)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
