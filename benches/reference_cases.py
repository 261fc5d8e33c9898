"""The cases of ../shared/reference.json, for which an independent simulation is known."""

from __future__ import annotations

import functools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import SHARED, UnavailableError, data


@dataclass(frozen=True)
class Case:
    """A cache and its demand."""

    name: str
    policy: sc.SimLRU | sc.RndLRU
    popularity: NDArray[np.float64]
    catalog: sc.Catalog

    @property
    def degree(self) -> float:
        """The mean number of neighbours."""
        return len(self.catalog.neighbors(self.policy.radius).indices) / len(self.catalog) - 1


def reference_cases() -> list[tuple[Case, dict[str, Any]]]:
    """Each case, with its reference values."""
    if not (path := SHARED / "reference.json").exists():
        raise UnavailableError("needs ../shared/reference.json")
    reference, cases = json.loads(path.read_text()), []
    grid = sc.Catalog.grid(100)
    for values in reference["grid"]:
        size, q = (values["capacity"], values["radius"]), values["q_exponent"]
        policy = sc.RndLRU(*size, sc.PowerLaw(q)) if q else sc.SimLRU(*size)
        cases.append((Case("grid", policy, sc.hotspots(grid, values["alpha"]), grid), values))
    for values in reference["vectors"]:
        policy = sc.SimLRU(values["capacity"], values["radius"])
        cases.append(
            (Case(values["data"], policy, *_load(values["data"], values["metric"])), values)
        )
    return cases


@functools.cache
def _load(name: str, metric: Any) -> tuple[NDArray[np.float64], sc.Catalog]:
    catalog = sc.read_catalog(data(f"{name}/embeddings.npy"), metric=metric)
    return sc.read_trace(data(f"{name}/requests.csv")).popularity(len(catalog)), catalog
