"""Shortlists against the scan, and what an approximate search promises."""

import json

import numpy as np
import pytest

import simcache as sc
from simcache.rules import Judge, Learned, Margin, VCache

RNG = np.random.default_rng(0)
TOPICS = sc.generate(sc.zipf(300, 1.1), 2500).items
VECTORS = RNG.normal(size=(300, 40))[TOPICS] + 0.5 * RNG.normal(size=(2500, 40))
ONCE = np.arange(2500)
SCATTERED = RNG.normal(size=(4000, 48))
"""Vectors without clusters, among which an approximate search misses many neighbours."""


def fading(distances):
    return 1 / (1 + distances)


def caches(radius):
    rules = [fading, Margin(radius / 4), Margin(radius / 4, 2), Judge(radius / 2), Learned(0.1)]
    return [
        *(sc.SimLRU(capacity, radius * times) for capacity in (5, 400) for times in (0, 1, 3)),
        *(sc.Cache(150, radius, eviction=name) for name in ("arc", "s3-fifo", "lfu")),
        *(sc.Cache(150, radius, accept=rule) for rule in rules),
        sc.RTTL(300, radius),
        sc.Cache(20, np.inf),
    ]


def with_copies():
    vectors = VECTORS.copy()
    vectors[RNG.random(len(vectors)) < 0.6] = vectors[0]
    return vectors


@pytest.mark.parametrize(
    ("vectors", "metric", "radius"),
    [
        (VECTORS, "cosine", 0.2),
        (VECTORS * 1e40 + 1e41, "euclidean", 4.5e40),
        (VECTORS.round(), "manhattan", 24),
        (VECTORS[:, :2].round(1), "euclidean", 0.2),
        (with_copies(), "cosine", 0.2),
    ],
    ids=["cosine", "huge", "ties", "plane", "copies"],
)
def test_exact_shortlists_serve_as_a_scan_does(vectors, metric, radius):
    catalog, items = sc.Catalog(vectors, metric, labels=TOPICS % 7), RNG.integers(2500, size=2500)
    ops = RNG.choice(3, 2500, p=[0.8, 0.1, 0.1])
    for trace in (ONCE[::-1], sc.Trace(items, ops=ops, scopes=RNG.integers(2, size=2500))):
        scan, short = (
            sc.sweep(caches(radius), trace, catalog, record=True, search=search)
            for search in ("scan", "shortlists")
        )
        assert sum(run.approximate_hits > 0 for run in scan) >= 13
        assert list(short) == list(scan)


def test_approximate_search_misses_neighbours_and_says_how_many():
    catalog, policy = sc.Catalog(SCATTERED, "cosine"), sc.Cache(None, 0.5)
    exact, run = (
        sc.simulate(policy, np.arange(4000), catalog, record=True, search=search)
        for search in ("exact", "approximate")
    )
    assert (exact.search, exact.recall, run.search) == (None, None, "approximate")
    assert 0.7 * exact.hits < run.hits < exact.hits
    assert catalog.distance(np.flatnonzero(run.hit), run.served_by[run.hit]).max() <= 0.5

    # A miss is admitted, so a request that missed overlooked any earlier miss within the radius.
    misses = np.flatnonzero(~run.hit)
    near = catalog.distance(np.arange(2000, 4000)[:, None], misses) <= 0.5
    lone = (near & (misses < np.arange(2000, 4000)[:, None])).sum(axis=1) == 1
    assert run.recall == pytest.approx(run.hit[2000:][lone].mean(), abs=0.06)
    assert run.recall < 0.98


def test_approximate_search_is_close_on_clustered_queries():
    catalog, policies = sc.Catalog(VECTORS, "cosine"), [sc.SimLRU(c, 0.25) for c in (200, 2000)]
    exact, found = (sc.sweep(policies, ONCE, catalog, search=it) for it in ("auto", "approximate"))
    assert [run.hits for run in found] == pytest.approx([run.hits for run in exact], abs=15)
    assert "approximate search" in repr(found)
    assert found.summary()["search"] == found.to_dict()["search"] == ["approximate"] * 2


