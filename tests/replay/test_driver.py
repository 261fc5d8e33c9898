"""Warm-up, windows, chunks, threads and sweeps."""

import concurrent.futures
import multiprocessing

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings, strategies as st

import simcache as sc

GRID = sc.Catalog.grid(30, labels=np.arange(900) // 45)
TRACE = sc.generate(sc.hotspots(GRID, 1.0), 20_000)
POLICIES = [sc.SimLRU(40, 2.3), sc.RndLRU(40, 3), sc.RTTL(90, 2, sc.PowerLaw(1)), sc.LRU(40)]


@settings(max_examples=25)
@given(
    st.sampled_from(POLICIES),
    st.lists(st.integers(0, len(TRACE)), max_size=6),
    st.integers(0, 3000),
    st.sampled_from(["auto", "lists", "scan"]),
    st.integers(1, 3),
)
def test_results_depend_on_neither_chunks_nor_threads(policy, cuts, warmup, search, threads):
    common = {"warmup": warmup, "seed": 3, "record": True, "window": 777}
    whole = sc.simulate(policy, TRACE, GRID, **common, threads=1)
    chunks = iter(np.split(TRACE.items, sorted(cuts)))
    assert sc.simulate(policy, chunks, GRID, **common, search=search, threads=threads) == whole


@pytest.mark.filterwarnings("ignore:a warmup of")
@pytest.mark.parametrize("warmup", [0, 1, 5000, 20_000, 10**9])
def test_warmup_leaves_requests_out_of_every_count(warmup):
    full = sc.simulate(POLICIES[0], TRACE, GRID, record=True)
    run = sc.simulate(POLICIES[0], TRACE, GRID, warmup, record=True, window=3000)
    items, served_by, hit = TRACE.items[warmup:], full.served_by[warmup:], full.hit[warmup:]
    assert np.array_equal(run.served_by, served_by)
    assert (run.requests, run.hits, run.misses) == (len(items), hit.sum(), (~hit).sum())
    assert run.exact_hits == (served_by == items).sum()
    assert run.wrong_hits == (GRID.labels[served_by[hit]] != GRID.labels[items[hit]]).sum()
    assert run.mean_distance * run.hits == pytest.approx(
        GRID.distance(items[hit], served_by[hit]).sum()
    )
    windows = [hit[first : first + 3000].mean() for first in range(0, len(hit), 3000)]
    assert run.window_hit_ratio.tolist() == windows
    if warmup == 5000:
        assert run.occupancy.sum() == pytest.approx(40)


@pytest.mark.parametrize("policy", [*POLICIES, sc.FIFO(3), sc.Belady(3)])
def test_an_empty_trace(policy):
    run = sc.simulate(policy, [], GRID, record=True)
    assert (run.requests, run.hit_ratio, run.mean_distance) == (0, 0, 0)
    assert run.occupancy.tolist() == [0] * len(GRID)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_sweep_is_policy_major_and_equals_single_runs(chunked):
    requests = [TRACE[:9000], TRACE[9000:]] if chunked else TRACE
    runs = sc.sweep(POLICIES, requests, GRID, warmup=100, seeds=[4, 7])
    assert list(runs) == [sc.simulate(p, TRACE, GRID, 100, s) for p in POLICIES for s in (4, 7)]
    assert runs[2].hits != runs[3].hits
    table = runs.to_dict()
    assert table["policy"][::2] == ["sim-lru", "rnd-lru", "r-ttl", "lru"]
    assert table["capacity"][::2] == [40, 40, None, 40]
    assert table["hit_ratio"] == [run.hit_ratio for run in runs]


def test_summary_gives_students_interval():
    runs = sc.sweep(POLICIES[:2], TRACE, GRID, seeds=range(5))
    ratios = [run.hit_ratio for run in runs[5:]]
    expected = scipy.stats.t.interval(0.9, 4, np.mean(ratios), scipy.stats.sem(ratios))
    summary = runs.summary(0.9)
    assert (summary["hit_ratio_low"][1], summary["hit_ratio_high"][1]) == pytest.approx(expected)
    assert summary["hit_ratio_low"][0] == summary["hit_ratio_high"][0] == runs[0].hit_ratio
    assert sc.sweep(POLICIES[:1], TRACE, GRID).summary()["hit_ratio_low"] == [None]


def test_a_refused_chunk_changes_nothing():
    cache = sc.Simulator(POLICIES[2], GRID)
    cache.feed(TRACE[:100])
    with pytest.raises(ValueError, match="request 20100 is for item 900, outside the catalog"):
        cache.feed(np.r_[TRACE.items, 900])
    with pytest.raises(ValueError, match="either every chunk has times or none"):
        cache.feed(sc.Trace([1], times=[1e9]))
    cache.feed(TRACE[100:])
    assert cache.result == sc.simulate(POLICIES[2], TRACE, GRID)


def test_a_simulator_stopped_midway_refuses_more():
    cache = sc.Simulator(sc.RndLRU(5, 1, lambda distances: distances * 2), GRID, search="scan")
    with pytest.raises(ValueError, match="q must lie"):
        cache.feed(TRACE)
    with pytest.raises(ValueError, match="start a new one"):
        cache.feed(TRACE)


def test_progress_reaches_the_total(capsys):
    calls = []
    sc.sweep(POLICIES, TRACE, GRID, progress=lambda done, total: calls.append((done, total)))
    assert calls[-1] == (len(POLICIES) * len(TRACE),) * 2
    assert capsys.readouterr() == ("", "")
    sc.simulate(sc.LRU(5), TRACE, progress=True)
    assert "100%" in capsys.readouterr().err


def test_executors_give_the_local_results():
    local = sc.sweep(POLICIES, TRACE, GRID, seeds=range(9))
    spawning = multiprocessing.get_context("spawn")
    pools = (
        concurrent.futures.ThreadPoolExecutor(2),
        concurrent.futures.ProcessPoolExecutor(2, spawning),
    )
    for pool in pools:
        with pool:
            assert sc.sweep(POLICIES, TRACE, GRID, seeds=range(9), executor=pool) == local
