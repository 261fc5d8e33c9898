"""Every kind of work gives the same bits with narrower vector instructions, or none."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import simcache as sc


def results():
    rng, found = np.random.default_rng(5), []
    topics = rng.normal(size=(60, 100))[rng.integers(0, 60, 900)]
    noise = rng.normal(size=topics.shape)
    for vectors in (topics + noise / 2, noise[:, :9] @ noise[:9] + noise / 9, noise[:, :3]):
        for metric in ("cosine", "euclidean", "manhattan"):
            catalog = sc.Catalog(vectors.astype("f4"), metric)
            radius = np.quantile(catalog.distance(np.arange(900), np.arange(20)[:, None]), 0.02)
            scan = sc.simulate(
                sc.SimLRU(99, radius), range(900), catalog, record=True, search="scan"
            )
            assert scan.approximate_hits > 100
            approximate = sc.simulate(scan.policy, range(900), catalog, search="approximate")
            found += [scan, approximate, catalog.neighbors(radius)]

    halves = sc.Catalog((topics + noise / 2).astype("f2") / 1000, "cosine")
    found.append(halves.neighbors(0.3))

    grid, network = sc.Catalog.grid(20), sc.Network.chain([5, 9], [2, 9])
    demand = sc.hotspots(grid, 1.2)
    trace = sc.generate(np.outer(demand, [1, 1]), 20_000)
    policies = [sc.SimLRU(30, 2), sc.RndLRU(30, 3), sc.Belady(30), sc.LRUm([9, 9]), sc.HLRU(30)]
    policies += [sc.LayeredLRU(60, [1, 2]), sc.NetDuel(network), *map(sc.LRU, range(10, 100, 10))]
    found += [sc.sweep(policies, trace, grid), sc.place(network, demand, grid)]
    models = ("exclusion", "rnd-ttl")
    return found + [sc.predict(sc.SimLRU(30, 2), demand, grid, model) for model in models]


@pytest.mark.parametrize("instructions", ["off", "avx2"])
def test_narrower_instructions_give_identical_results(instructions):
    narrow = subprocess.check_output(
        [sys.executable, __file__], env=os.environ | {"SIMCACHE_SIMD": instructions}
    )
    assert pickle.loads(narrow) == results()


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(results()))
