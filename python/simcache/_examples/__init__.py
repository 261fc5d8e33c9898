"""Workloads that stand in for files, so that every command runs with no data at hand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from simcache._catalog import Catalog
from simcache._examples.queries import query_log
from simcache._workload.generate import generate
from simcache._workload.popularity import hotspots
from simcache._workload.trace import Trace


@dataclass(frozen=True)
class Example:
    """A catalog, requests for it, and settings worth trying."""

    catalog: Catalog
    trace: Trace
    capacities: tuple[int, ...]
    radius: float
    texts: NDArray[Any] | None = None


def _queries() -> Example:
    catalog, trace, texts = query_log()
    return Example(catalog, trace, (100, 300, 1000), 0.1, texts)


def _hotspots() -> Example:
    catalog = Catalog.grid(100)
    return Example(catalog, generate(hotspots(catalog, 1.4), 2_000_000), (100, 500, 1000), 2.0)


EXAMPLES: dict[str, Callable[[], Example]] = {"queries": _queries, "hotspots": _hotspots}
DEFAULT_EXAMPLE = "queries"
"""What `--example` means without a name."""
