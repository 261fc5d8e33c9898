"""Sweeps on a real cluster of two processes on loopback."""

import numpy as np
import pytest

import simcache as sc

distributed = pytest.importorskip("distributed")

GRID = sc.Catalog.grid(40)
TRACE = sc.generate(sc.hotspots(GRID, 1.0), 400_000)
POLICIES = [sc.RndLRU(capacity, 2) for capacity in range(10, 250, 10)]


class CountingCatalog(sc.Catalog):
    pickled = 0

    def __reduce__(self):
        CountingCatalog.pickled += 1
        return sc.Catalog.grid, (self.side,)


def test_results_equal_the_local_ones_even_if_workers_close():
    local = sc.sweep(POLICIES, TRACE, GRID)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        assert sc.sweep(POLICIES, TRACE, CountingCatalog.grid(40), executor=client) == local
        assert 1 <= CountingCatalog.pickled <= 2

        rows = np.arange(5000)
        log = sc.Trace(TRACE.items[:5000], ops=rows % 7 // 3, scopes=rows % 2, costs=rows)
        caches = [sc.Cache(50, 2, eviction=name, ttl=900) for name in ("arc", sc.evictions.SLRU(2))]
        assert sc.sweep(caches, log, GRID, executor=client) == sc.sweep(caches, log, GRID)

        def lose_all_workers(done, total):
            if done == 2:
                client.restart_workers(list(client.nthreads()))

        assert sc.sweep(POLICIES, TRACE, GRID, executor=client, progress=lose_all_workers) == local

        def close_one_worker(done, total):
            if done == 2:
                cluster.sync(cluster.workers[0].close)

        assert sc.sweep(POLICIES, TRACE, GRID, executor=client, progress=close_one_worker) == local
        assert len(client.nthreads()) == 1


def test_an_adaptive_cluster_without_workers_tunes_and_gets_the_inputs_once():
    goal, trace = {"capacity": 30, "max_distance": 2}, TRACE[:3000]
    cluster = distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        before = CountingCatalog.pickled
        advice = sc.tune(trace, CountingCatalog.grid(40), **goal, executor=client)
        assert 1 <= CountingCatalog.pickled - before <= 2
    assert advice == sc.tune(trace, GRID, **goal)
