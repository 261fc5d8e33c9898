"""Layered caches: the policies against plain lists, the model and the static allocation."""

import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

import simcache as sc

POLICIES = [sc.LayeredLRU, sc.LayeredLFU, sc.LayeredBelady]


def naive(kind, capacity, sizes, trace):
    """Whether each request hits, and the items with a layer cached at the end."""
    requests = list(zip(trace.items.tolist(), trace.versions.tolist(), strict=True))
    fits = [sum(sizes[item][: version + 1]) <= capacity for item, version in requests]
    cached, counts, hits = [], Counter(), []

    def next_need(now, item, layer):
        later = range(now + 1, len(requests))
        needs = (t for t in later if fits[t] and requests[t][0] == item and requests[t][1] >= layer)
        return next(needs, math.inf)

    for now, (item, version) in enumerate(requests):
        needed = [(item, layer) for layer in range(version + 1)]
        hits.append(all(layer in cached for layer in needed))
        if not fits[now]:
            continue
        counts.update(needed)
        others = [layer for layer in cached if layer not in needed]
        while sum(sizes[i][layer] for i, layer in needed + others) > capacity:
            if kind is sc.LayeredLRU:
                others.pop()
            elif kind is sc.LayeredLFU:
                others.remove(min(reversed(others), key=lambda x: (counts[x], -x[1])))
            else:
                others.remove(max(others, key=lambda x: (next_need(now, *x), x[1], x[0])))
        cached = needed + others
    return hits, [item for item, layer in cached if layer == 0]


@pytest.mark.parametrize("kind", POLICIES)
@pytest.mark.parametrize("seed", range(16))
def test_policies_equal_plain_lists(kind, seed):
    rng = np.random.default_rng(seed)
    items, layers, capacity = int(rng.integers(2, 30)), 1 + seed % 5, int(rng.integers(0, 60))
    sizes = rng.integers(1, 6, (items, layers) if seed % 2 else layers)
    trace = sc.generate(sc.zipf(items, 0.7)[:, None] * rng.random((items, layers)), 600, seed)
    hits, held = naive(kind, capacity, np.broadcast_to(sizes, (items, layers)).tolist(), trace)
    policy = kind(capacity, sizes)
    assert sc.simulate(policy, trace, record=True).hit.tolist() == hits
    assert sc.simulate(policy, trace, window=1).window_hit_ratio.tolist() == hits
    if kind is not sc.LayeredBelady:
        simulator = sc.Simulator(policy)
        for start in range(0, 600, 77):
            simulator.feed(trace[start : start + 77])
        assert simulator.result.hits == sum(hits)
        assert list(simulator.contents) == (held if kind is sc.LayeredLRU else sorted(held))


@pytest.mark.parametrize("layers", [1, 2, 5, 130])
def test_layered_lfu_equals_plain_lists_at_large_counts(layers):
    demand = np.outer(sc.zipf(24, 0.2), sc.zipf(layers, 2))
    trace = sc.generate(demand, 1000 if layers > 5 else 12_000)
    hits, _ = naive(sc.LayeredLFU, 16, [[1] * layers] * 24, trace)
    assert sc.simulate(sc.LayeredLFU(16, [1] * layers), trace, record=True).hit.tolist() == hits


@pytest.mark.parametrize("capacity", [3.5, 40, 700, 5000, 1e9])
def test_layered_lru_hits_the_same_when_recorded(capacity):
    rng = np.random.default_rng(0)
    policy = sc.LayeredLRU(capacity, rng.uniform(0.1, 3, (400, 9)))
    trace = sc.generate(np.outer(sc.zipf(400, 1), sc.zipf(9, 1)), 200_000)
    hits = sc.simulate(policy, trace, window=1).window_hit_ratio
    np.testing.assert_array_equal(hits, sc.simulate(policy, trace, record=True).hit)


