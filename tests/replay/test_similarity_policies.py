"""SIM-LRU, RND-LRU and R-TTL, request by request, through both ways of searching."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import naive
import simcache as sc

pytestmark = pytest.mark.filterwarnings("ignore:radius .* all pairs")
searches = pytest.mark.parametrize("search", ["lists", "scan"])
acceptances = st.sampled_from([sc.PowerLaw(0), sc.PowerLaw(2), lambda d: 0.8 / (1 + d)])
radii = st.sampled_from([0, 0.3, 1, 1.5, 2, 4, math.inf])


@st.composite
def workloads(draw):
    """Small integer coordinates, so that ties and duplicates are common."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    items = draw(st.sampled_from([1, 2, 7, 20, 90]))
    kind = draw(st.sampled_from(["euclidean", "manhattan", "cosine", "given"]))
    if kind == "given":
        matrix = rng.choice([0, 1, 1.5, 2, 3, math.inf], (items, items))
        np.fill_diagonal(matrix, 0)
        catalog = sc.Catalog.from_distances(matrix)
    else:
        vectors = rng.integers(1, 5, (items, draw(st.sampled_from([1, 2, 3, 20]))))
        catalog, matrix = sc.Catalog(vectors, kind), naive.distance_matrix(vectors, kind)
    return catalog, matrix, rng.integers(0, items, draw(st.sampled_from([0, 1, 30, 300]))).tolist()


def occupancy(states, items):
    return [sum(item in state for state in states) / max(len(states), 1) for item in range(items)]


def test_sim_lru_by_hand():
    line = sc.Catalog([[0], [1], [2], [5], [9]], "euclidean", labels=list("aabcc"))
    # 1 lies between 0 and 2, and the tie goes to 0. That leaves 2 the least recent when 3 comes.
    run = sc.simulate(sc.SimLRU(2, 1), [0, 2, 1, 3, 2, 1, 3], line, record=True)
    assert run.served_by.tolist() == [-1, -1, 0, -1, -1, 2, 3]
    assert (run.exact_hits, run.approximate_hits, run.misses, run.wrong_hits) == (1, 2, 4, 1)
    assert run.mean_distance == pytest.approx(2 / 3)
    assert run.hit_probability.tolist() == [0, 1, 0, 0.5, 0]


def test_r_ttl_by_hand():
    line = sc.Catalog([[0], [1]], "euclidean")
    trace = sc.Trace([0, 1, 1, 0], times=[0, 4, 8, 13])
    refreshed = sc.simulate(sc.RTTL(5, 1), trace, line, record=True)
    fixed = sc.simulate(sc.RTTL(5, 1, refresh=False), trace, line, record=True)
    assert refreshed.served_by.tolist() == [-1, 0, 0, -1]
    assert fixed.served_by.tolist() == [-1, 0, -1, -1]


@searches
@given(workloads(), st.integers(0, 40), radii, st.integers(1, 4))
def test_sim_lru_follows_algorithm_1(search, workload, capacity, radius, batch):
    catalog, matrix, requests = workload
    steps = list(naive.rnd_lru(requests, matrix, capacity, radius, evict_batch=batch))
    cache = sc.Simulator(sc.SimLRU(capacity, radius, batch), catalog, record=True, search=search)
    cache.feed(requests)
    run, states = cache.result, [[], *(state for _, state in steps)]
    assert run.served_by.tolist() == [server for server, _ in steps]
    assert cache.contents.tolist() == states[-1]
    assert run.occupancy.tolist() == occupancy(states[:-1], len(catalog))
    distances = [matrix[r, s] for r, s in zip(requests, run.served_by, strict=True) if s >= 0]
    assert run.mean_distance == pytest.approx(sum(distances) / max(len(distances), 1))


