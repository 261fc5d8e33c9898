"""LRU, FIFO and Belady."""

import functools

import numpy as np
import pytest
from hypothesis import given, strategies as st

import naive
import simcache as sc

POLICIES = {"lru": sc.LRU, "fifo": sc.FIFO, "belady": sc.Belady}
rules = pytest.mark.parametrize("rule", POLICIES)
traces = st.lists(st.integers(0, 9), max_size=80)


@pytest.mark.parametrize(
    ("policy", "hits"),
    [(sc.LRU(2), "..x.x..."), (sc.FIFO(2), "..x....."), (sc.Belady(2), "..x.x.x.")],
)
def test_by_hand(policy, hits):
    run = sc.simulate(policy, [0, 1, 0, 2, 0, 1, 2, 0], record=True)
    assert "".join(".x"[hit] for hit in run.hit.tolist()) == hits


@rules
@given(traces, st.integers(0, 11))
def test_agrees_with_a_plain_list(rule, requests, capacity):
    run = sc.simulate(POLICIES[rule](capacity), requests, record=True)
    steps = list(naive.exact(rule, requests, capacity))
    assert run.hit.tolist() == [hit for hit, _ in steps]
    assert run.occupancy.sum() * len(steps) == pytest.approx(sum(len(s) for _, s in steps[:-1]))


@rules
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=80), st.integers(0, 25))
def test_agrees_with_a_plain_list_when_sizes_vary(rule, pairs, capacity):
    requests, sizes = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    trace = sc.Trace(requests, sizes=sizes)
    run = sc.simulate(POLICIES[rule](capacity, "bytes"), trace, record=True)
    assert run.hit.tolist() == [hit for hit, _ in naive.exact(rule, requests, capacity, sizes)]
    if sum(sizes):
        assert run.byte_hit_ratio == pytest.approx(np.dot(run.hit, sizes) / sum(sizes))


@given(st.lists(st.integers(0, 5), max_size=16), st.integers(1, 4))
def test_belady_has_the_fewest_misses_of_any_eviction_order(requests, capacity):
    @functools.cache
    def fewest(now, cache):
        if now == len(requests):
            return 0
        grown = cache | {requests[now]}
        options = [grown] if len(grown) <= capacity else [grown - {item} for item in cache]
        return (requests[now] not in cache) + min(fewest(now + 1, option) for option in options)

    assert sc.simulate(sc.Belady(capacity), requests).misses == fewest(0, frozenset())


@pytest.mark.parametrize("rule", ["lru", "fifo"])
@pytest.mark.parametrize("capacity", [1, 70, 3000])
def test_long_traces_and_contents(rule, capacity):
    requests = sc.generate(sc.zipf(5000, 1.1), 30_000).items.tolist()
    cache, order, hits = sc.Simulator(POLICIES[rule](capacity), record=True), {}, []
    for request in requests:
        hits.append(request in order)
        if rule == "lru":
            order.pop(request, None)
        order[request] = None
        if len(order) > capacity:
            del order[next(iter(order))]
    cache.feed(requests)
    assert cache.result.hit.tolist() == hits
    assert cache.contents.tolist() == list(reversed(order))


@rules
@pytest.mark.parametrize("dtype", [np.int64, np.uint64])
def test_any_64_bit_keys_give_the_same_hits(rule, dtype):
    rng = np.random.default_rng(0)
    keys = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, 500, dtype=dtype)
    keys[:100], keys[100] = np.arange(100), np.iinfo(dtype).max
    # Small keys come first, so the numbering changes over in the middle of the trace.
    small = np.r_[rng.integers(0, 50, 70_000), rng.integers(0, 500, 10_000)]
    plain = sc.simulate(POLICIES[rule](40), small, record=True)
    run = sc.simulate(POLICIES[rule](40), keys[small], record=True)
    assert np.array_equal(run.hit, plain.hit)
    assert dict(zip(run.items.tolist(), run.hit_probability, strict=True)) == dict(
        zip(keys.tolist(), plain.hit_probability, strict=True)
    )


def test_bytes_need_sizes():
    with pytest.raises(ValueError, match="needs a trace with sizes"):
        sc.simulate(sc.LRU(10, unit="bytes"), [1, 2])


def test_belady_cannot_be_fed_but_takes_chunks():
    with pytest.raises(ValueError, match="looks ahead"):
        sc.Simulator(sc.Belady(2))
    for record in (False, True):
        chunks = iter([[0, 1, 2, 0], [1, 3, 0, 1]])
        assert sc.simulate(sc.Belady(2), chunks, record=record).misses == 6


@given(traces, st.integers(0, 11))
def test_belady_hits_on_the_same_requests_without_the_future(requests, capacity):
    hits = sc.simulate(sc.Belady(capacity), requests, window=1).window_hit_ratio
    assert hits.tolist() == [hit for hit, _ in naive.exact("belady", requests, capacity)]


LONG_TRACES = {
    "few": lambda: sc.generate([3, 2, 1], 300_000).items,
    "flat": lambda: sc.generate(sc.zipf(300, 0.5), 300_000).items,
    "steep": lambda: sc.generate(sc.zipf(5000, 2), 300_000).items,
    "loop": lambda: np.arange(300_000) % 1001,
    "drift": lambda: sc.generate(sc.zipf(900, 1), 300_000).items + np.arange(300_000) // 100,
    "return": lambda: np.r_[0:3000, np.arange(200_000) % 3, 3000:0:-1, 0:3000],
}


@pytest.mark.parametrize("shape", LONG_TRACES)
def test_streamed_belady_agrees_with_the_rule_on_long_traces(shape):
    keys, policies = LONG_TRACES[shape](), [sc.Belady(c) for c in (2, 3, 65, 1000, 2999, 2**62)]
    chunks = (keys[first : first + 7001] for first in range(0, len(keys), 7001))
    streamed = sc.sweep(policies, chunks, window=1)
    for run, recorded in zip(streamed, sc.sweep(policies, keys, record=True), strict=True):
        assert np.array_equal(run.window_hit_ratio, recorded.hit)


@pytest.mark.parametrize(("items", "alpha"), [(3, 0), (300, 0.5), (5000, 1.0), (5000, 2.5)])
def test_every_way_of_running_lru_agrees(items, alpha):
    """A recorded run keeps a list; a plain one, a boundary; a long sweep, stack distances."""
    keys = sc.generate(sc.zipf(items, alpha), 300_000).items
    trace = sc.Trace(keys, sizes=keys % 7)
    policies = [sc.LRU(c) for c in (65, 0, 1, 2, 63, 64, 64, 200, 1000, 4999, 2**62)]
    policies.insert(3, sc.FIFO(10))
    pooled = sc.sweep(policies, trace, warmup=1000)
    assert (
        sc.sweep(policies, (trace[i : i + 7001] for i in range(0, len(keys), 7001)), warmup=1000)
        == pooled
    )
    for policy, run in zip(policies, pooled, strict=True):
        plain, recorded = (sc.Simulator(policy, warmup=1000, record=flag) for flag in (False, True))
        plain.feed(trace)
        recorded.feed(trace)
        assert plain.result == run
        assert (run.hits, run.byte_hit_ratio) == (
            recorded.result.hits,
            recorded.result.byte_hit_ratio,
        )
        assert np.array_equal(plain.contents, recorded.contents)
