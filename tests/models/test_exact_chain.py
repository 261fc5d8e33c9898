"""The Markov chain against closed forms, and the simulators against the chain."""

import itertools

import numpy as np
import pytest

import simcache as sc
from naive_models import small_case


def lru_occupancy(rates, capacity):
    """From the product form of the move-to-front list."""
    occupancy = np.zeros(len(rates))
    for state in map(list, itertools.permutations(range(len(rates)), capacity)):
        rest = [np.delete(rates, state[:place]).sum() for place in range(capacity)]
        occupancy[state] += np.prod(rates[state] / rest)
    return occupancy


@pytest.mark.parametrize(
    ("popularity", "capacity"),
    [(sc.zipf(6, 1), 3), (sc.zipf(8, 0.7), 4), (10.0 ** -np.arange(0, 30, 6), 3)],
    ids=["eliminated", "iterated", "stiff"],
)
def test_lru_has_the_product_form(popularity, capacity):
    guess = sc.predict(sc.LRU(capacity), popularity, model="exact")
    expected = lru_occupancy(popularity / popularity.sum(), capacity)
    np.testing.assert_allclose(guess.occupancy, expected, rtol=1e-9)
    np.testing.assert_allclose(guess.hit_probability, expected, rtol=1e-9)
    assert guess.converged
    assert guess.characteristic_time is None


@pytest.mark.parametrize("seed", range(6))
def test_the_simulators_agree_with_the_chain(seed):
    policy, rates, catalog = small_case(seed, items=12, soft=seed < 3)
    if seed == 5:
        policy = sc.SimLRU(3, policy.radius, evict_batch=2)
    exact = sc.predict(policy, rates, catalog, "exact")
    run = sc.simulate(policy, sc.generate(rates, 400_000, seed), catalog, 1000, record=True)
    assert run.hit_ratio == pytest.approx(exact.hit_ratio, abs=0.004)
    np.testing.assert_allclose(run.occupancy, exact.occupancy, atol=0.015)


def test_where_the_first_requests_decide_it_is_the_average_over_runs():
    line = sc.Catalog([[0], [1], [2]], metric="euclidean")
    guess = sc.predict(sc.SimLRU(2, 1), [1, 2, 5], line, "exact")
    assert guess.occupancy == pytest.approx([0.75, 0.25, 0.75])
    assert guess.hit_ratio == pytest.approx(1)


@pytest.mark.parametrize(("items", "capacity"), [(9, 9), (30, 5), (10**5, 10**4)])
def test_too_many_states_are_refused(items, capacity):
    with pytest.raises(ValueError, match=rf"allows \d+ states with {items} items"):
        sc.predict(sc.LRU(capacity), np.ones(items), model="exact")
