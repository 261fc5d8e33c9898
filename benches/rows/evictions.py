"""Every eviction, as an exact cache and as a similarity cache, and one written in Python."""

from __future__ import annotations

import functools
from collections import OrderedDict

import numpy as np

import simcache as sc
from harness import Contest, row
from libcachesim_peer import oracle_reader, tuned, write_oracle_general
from rows.similarity import zipf_on_banking77
from workloads import zipf_requests

CAPACITY = 10_000
PEERS = {
    "fifo": ("FIFO", 0),
    "random": ("Random", 0.005),
    "lfu": ("LFU", 0),
    "lrfu": ("LFU", 0.05),
    "clock": ("Clock", 0),
    "sieve": ("Sieve", 0),
    "slru": ("SLRU", 0),
    "2q": ("TwoQ", 0),
    "arc": ("ARC", 0),
    "lirs": ("LIRS", 0.005),
    "s3-fifo": ("S3FIFO", 0),
    "w-tinylfu": ("WTinyLFU", 0.05),
    "gdsf": ("GDSF", 0.005),
}
"""libcachesim's name, and how far the miss ratios may differ. It has no LRFU, so LFU stands in."""


def streamed(policy: sc.Cache, peer: str, tolerance: float, size: float) -> Contest:
    path = write_oracle_general(zipf_requests(size))

    def ours(threads: int) -> float:
        requests = sc.stream_trace(path, threads=threads)
        return 1 - sc.simulate(policy, requests, threads=threads).hit_ratio

    theirs = tuned(peer, CAPACITY, oracle_reader(path))
    agree = functools.partial(np.allclose, rtol=0, atol=tolerance + 0.5e-7)
    return Contest(ours, lambda _: theirs(CAPACITY), agree)


def similar(eviction: str, size: float) -> Contest:
    catalog, trace = zipf_on_banking77(size)

    def replay(name: str, threads: int) -> sc.Run:
        return sc.simulate(sc.Cache(1000, 0.15, eviction=name), trace, catalog, threads=threads)

    ours, peer = (functools.partial(replay, name) for name in (eviction, "lru"))
    return Contest(ours, peer, lambda a, b: a.requests == b.requests)


@row("lru by bytes", "libcachesim", grows=False)
def eviction_exact_lru_bytes(size: float) -> Contest:
    return streamed(sc.Cache(CAPACITY, unit="bytes"), "LRU", 0, size)


for name, (peer, tolerance) in PEERS.items():
    setup = functools.partial(streamed, sc.Cache(CAPACITY, eviction=name), peer, tolerance)
    row(name, f"libcachesim's {peer}", grows=False, name=f"eviction_exact_{name}")(setup)
for name in PEERS:
    setup = functools.partial(similar, name)
    row(f"{name} at degree 11", "our SIM-LRU", grows=False, name=f"eviction_similar_{name}")(setup)


class PythonLru:
    def __init__(self, _: object) -> None:
        self.order: OrderedDict[int, None] = OrderedDict()

    def insert(self, item: int) -> None:
        self.order[item] = None

    def hit(self, item: int) -> None:
        self.order.move_to_end(item)

    def evict(self) -> int:
        return self.order.popitem(last=False)[0]

    def remove(self, item: int) -> None:
        del self.order[item]


@row("LRU written in Python, 1M of those requests", "libcachesim's `PluginCache`", grows=False)
def eviction_in_python(size: float) -> Contest:
    import libcachesim

    path, policy = (
        write_oracle_general(zipf_requests(size / 10)),
        sc.Cache(CAPACITY, eviction=PythonLru),
    )

    def ours(threads: int) -> float:
        requests = sc.stream_trace(path, threads=threads)
        return 1 - sc.simulate(policy, requests, threads=threads).hit_ratio

    def plugin(_: int) -> float:
        cache = libcachesim.PluginCache(
            CAPACITY,
            cache_init_hook=lambda _: OrderedDict(),
            cache_hit_hook=lambda order, request: order.move_to_end(request.obj_id),
            cache_miss_hook=lambda order, request: order.setdefault(request.obj_id),
            cache_eviction_hook=lambda order, _: order.popitem(last=False)[0],
            cache_remove_hook=lambda order, item: order.pop(item, None),
            cache_free_hook=lambda order: order.clear(),
            hashpower=16,
        )
        return cache.process_trace(oracle_reader(path)())[0]

    return Contest(ours, plugin, functools.partial(np.allclose, rtol=0, atol=0.5e-6))
