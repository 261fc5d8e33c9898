"""The evictions beside libCacheSim and on distinct queries, and evictions written in Python."""

import functools
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simcache as sc
from refusals import refusal_test

GRID = sc.Catalog.grid(30)
TRACE = sc.generate(sc.hotspots(GRID, 1.2), 5000)
WITH_GHOSTS = ["2q", "arc", "lirs", "s3-fifo", "w-tinylfu"]

# Miss counts of libcachesim 0.3 at 100, 1000 and 5000 items on web07 and then on cloudphysics.
LIBCACHESIM = {
    "lru": [50691, 37750, 28416, 100215, 94823, 91527],
    "fifo": [52399, 39818, 30035, 101495, 95520, 91581],
    "lfu": [57329, 41889, 27987, 100973, 95562, 89798],
    "clock": [50108, 37307, 28022, 100047, 94727, 91458],
    "sieve": [48079, 35582, 27399, 98130, 93975, 89798],
    "slru": [47253, 35376, 27843, 98316, 94084, 89800],
    "arc": [48149, 35745, 27163, 97330, 94027, 87770],
    "lirs": [51892, 36352, 27795, 97875, 94304, 85289],
    "2q": [46900, 35754, 28409, 97458, 94117, 87879],
    "s3-fifo": [47144, 34926, 27597, 97332, 94005, 85689],
}


@pytest.mark.parametrize("eviction", LIBCACHESIM)
def test_miss_counts_are_libcachesims(dataset, eviction):
    policies = [sc.Cache(capacity, eviction=eviction) for capacity in (100, 1000, 5000)]
    misses = [
        run.misses
        for name in ("cache2k/web07.trace.xz", "cloudphysics/cloudPhysicsIO.txt")
        for run in sc.sweep(policies, sc.read_trace(dataset(name)))
    ]
    # libCacheSim's LIRS can also evict on a hit; see docs/caches.md.
    assert misses == pytest.approx(LIBCACHESIM[eviction], abs=20 if eviction == "lirs" else 0)


@pytest.mark.parametrize("eviction", sc.evictions.NAMES)
def test_radius_zero_is_the_exact_form(eviction):
    exact = sc.simulate(sc.Cache(120, eviction=eviction), TRACE, record=True)
    for search in ("auto", "lists", "scan"):
        run = sc.simulate(
            sc.Cache(120, 0, eviction=eviction), TRACE, GRID, record=True, search=search
        )
        assert run.served_by.tolist() == exact.served_by.tolist()


@pytest.mark.parametrize("eviction", WITH_GHOSTS)
def test_ghosts_work_where_no_query_repeats(eviction):
    """Queries of one topic are near each other and far from the rest, so topics act as keys."""
    topics = sc.generate(sc.zipf(2000, 0.8), 6000).items
    points = topics[:, None] + np.random.default_rng(0).random((len(topics), 1)) / 10
    queries = sc.Catalog(points, "euclidean")
    similar = sc.simulate(sc.Cache(100, 0.2, eviction=eviction), np.arange(len(topics)), queries)
    assert similar.exact_hits == 0
    assert similar.hits == sc.simulate(sc.Cache(100, eviction=eviction), topics).hits
    assert similar.hits > 1.15 * sc.simulate(sc.LRU(100), topics).hits


@pytest.mark.parametrize(
    ("chosen", "equal"),
    [
        (sc.evictions.SLRU(segments=1), "lru"),
        (sc.evictions.LRFU(half_life=1), "lru"),
        (sc.evictions.LRFU(half_life=1e300), "lfu"),
        (sc.evictions.TwoQ(recent=1, ghosts=0), "fifo"),
        (sc.evictions.WTinyLFU(window=1), "lru"),
        (sc.evictions.LIRS(cold=1), "lru"),
    ],
)
def test_parameters_reach_their_known_limits(chosen, equal):
    first, second = sc.sweep([sc.Cache(60, eviction=each) for each in (chosen, equal)], TRACE)
    assert first.hits == second.hits


class PythonLru:
    def __init__(self, capacity):
        self.order = OrderedDict()

    def insert(self, item):
        self.order[item] = None

    def hit(self, item):
        self.order.move_to_end(item)

    def evict(self):
        return self.order.popitem(last=False)[0]

    def remove(self, item):
        del self.order[item]


