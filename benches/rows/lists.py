"""List-based and layered caches: replay beside our own LRU, and the models beside line-solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import Contest, row

REPLAY = "10M requests, Zipf(0.8) over 100k items, room for 10k"
BESIDE_LRU = {"peer": "our LRU"}


def beside_lru(policy: sc.Policy, size: float) -> Contest:
    """Both replay the same items; the layered policies also read a version, 0 or 1 alike."""
    trace = sc.generate(np.outer(sc.zipf(100_000, 0.8), [1, 1]), int(10_000_000 * size))
    return Contest(
        ours=lambda threads: sc.simulate(policy, trace, threads=threads),
        peer=lambda threads: sc.simulate(sc.LRU(10_000), trace, threads=threads),
        agree=lambda ours, lru: ours.requests == lru.requests,
    )


@row(f"LRU(m), two lists: {REPLAY}", **BESIDE_LRU)
def lru_m_replay(size: float) -> Contest:
    return beside_lru(sc.LRUm([5000, 5000]), size)


@row(f"2-LRU: {REPLAY}", **BESIDE_LRU)
def h_lru_replay(size: float) -> Contest:
    return beside_lru(sc.HLRU(10_000, lists=2), size)


@row(f"Layered LRU, two layers: {REPLAY}", **BESIDE_LRU)
def layered_lru_replay(size: float) -> Contest:
    return beside_lru(sc.LayeredLRU(20_000, [1, 1]), size)


@row(f"Layered LFU, two layers: {REPLAY}", **BESIDE_LRU)
def layered_lfu_replay(size: float) -> Contest:
    return beside_lru(sc.LayeredLFU(20_000, [1, 1]), size)


def bursty(items: int) -> sc.MarkovArrivals:
    return sc.MarkovArrivals.hyperexponential(sc.zipf(items, 0.8), z=10, q=0.1)


def solve(policy: sc.Policy, demand: object, threads: int) -> sc.Prediction:
    guess = sc.predict(policy, demand, threads=threads)
    assert guess.converged
    return guess


@row("Draw 10M timed requests from two-phase arrivals over 1000 items")
def markov_generate(size: float) -> Contest:
    demand, requests = bursty(1000), int(10_000_000 * size)
    return Contest(lambda threads: sc.generate(demand, requests, threads=threads))


@row("The 18 models of Tables II and III of the 2016 paper", grows=False)
def list_model_tables(_: float) -> Contest:
    cases = [
        (policy, sc.MarkovArrivals.hyperexponential(sc.zipf(5 * size, 0.8), z=z, q=q))
        for size, q in [(20, 1), (200, 1), (200, 0.1)]
        for z in (2, 10)
        for policy in (sc.LRUm([size, size]), sc.HLRU(size, 2), sc.HLRU(size, 3))
    ]
    return Contest(lambda threads: [solve(*case, threads) for case in cases])


@row("LRU(m) model: 1M items, two phases, two lists")
def lru_m_model_large(size: float) -> Contest:
    items = int(1_000_000 * size)
    demand, policy = bursty(items), sc.LRUm([items // 10] * 2)
    return Contest(lambda threads: solve(policy, demand, threads))


@row("LRU(m) model: 1M items, independent requests, ten lists")
def lru_m_model_ten_lists(size: float) -> Contest:
    items = int(1_000_000 * size)
    demand, policy = sc.zipf(items, 0.8), sc.LRUm([items // 100] * 10)
    return Contest(lambda threads: solve(policy, demand, threads))


def beside_line_solver(
    demand: object, rates: NDArray[Any], solve_theirs: Callable[[list[int]], NDArray[Any]]
) -> Contest:
    return Contest(
        ours=lambda threads: solve(sc.LRUm([20, 20]), demand, threads).hit_ratio,
        peer=lambda _: 1 - rates @ solve_theirs([20, 20])[:, 0],
        agree=lambda ours, theirs: math.isclose(ours, theirs, rel_tol=1e-6),
    )


@row("LRU(20, 20) model: 100 items, independent requests", "line-solver", grows=False)
def lru_m_model_independent(_: float) -> Contest:
    from line_solver.api.cache import cache_ttl_hlru  # LRU(m), despite its name.

    popularity = sc.zipf(100, 0.8)
    return beside_line_solver(popularity, popularity, lambda m: cache_ttl_hlru(popularity, m))


@row("LRU(20, 20) model: 100 items, two phases", "line-solver", grows=False)
def lru_m_model_markov(_: float) -> Contest:
    from line_solver.api.cache import cache_ttl_lrum_map

    # line-solver starts from timers of 1, so the rates are scaled to put the answer near there.
    popularity = sc.zipf(100, 0.8)
    demand = sc.MarkovArrivals.hyperexponential(50 * popularity, z=2)
    d0, d1 = ([rate * matrix for rate in demand.popularity] for matrix in (demand.d0, demand.d1))
    return beside_line_solver(demand, popularity, lambda m: cache_ttl_lrum_map(d0, d1, m)[0])


@row("Transient of 3-LRU: 1M items, capacity 100k, until it settles")
def h_lru_transient(size: float) -> Contest:
    items = int(1_000_000 * size)
    demand, policy = sc.zipf(items, 0.8), sc.HLRU(items // 10, lists=3)
    times = np.geomspace(1, 1e12, 100)
    return Contest(lambda threads: sc.transient(policy, demand, times, threads=threads))


@row("Best static layered allocation: 1M items, three layers")
def layered_allocation(size: float) -> Contest:
    items, rng = int(1_000_000 * size), np.random.default_rng(0)
    demand = sc.zipf(items, 0.8)[:, None] * rng.dirichlet([1, 1, 1], items)
    sizes = rng.uniform(0.5, 2, (items, 3))
    policy = sc.LayeredLRU(sizes.sum() / 10, sizes)
    return Contest(lambda threads: sc.allocate_layers(policy, demand, threads=threads))
