"""The analytic models of similarity caches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import simcache as sc
from harness import Contest, row
from reference_cases import reference_cases

ITERATIONS = 50


def sweep_lists(occupancy: Any, rates: Any, indptr: Any, indices: Any) -> tuple[Any, Any]:
    """RND-TTL's insertion and refresh rates for SIM-LRU, as one would write them for numba."""
    insertion, refresh = np.empty_like(rates), rates.copy()
    for item in range(len(rates)):
        rate, none_nearer = rates[item] * (1 - occupancy[item]), 1.0
        for entry in range(indptr[item] + 1, indptr[item + 1]):
            refresh[indices[entry]] += rate * none_nearer
            none_nearer *= 1 - occupancy[indices[entry]]
        insertion[item] = rates[item] * none_nearer
    return insertion, refresh


@row("One RND-TTL iteration, grid radius 2", "numba and SciPy's root finder", grows=False)
def rnd_ttl_iteration(_: float) -> Contest:
    import numba
    from scipy.optimize import brentq

    grid, policy = sc.Catalog.grid(100), sc.SimLRU(500, 2)
    rates, lists, sweep = sc.hotspots(grid, 1.4), grid.neighbors(2), numba.njit(sweep_lists)
    arrays = rates, lists.indptr.astype(np.uint32), lists.indices.astype(np.uint32)
    sweep(rates, *arrays)

    def image(time: float, ratio: Any, refresh: Any) -> Any:
        odds = ratio * np.expm1(refresh * time)
        return odds / (1 + odds)

    def peer(_: int) -> float:
        time = brentq(lambda time: -np.expm1(-rates * time).sum() - 500, 500, 5000)
        occupancy = -np.expm1(-rates * time)
        for _ in range(ITERATIONS):
            insertion, refresh = sweep(occupancy, *arrays)
            both = insertion / refresh, refresh
            # The last time gives a tight bracket.
            time = brentq(lambda *at: image(*at).sum() - 500, time / 2, time * 2, both)
            occupancy = (occupancy + image(time, *both)) / 2
        return 1 - sweep(occupancy, *arrays)[0] @ (1 - occupancy)

    def ours(threads: int) -> float:
        return sc.predict(policy, rates, grid, "rnd-ttl", ITERATIONS, threads=threads).hit_ratio

    return Contest(ours, peer, agree=lambda a, b: abs(a - b) < 1e-9, per=ITERATIONS)


def against_replay(name: str, radius: float, capacity: int) -> Callable[[float], Contest]:
    """A default prediction of a reference case. Both sides are given the neighbour lists."""

    def setup(_: float) -> Contest:
        policy = sc.SimLRU(capacity, radius)
        case = next(c for c, _ in reference_cases() if (c.name, c.policy) == (name, policy))
        case.catalog.neighbors(radius)
        trace = sc.generate(case.popularity, 10**7)
        return Contest(
            lambda threads: sc.predict(policy, case.popularity, case.catalog, threads=threads),
            lambda _: sc.simulate(policy, trace, case.catalog, threads=1),
            agree=lambda guess, run: abs(guess.hit_ratio / run.hit_ratio - 1) < 0.015,
        )

    setup.__name__ = f"predict_{name}_{radius}"
    return setup


# The reference cases that take the most iterations, at low degrees and at high ones.
for name, radius, capacity, degree in (
    ("grid", 1, 1000, 4),
    ("grid", 2, 1000, 12),
    ("movietweetings", 0.55, 300, 12),
    ("banking77", 0.25, 1000, 40),
    ("movietweetings", 0.7, 300, 59),
):
    work = f"Exclusion model, {name}, degree {degree}, capacity {capacity}"
    register = row(work, "our replay of 10M requests", grows=False)
    register(against_replay(name, radius, capacity))


@row("Exclusion model, 1M items at degree 12, with the radius search")
def predict_million(size: float) -> Contest:
    side = round(1000 * size**0.5)
    rates = np.random.default_rng(0).permutation(sc.zipf(side**2, 0.6))
    policy = sc.SimLRU(side**2 // 20, 2)
    return Contest(
        lambda threads: sc.predict(policy, rates, sc.Catalog.grid(side), threads=threads)
    )