@pytest.mark.parametrize("radius", [None, 1, 4])
def test_an_eviction_in_python_equals_the_built_in_one(radius):
    rng = np.random.default_rng(0)
    ops, scopes = rng.choice(3, len(TRACE), p=[0.8, 0.1, 0.1]), rng.integers(2, size=len(TRACE))
    for trace in (TRACE, sc.Trace(TRACE.items, ops=ops, scopes=scopes)):
        policies = [
            sc.Cache(20, radius, eviction=it, ttl=60) for it in ("lru", PythonLru, PythonLru)
        ]
        for search in ("auto", "scan"):
            runs = sc.sweep(policies, trace, GRID, record=True, search=search, threads=2)
            assert len({(run.served_by.tobytes(), run.expirations) for run in runs}) == 1
    with ThreadPoolExecutor(2) as executor:
        assert sc.sweep(policies, trace, GRID, executor=executor, record=True) == runs


def test_an_eviction_in_python_is_told_the_capacity_and_the_traces_keys():
    calls = []

    class Largest(PythonLru):
        def __init__(self, capacity, tag):
            super().__init__(capacity)
            calls.append((capacity, tag))

        def evict(self):
            calls.append(victim := max(self.order))
            self.remove(victim)
            return victim if isinstance(victim, tuple) else np.int64(victim)

    policy = sc.Cache(2, eviction=functools.partial(Largest, tag="x"))
    assert sc.simulate(policy, iter([[-5, 2**50], [7, -5, 8]])).hits == 1
    sc.simulate(policy, sc.Trace([4, 4, 4], scopes=[1, 9, 2]))
    assert calls == [(2, "x"), 2**50, 7, (2, "x"), (9, 4)]


@pytest.mark.parametrize("method", ["__init__", "insert", "hit", "evict", "remove"])
def test_an_exception_in_python_reaches_the_caller(method):
    def fail(*_):
        raise ZeroDivisionError(method)

    policy = sc.Cache(5, 1, eviction=type("Broken", (PythonLru,), {method: fail}), ttl=7)
    with pytest.raises(ZeroDivisionError, match=method):
        sc.simulate(policy, TRACE, GRID)


@pytest.mark.parametrize("victim", [None, "a", -1, 10**30, 0.5, 2, (1, 2)])
def test_a_victim_that_is_not_cached_is_an_error(victim):
    policy = sc.Cache(2, eviction=type("Wrong", (PythonLru,), {"evict": lambda _: victim}))
    with pytest.raises(ValueError, match=r"evict\(\) must return .* is not cached"):
        sc.simulate(policy, [0, 1, 2])


test_bad_values = refusal_test(
    ValueError,
    {
        "eviction must be one of 'lru', .*, got 'mru'": lambda: sc.Cache(5, eviction="mru"),
        "small must be between 0 and 1": lambda: sc.evictions.S3FIFO(small=2),
        "segments must be at most 8": lambda: sc.evictions.SLRU(9),
        "half_life must be positive": lambda: sc.evictions.LRFU(0),
        "accept needs a radius": lambda: sc.Cache(5, accept=sc.PowerLaw(1)),
        "ttl must be at least 0": lambda: sc.Cache(ttl=-1),
        "Cache needs a catalog": lambda: sc.simulate(sc.Cache(5, 0), [1]),
        "Cache needs times in order": lambda: sc.simulate(
            sc.Cache(ttl=5), sc.Trace([1, 1], [2, 1])
        ),
        "needs a trace with sizes": lambda: sc.simulate(sc.Cache(5, unit="bytes"), [1]),
    },
)
test_bad_types = refusal_test(
    TypeError,
    {
        r"such as Sieve\(\), not its class": lambda: sc.Cache(5, eviction=sc.evictions.Sieve),
        "but list lacks hit, evict": lambda: sc.Cache(5, eviction=list),
        "or a class, got PythonLru": lambda: sc.Cache(5, eviction=PythonLru(5)),
        "but int lacks": lambda: sc.simulate(sc.Cache(5, eviction=lambda size: size), [1]),
        "accept must be a function": lambda: sc.Cache(5, 1, accept=0.5),
    },
)
