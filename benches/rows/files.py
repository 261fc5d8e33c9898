"""From a file to a miss count: Zipf(1) requests over a million items, in the page cache."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import simcache as sc
from harness import Contest, row

REQUESTS, ITEMS, CAPACITY = 10_000_000, 1_000_000, 10_000
PEER = "libcachesim, best `hashpower`"
RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def _records(requests: int, hashed: bool = False) -> np.ndarray:
    """oracleGeneral records. Hashed ids are spread over 63 bits, as in the published traces."""
    items = sc.generate(sc.zipf(ITEMS, 1.0), requests).items
    rng = np.random.default_rng(0)
    records = np.zeros(requests, RECORD)
    records["time"], records["size"], records["next"] = np.arange(requests) // 100, 1, -1
    records["id"] = (rng.integers(2**63, size=ITEMS) if hashed else rng.permutation(ITEMS))[items]
    order = np.sort(items << 32 | np.arange(requests)) & (2**32 - 1)
    repeats = items[order[1:]] == items[order[:-1]]
    records["next"][order[:-1][repeats]] = order[1:][repeats] + 1
    return records


def _write(records: np.ndarray, path: Path) -> None:
    if path.suffix == ".csv":
        import pyarrow
        import pyarrow.csv

        table = pyarrow.table({name: records[name].copy() for name in ("time", "id", "size")})
        pyarrow.csv.write_csv(table, path)
    else:
        records.tofile(path)


def _peer(policy: str, path: Path, requests: int) -> Callable[[int], int]:
    """libcachesim's replay, under the `hashpower` that is fastest on the start of the file."""
    import libcachesim

    def misses(hashpower: int, count: int = -1) -> int:
        options, kind = libcachesim.ReaderInitParam(ignore_obj_size=True), "ORACLE_GENERAL_TRACE"
        if path.suffix == ".csv":
            kind, options.delimiter = "CSV_TRACE", ","
            options.has_header = options.has_header_set = True
            options.obj_id_is_num = options.obj_id_is_num_set = True
            options.time_field, options.obj_id_field, options.obj_size_field = 1, 2, 3
        reader = libcachesim.TraceReader(str(path), getattr(libcachesim.TraceType, kind), options)
        cache = getattr(libcachesim, policy)(CAPACITY, hashpower=hashpower)
        return round(cache.process_trace(reader, 0, count)[0] * requests)

    def duration(hashpower: int) -> float:
        start = time.process_time()
        misses(hashpower, requests // 20)
        return time.process_time() - start

    best = min(range(14, 20), key=duration)
    return lambda _: misses(best)


def _contest(
    size: float, policy: str, name: str, read: Callable[..., Any], hashed: bool = False
) -> Contest:
    folder, requests = tempfile.TemporaryDirectory(), int(REQUESTS * size)
    _write(_records(requests, hashed), Path(folder.name, name))

    def ours(threads: int) -> int:
        trace = read(Path(folder.name, name), threads=threads)
        return sc.simulate(getattr(sc, policy)(CAPACITY), trace, threads=threads).misses

    return Contest(ours, _peer(policy, Path(folder.name, name), requests) if size == 1 else None)


@row("LRU, 10M requests streamed from oracleGeneral", PEER, "5x")
def file_lru_oracle(size: float) -> Contest:
    return _contest(size, "LRU", "zipf.oracleGeneral", sc.stream_trace)


@row("The same with 63-bit ids", PEER, "5x")
def file_lru_hashed(size: float) -> Contest:
    return _contest(size, "LRU", "zipf.oracleGeneral", sc.stream_trace, hashed=True)


@row("LRU, 10M requests read whole from oracleGeneral", PEER, "5x")
def file_lru_whole(size: float) -> Contest:
    return _contest(size, "LRU", "zipf.oracleGeneral", sc.read_trace)


@row("LRU, 10M requests streamed from CSV", PEER, "5x")
def file_lru_csv(size: float) -> Contest:
    return _contest(size, "LRU", "zipf.csv", sc.stream_trace)


@row("Belady, 10M requests from oracleGeneral", PEER, "5x")
def file_belady(size: float) -> Contest:
    return _contest(size, "Belady", "zipf.oracleGeneral", sc.read_trace)


@row("LRU at four capacities, 200M requests over 1M 63-bit ids from a .zst file", aim="300 MB")
def file_long_stream(size: float) -> Contest:
    import pyarrow

    folder, part = tempfile.TemporaryDirectory(), _records(REQUESTS // 2, hashed=True)
    part["id"][:ITEMS] = np.random.default_rng(0).integers(2**63, size=ITEMS)
    frame = pyarrow.compress(part.tobytes(), "zstd", asbytes=True)
    with Path(folder.name, "long.oracleGeneral.zst").open("wb") as file:
        file.writelines([frame] * round(40 * size))
    policies = [sc.LRU(10**power) for power in range(3, 7)]

    def ours(threads: int) -> Any:
        chunks = sc.stream_trace(Path(folder.name, "long.oracleGeneral.zst"), threads=threads)
        return sc.sweep(policies, chunks, threads=threads)

    return Contest(ours)
