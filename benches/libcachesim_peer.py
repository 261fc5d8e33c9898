"""libcachesim at its best settings."""

from __future__ import annotations

import atexit
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def scratch(name: str) -> Path:
    """A path in a folder that is removed at exit."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return Path(folder) / name


def write_oracle_general(keys: NDArray[np.int64]) -> Path:
    """The requests, with unit sizes, in libcachesim's fastest format."""
    records = np.zeros(
        len(keys), [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")]
    )
    records["id"], records["size"], records["next"] = keys, 1, -1
    order = np.argsort(keys, kind="stable")
    repeated = keys[order[1:]] == keys[order[:-1]]
    records["next"][order[:-1][repeated]] = order[1:][repeated] + 1
    path = scratch("trace.oracleGeneral.bin")
    records.tofile(path)
    return path


def oracle_reader(path: Path) -> Callable[[], Any]:
    import libcachesim

    return lambda: libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)


def tuned(policy: str, capacity: int, reader: Callable[[], Any]) -> Callable[[int], float]:
    """Returns the miss ratio at a capacity, with the `hashpower` that is fastest at `capacity`."""
    import libcachesim

    def run(size: int, hashpower: int, requests: int = -1) -> float:
        cache = getattr(libcachesim, policy)(size, hashpower=hashpower)
        return cache.process_trace(reader(), 0, requests)[0]

    def seconds(spare: int) -> float:
        start = time.process_time()
        run(capacity, capacity.bit_length() + spare, 2_000_000)
        return time.process_time() - start

    spare = min(range(6), key=seconds)
    return lambda size: run(size, size.bit_length() + spare)
