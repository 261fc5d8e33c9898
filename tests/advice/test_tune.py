import json
import pickle

import numpy as np
import pytest
import scipy.sparse

import simcache as sc
from simcache._advice.uncertainty import ratio_interval
from simcache._mistakes import warn_of_similarity


def exhaustive(capacities, radii, requests, catalog, max_wrong):
    policies = [sc.SimLRU(capacity, radius) for capacity in capacities for radius in radii]
    runs = sc.sweep(policies, requests, catalog)
    return [run for run in runs if run.wrong_hits <= max_wrong * run.hits]


@pytest.mark.parametrize(
    ("seed", "metric", "widest"), [(0, "cosine", 0.3), (1, "euclidean", 2.5), (2, "manhattan", 6)]
)
def test_best_radius_is_as_good_as_an_exhaustive_sweep(clusters, seed, metric, widest):
    trace, catalog = clusters(seed, metric)
    advice = sc.tune(trace, catalog, capacity=60, max_wrong=0.05)
    runs = exhaustive([60], np.linspace(0, widest, 300), trace, catalog, 0.05)

    assert advice.feasible
    assert advice.simulation == sc.simulate(advice.policy, trace, catalog)
    assert advice.simulation.wrong_hits <= 0.05 * advice.simulation.hits
    assert advice.hit_ratio >= max(run.hit_ratio for run in runs) - 0.01
    assert advice.simulation in advice.frontier
    for values in (
        [run.hits for run in advice.frontier],
        [run.wrong_hits / run.hits for run in advice.frontier],
    ):
        assert values == sorted(values)