@searches
@given(workloads(), st.integers(0, 90), radii, acceptances, st.integers(0, 2**64 - 1))
def test_rnd_lru_follows_algorithm_1(search, workload, capacity, radius, q, seed):
    catalog, matrix, requests = workload
    policy = sc.RndLRU(capacity, radius, q)
    run = sc.simulate(policy, requests, catalog, seed=seed, record=True, search=search)
    steps = naive.rnd_lru(requests, matrix, capacity, radius, q, seed)
    assert run.served_by.tolist() == [server for server, _ in steps]


@searches
@given(
    workloads(), st.integers(0, 30), radii, st.none() | acceptances, st.booleans(), st.booleans()
)
def test_r_ttl_follows_algorithm_3(search, workload, ttl, radius, q, refresh, timed):
    catalog, matrix, requests = workload
    times = np.cumsum(np.array(requests) % 3) if timed else range(len(requests))
    steps = list(naive.r_ttl(requests, times, matrix, ttl, radius, q, 5, refresh))
    cache = sc.Simulator(sc.RTTL(ttl, radius, q, refresh), catalog, 5, record=True, search=search)
    cache.feed(sc.Trace(requests, times if timed else None))
    assert cache.result.served_by.tolist() == [step[0] for step in steps]
    assert cache.result.occupancy.tolist() == occupancy([step[1] for step in steps], len(catalog))
    assert sorted(cache.contents) == (steps[-1][2] if steps else [])


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("radius", [0, 1, 1.5, 2, 2.5, 7])
def test_all_searches_break_ties_alike_on_a_grid(metric, wrap, radius):
    grid = sc.Catalog.grid(14, metric, wrap)
    trace = sc.generate(np.ones(len(grid)), 3000)
    runs = [
        sc.simulate(sc.RndLRU(12, radius, sc.PowerLaw(1)), trace, grid, record=True, search=search)
        for search in ("auto", "scan", "lists")
    ]
    assert runs[0] == runs[1] == runs[2]
    assert (runs[0].approximate_hits > 0) == (radius > 0)


def test_a_simulator_may_move_from_scanning_to_lists_midway():
    vectors = np.random.default_rng(0).normal(size=(2000, 6))
    policy, trace = sc.RndLRU(100, 1.5), sc.generate(sc.zipf(2000, 0.5), 6000)
    catalog = sc.Catalog(vectors, "euclidean")
    cache = sc.Simulator(policy, catalog, record=True)
    cache.feed(trace[:300])
    catalog.neighbors(2)
    cache.feed(trace[300:])
    assert cache.result == sc.simulate(policy, trace, catalog, record=True, search="scan")


def test_radius_zero_is_lru():
    grid, trace = sc.Catalog.grid(20), sc.generate(sc.zipf(400, 0.8), 20_000)
    assert sc.simulate(sc.SimLRU(50, 0), trace, grid).hits == sc.simulate(sc.LRU(50), trace).hits


def test_a_radius_that_covers_a_large_catalog_needs_no_lists():
    grid = sc.Catalog.grid(1000)
    run = sc.simulate(sc.SimLRU(10, math.inf), sc.generate(np.ones(len(grid)), 10_000), grid)
    assert run.misses == 1


@searches
@pytest.mark.parametrize(
    ("q", "error", "message"),
    [
        (lambda d: d + 1, ValueError, r"q must lie in \[0, 1\], got 2 at distance 1"),
        (lambda d: d * math.nan, ValueError, "q must lie in"),
        (lambda d: [0.5] * (len(d) + 1), ValueError, "one probability per distance"),
        (lambda d: "half", TypeError, "q's result"),
        (lambda d: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_bad_q_is_reported(search, q, error, message):
    with pytest.raises(error, match=message):
        sc.simulate(sc.RndLRU(2, 1, q), [0, 1], sc.Catalog.grid(2), search=search)


def test_r_ttl_refuses_times_out_of_order():
    with pytest.raises(ValueError, match="request 2 is at 1, after 5"):
        sc.simulate(sc.RTTL(1, 1), sc.Trace([0, 1, 0], [0, 5, 1]), sc.Catalog.grid(2))
