"""The 2024 paper's equations, written out as they stand there, for small catalogs."""

import itertools

import numpy as np
from scipy.optimize import brentq

import simcache as sc


def small_case(seed, items=25, soft=True):
    """A policy, a popularity with some zeros, and a catalog, which for odd seeds is asymmetric."""
    random = np.random.default_rng(seed)
    points = random.random((items, 2)) * 5
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    if seed % 2:
        matrix *= random.uniform(0.7, 1.3, matrix.shape)
    popularity = random.exponential(size=items) * (np.arange(items) % 7 != 3)
    capacity = int(random.integers(2, 4))
    policy = sc.RndLRU(capacity, 1.8) if soft else sc.SimLRU(capacity, 1.2)
    return policy, popularity / popularity.sum(), sc.Catalog.from_distances(matrix)


def offers(policy, catalog):
    """For each item, its neighbours and their acceptance probabilities, itself first."""
    lists, q = catalog.neighbors(policy.radius), getattr(policy, "q", np.ones_like)
    spans = [slice(*ends) for ends in itertools.pairwise(lists.indptr)]
    return [list(zip(lists.indices[at], q(lists.distances[at]), strict=True)) for at in spans]


def none_cached(occupancy, entries):
    return np.prod([1 - occupancy[item] for item, _ in entries])


def hit_probability(occupancy, lists):
    """Equation (28)."""
    return np.array([
        sum(q * occupancy[m] * none_cached(occupancy, near[:k]) for k, (m, q) in enumerate(near))
        for near in lists
    ])  # fmt: skip


def g_map(occupancy, rates, lists, capacity):
    """G(o) and the characteristic time: equations (25), (26), (29) and (34)."""
    insertion, refresh = np.zeros_like(rates), np.zeros_like(rates)
    for n, near in enumerate(lists):
        insertion[n] = rates[n] * none_cached(occupancy, near[1:])
        for k, (m, q) in enumerate(near):
            insertion[n] += rates[n] * (1 - q) * occupancy[m] * none_cached(occupancy, near[1:k])
            refresh[m] += rates[n] * q * none_cached(occupancy, near[:k])

    def g(time):
        odds = insertion * np.expm1(refresh * time) / np.maximum(refresh, 1e-300)
        return odds / (1 + odds)

    time = brentq(lambda time: g(time).sum() - capacity, 0, 600, xtol=1e-14)
    return g(time), time


def algorithm_2(rates, lists, capacity, iterations, damping):
    """The occupancies and the last characteristic time."""
    time = brentq(lambda time: -np.expm1(-rates * time).sum() - capacity, 0, 600, xtol=1e-14)
    occupancy = -np.expm1(-rates * time)
    for _ in range(iterations):
        image, time = g_map(occupancy, rates, lists, capacity)
        occupancy = (1 - damping) * image + damping * occupancy
    return occupancy, time