def test_layered_lru_by_hand():
    # Item 1 displaces only the top layer of item 0. Version 2 is too large, and changes nothing.
    trace = sc.Trace([0, 1, 0, 2, 1, 0, 1], versions=[1, 0, 0, 2, 0, 1, 0])
    run = sc.simulate(sc.LayeredLRU(4, [1, 3, 1]), trace, record=True)
    assert run.served_by.tolist() == [-1, -1, 0, -1, 1, -1, -1]


@pytest.mark.parametrize(
    ("layered", "plain"), [(sc.LayeredLRU, sc.LRU), (sc.LayeredBelady, sc.Belady)]
)
def test_one_layer_is_the_plain_policy(layered, plain):
    keys = sc.generate(sc.zipf(300, 0.8), 20_000).items * 10**12
    expected = sc.simulate(plain(30), keys, record=True)
    for policy in (layered(30, [1]), layered(3, [0.1]), layered(92, [3])):
        run = sc.simulate(policy, keys, record=True)
        np.testing.assert_array_equal(run.served_by, expected.served_by)
        np.testing.assert_array_equal(run.occupancy, expected.occupancy)


@pytest.mark.parametrize("layers", [2, 3, 4, 5])
@pytest.mark.parametrize("share", [0.05, 0.3])
def test_the_model_is_within_one_percent_of_simulation(layers, share):
    rng = np.random.default_rng(layers)
    demand = sc.zipf(1000, 0.8)[:, None] * rng.dirichlet(np.ones(layers), 1000)
    sizes = rng.uniform(0.5, 2, (1000, layers))
    policy = sc.LayeredLRU(share * sizes.sum(), sizes)
    guess = sc.predict(policy, demand)
    run = sc.simulate(policy, sc.generate(demand, 1_000_000), warmup=50_000)
    assert guess.converged
    assert (guess.occupancy * sizes).sum() == pytest.approx(policy.capacity)
    assert guess.hit_ratio == pytest.approx(run.hit_ratio, rel=0.01)


def test_the_model_of_one_layer_is_ches():
    popularity = sc.zipf(500, 1)
    guess, che = (sc.predict(p, popularity) for p in (sc.LayeredLRU(100, [2]), sc.LRU(50)))
    assert guess.occupancy[:, 0] == pytest.approx(che.occupancy)
    assert guess.characteristic_time == pytest.approx(che.characteristic_time)


def test_the_model_leaves_out_what_is_too_large_or_not_requested():
    guess = sc.predict(sc.LayeredLRU(3, [1, 1, 9]), [[1, 1, 1], [2, 0, 3], [0, 0, 0]])
    assert guess.occupancy.tolist() == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert (guess.hit_ratio, guess.characteristic_time) == (pytest.approx(0.5), math.inf)
    assert sc.predict(sc.LayeredLRU(0, [1, 1]), [[1, 1]]).hit_ratio == 0


def test_a_trace_stands_for_its_counts():
    policy, trace = sc.LayeredLRU(2, [1, 1]), sc.Trace([0, 2, 2, 0], versions=[0, 1, 1, 1])
    counts = [[1, 1], [0, 0], [0, 2]]
    assert sc.predict(policy, trace) == sc.predict(policy, counts)
    assert sc.allocate_layers(policy, trace) == sc.allocate_layers(policy, counts)
    for keys in (["a", "b", "b", "a"], [-5, 10**15, 10**15, -5]):
        named = sc.Trace(keys, versions=trace.versions)
        assert sc.predict(policy, named) == sc.predict(policy, [[1, 1], [0, 2]])


def prefix_sums(values):
    return np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))


@pytest.mark.parametrize("seed", range(60))
def test_allocation_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    items, layers = 6, 1 + seed % 3
    sizes = (
        rng.integers(1, 9, (items, layers)) if seed % 2 else rng.uniform(0.1, 9, (items, layers))
    )
    demand = rng.integers(0, 5, (items, layers)) + np.eye(items, layers)
    capacity = rng.uniform(0, 1.1) * sizes.sum()
    choices = np.array(list(itertools.product(range(layers + 1), repeat=items)))
    space, hits = prefix_sums(sizes), prefix_sums(demand / demand.sum())
    rows = np.arange(items)
    optimum = hits[rows, choices[space[rows, choices].sum(axis=1) <= capacity]].sum(axis=1).max()

    best = sc.allocate_layers(sc.LayeredLRU(capacity, sizes), demand)
    assert space[rows, best.layers].sum() <= capacity
    assert hits[rows, best.layers].sum() == pytest.approx(optimum)
    assert best.hit_ratio == best.upper_bound == pytest.approx(optimum)


