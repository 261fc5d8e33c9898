"""Slow, literal versions of what the engine does fast."""

import math

import numpy as np


def distance_matrix(vectors, metric):
    x = np.asarray(vectors, np.float64)
    if metric == "cosine":
        dots = (x[:, None] * x[None]).sum(axis=2)
        squares = dots.diagonal()
        return np.clip(1 - dots / np.sqrt(np.outer(squares, squares)), 0, 2)
    gaps = np.abs(x[:, None] - x[None])
    return gaps.sum(axis=2) if metric == "manhattan" else np.sqrt((gaps**2).sum(axis=2))


def neighbor_lists(matrix, radius):
    """Self first, then by distance, then by index."""
    lists = []
    for item, row in enumerate(matrix):
        near = [
            other for other in np.flatnonzero((row <= radius) & (row < math.inf)) if other != item
        ]
        lists.append([item, *sorted(near, key=lambda other: (row[other], other))])
    return lists


def splitmix(seed):
    """The engine's generator, SplitMix64."""
    mask = 2**64 - 1
    while True:
        seed = (seed + 0x9E3779B97F4A7C15) & mask
        z = ((seed ^ seed >> 30) * 0xBF58476D1CE4E5B9) & mask
        z = ((z ^ z >> 27) * 0x94D049BB133111EB) & mask
        yield z ^ z >> 31


def uniforms(seed):
    return ((bits >> 11) / 2**53 for bits in splitmix(seed))


def _server(request, cached, matrix, radius, q, coin):
    """The closest cached item if the request accepts it, else -1."""
    if request in cached:
        return request
    closest = min(cached, key=lambda item: (matrix[request, item], item), default=None)
    if closest is None or matrix[request, closest] > radius or math.isinf(matrix[request, closest]):
        return -1
    chance = 1 if q is None else q(np.array([matrix[request, closest]]))[0]
    return closest if chance >= 1 or next(coin) < chance else -1


def rnd_lru(requests, matrix, capacity, radius, q=None, seed=0, evict_batch=1):
    """Algorithm 1 of the 2024 paper. Yields the serving item and the list after each request."""
    cache, coin = [], uniforms(seed)
    for request in requests:
        server = _server(request, cache, matrix, radius, q, coin)
        if server >= 0:
            cache.remove(server)
            cache.insert(0, server)
        elif capacity:
            if len(cache) == capacity:
                del cache[-evict_batch:]
            cache.insert(0, request)
        yield server, list(cache)


def r_ttl(requests, times, matrix, ttl, radius, q=None, seed=0, refresh=True):
    """Algorithm 3 of the 2024 paper. Yields the serving item, and the cache before and after."""
    timers, coin, previous = np.zeros(len(matrix)), uniforms(seed), 0
    for request, time in zip(requests, times, strict=True):
        timers, previous = np.maximum(timers - (time - previous), 0), time
        before = np.flatnonzero(timers).tolist()
        server = _server(request, before, matrix, radius, q, coin)
        if server < 0:
            timers[request] = ttl
        elif refresh:
            timers[server] = ttl
        yield server, before, np.flatnonzero(timers).tolist()


def exact(rule, requests, capacity, sizes=None):
    """LRU, FIFO or Belady. Yields whether each request hits, and the cache after it."""
    cache = {}
    for now, request in enumerate(requests):
        hit, size = request in cache, 1 if sizes is None else sizes[now]
        if hit and rule == "lru":
            cache[request] = cache.pop(request)
        elif not hit and size <= capacity:
            while sum(cache.values()) + size > capacity:
                ahead = [*requests[now:], *cache]
                del cache[max(cache, key=ahead.index) if rule == "belady" else next(iter(cache))]
            cache[request] = size
        yield hit, list(reversed(cache))