@pytest.mark.parametrize("accept", [None, Margin(0.1)])
def test_approximate_results_depend_on_neither_threads_chunks_nor_earlier_calls(accept):
    def fresh():
        return sc.Catalog(SCATTERED, "cosine", labels=np.arange(4000) % 3)

    policy, items = sc.Cache(900, 0.6, eviction="2q", accept=accept), RNG.integers(4000, size=5000)
    options = {"search": "approximate", "record": True}
    run = sc.simulate(policy, items, fresh(), threads=1, **options)

    used = fresh()
    used.neighbors(0.7)
    sc.simulate(sc.SimLRU(5, 0.1), items[::-1], used, search="approximate")
    assert sc.sweep([sc.SimLRU(9, 2), policy], items, used, threads=2, **options)[1] == run
    stream = sc.Simulator(policy, used, **options)
    for chunk in np.array_split(items, 7):
        stream.feed(chunk)
    assert stream.result == run
    assert sc.simulate(policy, items, used).search is None


def test_a_run_that_had_no_use_for_approximate_search_is_exact():
    labelled = sc.Catalog(VECTORS, "cosine", labels=TOPICS)
    cases = [(sc.LRU(9), labelled), (sc.Cache(50, accept=VCache(0.1)), labelled)]
    for policy, catalog in [*cases, (sc.SimLRU(9, 2), sc.Catalog.grid(50))]:
        run = sc.simulate(policy, ONCE, catalog, search="approximate")
        assert run == sc.simulate(policy, ONCE, catalog)


@pytest.mark.parametrize("search", ["shortlists", "approximate"])
def test_tiny_and_faulty_inputs(search):
    for count in (1, 2, 3, 40):
        same = sc.Catalog(np.ones((count, 5)), "euclidean")
        assert sc.simulate(sc.SimLRU(2, 0), range(count), same, search=search).misses == 1
    assert sc.simulate(sc.SimLRU(2, 0), [], same, search=search).requests == 0
    empty = sc.Catalog(np.ones((0, 5)), "cosine")
    assert sc.Simulator(sc.SimLRU(2, 0), empty, search=search).result.requests == 0
    with pytest.raises(ValueError, match="request 1 is for item 40, outside"):
        sc.simulate(sc.SimLRU(2, 0), [0, 40], same, search=search)
    with pytest.raises(ZeroDivisionError):
        sc.simulate(sc.RndLRU(2, 1, lambda _: 1 / 0), range(9), same, search=search)


def test_the_command_names_the_search(cli, tmp_path):
    np.save(tmp_path / "vectors", VECTORS)
    np.save(tmp_path / "log", ONCE)
    words = ["simulate", tmp_path / "log.npy", "--catalog", tmp_path / "vectors.npy"]
    words += [
        "--metric",
        "cosine",
        "--policy",
        "sim-lru",
        "--capacity",
        "99",
        "--radius",
        "0.2",
        "--json",
    ]
    [exact], [found] = (
        json.loads(cli(*words, *more)[1]) for more in ([], ["--search=approximate"])
    )
    assert "search" not in exact
    assert (found["search"], found["recall"]) == ("approximate", pytest.approx(1, abs=0.1))


@pytest.mark.filterwarnings("ignore:radius")
@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
def test_a_scan_of_wide_vectors_by_bytes_serves_as_lists_do(metric):
    vectors = RNG.normal(size=(400, 900))[RNG.integers(400, size=1500)]
    vectors += RNG.uniform(0.3, 0.9, (1500, 1)) * RNG.normal(size=vectors.shape)
    vectors[::50, 7] = 300
    catalog, items = sc.Catalog(vectors.astype("f2"), metric), RNG.integers(1500, size=2000)
    radii = np.quantile(catalog.distance(np.arange(50)[:, None], np.arange(1500)), [0.002, 0.3])
    policies = [sc.Cache(70, radius, eviction="arc") for radius in [*radii, np.inf]]
    scan, lists = (
        sc.sweep(policies, items, catalog, record=True, search=it) for it in ("scan", "lists")
    )
    assert all(run.approximate_hits > 50 for run in scan)
    assert list(scan) == list(lists)
