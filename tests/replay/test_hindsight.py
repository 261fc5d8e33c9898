"""The cache that knows the future, against brute force and against caches that do not."""

import json
import math

import numpy as np
import pytest

import simcache as sc
from refusals import refusal_test
from simcache._replay.hindsight import hindsight_within

GET, SET, DELETE = range(3)
GRID = sc.Catalog.grid(12, labels=np.arange(144) // 36)
TRACE = sc.generate(sc.hotspots(GRID, 1), 1200)


def most_hits(near, capacity, items, ops, scopes, warmup):
    """Tries every schedule. `near[r, m]` says whether item m can serve request r."""
    best, gets = {frozenset(): 0}, 0
    for item, op, scope in zip(items, ops, scopes, strict=True):
        entry, following = (scope, item), {}
        gets += op == GET
        for cached, hits in best.items():
            choices = [(cached - {entry} if op == DELETE else cached, hits)]
            if op == GET and any(s == scope and near[item, m] for s, m in cached):
                choices.append((cached, hits + (gets > warmup)))
            if op != DELETE:
                grown = cached | {entry}
                fitting = [grown] if len(grown) <= capacity else [grown - {it} for it in grown]
                choices += [(contents, hits) for contents in fitting]
            for contents, total in choices:
                following[contents] = max(total, following.get(contents, 0))
        best = following
    return max(best.values())


def tiny_case(seed):
    """Distances that need not be symmetric, and in some cases writes, scopes or a warm-up."""
    rng = np.random.default_rng(seed)
    size, length = rng.integers(2, 9), rng.integers(1, 25)
    near = (rng.random((size, size)) < rng.uniform(0.1, 0.5)) | np.eye(size, dtype=bool)
    items = rng.integers(size, size=length)
    ops = rng.choice(3, length, p=[0.7, 0.15, 0.15] if seed % 3 == 0 else [1, 0, 0])
    scopes = rng.integers(2 if seed % 4 == 0 else 1, size=length)
    warmup = int(rng.integers(6)) if seed % 5 == 0 else 0
    return near, int(rng.integers(4)), items, ops, scopes, warmup


def test_the_optimum_lies_between_the_schedule_and_the_bound():
    totals = np.zeros(3)
    for seed in range(300):
        near, capacity, items, ops, scopes, warmup = case = tiny_case(seed)
        catalog = sc.Catalog.from_distances(np.where(near, 1, 2) - np.eye(len(near)))
        trace = sc.Trace(items, ops=ops, scopes=scopes if scopes.any() else None)
        found = sc.hindsight(sc.SimLRU(capacity, 1), trace, catalog, warmup)
        figures = [found.hits, most_hits(*case), round(found.upper_bound * found.requests)]
        assert figures == sorted(figures), seed
        assert found.requests == max((ops == GET).sum() - warmup, 0)
        totals += figures
    assert totals == pytest.approx(totals[1], rel=0.02)


def test_an_exact_cache_gets_its_optimum():
    for seed in range(200):
        near, capacity, items, ops, scopes, warmup = tiny_case(seed)
        trace = sc.Trace(items * 2**40, ops=ops, scopes=scopes)
        found = sc.hindsight(sc.LRU(capacity), trace, warmup=warmup)
        assert found.hits == most_hits(np.eye(len(near)), capacity, items, ops, scopes, warmup)
        assert (found.upper_bound, found.gap) == (found.hit_ratio, 0)


def test_it_may_refuse_a_hit_to_fetch_a_better_item():
    line, requests = sc.Catalog([[0], [1], [2]], "euclidean"), [0, 1, 2, 0, 2, 0]
    assert sc.simulate(sc.SimLRU(1, 1), requests, line).hits == 1
    found = sc.hindsight(sc.SimLRU(1, 1), requests, line)
    assert (found.hits, found.gap) == (4, 0)


def test_it_may_decline_to_admit():
    assert sc.simulate(sc.Belady(1), list("ababa")).hits == 0
    assert sc.hindsight(sc.LRU(1), list("ababa")).hits == 2


def test_every_cache_of_that_capacity_and_radius_does_worse():
    rules = [sc.rules.Margin(0.5), sc.rules.Judge(1), sc.rules.VCache(0.2), sc.PowerLaw(1)]
    policies = [sc.Cache(6, 2, eviction=name) for name in sc.evictions.NAMES]
    policies += [sc.Cache(6, 2, accept=rule) for rule in rules]
    policies += [sc.SimLRU(6, 2, 3), sc.RndLRU(6, 2)]
    found = sc.hindsight(sc.Cache(6, 2), TRACE, GRID, 100)
    runs = sc.sweep([*policies, sc.Cache(6, 2, ttl=30)], TRACE, GRID, 100)
    assert max(run.hit_ratio for run in runs) < found.hit_ratio <= found.upper_bound
    assert found.gap < 0.1
    assert all(sc.hindsight(policy, TRACE, GRID, 100) == found for policy in policies[-3:])


def test_less_effort_only_widens_the_gap():
    policy = sc.SimLRU(2, 5)  # Wide enough that the lists of servers are cut short.
    full = sc.hindsight(policy, TRACE, GRID)
    for effort in (0, 500_000):
        quick = hindsight_within(effort, policy, TRACE, GRID)
        assert sc.simulate(policy, TRACE, GRID).hit_ratio < quick.hit_ratio <= full.upper_bound
        assert full.upper_bound < quick.upper_bound <= 1


def test_no_capacity_is_room_for_everything():
    unbounded = sc.hindsight(sc.Cache(None, 1), TRACE, GRID)
    assert unbounded.hits == sc.hindsight(sc.SimLRU(10**15, 1), TRACE, GRID).hits
    assert unbounded.hits > sc.simulate(sc.Cache(None, 1), TRACE, GRID).hits
    assert sc.hindsight(sc.Cache(), TRACE).hits == len(TRACE) - len(set(TRACE.items))


def test_no_requests_are_no_hits():
    found = sc.hindsight(sc.SimLRU(1, 1), [], GRID)
    assert (found.requests, found.hit_ratio, found.upper_bound, found.gap) == (0, 0, 0, 0)


def test_threads_chunks_ids_and_unrequested_items_change_nothing():
    vectors, policy = np.random.default_rng(0).random((900, 2)), sc.SimLRU(5, 0.1)
    expected = sc.hindsight(policy, TRACE, sc.Catalog(vectors[:144], "euclidean"), threads=1)
    ids = np.array([f"q{row}" for row in range(900)])
    catalog = sc.Catalog(vectors[::-1], "euclidean", ids=ids[::-1])
    chunks = iter(np.array_split(ids[TRACE.items], 3))
    assert sc.hindsight(policy, chunks, catalog, threads=2) == expected


def test_progress_is_reported_and_can_stop_the_work():
    steps = []
    sc.hindsight(sc.SimLRU(5, 1), TRACE, GRID, progress=lambda *step: steps.append(step))
    assert steps[-1][0] == steps[-1][1] > 0

    def stop(done, total):
        steps.append((done, total))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sc.hindsight(sc.SimLRU(5, 3), np.tile(TRACE.items, 500), GRID, progress=stop)
    assert steps[-1][0] < max(steps[-1][1], 1)


@pytest.mark.parametrize(
    ("name", "metric", "radius", "capacity", "greedy"),
    [
        ("banking77", "cosine", 0.15, 100, 0.306),
        ("banking77", "cosine", 0.15, 1000, 0.570),
        ("movietweetings", "euclidean", 0.45, 50, 0.577),
        ("movietweetings", "euclidean", 0.45, 300, 0.806),
    ],
)
def test_real_logs_beat_a_greedy_lookahead(dataset, name, metric, radius, capacity, greedy):
    folder = dataset(name)
    catalog = sc.read_catalog(folder / "embeddings.npy", metric)
    trace = sc.read_trace(folder / "requests.csv")
    found = hindsight_within(2 * 10**7, sc.SimLRU(capacity, radius), trace, catalog)
    assert found.hit_ratio > greedy
    assert 0 <= found.gap < 0.1


def test_the_command_shows_it_beside_each_cache(cli, tmp_path):
    log, vectors = tmp_path / "requests.csv", tmp_path / "line.npy"
    log.write_text("item\n" + "\n".join(map(str, TRACE.items)))
    np.save(vectors, np.arange(144.0)[:, None])
    command = ["simulate", log, "--catalog", vectors, "--metric", "euclidean", "--hindsight"]
    options = "--policy sim-lru,lru,belady --capacity 4 --radius 2 --warmup 9"
    status, out, _ = cli(*command, *options.split(), "--json")
    line = sc.read_catalog(vectors, "euclidean")
    found = [sc.hindsight(policy, TRACE, line, 9) for policy in (sc.SimLRU(4, 2), sc.LRU(4))]
    shown = [(row["hindsight_hit_ratio"], row["hit_ratio_upper_bound"]) for row in json.loads(out)]
    assert (status, shown) == (0, [*((it.hit_ratio, it.upper_bound) for it in found), (None, None)])

    header = cli(*command, *options.split())[1].splitlines()[0].split()
    assert header[-3:] == ["hit_ratio", "hindsight_hit_ratio", "hit_ratio_upper_bound"]
    status, _, err = cli(*command, "--policy", "belady", "--capacity", 4)
    assert (status, "not Belady" in err) == (2, True)


def asked(policy, requests=(0,), catalog=GRID, **options):
    return lambda: sc.hindsight(policy, requests, catalog, **options)


PLANE = sc.Catalog(np.eye(9), "euclidean")
BAD_VALUES = {
    "cannot honour a ttl": asked(sc.RTTL(5, 1)),
    "capacity in items, not in bytes": asked(sc.LRU(5, "bytes")),
    "such as SimLRU, not HLRU": asked(sc.HLRU(5)),
    "VCache may serve at any distance": asked(sc.Cache(5, accept=sc.rules.VCache(0.1))),
    "SimLRU needs a catalog": asked(sc.SimLRU(1, math.inf), catalog=None),
    "request 1 is for item 9, outside": asked(sc.SimLRU(1, 1), [0, 9], PLANE),
    "request 0 is for item -1, outside": asked(sc.SimLRU(1, 1), [-1], PLANE),
    "warmup must be at least 0": asked(sc.LRU(1), warmup=-1),
    "threads must be at least 1": asked(sc.LRU(1), threads=0),
}
BAD_TYPES = {
    "policy must be a policy": asked("lru"),
    "catalog must be a Catalog": asked(sc.SimLRU(1, 1), catalog=np.eye(2)),
}

test_bad_values = refusal_test(ValueError, BAD_VALUES)
test_bad_types = refusal_test(TypeError, BAD_TYPES)
