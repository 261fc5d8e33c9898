"""What the machine can do at best, against which the other rows are judged."""

from __future__ import annotations

from typing import Any

import numpy as np

from harness import Contest, row
from libcachesim_peer import scratch
from workloads import zipf_requests

BYTES = 240_000_000
"""The size of 10M requests, in oracleGeneral and as columns."""


@row("10 billion multiply-adds in NumPy's float32 matrix product", grows=False)
def machine_arithmetic(_: float) -> Contest:
    left, right = np.ones((2500, 2000), np.float32), np.ones((2000, 2000), np.float32)
    return Contest(lambda _: left @ right)


def split_by_coin(coins: Any, heads: Any, tails: Any) -> int:
    """Each side has work of its own, so that the compiler keeps the branch."""
    total = 0
    for coin in coins:
        if coin:
            heads[0] += 1
        else:
            tails[0] ^= total
            total += tails[1]
    return total


@row("10M mispredicted branches, in numba", grows=False)
def machine_branches(_: float) -> Contest:
    import numba

    coins = np.random.default_rng(0).integers(2, size=20_000_000, dtype=np.uint8)
    compiled, sides = numba.njit(split_by_coin), (np.ones(2, np.int32), np.ones(2, np.int64))
    return Contest(lambda _: compiled(coins, *sides))


def swap_stamps(requests: Any, stamps: Any) -> int:
    total = 0
    for now, request in enumerate(requests):
        total += stamps[request]
        stamps[request] = now
    return total


@row("Updating a table entry for each of 10M Zipf(1) requests over 1M items, in numba", grows=False)
def machine_table(_: float) -> Contest:
    import numba

    requests, stamps = zipf_requests(1).view(np.uint64), np.zeros(1_000_000, np.uint32)
    compiled = numba.njit(swap_stamps)
    return Contest(lambda _: compiled(requests, stamps))


@row("Reading 240 MB from the page cache", grows=False)
def machine_file(_: float) -> Contest:
    path, block = scratch("bytes"), bytearray(1 << 17)
    path.write_bytes(bytes(BYTES))

    def read(_: int) -> None:
        with path.open("rb", buffering=0) as file:
            while file.readinto(block):
                pass

    return Contest(read)


@row("Filling 240 MB of new memory", grows=False)
def machine_pages(_: float) -> Contest:
    return Contest(lambda _: np.ones(BYTES // 8).size)
