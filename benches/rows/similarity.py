"""SIM-LRU and radius search."""

from __future__ import annotations

from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import Contest, data, row
from workloads import queries


def walk_lists(requests: Any, indptr: Any, indices: Any, capacity: int) -> int:
    """SIM-LRU as one would write it for numba: walk the list, keep a linked list."""
    items = len(indptr) - 1
    cached = np.zeros(items, np.bool_)
    newer, older = np.full(items + 1, items, np.uint32), np.full(items + 1, items, np.uint32)
    ends, size, hits = np.uint32(items), 0, 0
    for request in requests:
        front, leaving = request, ends
        for entry in range(indptr[request], indptr[request + 1]):
            if cached[indices[entry]]:
                front = leaving = indices[entry]
                hits += 1
                break
        else:
            if size == capacity:
                leaving = newer[ends]
                cached[leaving] = False
            else:
                size += 1
            cached[request] = True
        if leaving != ends:
            older[newer[leaving]], newer[older[leaving]] = older[leaving], newer[leaving]
        older[front], newer[front] = older[ends], ends
        newer[older[ends]] = front
        older[ends] = front
    return hits


def on_lists(catalog: sc.Catalog, trace: sc.Trace, policy: sc.SimLRU) -> Contest:
    """Both sides are given the neighbour lists."""
    import numba

    lists, compiled = catalog.neighbors(policy.radius), numba.njit(walk_lists)
    arrays = [array.astype(np.uint32) for array in (trace.items, lists.indptr, lists.indices)]
    compiled(arrays[0][:1], *arrays[1:], 1)
    return Contest(
        ours=lambda threads: sc.simulate(policy, trace, catalog, threads=threads).hits,
        peer=lambda _: compiled(*arrays, policy.capacity),
    )


@row("SIM-LRU, 10M requests, grid radius 2, capacity 500", "numba loop")
def sim_lru_grid(size: float) -> Contest:
    grid = sc.Catalog.grid(100)
    return on_lists(grid, sc.generate(sc.hotspots(grid, 1.4), int(1e7 * size)), sc.SimLRU(500, 2))


@row("SIM-LRU, 10M requests, banking77 at mean degree 50, capacity 1000", "numba loop")
def sim_lru_degree_50(size: float) -> Contest:
    catalog = sc.Catalog(np.load(data("banking77/embeddings.npy")), "cosine")
    trace = sc.generate(np.ones(len(catalog)), int(1e7 * size))
    return on_lists(catalog, trace, sc.SimLRU(1000, 0.269))


def zipf_on_banking77(size: float) -> tuple[sc.Catalog, sc.Trace]:
    catalog = sc.Catalog(np.load(data("banking77/embeddings.npy")), "cosine")
    popularity = np.random.default_rng(0).permutation(sc.zipf(len(catalog), 0.8))
    return catalog, sc.generate(popularity, int(1e7 * size))


@row("SIM-LRU, 10M Zipf(0.8) requests, banking77 at mean degree 11, capacity 1000", "numba loop")
def sim_lru_degree_11(size: float) -> Contest:
    return on_lists(*zipf_on_banking77(size), sc.SimLRU(1000, 0.15))


@row("The same at mean degree 7", "numba loop")
def sim_lru_degree_7(size: float) -> Contest:
    return on_lists(*zipf_on_banking77(size), sc.SimLRU(1000, 0.12))


@row("The same at mean degree 2", "numba loop")
def sim_lru_degree_2(size: float) -> Contest:
    return on_lists(*zipf_on_banking77(size), sc.SimLRU(1000, 0.05))


def search_cache(vectors: NDArray[np.float32], capacity: int, radius: float) -> int:
    """SIM-LRU with one matrix-vector product per request, rechecked so that the hits are equal."""
    cached = np.zeros((capacity, vectors.shape[1]), np.float32)
    order: OrderedDict[int, None] = OrderedDict()
    hits = 0
    for query in vectors:
        if order:
            scores = cached[: len(order)] @ query
            slot = int(scores.argmax())
            distance = 1 - scores[slot]
            if abs(distance - radius) < 1e-5:
                a, b = cached[slot].astype(float), query.astype(float)
                distance = 1 - a @ b / np.sqrt((a @ a) * (b @ b))
            if distance <= radius:
                hits += 1
                order.move_to_end(slot)
                continue
        slot = order.popitem(last=False)[0] if len(order) == capacity else len(order)
        cached[slot], order[slot] = query, None
    return hits


def on_distinct(count: int, capacity: int) -> Contest:
    vectors, policy = queries(count, topics=20 * capacity), sc.SimLRU(capacity, 0.15)

    def ours(threads: int) -> int:
        catalog = sc.Catalog(vectors, "cosine", threads=threads)
        return sc.simulate(policy, np.arange(count), catalog, threads=threads).hits

    return Contest(ours, lambda _: search_cache(vectors, capacity, 0.15))


@row("SIM-LRU, 200k distinct 384-d queries, capacity 1k", "NumPy per request")
def sim_lru_distinct_1k(size: float) -> Contest:
    return on_distinct(int(200_000 * size), 1000)


@row("SIM-LRU, 40k distinct 384-d queries, capacity 10k", "NumPy per request", grows=False)
def sim_lru_distinct_10k(size: float) -> Contest:
    return on_distinct(int(40_000 * size), 10_000)


def all_pairs(vectors: NDArray[Any], radius: float) -> Contest:
    import faiss

    unit = vectors.astype(np.float32)
    faiss.normalize_L2(unit)

    def ours(threads: int) -> int:
        catalog = sc.Catalog(vectors, "cosine", threads=threads)
        return len(catalog.neighbors(radius, threads=threads).indices)

    def peer(threads: int) -> int:
        faiss.omp_set_num_threads(threads)
        index = faiss.IndexFlatIP(unit.shape[1])
        index.add(unit)
        return len(index.range_search(unit, 1 - radius)[2])

    # faiss decides in float32, so a pair on the boundary can differ.
    return Contest(ours, peer, lambda a, b: abs(a - b) <= 1e-4 * a)


@row("All pairs in radius, 20k x 384", "faiss `range_search`")
def pairs_synthetic(size: float) -> Contest:
    return all_pairs(queries(int(20_000 * size), topics=5000), 0.15)


@row("All pairs in radius 0.15, banking77", "faiss `range_search`", grows=False)
def pairs_banking77(_: float) -> Contest:
    return all_pairs(np.load(data("banking77/embeddings.npy")), 0.15)


@row("All pairs in radius, 1M points in the plane, mean degree 12", "SciPy `cKDTree`")
def pairs_plane(size: float) -> Contest:
    from scipy.spatial import cKDTree

    count = int(1_000_000 * size)
    points, radius = np.random.default_rng(0).random((count, 2)), (12 / np.pi / count) ** 0.5

    def ours(threads: int) -> int:
        catalog = sc.Catalog(points, "euclidean", threads=threads)
        return (len(catalog.neighbors(radius, threads=threads).indices) - count) // 2

    return Contest(ours, lambda _: len(cKDTree(points).query_pairs(radius, output_type="ndarray")))


@row("A sweep of 16 SIM-LRU caches, 5M requests each")
def sweep_on_two_threads(size: float) -> Contest:
    grid = sc.Catalog.grid(100)
    trace = sc.generate(sc.hotspots(grid, 1.4), int(5e6 * size))
    policies = [sc.SimLRU(c, r) for r in (1, 2) for c in range(100, 900, 100)]
    return Contest(lambda threads: sc.sweep(policies, trace, grid, threads=threads))
