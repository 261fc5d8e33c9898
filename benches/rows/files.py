"""From a file in the page cache to a miss ratio."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import Contest, row
from libcachesim_peer import oracle_reader, scratch, tuned, write_oracle_general
from workloads import zipf_requests

CAPACITY = 10_000


def spread(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """The same requests under ids spread over 63 bits, as hashed keys are."""
    return np.random.default_rng(0).integers(2**63, size=1_000_000)[keys]


def write_csv(keys: NDArray[np.int64]) -> Path:
    import pyarrow.csv

    path = scratch("trace.csv")
    columns = {"time": np.arange(len(keys)) // 100, "id": keys, "size": np.ones_like(keys)}
    pyarrow.csv.write_csv(pyarrow.table(columns), path)
    return path


def csv_reader(path: Path) -> Callable[[], Any]:
    import libcachesim

    options = libcachesim.ReaderInitParam(delimiter=",")
    options.has_header = options.has_header_set = True
    options.obj_id_is_num = options.obj_id_is_num_set = True
    options.time_field, options.obj_id_field, options.obj_size_field = 1, 2, 3
    return lambda: libcachesim.TraceReader(str(path), libcachesim.TraceType.CSV_TRACE, options)


def from_file(policy: str, read: Callable[..., Any], path: Path, size: float) -> Contest:
    def ours(threads: int) -> float:
        requests = read(path, threads=threads)
        return 1 - sc.simulate(getattr(sc, policy)(CAPACITY), requests, threads=threads).hit_ratio

    if size < 1:
        return Contest(ours)
    peer = tuned(policy, CAPACITY, (csv_reader if path.suffix == ".csv" else oracle_reader)(path))
    agree = functools.partial(np.allclose, rtol=0, atol=0.5e-7)
    return Contest(ours, lambda _: peer(CAPACITY), agree)


@row("LRU, 10M requests streamed from oracleGeneral, capacity 10k", "libcachesim")
def file_lru_oracle(size: float) -> Contest:
    return from_file("LRU", sc.stream_trace, write_oracle_general(zipf_requests(size)), size)


@row("The same, with 63-bit ids", "libcachesim")
def file_lru_spread(size: float) -> Contest:
    path = write_oracle_general(spread(zipf_requests(size)))
    return from_file("LRU", sc.stream_trace, path, size)


@row("LRU, 10M requests read whole from oracleGeneral", "libcachesim")
def file_lru_whole(size: float) -> Contest:
    return from_file("LRU", sc.read_trace, write_oracle_general(zipf_requests(size)), size)


@row("LRU, 10M requests streamed from CSV", "libcachesim")
def file_lru_csv(size: float) -> Contest:
    return from_file("LRU", sc.stream_trace, write_csv(zipf_requests(size)), size)


@row("Belady, 10M requests streamed from oracleGeneral", "libcachesim")
def file_belady(size: float) -> Contest:
    return from_file("Belady", sc.stream_trace, write_oracle_general(zipf_requests(size)), size)


@row("The same, read whole", "libcachesim")
def file_belady_whole(size: float) -> Contest:
    return from_file("Belady", sc.read_trace, write_oracle_general(zipf_requests(size)), size)


@row("LRU at four capacities, 200M requests over 1M 63-bit ids, from zstd")
def file_long_stream(size: float) -> Contest:
    import pyarrow

    keys = spread(np.concatenate([np.arange(1_000_000), zipf_requests(0.4)]))
    frame = pyarrow.compress(write_oracle_general(keys).read_bytes(), "zstd", asbytes=True)
    path = scratch("long.oracleGeneral.zst")
    with path.open("wb") as file:
        file.writelines([frame] * round(40 * size))
    policies = [sc.LRU(10**power) for power in range(3, 7)]
    return Contest(
        lambda threads: sc.sweep(policies, sc.stream_trace(path, threads=threads), threads=threads)
    )
