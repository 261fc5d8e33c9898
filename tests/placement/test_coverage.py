import itertools
import pickle

import numpy as np
import pytest

import simcache as sc
from networks import SPACES, random_catalog


def covers(catalog, radius):
    items = np.arange(len(catalog))
    return catalog.distance(items[:, None], items) <= radius


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_lies_between_greedy_and_the_bound(space, seed):
    rng = np.random.default_rng(seed)
    catalog, capacity = random_catalog(rng, space, 4), 1 + seed
    popularity = rng.exponential(size=16) * (rng.random(16) < 0.8)
    radius = np.sort(catalog.distance(0, np.arange(16)))[2].clip(max=2)
    near = covers(catalog, radius)

    def share(items):
        return np.average(near[:, list(items)].any(axis=1), weights=popularity)

    best = sc.max_coverage(sc.SimLRU(capacity, radius), popularity, catalog)
    optimum = max(map(share, itertools.combinations(range(16), capacity)))
    assert best.hit_ratio == pytest.approx(share(best.items))
    assert best.hit_ratio - 1e-12 <= optimum <= best.upper_bound + 1e-12
    assert best.hit_ratio >= (1 - 1 / np.e) * best.upper_bound


@pytest.mark.parametrize("space", SPACES)
def test_lazy_greedy_and_its_bound_equal_the_plain_ones(space):
    rng = np.random.default_rng(0)
    catalog, popularity = random_catalog(rng, space, 14), rng.exponential(size=196)
    radius = np.sort(catalog.distance(0, np.arange(196)))[5]
    near, left = covers(catalog, radius), popularity / popularity.sum()
    items, bounds = [], [1]
    for _ in range(13):
        gains = left @ near
        bounds.append(1 - left.sum() + np.sort(gains)[-12:].sum())
        items.append(np.argmax(gains > gains.max() - 1e-13))
        left = left * ~near[:, items[-1]]

    best = sc.max_coverage(sc.SimLRU(12, radius), popularity, catalog)
    assert best.items.tolist() == items[:12]
    assert best.upper_bound == pytest.approx(min(bounds))


def test_reference_values(reference):
    catalog = sc.Catalog.grid(100)
    for case in reference["grid"]:
        policy = sc.SimLRU(case["capacity"], case["radius"])
        best = sc.max_coverage(policy, sc.hotspots(catalog, case["alpha"]), catalog)
        assert best.hit_ratio == pytest.approx(case["greedy_coverage"], abs=0.005)
        assert case["simulated_irm"] < best.hit_ratio <= best.upper_bound <= 1


@pytest.mark.parametrize(
    ("capacity", "radius", "popularity", "items", "hit_ratio"),
    [
        (0, 1, [1, 1, 1, 1], [], 0),
        (10**12, 0, [1, 2, 3, 4], [3, 0, 2], 1),
        (3, 0, [0, 0, 5, 0], [2], 1),
        (1, 0, [2, 2, 3, 3], [0], 0.4),
        (2, np.inf, [1, 2, 3, 4], [0], 1),
        (3, 0, [1e308, 1e308, 1, 0], [0, 2], 1),
    ],
)
def test_edge_cases(capacity, radius, popularity, items, hit_ratio):
    catalog = sc.Catalog([[0], [0], [5], [9]], "euclidean")
    best = sc.max_coverage(sc.SimLRU(capacity, radius), popularity, catalog)
    assert best.items.tolist() == items
    assert best.hit_ratio == best.upper_bound == pytest.approx(hit_ratio)


def test_a_trace_is_counted():
    catalog, policy = sc.Catalog.grid(3), sc.SimLRU(1, 0)
    best = sc.max_coverage(policy, sc.Trace([2, 5, 5]), catalog)
    assert best == sc.max_coverage(policy, [0, 0, 1, 0, 0, 2, 0, 0, 0], catalog)
    assert pickle.loads(pickle.dumps(best)) == best


def test_refusals():
    catalog = sc.Catalog.grid(2)
    with pytest.raises(TypeError, match="policy must be a SimLRU"):
        sc.max_coverage(sc.RndLRU(1, 1), np.ones(4), catalog)
    with pytest.raises(ValueError, match="popularity has 3 entries, but the catalog has 4"):
        sc.max_coverage(sc.SimLRU(1, 1), np.ones(3), catalog)
    with pytest.raises(ValueError, match="request 1 is for item 4"):
        sc.max_coverage(sc.SimLRU(1, 1), sc.Trace([0, 4]), catalog)
