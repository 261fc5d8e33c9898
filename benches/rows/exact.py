"""LRU and Belady from memory."""

from __future__ import annotations

import numpy as np

import simcache as sc
from harness import Contest, row
from libcachesim_peer import oracle_reader, tuned, write_oracle_general
from workloads import zipf_requests

WORK = "10M Zipf(1) requests over 1M items"


def from_memory(policy: str, capacities: list[int], size: float) -> Contest:
    keys = zipf_requests(size)
    policies = [getattr(sc, policy)(capacity) for capacity in capacities]

    def ours(threads: int) -> list[float]:
        return [1 - run.hit_ratio for run in sc.sweep(policies, keys, threads=threads)]

    if size < 1:
        return Contest(ours)
    peer = tuned(
        policy, capacities[len(capacities) // 2], oracle_reader(write_oracle_general(keys))
    )
    sample = slice(len(capacities) // 20, None, 10)
    return Contest(
        ours,
        lambda _: [peer(capacity) for capacity in capacities[sample]],
        lambda a, b: np.allclose(a[sample], b, rtol=0, atol=0.5 / len(keys)),
        peer_repeats=len(capacities) / len(capacities[sample]),
    )


@row(f"LRU, {WORK}, capacity 10k", "libcachesim")
def lru_10k(size: float) -> Contest:
    return from_memory("LRU", [10_000], size)


@row("The same, capacity 100k", "libcachesim")
def lru_100k(size: float) -> Contest:
    return from_memory("LRU", [100_000], size)


@row(f"Belady, {WORK}, capacity 10k", "libcachesim")
def belady_10k(size: float) -> Contest:
    return from_memory("Belady", [10_000], size)


@row("The same, capacity 100k", "libcachesim")
def belady_100k(size: float) -> Contest:
    return from_memory("Belady", [100_000], size)


@row("LRU at 100 capacities from 1k to 100k", "100 libcachesim runs, 10 timed")
def lru_curve(size: float) -> Contest:
    return from_memory("LRU", list(range(1000, 100_001, 1000)), size)
