"""Long logs of distinct queries: approximate search, and `tune` and `report` on top of it."""

from __future__ import annotations

import contextlib
import io
import sys
import tempfile
from collections import OrderedDict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import Contest, row
from rows.similarity import search_cache
from simcache._cli import main
from texts import embedded_definitions, variations

RADIUS = 0.25
HNSWLIB = "a cache on hnswlib"


def hnswlib_cache(vectors: NDArray[np.float32], capacity: int, radius: float) -> float:
    """The hit ratio of SIM-LRU on a graph index: M = 16, ef = 32 to search and 100 to build."""
    import hnswlib

    index = hnswlib.Index("cosine", vectors.shape[1])
    index.init_index(capacity, M=16, ef_construction=100, allow_replace_deleted=True)
    index.set_ef(32)
    index.set_num_threads(1)
    order: OrderedDict[int, None] = OrderedDict()
    hits = 0
    for item, query in enumerate(vectors):
        if order:
            [[nearest]], [[distance]] = index.knn_query(query)
            if distance <= radius:
                hits += 1
                order.move_to_end(int(nearest))
                continue
        if len(order) == capacity:
            index.mark_deleted(order.popitem(last=False)[0])
        index.add_items(query, item, replace_deleted=True)
        order[item] = None
    return hits / len(vectors)


def approximate_replay(vectors: NDArray[np.float32]) -> Contest:
    """Our hit ratio must be within 0.003 of the exact one."""
    policy, requests = sc.Cache(None, RADIUS), np.arange(len(vectors))

    def replay(threads: int, search: str = "approximate") -> float:
        catalog = sc.Catalog(vectors, "cosine", threads=threads)
        return sc.simulate(policy, requests, catalog, search=search, threads=threads).hit_ratio

    def agree(ours: float, theirs: float) -> bool:
        exact = replay(1, "exact")
        print(
            f"hit ratios: exact {exact:.4f}, ours {ours:.4f}, hnswlib {theirs:.4f}", file=sys.stderr
        )
        return abs(ours - exact) <= 0.003

    return Contest(replay, lambda _: hnswlib_cache(vectors, len(vectors), RADIUS), agree)


@row("Approximate replay, 140k definitions, no capacity", HNSWLIB)
def approximate_definitions(size: float) -> Contest:
    return approximate_replay(embedded_definitions(140_000)[: int(140_000 * size)])


@row("The same on 140k variations", HNSWLIB)
def approximate_variations(size: float) -> Contest:
    return approximate_replay(variations(1_000_000)[0][: int(140_000 * size)].copy())


@row("A whole tune, 1M variations, capacity 100k, at most 5% wrong hits", f"one pass of {HNSWLIB}")
def tune_a_million(size: float) -> Contest:
    """The peer is timed while its cache fills. Once it evicts, it is several times slower."""
    count = int(1_000_000 * size)
    vectors, labels = (column[:count] for column in variations(1_000_000))
    found, timed = [], count * 15 // 100

    def tuned(threads: int) -> float:
        catalog = sc.Catalog(vectors, "cosine", labels, threads=threads)
        goal = {"capacity": count // 10, "max_wrong": 0.05}
        found.append(sc.tune(np.arange(count), catalog, **goal, threads=threads))
        return found[-1].hit_ratio

    def peer(_: int) -> float:
        return hnswlib_cache(vectors[:timed], count // 10, found[-1].policy.radius)

    def agree(_: float, theirs: float) -> bool:
        catalog, policy = sc.Catalog(vectors[:timed], "cosine"), found[-1].policy
        ours = sc.simulate(policy, np.arange(timed), catalog, search="approximate").hit_ratio
        print(f"hit ratios: ours {ours:.4f}, hnswlib {theirs:.4f}", file=sys.stderr)
        return ours >= theirs - 0.003

    return Contest(tuned, peer, agree, peer_repeats=count / timed)


@row("simcache report, 100k variations")
def report_on_variations(size: float) -> Contest:
    count, folder = int(100_000 * size), tempfile.TemporaryDirectory()
    vectors, labels = (column[:count] for column in variations(1_000_000))
    for name, array in {"vectors": vectors, "labels": labels, "log": np.arange(count)}.items():
        np.save(Path(folder.name, name), array)

    def report(threads: int) -> None:
        words = "report log.npy --catalog vectors.npy --labels labels.npy --metric cosine --threads"
        with contextlib.chdir(folder.name), contextlib.redirect_stdout(io.StringIO()):
            if main([*words.split(), str(threads)]):
                raise RuntimeError("the report failed")

    return Contest(report)


@row("Exact SIM-LRU, 20k 1536-d queries, capacity 10k", "NumPy per request", grows=False)
def sim_lru_wide(_: float) -> Contest:
    """Six definitions side by side make a vector with many directions of some weight."""
    parts = embedded_definitions(140_000)[:120_000]
    parts = (parts / np.linalg.norm(parts, axis=1, keepdims=True)).reshape(20_000, 1536)
    rng = np.random.default_rng(0)
    noisy = parts[sc.generate(sc.zipf(len(parts), 0.5), len(parts)).items]
    noisy += 0.02 * rng.standard_normal(noisy.shape, np.float32)
    vectors = noisy / np.linalg.norm(noisy, axis=1, keepdims=True)

    def ours(threads: int) -> int:
        catalog, policy = sc.Catalog(vectors, "cosine", threads=threads), sc.SimLRU(10_000, 0.15)
        return sc.simulate(policy, np.arange(len(vectors)), catalog, threads=threads).hits

    return Contest(ours, lambda _: search_cache(vectors, 10_000, 0.15))
