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
    peer_is_parallel: bool = False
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
    aim: str
    grows: bool


ROWS: dict[str, Row] = {}


def row(
    work: str, peer: str = "", aim: str = "", grows: bool = True, name: str | None = None
) -> Callable[[Callable[[float], Contest]], Callable[[float], Contest]]:
    """Registers a row, by default under its function's name. With `grows` a tenth runs too."""

    def register(setup: Callable[[float], Contest]) -> Callable[[float], Contest]:
        ROWS[name or setup.__name__] = Row(setup, work, peer, aim, grows)
        return setup

    return register


def data(name: str) -> Path:
    """The path of a real data set, or of a file in one. They are not part of the project."""
    if not (folder := os.environ.get("SIMCACHE_DATA")):
        raise UnavailableError(f"needs {name}: set SIMCACHE_DATA, as docs/data.md describes")
    if not (path := Path(folder, name)).exists():
        raise UnavailableError(f"needs {path}, which docs/data.md describes")
    return path


def measure(row: Row) -> dict[str, float]:
    """The row's best times in seconds, and our peak memory in bytes."""
    contest = row.setup(1.0)
    figures = {"memory": _peak_memory(lambda: contest.ours(2))}
    sides = {f"ours{threads}": (contest.ours, threads) for threads in (1, 2)}
    if contest.peer is not None:
        sides |= {f"peer{n}": (contest.peer, n) for n in (1, 2)[: 1 + contest.peer_is_parallel]}
    if row.grows:
        sides["tenth"] = (row.setup(0.1).ours, 1)

    times, results = _best_times(sides)
    for side, seconds in times.items():
        is_peer = side.startswith("peer")
        figures[side] = seconds / contest.per * (contest.peer_repeats if is_peer else 1)
        if is_peer and not contest.agree(results["ours1"], results[side]):
            raise AssertionError(f"results differ: ours {results['ours1']}, not {results[side]}")
    if row.grows:
        figures["growth"] = figures["ours1"] / figures["tenth"]
    return figures


def _best_times(
    sides: dict[str, tuple[Callable[[int], Any], int]],
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each side's least time and its result: of nine runs in two seconds, or of three in fifteen.

    The sides take turns, so that a slow spell of the machine falls on all of them.
    """
    from threadpoolctl import threadpool_limits

    times: dict[str, list[float]] = {side: [] for side in sides}
    results = {}
    for _ in range(9):
        for side, (call, threads) in sides.items():
            if sum(times[side]) < (15 if len(times[side]) < 3 else 2):
                with threadpool_limits(threads):
                    start = time.perf_counter()
                    results[side] = call(threads)
                    times[side].append(time.perf_counter() - start)
    return {side: min(runs) for side, runs in times.items()}, results


def _peak_memory(call: Callable[[], Any]) -> float:
    """How far the call raises resident memory above what its inputs take. Linux only."""

    def status(field: str) -> float:
        found = re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
        return 1024.0 * int(found[0])

    try:
        gc.collect()
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError, TypeError):
        return float("nan")
    before = status("VmRSS")
    call()
    return status("VmHWM") - before