def test_a_search_that_is_cut_short_keeps_a_valid_bound():
    # Demand nearly in proportion to size is the knapsack problem's hard case.
    sizes = np.random.default_rng(0).uniform(1, 2, (300, 1))
    demand, capacity = (sizes + 0.1) / (sizes + 0.1).sum(), sizes.sum() / 3
    best = sc.allocate_layers(sc.LayeredLFU(capacity, sizes), demand)
    relaxed = -linprog(-demand.ravel(), sizes.T, [capacity], bounds=(0, 1)).fun
    assert sizes[best.layers == 1].sum() <= capacity
    assert relaxed - demand.max() < best.hit_ratio < best.upper_bound <= relaxed + 1e-9


def test_equal_layers_of_many_items_go_to_the_most_requested():
    demand = np.random.default_rng(0).random((200_000, 1))
    best = sc.allocate_layers(sc.LayeredLRU(70_000.5, [1]), demand)
    np.testing.assert_array_equal(best.layers, demand[:, 0] >= np.sort(demand[:, 0])[-70_000])
    assert best.hit_ratio == best.upper_bound


def test_layered_lfu_approaches_the_allocation():
    demand, policy = np.outer(sc.zipf(200, 1), [3, 2, 1]), sc.LayeredLFU(150, [1, 1, 1])
    run = sc.simulate(policy, sc.generate(demand, 400_000), warmup=100_000)
    assert run.hit_ratio == pytest.approx(sc.allocate_layers(policy, demand).hit_ratio, abs=0.01)


@pytest.mark.parametrize("kind", POLICIES)
def test_policies_are_values(kind):
    sizes = np.array([1, 2])
    policy = kind(10, sizes)
    sizes[0] = 5
    assert policy == kind(10.0, [1, 2]) == pickle.loads(pickle.dumps(policy))
    assert len({policy, kind(10, (1, 2)), kind(10, [[1, 2]])}) == 2
    assert repr(policy) == f"{kind.__name__}(capacity=10, layer_sizes=[1, 2])"


@pytest.mark.parametrize("kind", POLICIES)
@pytest.mark.parametrize(
    ("sizes", "trace", "message"),
    [
        ([], sc.Trace([0]), "1 to 255 layers, got 0"),
        ([1, 0], sc.Trace([0]), r"layer_sizes\[1\] must be positive and finite, got 0"),
        ([[1], [np.nan]], sc.Trace([0]), r"layer_sizes\[1, 0\] must be positive"),
        ([1, 1], sc.Trace([0]), "need a trace with versions"),
        ([1, 1], sc.Trace([0, 0], versions=[1, 2]), "request 1 asks for version 2"),
        ([[1, 1]], sc.Trace([0, 1], versions=[0, 0]), "request 1 is for item 1"),
    ],
)
def test_bad_sizes_and_traces(kind, sizes, trace, message):
    with pytest.raises(ValueError, match=message):
        sc.simulate(kind(5, sizes), trace)


@pytest.mark.parametrize(
    ("policy", "demand", "message"),
    [
        (sc.LayeredLRU(5, [1, 1]), [1, 2], "demand must be 2-dimensional"),
        (sc.LayeredLRU(5, [1, 1]), [[1, 2, 3]], "each of the 2 versions in layer_sizes, got 3"),
        (sc.LayeredLRU(5, [[1, 1]]), np.ones((2, 2)), "demand has 2 items but layer_sizes has 1"),
        (sc.LayeredLFU(5, [1, 1]), [[1, 2]], "no model of LayeredLFU"),
    ],
)
def test_bad_demand(policy, demand, message):
    with pytest.raises(ValueError, match=message):
        sc.predict(policy, demand)
