"""Che, Fagin, LRU-agg and RND-TTL, against reference values and the paper's equations."""

import numpy as np
import pytest

import simcache as sc
from naive_models import algorithm_2, g_map, hit_probability, offers, small_case


@pytest.mark.parametrize("index", range(9))
def test_reference_values_on_the_grid(reference, index):
    case, grid = reference["grid"][index], sc.Catalog.grid(100)
    demand, size = sc.hotspots(grid, case["alpha"]), (case["capacity"], case["radius"])
    policy = sc.RndLRU(*size, sc.PowerLaw(case["q_exponent"]))

    demands, rel = [demand], 1e-6
    if (case["alpha"], case["capacity"]) == (2.5, 1000):
        # Here rounding errors are multiplied by exp(300). The popularity's last bits move the time
        # in its fifth digit, and now and then in its fourth, so the median of several is compared.
        last_bits = np.random.default_rng(0).integers(-2, 3, (11, len(demand)))
        demands, rel = demand + last_bits * np.spacing(demand), 1e-4
    guesses = [sc.predict(policy, each, grid, "rnd-ttl", case["iterations"]) for each in demands]
    medians = np.median([(each.hit_ratio, each.characteristic_time) for each in guesses], axis=0)
    assert medians == pytest.approx([case["rnd_ttl"], case["characteristic_time"]], rel=rel)
    aggregated = sc.predict(policy, demand, grid, "lru-agg")
    assert aggregated.hit_ratio == pytest.approx(case["lru_agg"], abs=1e-7)
    che = sc.predict(sc.LRU(case["capacity"]), demand)
    assert che.hit_ratio == pytest.approx(case["che"], abs=1e-7)


@pytest.mark.parametrize(
    ("model", "absent"),
    [("che", lambda p, time: np.exp(-p * time)), ("fagin", lambda p, time: (1 - p) ** time)],
)
def test_lru_models_solve_their_equations(model, absent):
    popularity = np.append(sc.zipf(3000, 0.9), 0)
    guess = sc.predict(sc.LRU(200), popularity * 1e300, model=model)
    expected = 1 - absent(popularity, guess.characteristic_time)
    np.testing.assert_allclose(guess.occupancy, expected, atol=1e-12)
    assert expected.sum() == pytest.approx(200, rel=1e-10)
    assert guess.hit_ratio == pytest.approx(popularity @ expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("iterations", "damping"), [(0, 0.5), (1, 0), (7, 0.3)])
def test_a_number_of_iterations_is_algorithm_2(seed, iterations, damping):
    policy, rates, catalog = small_case(seed, soft=seed < 4)
    lists = offers(policy, catalog)
    occupancy, time = algorithm_2(rates, lists, policy.capacity, iterations, damping)

    guess = sc.predict(policy, rates, catalog, "rnd-ttl", iterations, damping)
    np.testing.assert_allclose(guess.occupancy, occupancy, atol=1e-11)
    np.testing.assert_allclose(guess.hit_probability, hit_probability(occupancy, lists), atol=1e-11)
    assert guess.characteristic_time == pytest.approx(time, rel=1e-10)
    assert guess.iterations == len(guess.history) == iterations
    assert not guess.converged


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("iterations", [None, 3])
def test_the_residual_is_that_of_the_result(seed, iterations):
    policy, rates, catalog = small_case(seed, soft=seed < 4)
    guess = sc.predict(policy, rates, catalog, "rnd-ttl", iterations)
    image, _ = g_map(guess.occupancy, rates, offers(policy, catalog), policy.capacity)
    residual = np.abs(image - guess.occupancy).sum() / guess.occupancy.sum()
    assert guess.residual == pytest.approx(residual, abs=1e-11)
    assert guess.converged == (residual <= 1e-7) == (iterations is None)


def test_adaptive_damping_converges_where_algorithm_2_oscillates():
    grid = sc.Catalog.grid(20)
    arguments = sc.SimLRU(30, 3), np.random.default_rng(0).permutation(sc.zipf(400, 0.8)), grid
    assert sc.predict(*arguments, "rnd-ttl", iterations=500, damping=0).residual > 0.01
    assert sc.predict(*arguments, "rnd-ttl", damping=0).converged
