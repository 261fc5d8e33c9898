"""Declares and measures benchmark rows. `run.py` prints them."""

from __future__ import annotations

import ctypes
import gc
import operator
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


class UnavailableError(Exception):
    """A row cannot run here, for the reason given."""


@dataclass(frozen=True)
class Contest:
    """One piece of work, set up and ready to be timed. Each side is given a number of threads."""

    ours: Callable[[int], Any]
    peer: Callable[[int], Any] | None = None
    agree: Callable[[Any, Any], bool] = operator.eq
    """Whether our result and the peer's are equal, or equally good."""
    per: float = 1.0
    """Times are divided by this, for work that is repeated inside one call."""
    peer_repeats: float = 1.0
    """The peer's time is multiplied by this, where it is run on a sample of the work."""


@dataclass(frozen=True)
class Row:
    """A line of the table. `setup` takes the size as a share of the full one."""

    setup: Callable[[float], Contest]
    work: str
    peer: str
    grows: bool


ROWS: dict[str, Row] = {}


def row(
    work: str, peer: str = "", grows: bool = True, name: str | None = None
) -> Callable[[Callable[[float], Contest]], Callable[[float], Contest]]:
    """Registers a row, by default under its function's name. With `grows` a tenth runs too."""

    def register(setup: Callable[[float], Contest]) -> Callable[[float], Contest]:
        ROWS[name or setup.__name__] = Row(setup, work, peer, grows)
        return setup

    return register


def data(name: str) -> Path:
    """The path of a real data set, or of a file in one. They are not part of the project."""
    if not (folder := os.environ.get("SIMCACHE_DATA")):
        raise UnavailableError(f"needs {name}: set SIMCACHE_DATA, as docs/data.md describes")
    if not (path := Path(folder, name)).exists():
        raise UnavailableError(f"needs {path}, which docs/data.md describes")
    return path


def measure(row: Row, threads: int) -> dict[str, float]:
    """The row's best times in seconds, and our peak memory in bytes.

    Each side runs up to nine times in two seconds, or three times in fifteen. The sides take turns,
    so that a slow spell of the machine falls on all of them.
    """
    from threadpoolctl import threadpool_limits

    contest = row.setup(1.0)
    sides = {"ours": contest.ours}
    if contest.peer is not None:
        sides["peer"] = contest.peer
    if row.grows:
        sides["tenth"] = row.setup(0.1).ours

    times: dict[str, list[float]] = {side: [] for side in sides}
    figures, results = {}, {}
    before = _reset_peak_memory()
    for _ in range(9):
        for side, call in sides.items():
            if sum(times[side]) < (15 if len(times[side]) < 3 else 2):
                with threadpool_limits(threads):
                    start = time.perf_counter()
                    results[side] = call(threads)
                    times[side].append(time.perf_counter() - start)
            figures.setdefault("memory", _memory("VmHWM") - before)

    figures |= {side: min(runs) / contest.per for side, runs in times.items()}
    if contest.peer is not None:
        figures["peer"] *= contest.peer_repeats
        if not contest.agree(results["ours"], results["peer"]):
            raise AssertionError(f"results differ: ours {results['ours']}, not {results['peer']}")
    return figures


def _reset_peak_memory() -> float:
    """Has the peak start from the resident memory of now, and returns that. NaN but on Linux."""
    try:
        gc.collect()
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError, TypeError):
        return float("nan")
    return _memory("VmRSS")


def _memory(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.findall(rf"{field}:\s*(\d+)", status.read_text() if status.exists() else "")
    return 1024.0 * int(found[0]) if found else float("nan")
