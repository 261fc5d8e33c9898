"""The cases of tests/reference, for which an independent simulation is known."""

from __future__ import annotations

import functools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import data

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"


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


def reference_cases() -> Iterator[tuple[Case, dict[str, Any]]]:
    """Each case, with its reference values. The grids come first, and need no data set."""
    grid = sc.Catalog.grid(100)
    for values in json.loads((REFERENCE / "grid.json").read_text()):
        size, q = (values["capacity"], values["radius"]), values["q_exponent"]
        policy = sc.RndLRU(*size, sc.PowerLaw(q)) if q else sc.SimLRU(*size)
        yield Case("grid", policy, sc.hotspots(grid, values["alpha"]), grid), values
    for values in json.loads((REFERENCE / "vectors.json").read_text()):
        policy = sc.SimLRU(values["capacity"], values["radius"])
        yield Case(values["data"], policy, *_load(values["data"], values["metric"])), values


@functools.cache
def _load(name: str, metric: Any) -> tuple[NDArray[np.float64], sc.Catalog]:
    catalog = sc.read_catalog(data(f"{name}/embeddings.npy"), metric=metric)
    return sc.read_trace(data(f"{name}/requests.csv")).popularity(len(catalog)), catalog
