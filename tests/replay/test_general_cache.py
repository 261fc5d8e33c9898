"""`Cache` against a plain Python cache, over every combination of its parts."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import naive
import simcache as sc
from naive_cache import PlainCache, replay

ITEMS = 40


def halving(distances):
    return 0.5**distances


ACCEPTS = [None, None, None, halving, sc.rules.Judge(1), sc.rules.Judge(0, 0.3, 0.2)]
ACCEPTS += [sc.rules.Margin(0), sc.rules.Margin(2), sc.rules.Margin(1, 2), sc.rules.Margin(5, 1)]


@st.composite
def cases(draw, eviction):
    """A cache, a trace and a catalog. Points lie on a lattice, so that distances tie."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = draw(st.sampled_from([0, 7, 150, 400, 400]))
    optional = {
        "times": np.cumsum(rng.integers(3, size=rows)),
        "ops": rng.choice(3, rows, p=[0.8, 0.1, 0.1]),
        "scopes": rng.choice([7, -1, 2**40], rows),
        "costs": rng.integers(5, size=rows) / 4,
    }
    columns = {name: values for name, values in optional.items() if draw(st.booleans())}
    items = rng.choice(ITEMS, rows, p=sc.zipf(ITEMS, draw(st.sampled_from([0, 1]))))
    trace = sc.Trace(items, sizes=rng.choice([0, 1, 1, 2, 3, 9], rows), **columns)
    radius = draw(st.sampled_from([None, 0, 1, 2, 6]))
    policy = sc.Cache(
        draw(st.sampled_from([None, 0, 1, 2, 3, 5, 8, 12, 21])),
        radius,
        eviction=sc.evictions.LRFU(1) if eviction == "lrfu" else eviction,
        accept=None if radius is None else draw(st.sampled_from(ACCEPTS)),
        ttl=draw(st.sampled_from([None, None, None, 0, 9, 40])),
        refresh=draw(st.booleans()),
        unit=draw(st.sampled_from(["items", "items", "bytes"])),
    )
    return (
        policy,
        trace,
        rng.integers(8, size=(ITEMS, 2)).astype(float),
        rng.integers(3, size=ITEMS),
    )


def check_against_plain_cache(case, data):
    policy, trace, points, labels = case
    matrix, warmup = naive.distance_matrix(points, "manhattan"), data.draw(st.sampled_from([0, 33]))
    plain = PlainCache(policy, matrix, seed=5, labels=labels)
    servers, found = replay(plain, trace, warmup)
    gets = (trace if trace.ops is None else trace[trace.ops == 0])[warmup:]
    servers = np.array(servers, int)
    hit = servers >= 0

    for record in (False, True):
        search = data.draw(st.sampled_from(["auto", "lists", "scan", "shortlists"]))
        catalog = sc.Catalog(points, "manhattan", labels=labels)
        threads, chunk = data.draw(st.integers(1, 2)), data.draw(st.sampled_from([11, 170, 999]))
        options = {"warmup": warmup, "record": record, "search": search, "threads": threads}
        cache = sc.Simulator(policy, catalog, 5, **options)
        for first in range(0, len(trace), chunk):
            cache.feed(trace[first : first + chunk])
        run = cache.result
        assert run == sc.simulate(policy, trace, catalog, seed=5, **options)

        assert sorted(cache.contents) == sorted(item for _, item in plain.started)
        assert (run.requests, run.hits) == (len(gets), hit.sum())
        assert run.exact_hits == (servers == gets.items).sum()
        assert run.wrong_hits == (labels[servers] != labels[gets.items])[hit].sum()
        assert (run.admissions, run.expirations) == (plain.admissions, plain.expirations)
        assert run.checks == plain.checks
        distances = matrix[gets.items, servers][hit]
        assert run.mean_distance == pytest.approx(distances.sum() / max(hit.sum(), 1))
        if len(trace):
            assert run.byte_hit_ratio == gets.sizes[hit].sum() / max(gets.sizes.sum(), 1)
            assert run.saved_cost == (None if gets.costs is None else gets.costs[hit].sum())
        if record:
            assert run.served_by.tolist() == servers.tolist()
            stays = [sum(item in cached for cached in found) for item in range(ITEMS)]
            assert run.occupancy * len(gets) == pytest.approx(stays)


