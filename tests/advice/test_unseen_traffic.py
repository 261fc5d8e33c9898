"""Advice is judged on logs that it was not tuned on."""

import pickle

import numpy as np
import pytest

import simcache as sc

LENGTH, LIMIT = 1200, 0.1


def distinct_queries(seed):
    centers = np.random.default_rng(0).normal(size=(20, 8))
    rng = np.random.default_rng(seed)
    labels = rng.integers(20, size=LENGTH)
    vectors = centers[labels] + 0.45 * rng.normal(size=(LENGTH, 8))
    return np.arange(LENGTH), sc.Catalog(vectors, "cosine", labels)


@pytest.mark.filterwarnings("ignore:the goal.*95% confidence")
@pytest.mark.parametrize(("margin", "logs"), [(False, 10), (True, 2)])
def test_the_expected_share_holds_and_cautious_advice_keeps_the_limit(margin, logs):
    goal = {"capacity": 100, "max_wrong": LIMIT, "margin": margin, "threads": 1}
    errors, exceeded, kept = [], [], []
    for seed in range(1, logs + 1):
        known, unseen = distinct_queries(seed), distinct_queries(100 + seed)
        plain, cautious = (sc.tune(*known, **goal, cautious=flag) for flag in (False, True))
        runs = sc.sweep([plain.policy, cautious.policy], *unseen, threads=1)
        shares = [run.wrong_hits / run.hits for run in runs]

        assert plain.wrong_share < plain.expected_wrong_share < 1.2 * LIMIT
        assert cautious.feasible == (cautious.expected_wrong_share_interval[1] <= LIMIT)
        errors.append(shares[0] - plain.expected_wrong_share)
        exceeded.append(cautious.feasible and shares[1] > LIMIT)
        kept.append(cautious.feasible * runs[1].hits / runs[0].hits)

    # One error has a standard deviation of about 0.02.
    assert abs(np.mean(errors)) < 2.5 * 0.02 / logs**0.5
    assert np.mean(exceeded) <= 0.1
    assert np.mean(kept) >= 0.5


@pytest.mark.parametrize("cautious", [False, True])
def test_a_cache_without_hits_is_no_success(cautious):
    catalog = sc.Catalog(np.arange(40.0)[:, None] ** 2, "euclidean", labels=np.arange(40))
    with pytest.warns(UserWarning, match="cannot be reached"):
        advice = sc.tune(np.arange(40), catalog, capacity=9, max_wrong=0.05, cautious=cautious)
    assert (advice.feasible, advice.wrong_share) == (False, 1)
    with pytest.warns(UserWarning, match="no cache that was tried has a hit"):
        assert not sc.tune(np.arange(40), capacity=9, cautious=cautious).feasible


def test_no_wrong_hit_on_the_log_is_no_promise(clusters):
    advice = sc.tune(*clusters(), capacity=60, max_wrong=0)
    assert advice.simulation.approximate_hits > 0
    assert advice.wrong_share == 0 < advice.expected_wrong_share < 0.02
    exact = sc.tune(*clusters(), capacity=60, max_distance=0)
    assert exact.expected_wrong_share == 0


def test_advice_that_was_pickled_without_an_expected_share(clusters):
    advice = sc.tune(*clusters(), capacity=60, max_wrong=0.05)
    del vars(advice)["expected_wrong_share"], vars(advice)["expected_wrong_share_interval"]
    loaded = pickle.loads(pickle.dumps(advice))
    assert (loaded, loaded.expected_wrong_share) == (advice, None)
    assert "expected" not in repr(loaded)
