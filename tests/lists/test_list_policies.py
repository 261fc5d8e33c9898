"""LRU(m) and h-LRU, request by request against plain Python lists."""

import pickle

import numpy as np
import pytest

import simcache as sc


def naive_lru_m(sizes, virtual, requests):
    """The list, from 1, in which each request finds its item, and the data held after each."""
    lists = [[] for _ in sizes]
    found, held = [], []
    for item in requests:
        level = next((i + 1 for i, members in enumerate(lists) if item in members), 0)
        if level:
            lists[level - 1].remove(item)
        target = min(level, len(sizes) - 1)
        lists[target].insert(0, item)
        if len(lists[target]) > sizes[target]:
            last = lists[target].pop()
            if target:
                lists[target - 1].insert(0, last)
        found.append(level)
        held.append([item for members in reversed(lists[virtual:]) for item in members])
    return np.array(found), held


def naive_h_lru(capacity, count, requests):
    """Whether each request hits, and the data held after each."""
    lists = [[] for _ in range(count)]
    hits, held = [], []
    for item in requests:
        before = [item in members for members in lists]
        for i, members in enumerate(lists):
            if i == 0 or before[i - 1] or before[i]:
                lists[i] = [item, *(other for other in members if other != item)][:capacity]
        hits.append(before[-1])
        held.append(lists[-1])
    return np.array(hits), held


def assert_replays_as(policy, requests, hits, held):
    run = sc.simulate(policy, requests, record=True)
    np.testing.assert_array_equal(run.served_by, np.where(hits, requests, -1))
    np.testing.assert_array_equal(sc.simulate(policy, requests, window=1).window_hit_ratio, hits)
    seen = np.bincount([item for data in held[:-1] for item in data], minlength=len(run.items))
    np.testing.assert_allclose(run.occupancy, seen / len(requests))

    simulator = sc.Simulator(policy)
    for start in range(0, len(requests), 500):
        simulator.feed(requests[start : start + 500])
        assert list(simulator.contents) == held[start + 499]
    assert simulator.result.hits == hits.sum()
    return run


def random_requests(rng):
    popularity = sc.zipf(int(rng.integers(2, 60)), rng.uniform(0, 1.5))
    return sc.generate(popularity, 3000, seed=int(rng.integers(1000))).items


@pytest.mark.parametrize("seed", range(25))
def test_lru_m_equals_plain_lists(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, rng.integers(1, 6))
    virtual, requests = int(rng.integers(len(sizes))), random_requests(rng)
    found, held = naive_lru_m(sizes, virtual, requests.tolist())
    run = assert_replays_as(sc.LRUm(sizes, virtual), requests, found > virtual, held)
    np.testing.assert_array_equal(run.list_hits, np.bincount(found, minlength=len(sizes) + 1))


@pytest.mark.parametrize("seed", range(25))
def test_h_lru_equals_plain_lists(seed):
    rng = np.random.default_rng(seed)
    capacity, lists, requests = seed % 12, int(rng.integers(1, 6)), random_requests(rng)
    hits, held = naive_h_lru(capacity, lists, requests.tolist())
    assert_replays_as(sc.HLRU(capacity, lists), requests, hits, held)


def test_long_runs_equal_plain_lists():
    """Long enough for every log to be compacted, with new items coming all the time."""
    requests = sc.generate(sc.zipf(150, 1), 100_000).items + np.arange(100_000) // 5000
    found, held = naive_lru_m([70, 5, 30], 1, requests.tolist())
    assert_replays_as(sc.LRUm([70, 5, 30], 1), requests, found > 1, held)
    assert_replays_as(sc.HLRU(70), requests, *naive_h_lru(70, 2, requests.tolist()))


def test_lru_m_by_hand():
    # 1 climbs to the top list; 2 takes its place there, so 1 drops, and 3 then pushes it out.
    run = sc.simulate(sc.LRUm([1, 1]), [1, 1, 2, 2, 3, 1, 2], record=True)
    assert run.served_by.tolist() == [-1, 1, -1, 2, -1, -1, 2]
    assert run.list_hits.tolist() == [4, 2, 1]


@pytest.mark.parametrize(("lists", "held"), [(1, {1, 2, 3}), (2, {1, 2, 4}), (3, {1, 2, 3})])
def test_h_lru_gives_the_third_footnote_of_the_paper(lists, held):
    simulator = sc.Simulator(sc.HLRU(3, lists))
    simulator.feed([3, 2, 1] * 3)
    simulator.feed([4, 4, 3, 2, 1])
    assert set(simulator.contents) == held


def test_one_list_is_lru():
    trace = sc.generate(sc.zipf(500, 0.8), 50_000)
    runs = sc.sweep([sc.LRU(40), sc.LRUm([40]), sc.HLRU(40, lists=1)], trace)
    assert len({run.hits for run in runs}) == 1


def test_policies_are_values():
    policy = sc.LRUm(np.array([2, 3]), virtual=1)
    assert policy == sc.LRUm([2, 3], 1) == pickle.loads(pickle.dumps(policy))
    assert len({policy, sc.LRUm((2, 3), 1), sc.HLRU(3)}) == 2
    assert (repr(policy), policy.capacity) == ("LRUm(sizes=(2, 3), virtual=1)", 3)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sc.LRUm(10), TypeError, "sizes must be a sequence"),
        (lambda: sc.LRUm([2.5]), TypeError, r"sizes\[0\] must be an integer"),
        (lambda: sc.LRUm([]), ValueError, "sizes must have 1 to 255 entries, got 0"),
        (lambda: sc.LRUm([3, 0]), ValueError, r"sizes\[1\] must be at least 1, got 0"),
        (lambda: sc.LRUm([3, 3], virtual=2), ValueError, "virtual must be less than .* 2, got 2"),
        (lambda: sc.HLRU(3, lists=0), ValueError, "lists must be at least 1, got 0"),
        (lambda: sc.HLRU(-1), ValueError, "capacity must be at least 0, got -1"),
    ],
)
def test_bad_parameters(make, error, message):
    with pytest.raises(error, match=message):
        make()