def test_smallest_capacity_is_as_good_as_an_exhaustive_sweep(clusters):
    trace, catalog = clusters()
    advice = sc.tune(trace, catalog, hit_ratio=0.6, max_wrong=0.05)
    capacity, radius = advice.policy.capacity, advice.policy.radius
    smaller = range(capacity // 2, int(0.95 * capacity), 2)
    runs = exhaustive(smaller, np.linspace(0, 0.3, 40), trace, catalog, 0.05)
    runs += exhaustive([capacity - 1], [radius], trace, catalog, 0.05)

    assert advice.feasible
    assert advice.hit_ratio >= 0.6
    assert advice.wrong_share <= 0.05
    assert max(run.hit_ratio for run in runs) < 0.6
    assert all(run.wrong_hits <= 0.05 * run.hits for run in advice.frontier)
    capacities = advice.frontier.to_dict()["capacity"]
    assert capacities == sorted(set(capacities))


def test_banking77_advice_is_within_a_hundredth_of_a_fine_sweep(banking):
    requests, catalog = banking
    runs = exhaustive([1000], np.arange(0.12, 0.2, 0.001), requests, catalog, 0.05)
    advice = sc.tune(requests, catalog, capacity=1000, max_wrong=0.05)
    assert advice.wrong_share <= 0.05
    assert advice.hit_ratio == pytest.approx(max(run.hit_ratio for run in runs), abs=0.01)


@pytest.mark.parametrize("half", [0, 1])
def test_banking77_advice_from_one_half_holds_on_the_other(banking, half):
    requests, catalog = banking
    halves = np.array_split(requests, 2)
    for cautious, slack in ((False, 0.015), (True, 0.01)):
        advice = sc.tune(halves[half], catalog, capacity=1000, max_wrong=0.05, cautious=cautious)
        other = sc.simulate(advice.policy, halves[1 - half], catalog)
        assert other.hit_ratio == pytest.approx(advice.hit_ratio, abs=0.02)
        assert other.wrong_hits / other.hits <= 0.05 + slack


def test_an_exact_trace_gets_the_smallest_lru():
    keys = [f"page-{item}" for item in sc.generate(sc.zipf(500, 0.9), 5000).items]
    advice = sc.tune(keys, hit_ratio=0.5, warmup=500)
    runs = sc.sweep([sc.LRU(capacity) for capacity in range(200)], keys, warmup=500)
    assert advice.simulation == next(run for run in runs if run.hit_ratio >= 0.5)
    assert advice.wrong_share is None


def test_max_distance_caps_the_radius():
    grid = sc.Catalog.grid(30)
    trace = sc.generate(sc.hotspots(grid, 1.4), 5000)
    assert sc.tune(trace, grid, capacity=20, max_distance=2).policy == sc.SimLRU(20, 2)
    assert sc.tune(trace, grid, hit_ratio=0.5, max_distance=1.5).policy.radius <= 1.5


def test_both_limits_apply(clusters):
    trace, catalog = clusters()
    loose = sc.tune(trace, catalog, capacity=60, max_wrong=0.05)
    tight = sc.tune(trace, catalog, capacity=60, max_wrong=0.05, max_distance=0.03)
    assert tight.policy.radius <= 0.03 < loose.policy.radius


def test_an_impossible_target_is_reported_with_the_best_there_is(clusters):
    trace, catalog = clusters()
    with pytest.warns(UserWarning, match="cannot be reached; the best found is"):
        advice = sc.tune(trace, catalog, hit_ratio=0.999, max_wrong=0.02)
    runs = exhaustive([600], np.linspace(0, 0.3, 100), trace, catalog, 0.02)
    assert not advice.feasible
    assert advice.wrong_share <= 0.02
    assert advice.hit_ratio >= max(run.hit_ratio for run in runs) - 0.01


def test_an_impossible_limit_is_reported():
    twins = sc.Catalog([[1.0], [1.0]], "euclidean", labels=["a", "b"])
    with pytest.warns(UserWarning, match="cannot be reached"):
        advice = sc.tune([0, 1] * 20, twins, capacity=2, max_wrong=0.1)
    assert not advice.feasible
    assert advice.wrong_share == 20 / 39


def test_a_wider_radius_can_dilute_wrong_hits():
    # Items 0 and 1 coincide and differ in label, so at radius 0 every hit is wrong.
    vectors = np.r_[-1000, -1000, np.linspace(0, 1, 200)][:, None]
    catalog = sc.Catalog(vectors, "euclidean", labels=[0, 1] + [2] * 200)
    advice = sc.tune(np.arange(202), catalog, capacity=5, max_wrong=0.01)
    assert advice.feasible
    assert advice.simulation.hits == 200


def test_a_sparse_table_with_few_pairs():
    matrix = scipy.sparse.coo_array(([7.0], ([1], [0])), shape=(5000, 5000))
    catalog = sc.Catalog.from_distances(matrix, labels=np.zeros(5000))
    assert sc.tune(np.arange(5000), catalog, capacity=3, max_wrong=0).simulation.hits == 1


def test_integer_ids_and_chunks(clusters):
    trace, catalog = clusters()
    named = sc.Catalog(catalog.vectors, "cosine", catalog.labels, ids=np.arange(600)[::-1])
    chunks = iter(np.array_split(599 - trace.items, 7))
    goal = {"capacity": 30, "max_wrong": 0.05}
    assert sc.tune(chunks, named, **goal) == sc.tune(trace, catalog, **goal)


def test_cautious_advice_meets_the_goal_with_whole_intervals(clusters):
    advice = sc.tune(*clusters(), hit_ratio=0.6, max_wrong=0.05, cautious=True)
    assert advice.feasible
    assert advice.hit_ratio_interval[0] >= 0.6
    assert advice.wrong_share_interval[1] <= 0.05


@pytest.mark.parametrize(("labelled", "limit"), [(True, "max_wrong"), (False, "max_distance")])
def test_a_missing_limit_is_assumed_aloud(clusters, labelled, limit):
    with pytest.warns(UserWarning, match=f"a {limit} of .* is assumed"):
        advice = sc.tune(*clusters(labelled=labelled), capacity=30)
    assert 0 < getattr(advice, limit) < 0.1


def test_advice_is_the_same_on_any_threads_and_after_pickling(clusters):
    counts = []
    goal = {"capacity": 30, "max_wrong": 0.05}
    advice = sc.tune(*clusters(), **goal, threads=1, progress=lambda done, _: counts.append(done))
    assert pickle.loads(pickle.dumps(advice)) == sc.tune(*clusters(), **goal, threads=3)
    assert counts == sorted(counts)
    assert counts[-1] > 10
    assert repr(advice).startswith("Advice(policy=SimLRU(capacity=30,")


def test_intervals_cover_bursty_outcomes():
    rng, trials = np.random.default_rng(0), np.ones(5000, bool)
    found = [ratio_interval(np.repeat(rng.random(200) < 0.3, 25), trials) for _ in range(400)]
    assert 0.92 <= np.mean([low <= 0.3 <= high for low, high in found]) <= 0.98
    assert ratio_interval(~trials[:100], trials[:100]) == pytest.approx((0, 0.037), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, ValueError, "either hit_ratio or capacity, got neither"),
        ({"hit_ratio": 0.5, "capacity": 5}, ValueError, "got both"),
        ({"hit_ratio": 80}, ValueError, "hit_ratio must be between 0 and 1, got 80"),
        ({"hit_ratio": float("nan")}, ValueError, "hit_ratio"),
        ({"capacity": 0}, ValueError, "capacity must be at least 1"),
        ({"capacity": 2.5}, TypeError, "capacity must be an integer"),
        ({"capacity": 5, "max_wrong": 0.1}, ValueError, "max_wrong needs a catalog with labels"),
        ({"capacity": 5, "max_distance": -1}, ValueError, "max_distance must be at least 0"),
        ({"capacity": 5, "max_distance": 1, "catalog": None}, ValueError, "needs a catalog"),
        ({"capacity": 5, "catalog": np.eye(3)}, TypeError, "catalog must be a Catalog"),
        ({"capacity": 5, "warmup": 3}, ValueError, "warmup must be less than"),
        ({"capacity": 5, "requests": []}, ValueError, "at least one request"),
        ({"capacity": 5, "requests": [0, 9]}, ValueError, "9"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        sc.tune(**{"requests": [0, 1, 2], "catalog": sc.Catalog.grid(2)} | arguments)


def test_a_similarity_given_as_a_distance_draws_a_warning(recwarn):
    vectors = np.random.default_rng(0).random((50, 16))
    warn_of_similarity([0.05, 2], sc.Catalog(vectors, "cosine"))
    warn_of_similarity([0.95], sc.Catalog(vectors / 10, "euclidean"))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"similarity of 0\.95, give 0\.05") as caught:
        sc.tune(np.arange(50), sc.Catalog(vectors, "cosine"), capacity=5, max_distance=0.95)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match=r"radius 0\.9 makes about [34]\d% of all pairs"):
        warn_of_similarity([0.9], sc.Catalog(vectors - 0.5, "cosine"))


@pytest.mark.filterwarnings("default")
def test_the_command(cli, clusters, files):
    trace, catalog = clusters()
    words = ["tune", *files, "--max-wrong", 0.05]
    advice = sc.tune(trace, catalog, capacity=60, max_wrong=0.05)

    status, out, err = cli(*words, "--capacity", 60, "--json")
    [row] = json.loads(out)
    assert (status, err) == (0, "")
    assert (row["radius"], row["hit_ratio"]) == (advice.policy.radius, advice.hit_ratio)
    assert row["settings"]["gptcache"] == sc.presets.to_gptcache(advice)
    assert len(row["frontier"]) == len(advice.frontier)

    status, out, err = cli(*words, "--hit-ratio", 1)
    assert (status, err.count("\n")) == (0, 1)
    assert "cannot be reached" in err
    assert "Closest" in out
    assert cli(*words) == (2, "", "simcache: error: give --hit-ratio or --capacity\n")
