"""The exclusion model against simulation, and against cases with a known answer."""

import functools

import numpy as np
import pytest

import simcache as sc

RANDOM = np.random.default_rng(0)
GRID = sc.Catalog.grid(40)
CLUSTERS = sc.Catalog(
    RANDOM.normal(size=(20, 8))[RANDOM.integers(20, size=1600)] + RANDOM.normal(0, 0.3, (1600, 8)),
    metric="euclidean",
)
UNIFORM, ZIPF = np.full(1600, 1 / 1600), RANDOM.permutation(sc.zipf(1600, 0.8))


@functools.cache
def real(folder, metric):
    catalog = sc.read_catalog(folder / "embeddings.npy", metric=metric)
    return sc.read_trace(folder / "requests.csv"), catalog


def test_the_reference_cases_on_the_grid(reference):
    grid, cases = sc.Catalog.grid(100), []
    for case in reference["grid"]:
        policy = sc.RndLRU(case["capacity"], case["radius"], sc.PowerLaw(case["q_exponent"]))
        cases.append((case, (policy, sc.hotspots(grid, case["alpha"]), grid)))
    check_against_simulation(cases)


def test_the_reference_cases_on_real_embeddings(dataset, reference):
    cases = []
    for case in reversed(reference["vectors"]):
        policy = sc.SimLRU(case["capacity"], case["radius"])
        cases.append((case, (policy, *real(dataset(case["data"]), case["metric"]))))
    check_against_simulation(cases)


def check_against_simulation(cases):
    errors = []
    for case, arguments in cases:
        guess = sc.predict(*arguments)
        errors.append(abs(guess.hit_ratio / case["simulated_irm"] - 1))
        assert guess.converged
        assert sc.predict(*arguments, "rnd-ttl").converged
        if "simulated_one_pass" in case:
            fresh = sc.predict(*arguments, fresh=True)
            assert fresh.hit_ratio == pytest.approx(case["simulated_one_pass"], rel=0.015)
    assert max(errors) < 0.01
    assert np.mean(errors) < 0.003


@pytest.mark.parametrize(
    ("policy", "demand", "catalog"),
    [
        (sc.SimLRU(100, 2), ZIPF, GRID),
        (sc.SimLRU(480, 1), UNIFORM, GRID),
        (sc.SimLRU(15, 6), UNIFORM, GRID),
        (sc.SimLRU(100, 2, evict_batch=20), ZIPF, GRID),
        (sc.SimLRU(80, 0.9), ZIPF, CLUSTERS),
        (sc.RndLRU(150, 3), ZIPF, GRID),
        (sc.RndLRU(40, 1.2, lambda distances: 0.6), UNIFORM, CLUSTERS),
        (sc.RTTL(200, 2), ZIPF, GRID),
        (sc.RTTL(200, 2, sc.PowerLaw(2), refresh=False), ZIPF, GRID),
    ],
)
def test_agrees_with_simulation(policy, demand, catalog):
    run = sc.simulate(policy, sc.generate(demand, 600_000), catalog, warmup=100_000, record=True)
    guess = sc.predict(policy, demand, catalog)
    assert guess.converged
    assert guess.hit_ratio == pytest.approx(run.hit_ratio, rel=0.015)
    assert demand @ np.abs(guess.hit_probability - run.hit_probability) < 0.035
    assert guess.occupancy.sum() == pytest.approx(run.occupancy.sum(), rel=0.02)


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize("capacity", [5, 25, 39])
def test_tight_groups_are_single_items_of_an_exact_cache(size, capacity):
    group = np.arange(40 * size) // size
    catalog = sc.Catalog(np.c_[10 * group + np.arange(len(group)) / 1e4], metric="euclidean")
    guess = sc.predict(sc.SimLRU(capacity, 1), ZIPF[: len(group)], catalog)
    merged = sc.predict(sc.LRU(capacity), np.bincount(group, ZIPF[: len(group)]))
    assert guess.hit_ratio == pytest.approx(merged.hit_ratio, rel=1e-3)
    np.testing.assert_allclose(np.bincount(group, guess.occupancy), merged.occupancy, atol=0.01)


@pytest.mark.parametrize("policy", [sc.SimLRU(100, 0.5), sc.RndLRU(100, 2, lambda distances: 0)])
def test_without_neighbours_it_is_ches_approximation(policy):
    guess, che = sc.predict(policy, ZIPF, GRID), sc.predict(sc.LRU(100), ZIPF)
    np.testing.assert_allclose(guess.hit_probability, che.hit_probability, atol=1e-12)
    assert guess.characteristic_time == pytest.approx(che.characteristic_time, rel=1e-12)


def test_occupancies_come_to_rest():
    arguments = sc.SimLRU(200, 2), ZIPF, GRID
    guess, later = (sc.predict(*arguments, iterations=count) for count in (1000, 2000))
    assert (guess.iterations, len(later.history), later.converged) == (1000, 2000, True)
    assert later.residual < min(guess.residual, 1e-6)
    assert np.abs(guess.occupancy - later.occupancy).sum() < 0.001 * 200
    assert np.ptp(later.history[1000:]) < 1e-5
    assert sc.predict(*arguments).hit_ratio == pytest.approx(later.hit_ratio, abs=1e-3)
    assert not sc.predict(*arguments, iterations=3).converged


def test_fresh_requests_match_one_pass_replay():
    policy, orders = sc.SimLRU(150, 0.7), np.random.default_rng(1)
    runs = [sc.simulate(policy, orders.permutation(1600), CLUSTERS, 400) for _ in range(200)]
    one_pass = np.mean([run.hit_ratio for run in runs])
    fresh = sc.predict(policy, UNIFORM, CLUSTERS, fresh=True)
    assert fresh.hit_ratio == pytest.approx(one_pass, rel=0.02)
    assert sc.predict(policy, UNIFORM, CLUSTERS).hit_ratio > 1.1 * one_pass


@pytest.mark.parametrize("model", ["exclusion", "rnd-ttl"])
def test_only_the_items_that_a_trace_has_once_are_fresh(model):
    catalog = sc.Catalog([[0], [10], [20], [30], [31]], metric="euclidean")
    trace = sc.Trace([0, 0, 0, 1, 3, 4, 2, 2])
    guess = sc.predict(sc.SimLRU(2, 2), trace, catalog, model, fresh=True)
    assert guess.hit_probability[1] == pytest.approx(0, abs=1e-12)
    assert guess.hit_probability[[0, 2]] == pytest.approx(guess.occupancy[[0, 2]], abs=1e-3)
    assert 0.1 < guess.hit_probability[3] < 0.5


def test_a_star_is_not_quadratic():
    import scipy.sparse

    leaves = np.arange(1, 100_001)
    star = scipy.sparse.coo_array((np.ones(100_000), (0 * leaves, leaves)), (100_001, 100_001))
    catalog = sc.Catalog.from_distances(star + star.T)
    guess = sc.predict(sc.SimLRU(1000, 1), np.r_[0.0, np.ones(100_000)], catalog)
    assert guess.hit_ratio == pytest.approx(0.01, rel=1e-3)
