"""`Cache`, and the columns ops, scopes and costs, through every verb and the command."""

import csv
import dataclasses
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import simcache as sc
from refusals import refusal_test

GRID = sc.Catalog.grid(20, labels=np.arange(400) // 40)
DEMAND = sc.hotspots(GRID, 1.2)
TRACE = sc.generate(DEMAND, 4000)
RNG = np.random.default_rng(0)
OPS = RNG.choice(["get", "SET", "delete"], len(TRACE), p=[0.8, 0.15, 0.05])
SCOPES = RNG.choice(["a", "b", "c"], len(TRACE))
COSTS = RNG.random(len(TRACE))
FULL = sc.Trace(TRACE.items, ops=OPS, scopes=SCOPES, costs=COSTS)

EQUALS = {
    sc.LRU(30): sc.Cache(30),
    sc.FIFO(30): sc.Cache(30, eviction="fifo"),
    sc.SimLRU(30, 2): sc.Cache(30, 2, eviction=sc.evictions.LRU()),
    sc.RndLRU(30, 2): sc.Cache(30, 2, accept=sc.PowerLaw(2)),
    sc.RTTL(50, 2): sc.Cache(None, 2, ttl=50),
    sc.RTTL(50, 1, refresh=False): sc.Cache(None, 1, ttl=50, refresh=False),
}


@pytest.mark.parametrize(("named", "cache"), EQUALS.items())
def test_a_named_policy_is_a_case_of_cache(named, cache):
    for trace in (TRACE, FULL):
        run = sc.simulate(cache, trace, GRID, seed=3, record=True)
        expected = sc.simulate(named, trace, GRID, seed=3, record=True)
        assert dataclasses.replace(run, policy=named) == expected
    if named != sc.FIFO(30):
        guess = sc.predict(cache, DEMAND, GRID)
        assert guess.policy == cache
        assert dataclasses.replace(guess, policy=named) == sc.predict(named, DEMAND, GRID)


def test_the_other_verbs_take_a_cache_that_they_can_handle():
    arrivals = sc.MarkovArrivals.hyperexponential(DEMAND)
    assert sc.predict(sc.Cache(9), arrivals).hit_ratio == sc.predict(sc.LRU(9), arrivals).hit_ratio
    assert sc.transient(sc.Cache(9), DEMAND, 5) == sc.transient(sc.LRU(9), DEMAND, 5)
    cache, named = sc.Cache(50, 0.1), sc.SimLRU(50, 0.1)
    assert sc.max_coverage(cache, DEMAND, GRID) == sc.max_coverage(named, DEMAND, GRID)
    assert sc.presets.to_gptcache(cache) == sc.presets.to_gptcache(named)
    assert sc.presets.to_redisvl(sc.Cache(None, 0.1, ttl=60))["ttl"] == 60


def test_chunks_that_number_their_scopes_apart_give_the_same_runs():
    policies = [sc.Cache(40, 1, eviction="arc", ttl=300), *map(sc.LRU, range(10))]
    chunks = [
        sc.Trace(TRACE.items[at], ops=OPS[at], scopes=SCOPES[at], costs=COSTS[at])
        for at in np.array_split(np.arange(len(TRACE)), 9)
    ]
    whole = sc.sweep(policies, FULL, GRID, warmup=100)
    assert whole[-1] == sc.simulate(sc.LRU(9), FULL, GRID, warmup=100)
    assert sc.sweep(policies, iter(chunks), GRID, warmup=100) == whole
    assert sc.sweep(policies, pickle.loads(pickle.dumps(FULL)), GRID, warmup=100) == whole
    with ThreadPoolExecutor(2) as executor:
        assert sc.sweep(policies, iter(chunks), GRID, warmup=100, executor=executor) == whole


@pytest.mark.parametrize("policy", [sc.Belady(20), sc.LRUm([5, 9]), sc.HLRU(20), sc.LRU(20)])
def test_any_exact_cache_keeps_scopes_apart_and_counts_costs(policy):
    scoped = sc.Trace(TRACE.items, scopes=SCOPES, costs=COSTS)
    joined = [f"{scope}/{item}" for scope, item in zip(SCOPES, TRACE.items, strict=True)]
    hit = sc.simulate(policy, joined, record=True).hit
    for record in (False, True):
        run = sc.simulate(policy, scoped, record=record)
        assert (run.hits, run.saved_cost) == (hit.sum(), pytest.approx(COSTS[hit].sum()))
    assert run.served_by.tolist() == np.where(hit, TRACE.items, -1).tolist()


@pytest.mark.parametrize("chunked", [False, True])
def test_a_detected_column_that_cannot_be_honoured_draws_a_warning(chunked):
    trace = sc.Trace(TRACE.items, ops=OPS)._replace(_detected=frozenset({"ops"}))
    with pytest.warns(
        UserWarning, match="Belady cannot honour .* so it takes the gets alone"
    ) as seen:
        runs = sc.sweep([sc.Belady(9), sc.LRU(9)], [trace[:99], trace[99:]] if chunked else trace)
    assert len(seen) == 1
    assert runs[0] == sc.simulate(sc.Belady(9), TRACE[OPS == "get"])
    assert runs[1] == sc.simulate(sc.LRU(9), trace)
    with pytest.warns(UserWarning, match="takes the gets alone"):
        assert sc.predict(sc.LRU(9), trace) == sc.predict(sc.LRU(9), TRACE[OPS == "get"])


def test_tune_and_the_report_honour_every_column():
    from simcache._advice.goal import Goal
    from simcache._report import render

    advice = sc.tune(FULL, GRID, capacity=30, max_wrong=0.2, warmup=50)
    assert advice.simulation == sc.simulate(advice.policy, FULL, GRID, warmup=50)
    assert advice.hit_ratio_interval[0] < advice.hit_ratio < advice.hit_ratio_interval[1]
    page = render(advice, Goal(None, 30, 0.2, None), "log", [], np.arange(400)).decode()
    assert f"{(OPS == 'get').sum():,} requests" in page
    assert "Belady" not in page


def test_the_command_sweeps_evictions(cli, tmp_path):
    np.savetxt(path := tmp_path / "keys.txt", TRACE.items, "%d")
    status, out, _ = cli(
        "simulate", path, "--capacity", 30, "--eviction", "lru,sieve,lrfu", "--json"
    )
    caches = [sc.Cache(30, eviction=name) for name in ("lru", "sieve", "lrfu")]
    assert status == 0
    assert [(row["eviction"], row["hits"]) for row in json.loads(out)] == [
        (run.policy.eviction, run.hits) for run in sc.sweep(caches, TRACE)
    ]
    _, out, _ = cli("simulate", path, "--ttl", 40, "--no-refresh")
    row = dict(zip(*map(str.split, out.splitlines()), strict=True))
    run = sc.simulate(sc.Cache(ttl=40, refresh=False), TRACE)
    assert (int(row["hits"]), int(row["expirations"])) == (run.hits, run.expirations)
    assert "--eviction needs --capacity" in cli("simulate", path, "--eviction", "lfu")[2]
    assert "--no-refresh needs --ttl" in cli("simulate", path, "--capacity", 3, "--no-refresh")[2]


def test_counts_of_an_independent_implementation(dataset, reference):
    for case in reference["caches"]:
        folder, arguments = dataset(case["data"]), dict(case["cache"])
        if "margin" in arguments:
            arguments["accept"] = sc.rules.Margin(
                arguments.pop("margin"), arguments.pop("checks", None)
            )
        if "sure" in arguments:
            arguments["accept"] = sc.rules.Judge(arguments.pop("sure"))
        with (folder / "requests.csv").open() as file:
            header, *rows = csv.reader(file)
        table = dict(zip(header, zip(*rows, strict=True), strict=True))
        items, times = (np.array(table[name], int) for name in ("item", "time"))
        trace = sc.Trace(items, times, scopes=table.get(arguments.pop("scope", None)))
        catalog = sc.read_catalog(
            folder / "embeddings.npy",
            "euclidean" if case["data"] == "movietweetings" else "cosine",
            labels=folder / "labels.csv" if "wrong_hits" in case else None,
        )
        run = sc.simulate(sc.Cache(**arguments), trace, catalog)
        counts = {name: getattr(run, name) for name in case.keys() - {"data", "cache"}}
        assert case | counts == case


test_refusals = refusal_test(
    ValueError,
    {
        "Belady cannot honour the trace's sets": lambda: sc.simulate(sc.Belady(5), FULL),
        "LRUm cannot honour the trace's sets": lambda: sc.Simulator(sc.LRUm([5])).feed(FULL),
        "NetDuel cannot honour the trace's scopes": lambda: sc.simulate(
            sc.NetDuel(sc.Network.chain([2], [9])), sc.Trace([1], scopes=[1]), GRID
        ),
        "requests cannot honour the trace's sets": lambda: sc.predict(sc.LRU(5), FULL),
        "no model of Cache.*sieve": lambda: sc.predict(sc.Cache(5, eviction="sieve"), DEMAND),
        "no model of Cache.*ttl=9": lambda: sc.predict(sc.Cache(5, 1, ttl=9), DEMAND, GRID),
        "either LRU over items or a ttl": lambda: sc.presets.to_redisvl(sc.Cache(5, 0.1, ttl=9)),
        "ops must be .* got 'put' at 1": lambda: sc.Trace([1, 2], ops=["get", "put"]),
        "ops must be .* got 3 at 0": lambda: sc.Trace([1], ops=[3]),
        "costs must be finite and zero or more, got -1": lambda: sc.Trace([1], costs=[-1]),
        "scopes has no value at 1": lambda: sc.Trace([1, 2], scopes=["a", None]),
        "every chunk has scopes": lambda: sc.simulate(
            sc.LRU(5), [sc.Trace([1]), sc.Trace([1], scopes=[1])]
        ),
    },
)
