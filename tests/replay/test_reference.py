"""Counts from independent implementations, on real workloads and on the grid."""

import numpy as np
import pytest

import simcache as sc

# libCacheSim's published miss counts at 128, 256, ... 1024 MiB, then at 100, 1000 and 10000 items.
CLOUDPHYSICS = {
    sc.LRU: [93374, 89783, 83572, 81722, 72494, 72104, 71972, 71704, 100215, 94823, 79438],
    sc.FIFO: [93403, 89386, 84387, 84025, 72498, 72228, 72182, 72140, 101495, 95520, 79210],
    sc.Belady: [79256, 70724, 65481, 61594, 59645, 57599, 50873, 48974, 94010, 87025, 61843],
}


@pytest.mark.parametrize("kind", CLOUDPHYSICS)
def test_cloudphysics(dataset, kind):
    records = np.fromfile(
        dataset("cloudphysics/cloudPhysicsIO.oracleGeneral.bin"), "<u4,<u8,<u4,<i8"
    )
    policies = [kind(mib << 20, "bytes") for mib in range(128, 1025, 128)]
    policies += [kind(items) for items in (100, 1000, 10_000)]
    runs = sc.sweep(policies, sc.Trace(records["f1"], sizes=records["f2"]))
    assert [run.misses for run in runs] == CLOUDPHYSICS[kind]


@pytest.mark.parametrize("data", ["banking77", "movietweetings"])
def test_embeddings(dataset, reference, data):
    cases = [case for case in reference["vectors"] if case["data"] == data]
    catalog = sc.Catalog(np.load(dataset(data) / "embeddings.npy"), cases[0]["metric"])
    items = np.loadtxt(dataset(data) / "requests.csv", int, delimiter=",", skiprows=1, usecols=1)
    independent = sc.generate(np.bincount(items), 500_000)
    for case in cases:
        policy = sc.SimLRU(case["capacity"], case["radius"])
        for search in ("scan", "lists"):
            run = sc.simulate(policy, items, catalog, search=search)
            assert run.exact_hits == case["exact_hits"]
            assert run.approximate_hits == case["approximate_hits"]
        assert (
            len(catalog.neighbors(policy.radius).indices) - len(catalog) == case["neighbor_pairs"]
        )
        run = sc.simulate(policy, independent, catalog, warmup=100_000)
        # At high hit ratios the first popular items never leave, so runs differ by seed.
        assert run.hit_ratio == pytest.approx(case["simulated_irm"], abs=0.008)


def test_grids(reference):
    grid = sc.Catalog.grid(100)
    for case in reference["grid"]:
        policy = sc.RndLRU(case["capacity"], case["radius"], sc.PowerLaw(case["q_exponent"]))
        trace = sc.generate(sc.hotspots(grid, case["alpha"]), 1_000_000)
        run = sc.simulate(policy, trace, grid, warmup=200_000)
        assert run.hit_ratio == pytest.approx(case["simulated_irm"], abs=0.003)
