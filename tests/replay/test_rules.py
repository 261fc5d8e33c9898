"""The rules on their own. `test_general_cache.py` has them with every other part of a cache."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import naive
import simcache as sc
from refusals import refusal_test
from simcache.rules import Judge, Learned, Margin, VCache

RNG = np.random.default_rng(0)
TOPICS = sc.generate(sc.zipf(30, 0.7), 3000).items
VECTORS = RNG.normal(size=(30, 12))[TOPICS] + 0.6 * RNG.normal(size=(3000, 12))
QUERIES = sc.Catalog(VECTORS, "cosine", labels=TOPICS)
ONCE = np.arange(3000)


def test_a_margin_worked_by_hand():
    line = sc.Catalog([[0.0], [10], [4], [3], [1]], "euclidean", labels=list("abbaa"))
    run = sc.simulate(sc.Cache(9, 5, accept=Margin(3)), [0, 1, 3, 2, 4, 3], line, record=True)
    # At 3, the other answer is 4 farther than the nearest. At 4 it is 2 farther, so 4 is admitted.
    # At 1 it is then 2 farther too; and at 3, the entries at 4 and at 1 disagree.
    assert run.served_by.tolist() == [-1, -1, 0, -1, -1, -1]


@pytest.mark.parametrize(
    ("distances", "answers", "expected"),
    [
        ([], [], False),
        ([0.5], ["a"], True),
        ([0.75, 0.5], ["b", "a"], True),
        ([0.7, 0.5], ["b", "a"], False),
        ([0.5, 0.6, np.inf], ["a", "a", None], True),
        ([np.inf], [None], False),
        ([1.5], ["a"], False),
    ],
)
def test_a_margin_decides_from_search_results(distances, answers, expected):
    assert Margin(0.25).accepts(distances, answers, radius=1) is expected


def test_the_manuals_faiss_cache_matches_the_simulation_hit_for_hit():
    pytest.importorskip("faiss").omp_set_num_threads(1)
    page = (Path(__file__).parents[2] / "docs" / "rules.md").read_text()
    namespace = {"sc": sc}
    exec(re.search(r"```python\n(from collections.*?)```", page, re.S)[1], namespace)
    cache, items = namespace["MarginCache"](12, 60, 0.3, 0.1), RNG.integers(1000, size=3000)
    fetched = []
    for position, item in enumerate(items):
        cache.get(item, VECTORS[item], lambda p=position: fetched.append(p) or TOPICS[items[p]])
    run = sc.simulate(sc.Cache(60, 0.3, accept=Margin(0.1)), items, QUERIES, record=True)
    assert fetched == np.flatnonzero(~run.hit).tolist()
    assert 0 < run.hits < sc.simulate(sc.SimLRU(60, 0.3), items, QUERIES).hits


def wrong_share(run):
    return run.wrong_hits / run.hits


def test_the_learned_rule_trades_hits_for_wrong_ones_by_its_risk():
    runs = sc.sweep(
        [sc.Cache(100, 0.6, accept=Learned(it)) for it in (0.05, 0.3, 1)], ONCE, QUERIES
    )
    assert runs[0].hits < runs[1].hits < runs[2].hits
    assert wrong_share(runs[0]) < min(0.05, wrong_share(runs[1]))
    assert wrong_share(runs[1]) < min(0.3, wrong_share(runs[2]))
    radii = sc.sweep([sc.SimLRU(100, radius / 50) for radius in range(2, 30)], ONCE, QUERIES)
    assert runs[0].hits > max(it.hits for it in radii if wrong_share(it) <= wrong_share(runs[0]))


def test_the_learned_rule_serves_nothing_where_nearness_says_nothing():
    noise = sc.Catalog(VECTORS, "cosine", labels=np.random.default_rng(1).integers(3, size=3000))
    assert sc.simulate(sc.Cache(100, 0.6, accept=Learned(0.1)), ONCE, noise).hits < 10


def test_the_learned_rule_depends_on_neither_scale_nor_search_nor_chunks():
    def hits(scale, requests, search):
        catalog = sc.Catalog(VECTORS[:1000] * scale, "euclidean", labels=TOPICS[:1000])
        cache = sc.Cache(50, 4 * scale, eviction="arc", accept=Learned(0.2), ttl=500)
        return sc.simulate(cache, requests, catalog, record=True, search=search).served_by.tolist()

    trace = sc.Trace(ONCE % 1000, scopes=ONCE % 3 // 2)
    assert hits(1, trace, "lists") == hits(1024, [trace[:777], trace[777:]], "scan")


def test_the_learned_rule_beats_the_margin_on_real_queries(dataset):
    folder = dataset("hwu64")
    catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    caches = [sc.Cache(1000, 0.56, accept=Learned(0.12)), sc.Cache(1000, 0.4, accept=Margin(0.16))]
    learned, margin = sc.sweep(caches, sc.read_trace(folder / "requests.csv"), catalog)
    assert learned.hits > 1.1 * margin.hits
    assert wrong_share(learned) < wrong_share(margin)


def test_a_judge_errs_at_its_stated_rates():
    def run(*errors):
        return sc.simulate(sc.Cache(50, 2, accept=Judge(0, *errors)), ONCE, QUERIES)

    assert (run().wrong_hits, run().checks) == (0, 2999)
    assert run(1, 0).hits == sc.simulate(sc.SimLRU(50, 2), ONCE, QUERIES).hits
    erring = run(0.2, 0)
    assert erring.wrong_hits / (erring.wrong_hits + erring.misses) == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("delta", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
def test_vcache_keeps_its_bound(delta, metric):
    catalog = sc.Catalog(VECTORS, metric, labels=TOPICS)
    run = sc.simulate(sc.Cache(accept=VCache(delta)), ONCE, catalog)
    assert run.wrong_hits <= delta * run.requests < run.hits
    assert run.checks == run.misses - 1
    noise = sc.Catalog(VECTORS, metric, labels=np.random.default_rng(1).integers(3, size=3000))
    assert sc.simulate(sc.Cache(accept=VCache(delta)), ONCE, noise).wrong_hits <= delta * 3000


@pytest.mark.parametrize("data", ["banking77", "hwu64"])
def test_vcache_on_real_queries(dataset, data):
    folder = dataset(data)
    catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    trace = sc.read_trace(folder / "requests.csv")
    for run in sc.sweep([sc.Cache(accept=VCache(d)) for d in (0.01, 0.05)], trace, catalog):
        assert run.wrong_hits <= run.policy.accept.delta * run.requests
    if data == "banking77":
        # The authors' implementation, with one seed.
        run = sc.simulate(sc.Cache(accept=VCache(0.02)), trace[:4000], catalog)
        assert run.hit_ratio == pytest.approx(0.169, abs=0.03)
        assert run.admissions == pytest.approx(881, rel=0.05)


@pytest.mark.parametrize("eviction", sc.evictions.NAMES)
def test_vcache_does_not_depend_on_chunks_or_on_how_distances_are_given(eviction):
    rng, vectors = np.random.default_rng(2), VECTORS[:300]
    columns = {
        "ops": rng.choice(3, 1500, p=[0.9, 0.05, 0.05]),
        "scopes": rng.integers(2, size=1500),
    }
    trace = sc.Trace(rng.integers(300, size=1500), **columns)
    policy = sc.Cache(40, eviction=eviction, accept=VCache(0.2), ttl=400)
    catalog = sc.Catalog(vectors, "cosine", labels=TOPICS[:300] % 3)
    whole = sc.simulate(policy, trace, catalog, record=True)
    chunks = [trace[first : first + 37] for first in range(0, 1500, 37)]
    assert sc.simulate(policy, chunks, catalog, record=True, search="scan", threads=1) == whole
    assert whole.approximate_hits > 0

    # The same similarities from a table, which is searched without any filter.
    table = 1 / np.maximum(1 - naive.distance_matrix(vectors + 9, "cosine"), 1e-9) - 1
    np.fill_diagonal(table, 0)
    shifted = sc.Catalog(vectors + 9, "cosine", labels=catalog.labels)
    given = sc.Catalog.from_distances(table, labels=catalog.labels)
    first, second = (sc.simulate(policy, trace, each, record=True) for each in (shifted, given))
    assert first.served_by.tolist() == second.served_by.tolist()


def test_the_command_sweeps_rules(cli, tmp_path):
    np.save(tmp_path / "v.npy", VECTORS)
    (tmp_path / "l.csv").write_text("label\n" + "".join(f"t{topic}\n" for topic in TOPICS))
    given = ["simulate", tmp_path / "v.npy", "--metric", "cosine", "--labels", tmp_path / "l.csv"]
    options = "--capacity 50 --radius 0.3 --margin 0.1,0.2 --checks 2 --sure 0.1 --json"
    rows = json.loads(cli(*given, *options.split())[1])
    rows += json.loads(cli(*given, "--delta", 0.05, "--json")[1])
    caches = [sc.Cache(50, 0.3, accept=it) for it in (Margin(0.1, 2), Margin(0.2, 2), Judge(0.1))]
    runs = sc.sweep([*caches, sc.Cache(accept=VCache(0.05))], ONCE, QUERIES)
    assert [(row["hits"], row["checks"]) for row in rows] == [(it.hits, it.checks) for it in runs]
    assert (rows[1]["accept"], rows[1]["margin"], rows[1]["max_checks"]) == ("margin", 0.2, 2)
    assert "--checks needs --margin" in cli(*given, "--capacity", 5, "--checks", 2)[2]


test_refusals = refusal_test(
    ValueError,
    {
        "margin must be at least 0": lambda: Margin(-1),
        "radius of Learned must be finite": lambda: sc.Cache(5, np.inf, accept=Learned(0.1)),
        "delta must be between 0 and 1": lambda: VCache(2),
        "false_accept must be between": lambda: Judge(0.1, 1.5),
        "accept needs a radius": lambda: sc.Cache(5, accept=Margin(0.1)),
        "needs a catalog with labels": lambda: sc.simulate(
            sc.Cache(5, 1, accept=Margin(1)), [0], sc.Catalog.grid(3)
        ),
        "2 distances for 1 answers": lambda: Margin(1).accepts([1, 2], ["a"]),
        "got nan at 1": lambda: Margin(1).accepts([1, np.nan], "ab"),
        "no model of Cache": lambda: sc.predict(
            sc.Cache(5, 1, accept=Margin(1)), np.ones(3000), QUERIES
        ),
        "got accept=Margin": lambda: sc.presets.to_gptcache(sc.Cache(5, 0.1, accept=Margin(1))),
    },
)