@pytest.mark.parametrize("eviction", sc.evictions.NAMES)
@settings(max_examples=50)
@given(data=st.data())
def test_every_combination_agrees_with_a_plain_cache(eviction, data):
    check_against_plain_cache(data.draw(cases(eviction)), data)


@pytest.mark.parametrize("eviction", sc.evictions.NAMES)
@pytest.mark.parametrize("radius", [None, 2, 5])
def test_the_loops_for_plain_caches_agree_too(eviction, radius):
    """No timers, writes or record; at these radii a grid is searched by each special matcher."""
    grid = sc.Catalog.grid(20, "manhattan")
    trace = sc.generate(sc.hotspots(grid, 1), 1600)
    chosen = sc.evictions.LRFU(1) if eviction == "lrfu" else eviction
    policy = sc.Cache(30 if radius is None else 10, radius, eviction=chosen)
    matrix = grid.distance(np.arange(400)[:, None], np.arange(400))
    plain = PlainCache(policy, matrix)
    lists = grid.neighbors(radius or 0)
    rank = [
        lists.indices[a:b].tolist() for a, b in zip(lists.indptr, lists.indptr[1:], strict=False)
    ]
    plain.tie_order = lambda entry, other: rank[entry[1]].index(other[1])
    hit = np.array(replay(plain, trace)[0]) >= 0
    for search in ("auto", "lists", "scan"):
        run = sc.simulate(policy, trace, grid, window=1, search=search)
        assert run.window_hit_ratio.tolist() == hit.tolist()


@pytest.mark.parametrize("half_life", [0.001, 3, 450])
def test_lrfu_ranks_by_decayed_uses_long_after_floats_would_overflow(half_life):
    items, logs, hits = sc.generate(sc.zipf(200, 0.8), 4000).items.tolist(), {}, []
    for now, item in enumerate(items):
        hits.append(item in logs)
        if not hits[-1] and len(logs) == 30:
            del logs[min(logs, key=logs.get)]
        logs[item] = np.logaddexp2(logs.get(item, -np.inf), now / half_life)
    run = sc.simulate(sc.Cache(30, eviction=sc.evictions.LRFU(half_life)), items, record=True)
    assert run.hit.tolist() == hits


def test_a_trace_worked_by_hand():
    rows = [
        (0, "a", "x", "set"),
        (1, "a", "x", "get"),  # hit
        (2, "b", "x", "get"),  # another scope: a miss, and the cache is full
        (3, "a", "y", "delete"),  # not cached, and still not
        (4, "a", "y", "get"),  # a miss, which evicts a's x
        (9, "b", "x", "get"),  # hit
        (12, "b", "x", "get"),  # expired, since hits do not refresh
        (13, "a", "y", "set"),  # restarts the timer
        (22, "a", "y", "get"),  # hit
    ]
    times, scopes, items, ops = zip(*rows, strict=True)
    trace = sc.Trace(items, times, ops=ops, scopes=scopes, costs=[1, 2, 3, 4, 5, 6, 7, 8, 9])
    run = sc.simulate(sc.Cache(2, ttl=10, refresh=False), trace, record=True)
    assert run.hit.tolist() == [True, False, False, True, False, True]
    assert (run.admissions, run.expirations, run.saved_cost) == (4, 2, 17)
    assert run.cost_hit_ratio == 17 / 32


@pytest.mark.parametrize("eviction", sc.evictions.NAMES)
def test_a_batch_of_victims_may_include_entries_of_size_zero(eviction):
    rng = np.random.default_rng(0)
    points = np.arange(ITEMS, dtype=float)[:, None]
    catalog, matrix = sc.Catalog(points, "manhattan"), naive.distance_matrix(points, "manhattan")
    trace = sc.Trace(rng.integers(ITEMS, size=300), sizes=rng.choice([0, 0, 0, 2, 3], 300))
    eviction = sc.evictions.LRFU(1) if eviction == "lrfu" else eviction
    for batch in (2, 5, 50):
        policy = sc.Cache(4, 1, eviction=eviction, unit="bytes", evict_batch=batch)
        servers, _ = replay(PlainCache(policy, matrix, seed=5), trace, 0)
        run = sc.simulate(policy, trace, catalog, seed=5, record=True)
        assert run.served_by.tolist() == list(servers)
